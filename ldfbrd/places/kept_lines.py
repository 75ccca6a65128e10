"""Read the lines that a planner keeps: a table of their stops, or lines drawn on a map."""

import logging
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import shapely

from ldfbrd.config.tables import KeptTable
from ldfbrd.errors import InputError, raise_problems
from ldfbrd.gis.coordinates import WGS84, reproject
from ldfbrd.gis.layers import drawn_layers, layer_names
from ldfbrd.gis.snapshots import snapshot
from ldfbrd.support.typed_files import read_typed, write_typed
from ldfbrd.tables import cells
from ldfbrd.tables.columns import NamedSheet
from ldfbrd.tables.positions import LonLat, Positions
from ldfbrd.tables.reading import read_table
from ldfbrd.tables.sheets import SheetRow

log = logging.getLogger(__name__)

SECTION, STOPS_LAYER = "lines.keep", "stops"
MOST_LINES, MOST_KEPT_POINTS, MOST_DRAWN_DEGREES = 500, 20_000, 2.0
LINE_STRING, MULTI_LINE_STRING = 1, 5


class KeptStop(NamedTuple):
    lon_lat: LonLat
    label: str  # its sequence and name, for messages
    name: str = ""
    via: bool = False  # the bus passes here, and does not stop


class KeptLine(NamedTuple):
    id: str
    source: str  # the file and the line, for messages
    inward: list[KeptStop]
    homeward: list[KeptStop]
    drawn: list[LonLat]  # the vertices of a line that was drawn, and so has no stops yet
    line_name: str | None = None
    headway_minutes: float | None = None
    bus_type: str | None = None
    buses: int | None = None
    centre: str | None = None
    station_minute: float | None = None

    @property
    def has_open_headway(self) -> bool:
        """Whether the planner left the headway for us to choose."""
        return not (self.headway_minutes or self.buses)


def read_kept_lines(table: KeptTable, near: LonLat | None) -> list[KeptLine]:
    """Read the lines of `lines.keep`.

    In a GeoPackage these are the layer `stops`, and any layer of lines with a field `line`.
    """
    with snapshot(table.path) as path:
        layers: list[str | None] = [table.layer]
        if not table.layer and path.suffix.lower() == ".gpkg":
            names = [name for name in layer_names(path) if name.casefold() == STOPS_LAYER]
            layers = [*names, *drawn_layers(path, table.columns.line or "line")] or layers
        copies = (table.model_copy(update={"file": path, "layer": layer}) for layer in layers)
        readers = [
            LineReader(read_table(one, table.columns, SECTION, near), table.path) for one in copies
        ]
        _check_size(table.path, [reader.sheet for reader in readers])
        lines = [line for reader in readers for line in reader.lines(near)]
        problems = [problem for reader in readers for problem in reader.problems]
        raise_problems(problems + [
            f"{table.path}: the line {name} is drawn, and is also another drawn line or has stops. "
            "Give each its own name in the field line."
            for name, count in Counter(line.id for line in lines).items()
            if count > 1
        ])  # fmt: skip
    warn_of_alike_names(table.path, [line.id for line in lines])
    if not lines:
        log.warning("%s has no lines, so none is kept.", table.path)
    return lines


def warn_of_alike_names(path: Path, names: Iterable[str]) -> None:
    """Name the lines that differ only in case, spaces or leading zeros, as r1 and R1 do."""
    alike = defaultdict[str, list[str]](list)
    for name in names:
        plain = unicodedata.normalize("NFKC", name).casefold()
        alike[re.sub(r"[\s_-]+|(?<![\d.,])0+(?=\d)", "", plain)].append(name)
    for own in alike.values():
        if len(own) > 1:
            log.warning(
                "%s: %s are read as different lines. If they are one, spell it one way.",
                path, " and ".join(f"'{name}'" for name in own),
            )  # fmt: skip


def _check_size(path: Path, sheets: list[NamedSheet]) -> None:
    rows = [(sheet, row) for sheet in sheets for row in sheet.rows]
    points = shapely.get_num_coordinates([row.shape for _, row in rows]).clip(min=1).sum()
    names = {cells.without_zero_decimal(str(sheet.cell(row, "line"))) for sheet, row in rows}
    for count, most, what in (
        (points, MOST_KEPT_POINTS, "stops and vertices"),
        (len(names), MOST_LINES, "lines"),
    ):
        if count > most:
            raise InputError(f"{path} has {count:,} {what}, and the limit is {most:,}. Keep fewer.")


