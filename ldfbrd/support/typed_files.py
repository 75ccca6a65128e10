"""Working files that hold one value of a declared type, as JSON."""

from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from pydantic import TypeAdapter

from ldfbrd.support.files import replacing

Stored = TypeVar("Stored")


def write_typed(path: Path, kind: type[Stored], value: Stored) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(_adapter(cast(Any, kind)).dump_json(value))


def read_typed(path: Path, kind: type[Stored]) -> Stored:
    return cast(Stored, _adapter(cast(Any, kind)).validate_json(path.read_bytes()))


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
