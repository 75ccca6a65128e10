"""Read the three tables into places, and report all their problems in one go."""

import logging
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ldfbrd.config.schema import Table
from ldfbrd.errors import InputError, closest, raise_problems
from ldfbrd.geo import WGS84, metres_between, transform
from ldfbrd.places import cells
from ldfbrd.places.place import TABLES, Place, Places
from ldfbrd.places.sheets import TEXT_SUFFIXES, Row, Sheet, header_key, read_delimited

log = logging.getLogger(__name__)

NEEDED = {"demand": ("id", "passengers"), "centres": ("id", "cost"), "stations": ("id",)}
NUMERIC = ("lon", "lat", "x", "y", "passengers", "cost")
SYNONYMS = {"lon": ("longitude", "lng", "long"), "lat": ("latitude",)}
# No feeder bus goes this far, and an area that took in such a point would be vast.
FARTHEST_KM = 150


def read_places(demand: Table, centres: Table, stations: Table) -> Places:
    problems: list[str] = []
    found = []
    for section, table in zip(TABLES, (demand, centres, stations), strict=True):
        try:
            reader = TableReader(table, section)
            found.append(reader.places())
            problems += reader.problems
        except InputError as error:
            found.append([])
            problems.append(str(error))
    places = Places(*found)
    problems += _strays([*places.riding(), *places.centres, *places.stations])
    if not problems:
        problems += _unknown_stations(places)
        if not places.riding():
            problems.append(f"{demand.file}: no row has any passengers. Check that column.")
    raise_problems(problems)
    return places


def read_sheet(table: Table, section: str) -> Sheet:
    if table.file.suffix.lower() in TEXT_SUFFIXES:
        return read_delimited(table, section)
    from ldfbrd.places.layer_sheets import read_layer_sheet  # GeoPandas is slow to import

    return read_layer_sheet(table, section)