def save_kept_lines(lines: list[KeptLine], path: Path) -> None:
    write_typed(path, list[KeptLine], lines)


def load_kept_lines(path: Path) -> list[KeptLine]:
    return read_typed(path, list[KeptLine])


class LineReader:
    """Reads one table or layer, and notes every row's problems. `path` is the user's own file."""

    def __init__(self, sheet: NamedSheet, path: Path) -> None:
        self.sheet, self.path, self.problems = sheet, path, list[str]()

    def lines(self, near: LonLat | None) -> Iterator[KeptLine]:
        sheet = self.sheet
        if not sheet.rows:
            return
        kinds = shapely.get_type_id([row.shape for row in sheet.rows])
        is_drawn = any(kind in (LINE_STRING, MULTI_LINE_STRING) for kind in kinds)
        for key in ("line",) if is_drawn else ("line", "sequence"):
            sheet.need(key)
        positions = None if is_drawn else Positions(sheet, near)
        sheet.check()
        groups = defaultdict[str, list[tuple[SheetRow, Any]]](list)
        for row, position in zip(sheet.rows, positions.read() if positions else kinds, strict=True):
            if name := cells.without_zero_decimal(str(sheet.cell(row, "line"))):
                groups[name].append((row, position))
            else:
                self._note(row, "its line is empty. Give the number or name of the line")
        for name, own in groups.items():
            source, rows = f"{self.path}, line {name}", [row for row, _ in own]
            if is_drawn:
                yield from (
                    KeptLine(name, source, [], [], self._drawn(r), **self._of_the_line(name, [r]))
                    for r in rows
                )
            else:
                yield KeptLine(
                    name, source, *self._ways(source, own), [], **self._of_the_line(name, rows)
                )

    def _ways(
        self, source: str, rows: list[tuple[SheetRow, Any]]
    ) -> tuple[list[KeptStop], list[KeptStop]]:
        ways = dict[float, tuple[SheetRow, KeptStop]](), dict[float, tuple[SheetRow, KeptStop]]()
        known = len(self.problems)
        for row, position in rows:
            sequence, direction = (
                self._cell(row, "sequence", self._number),
                self._cell(row, "direction", _direction),
            )
            name, via = str(self.sheet.cell(row, "name")), self._cell(row, "via", cells.yes_or_no)
            if not self.sheet.cell(row, "sequence"):
                self._note(row, "its sequence is empty. To put it between stops 3 and 4, write 3.5")
            elif position.problem or position.fault or not position.lon_lat:
                self._note(
                    row,
                    (position.problem or position.fault).rstrip(".")
                    or "has no position. Give its coordinates",
                )
            elif sequence in (way := ways[direction or 0]):
                self._note(
                    row,
                    f"{way[sequence][0].label} has the same line, direction and sequence. To put "
                    f"it after that stop, write {sequence + 0.5:g}",
                )
            elif sequence is not None:
                label = f"stop {sequence:g}{' of the way home' if direction else ''}"
                label += f" ({name[:40]})" if name else ""
                way[sequence] = row, KeptStop(position.lon_lat, label, name, bool(via))
        inward, homeward = ([stop for _, (_, stop) in sorted(way.items())] for way in ways)
        if all(stop.via for stop in inward) and len(self.problems) == known:
            self.problems.append(
                f"{source} has no stop on its way to the station. Add one, with direction 0."
            )
        return inward, homeward

    def _drawn(self, row: SheetRow) -> list[LonLat]:
        line = row.shape and shapely.line_merge(row.shape, directed=True)
        if line is None or shapely.get_type_id(line) != LINE_STRING or not line.length:
            self._note(row, "is not one unbroken line. Draw it again, or delete it")
            return []
        line = reproject(
            line, getattr(self.sheet.table, "crs", None) or self.sheet.sheet.crs or WGS84, WGS84
        )
        if not line.length <= MOST_DRAWN_DEGREES:
            self._note(
                row,
                f"is far longer than any feeder line: {line.length:,.3g} degrees, and the limit is "
                f"{MOST_DRAWN_DEGREES:g}. Shorten it, or check the layer's CRS",
            )
        return list(line.coords)

    def _of_the_line(self, name: str, rows: list[SheetRow]) -> dict[str, Any]:
        """Return what the rows say of their line as a whole. One row that differs is an edit."""
        parsers: dict[str, Callable[[str], Any]] = dict.fromkeys(("bus_type", "centre"), str)
        parsers["line_name"] = lambda cell: " ".join(cell.split())
        parsers |= {"headway_minutes": partial(self._within, 1, 240), "buses": self._buses}
        parsers["station_minute"] = partial(self._within, 0, 240)
        parsers["buses_per_hour"] = partial(self._within, 0, 60)
        found = {}
        for key, parse in parsers.items():
            given = {
                row.label: value
                for row in rows
                if (value := self._cell(row, key, parse)) is not None
            }
            values = Counter(given.values()).most_common()
            found[key] = values[-1][0] if values else None
            if len(values) == 2 and values[0][1] > 1 == values[1][1]:
                label = next(label for label, value in given.items() if value == found[key])
                log.warning(
                    "%s, %s: only this row of the line %s has the %s %s, so that is taken for the "
                    "whole line.", self.path, label, name, key, _shown(found[key]),
                )  # fmt: skip
            elif len(values) > 1 and key == "line_name":  # as each direction may have its own
                found[key] = next(iter(given.values()))
                log.warning(
                    "%s: the line %s has several names, so the first is taken: %s.",
                    self.path, name, found[key],
                )  # fmt: skip
            elif len(values) > 1:
                listed = " and ".join(_shown(value) for value, _ in values[:3])
                self.problems.append(
                    f"{self.path}: the line {name} has the {key} {listed}. Give all its rows one."
                )
        try:
            found["headway_minutes"] = headway_of(
                found["headway_minutes"], found.pop("buses_per_hour")
            )
        except ValueError as error:
            self.problems.append(f"{self.path}: the line {name} {error}.")
        return found

    def _cell(self, row: SheetRow, key: str, parse: Callable[[str], Any]) -> Any:
        """Return `None` for a cell that is empty, or at fault."""
        try:
            return parse(cell) if str(cell := self.sheet.cell(row, key)) else None
        except ValueError as error:
            self._note(row, f"{key} {error}")
            return None

    def _number(self, cell: str) -> float:
        """Read a number. A comma is a decimal mark, as none of a line's numbers has thousands."""
        return cells.number(cell, "," if "," in cell else ".", SECTION)

    def _within(self, least: float, most: float, cell: str) -> float:
        if not least <= (value := self._number(cell)) <= most:
            raise ValueError(f"is {cell}. Give {least} to {most:,}, or leave it empty")
        return value

    def _buses(self, cell: str) -> int:
        if not (value := self._within(1, 1000, cell)).is_integer():
            raise ValueError(f"is {cell}. Give a whole number, or leave it empty")
        return int(value)

    def _note(self, row: SheetRow, problem: str) -> None:
        self.problems.append(f"{self.path}, {row.label}: {problem}.")


def headway_of(minutes: float | None, buses_per_hour: float | None) -> float | None:
    """Return a headway in minutes, from whichever of the two columns gives one."""
    if not buses_per_hour:
        return minutes
    if minutes is None and not 0.25 <= buses_per_hour <= 60:
        raise ValueError(f"has {buses_per_hour:g} buses_per_hour. Give 0.25 to 60")
    if minutes and abs(minutes * buses_per_hour - 60) > 3:
        raise ValueError(
            f"has the headway_minutes {minutes:g}, and {buses_per_hour:g} buses_per_hour. Keep one"
        )
    return minutes or round(60 / buses_per_hour, 2)


def _direction(cell: str) -> int:
    if (text := cells.without_zero_decimal(cell)) not in ("0", "1"):
        raise ValueError(f"is '{cell}'. Write 0 for the way to the station, and 1 for the way home")
    return int(text)


def _shown(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)
