"""Give a stage only the keys that its row declares, so that it cannot depend on any other."""

from functools import cache
from types import SimpleNamespace
from typing import Any, cast

from pydantic import TypeAdapter

from ldfbrd.config.schema import Config
from ldfbrd.config.service import Hours, Service
from ldfbrd.stages.catalogue import ALL_STAGES


def keys_of(stage: str, config: Config) -> dict[str, Any]:
    """Return the values of a stage's keys, as JSON has them."""
    include = {"name": True, **ALL_STAGES[stage].keys}
    return config.model_dump(mode="json", include=include, warnings=False)


def narrowed(stage: str, config: Config) -> Config:
    """Return what a stage sees. Another section is missing, and another key has its default."""
    return cast(Config, SimpleNamespace(**sections_of(keys_of(stage, config))))


def sections_of(dump: dict[str, Any]) -> dict[str, Any]:
    return {section: _reader(section).validate_python(keys) for section, keys in dump.items()}


@cache
def _reader(section: str) -> TypeAdapter[Any]:
    kinds: dict[str, Any] = Config.__annotations__ | {"service": Service | Hours | None}
    return TypeAdapter(kinds[section])