class TableReader:
    def __init__(self, table: Table, section: str) -> None:
        self.table, self.section = table, section
        self.sheet = read_sheet(table, section)
        self.columns = self._find_columns()
        self.axes = self._find_axes()
        self.problems: list[str] = []
        numbers = (self._cell(row, key) for row in self.sheet.rows for key in NUMERIC)
        self.decimal_comma = cells.uses_decimal_commas(numbers)

    def places(self) -> list[Place]:
        if not self.sheet.rows:
            raise InputError(f"{self.table.file} has no rows. Give at least one.")
        places = []
        rows_by_id: dict[str, Row] = {}
        for row in self.sheet.rows:
            place = self._place(row)
            first = rows_by_id.setdefault(place.id, row)
            if not place.id:
                self.problems.append(f"{place.source}: the id is empty. Give each row its own.")
            elif first is not row:
                self.problems.append(f"{place.source}: {first.label} has this id too. Change one.")
            places.append(place)
        return places

    def _find_columns(self) -> dict[str, int]:
        header = [header_key(name) for name in self.sheet.header]
        columns = {}
        for key, renamed in self.table.columns:
            names = [header_key(renamed)] if renamed else [key, *SYNONYMS.get(key, ())]
            name = next((name for name in names if name in header), None)
            if name and header.count(name) > 1:
                raise InputError(f"{self.table.file} has two columns named '{name}'. Keep one.")
            if name:
                columns[key] = header.index(name)
            elif renamed or key in NEEDED[self.section]:
                raise self._no_column(key, renamed or key)
        unused = [name for position, name in enumerate(header) if position not in columns.values()]
        for key in ("max_routes", "required", "stations") if self.section == "centres" else ():
            if key not in columns and (near := closest(key, unused)):
                log.warning(
                    "%s: the column '%s' is not used. If it means %s, rename it.",
                    self.table.file, near, key,
                )  # fmt: skip
        return columns

    def _no_column(self, key: str, wanted: str) -> InputError:
        example = closest(wanted, self.sheet.header) or "its name"
        return InputError(
            f"{self.table.file} has no column '{wanted}'. Its columns are: "
            f"{', '.join(self.sheet.header)}. Rename one, or say which it is with "
            f"{self.section}.columns: {{{key}: {example}}}."
        )

    def _find_axes(self) -> tuple[str, str] | None:
        """Return the pair of columns that holds coordinates, if there is one."""
        pairs = [pair for pair in (("lon", "lat"), ("x", "y")) if {*pair} <= self.columns.keys()]
        if pairs == [("x", "y")] and not self.table.crs:
            if self.sheet.has_geometry:
                return None
            raise InputError(
                f"{self.table.file} has x and y. Set {self.section}.crs to their CRS, "
                "such as EPSG:4326 for degrees."
            )
        if pairs:
            return pairs[-1] if self.table.crs else pairs[0]
        for one, other in (("lon", "lat"), ("lat", "lon")):
            if one in self.columns and not self.sheet.has_geometry:
                raise self._no_column(other, other)
        if not self.sheet.has_geometry and not {"address", "name"} & self.columns.keys():
            raise InputError(
                f"{self.table.file} has no location columns. Give it lon and lat, x and y, or "
                f"address, or say which they are in {self.section}.columns."
            )
        return None

    def _cell(self, row: Row, key: str) -> str:
        position = self.columns.get(key, len(row.cells))
        return row.cells[position] if position < len(row.cells) else ""

    def _place(self, row: Row) -> Place:
        place_id = self._cell(row, "id")
        source = f"{self.table.file}, {row.label}" + (f" ({place_id[:40]})" if place_id else "")
        if any(row.cells[len(self.sheet.header) :]):
            self.problems.append(
                f"{source}: has {len(row.cells)} cells, and the header has "
                f"{len(self.sheet.header)}. Put quotes around any cell with a comma in it."
            )
            return Place(place_id, source)

        def read(key: str, parse: Callable[[str], Any]) -> Any:
            try:
                return parse(self._cell(row, key))
            except ValueError as error:
                self.problems.append(f"{source}: {self.sheet.header[self.columns[key]]} {error}.")
                return 0

        amount = partial(cells.amount, decimal_comma=self.decimal_comma)
        parsers: dict[str, Callable[[str], Any]] = {
            "name": str,
            "address": str,
            "passengers": amount,
            "cost": amount,
            "max_routes": partial(cells.optional_count, decimal_comma=self.decimal_comma),
            "required": cells.yes_or_no,
            "stations": lambda text: tuple(filter(None, map(str.strip, re.split("[;|]", text)))),
        }
        fields = {key: read(key, parse) for key, parse in parsers.items() if key in self.columns}
        lon_lat, located_by = row.lon_lat, "geometry"
        if lon_lat is None and self.axes and any(self._cell(row, key) for key in self.axes):
            known, degrees = len(self.problems), self.axes[0] == "lon"
            number = partial(cells.number, decimal_comma=self.decimal_comma, degrees=degrees)
            xy = [read(key, number) for key in self.axes]
            if len(self.problems) > known:
                return Place(place_id, source)
            lon, lat = transform(xy, self.table.crs, WGS84)[0].tolist() if self.table.crs else xy
            lon_lat, located_by = (lon, lat), "coordinates"
        if lon_lat is None:
            if not fields.get("address") and not fields.get("name"):
                self.problems.append(f"{source}: has no location. Give coordinates or an address.")
            return Place(place_id, source, **fields)
        if fault := self._coordinate_fault(*lon_lat):
            self.problems.append(f"{source}: {fault}")
            return Place(place_id, source)
        return Place(place_id, source, lon_lat=lon_lat, located_by=located_by, **fields)

    def _coordinate_fault(self, lon: float, lat: float) -> str | None:
        if abs(lon) <= 180 and abs(lat) <= 90:
            return None
        if abs(lat) <= 180 and abs(lon) <= 90:
            return f"latitude {lat:g} is impossible. Longitude and latitude look swapped."
        return (
            f"({lon:.10g}, {lat:.10g}) is not a longitude and latitude. "
            f"If the coordinates are projected, set {self.section}.crs to their CRS."
        )


def _strays(places: list[Place]) -> list[str]:
    """Name the places that lie far from all the others."""
    located = [place for place in places if place.lon_lat]
    if not located:
        return []
    points = np.array([place.lon_lat for place in located])
    # A real point, since the median of each axis may lie nowhere when many rows are swapped.
    middle = points[points[:, 0].argsort()[len(points) // 2]]
    km = metres_between(points, middle) / 1000
    problems = []
    for index in np.flatnonzero(km > FARTHEST_KM):
        swapped = metres_between(points[index, ::-1], middle)[0] / 1000 <= FARTHEST_KM
        fix = "Longitude and latitude look swapped." if swapped else "Check its coordinates."
        problems.append(
            f"{located[index].source}: {km[index]:,.0f} km from the other places. {fix}"
        )
    return problems


def _unknown_stations(places: Places) -> list[str]:
    ids = [station.id for station in places.stations]
    return [
        f"{centre.source}: there is no station '{name}'. "
        f"Use ids from the stations table ({', '.join(ids[:10])}), with ; between them."
        for centre in places.centres
        for name in centre.stations
        if name not in ids
    ]
