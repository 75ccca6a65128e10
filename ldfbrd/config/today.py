"""The config's `today`: the buses that run already."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from ldfbrd.config.values import Date
from ldfbrd.support.validation import Strict

ALL = "all"


def _names(value: Any) -> Any:
    return [] if value is None else [value] if isinstance(value, int | str) else value


# Routes by their ids or names. `all` stands for every one.
RouteNames = Annotated[tuple[str, ...], Field(max_length=5000), BeforeValidator(_names)]


class Today(Strict):
    file: Path
    date: Date | None = None
    replace: RouteNames = ()


class TodayChanges(Strict):
    """What a scenario may set."""

    replace: RouteNames
