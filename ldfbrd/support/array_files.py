"""Save and load nested records of arrays, such as named tuples and dataclasses, as one file.

The file holds one array after another, each in NumPy's format, in the order of the fields. That
loads several times faster than a .npz file, whose checksums must be worked out.
"""

from pathlib import Path
from typing import Any, BinaryIO, ClassVar, TypeVar, get_origin, get_type_hints

import numpy as np

from ldfbrd.support.files import replacing

Record = TypeVar("Record")
SCALARS = (bool, int, float, str)


def save_arrays(record: Any, path: Path, without: str = "") -> None:
    """Write a record, but for its field `without`."""
    with replacing(path) as scratch, scratch.open("wb") as file:
        _write(record, file, without)


def load_arrays(kind: type[Record], path: Path, **given: Any) -> Record:
    """Read a record. `given` has the field that was not saved."""
    with path.open("rb") as file:
        record: Record = _read(kind, file, given)
    return record


def _fields(kind: Any) -> dict[str, Any]:
    return {name: own for name, own in get_type_hints(kind).items() if own is not ClassVar}


def _write(value: Any, file: BinaryIO, without: str = "") -> None:
    if isinstance(value, (np.ndarray, *SCALARS)):
        np.save(file, value)
        return
    for name in _fields(type(value)):
        if name != without:
            _write(getattr(value, name), file)


def _read(kind: Any, file: BinaryIO, given: dict[str, Any]) -> Any:
    if kind in SCALARS:
        return kind(np.load(file))
    if get_origin(kind):  # a type of array, such as NDArray[np.int32]
        return np.load(file)
    saved = {name: own for name, own in _fields(kind).items() if name not in given}
    return kind(**{name: _read(own, file, {}) for name, own in saved.items()}, **given)
