"""Find the columns of Parquet's own GEOMETRY and GEOGRAPHY types, which Arro3 gives as bytes.

The types are in the file's footer, in Thrift's compact protocol. Only its schema is decoded.
"""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

# The ids of fields in parquet.thrift.
SCHEMA, NAME, LOGICAL_TYPE, GEOMETRY, GEOGRAPHY, CRS = 2, 4, 10, 17, 18, 1
# The protocol's types.
TRUE, FALSE, BYTE, I16, I32, I64, BINARY, LIST, STRUCT = 1, 2, 3, 4, 5, 6, 8, 9, 12


def geometry_columns(path: Path) -> dict[str, str]:
    """Return the CRS of each such column as it is written. An empty one means WGS 84."""
    with path.open("rb") as file:
        file.seek(-8, io.SEEK_END)
        file.seek(-8 - int.from_bytes(file.read(4), "little"), io.SEEK_END)
        schema = next(value for field, value in _fields(file) if field == SCHEMA)
    return {
        element[NAME].decode(): about.get(CRS, b"").decode()
        for element in schema
        for kind, about in element.get(LOGICAL_TYPE, {}).items()
        if kind in (GEOMETRY, GEOGRAPHY)
    }


def _fields(file: IO[bytes]) -> Iterator[tuple[int, Any]]:
    field = 0
    while header := file.read(1)[0]:
        step, kind = divmod(header, 16)
        field = field + step if step else _value(file, I16)
        yield field, _value(file, kind)


def _value(file: IO[bytes], kind: int) -> Any:
    if kind in (TRUE, FALSE):
        return kind == TRUE
    if kind in (I16, I32, I64):
        size, is_negative = divmod(_varint(file), 2)
        return ~size if is_negative else size
    if kind in (BYTE, BINARY):
        return file.read(1 if kind == BYTE else _varint(file))
    if kind == LIST:
        count, inner = divmod(file.read(1)[0], 16)
        return [_value(file, inner) for _ in range(count if count < 15 else _varint(file))]
    if kind == STRUCT:
        return dict(_fields(file))
    raise ValueError(f"A Parquet schema has no value of the Thrift type {kind}.")


def _varint(file: IO[bytes]) -> int:
    value = shift = 0
    while (byte := file.read(1)[0]) >= 128:
        value, shift = value | (byte - 128) << shift, shift + 7
    return value | byte << shift
