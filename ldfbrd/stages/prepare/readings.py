"""Read the user's tables once, and keep the result for the stages that need it again.

A kept reading serves only while the tables, their keys and the code that reads them are as they
were. It carries the messages of the reading, which are given again at each use.
"""

import hashlib
import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import fields
from logging.handlers import BufferingHandler
from pathlib import Path
from sys import maxsize
from typing import Any, NamedTuple

import shapely
from pydantic_core import from_json

from ldfbrd.config.schema import Config
from ldfbrd.config.tables import CentreTable, DemandTable, StationTable, Table
from ldfbrd.places.place import Place, Places
from ldfbrd.stages.results import Results
from ldfbrd.support.code_digest import code_digest
from ldfbrd.support.files import write_compact_json

# Times can be too coarse to show an edit. A larger file is not one that is edited twice at once.
MOST_BYTES_HASHED = 20_000_000
PLACE_FIELDS = [field.name for field in fields(Place)]

Message = tuple[str, int, str]  # its logger, level and text


class Reading(NamedTuple):
    key: str
    places: Places
    messages: list[Message]
    is_kept: bool

    def keep(self, results: Results) -> None:
        if not self.is_kept:
            tables = {name: _columns(rows) for name, rows in vars(self.places).items()}
            content = {"key": self.key, "messages": self.messages, "tables": tables}
            write_compact_json(results.reading, content)


def given_places(config: Config) -> Places:
    reading = read_tables(config)
    reading.keep(Results(config.name))
    return reading.places


def read_tables(config: Config) -> Reading:
    """Return the kept reading if it still holds, or else a new one. This writes nothing."""
    tables = config.demand, config.centres, config.stations, config.walking.bus_stops
    key = _key(tables)
    if reading := _kept(Results(config.name).reading, key):
        _tell(reading.messages)
        return reading
    from ldfbrd.places.tables import read_places  # its libraries are slow to import

    with _noting_messages() as messages:
        places = read_places(*tables)
    return Reading(key, places, messages, is_kept=False)


def _key(tables: tuple[DemandTable, CentreTable | None, StationTable, Table | None]) -> str:
    digest = hashlib.sha256(code_digest(__name__).encode())
    for table in tables:
        digest.update(table.model_dump_json().encode() if table else b"none")
        for path in _parts(table.file) if table and table.file else ():
            with suppress(OSError):  # which the reading will explain
                size, changed = path.stat().st_size, path.stat().st_mtime_ns
                digest.update(repr((path.name, size)).encode())
                digest.update(path.read_bytes() if size <= MOST_BYTES_HASHED else b"%d" % changed)
    return digest.hexdigest()


def _parts(path: Path) -> list[Path]:
    """Return a file with all that shares its name, as side files do, or what a folder holds."""
    with suppress(OSError):
        if path.is_dir():
            return sorted(path.rglob("*"))
        stem = f"{path.stem.casefold()}."
        return sorted(
            {path, *(p for p in path.parent.iterdir() if p.name.casefold().startswith(stem))}
        )
    return [path]


def _kept(path: Path, key: str) -> Reading | None:
    with suppress(OSError, ValueError):
        content = from_json(path.read_bytes())
        if content["key"] == key:
            places = Places(**{name: _rows(table) for name, table in content["tables"].items()})
            return Reading(key, places, content["messages"], is_kept=True)
    return None


def _columns(rows: list[Place]) -> dict[str, list[Any]]:
    columns = {name: [getattr(row, name) for row in rows] for name in PLACE_FIELDS}
    return columns | {"zone": list(shapely.to_wkb(columns["zone"], hex=True))}


def _rows(columns: dict[str, list[Any]]) -> list[Place]:
    columns["lon_lat"] = [position and tuple(position) for position in columns["lon_lat"]]
    for name in ("stations", "groups"):
        columns[name] = list(map(tuple, columns[name]))
    columns["zone"] = list(shapely.from_wkb(columns["zone"]))
    return list(map(Place, *(columns[name] for name in PLACE_FIELDS)))


@contextmanager
def _noting_messages() -> Iterator[list[Message]]:
    """Note every message, even those that nobody is listening for now, and pass them on after."""
    log, handler, messages = logging.getLogger("ldfbrd"), BufferingHandler(maxsize), list[Message]()
    before = log.level, log.handlers, log.propagate
    log.handlers, log.propagate = [handler], False
    log.setLevel(logging.INFO)
    try:
        yield messages
    finally:
        level, log.handlers, log.propagate = before
        log.setLevel(level)
        messages += [(one.name, one.levelno, one.getMessage()) for one in handler.buffer]
        _tell(messages)


def _tell(messages: list[Message]) -> None:
    for name, level, text in messages:
        logging.getLogger(name).log(level, "%s", text)
