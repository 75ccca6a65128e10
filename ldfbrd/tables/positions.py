"""Each row's position, from its geometry or from whichever columns hold one."""

import logging
import re
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj import CRS
from pyproj.exceptions import ProjError

from ldfbrd.config.values import CHINESE_SYSTEMS
from ldfbrd.errors import InputError, counted, some
from ldfbrd.gis import china
from ldfbrd.gis.coordinates import WGS84, metres_between, transform
from ldfbrd.gis.shapes import mended, middles
from ldfbrd.support.arrays import Floats
from ldfbrd.tables import cells
from ldfbrd.tables.columns import NamedSheet
from ldfbrd.tables.grid_cells import CORNER, cells_from_corners
from ldfbrd.tables.position_cells import CellShape, Pair, position
from ldfbrd.tables.position_columns import PositionColumns, says_lat_first
from ldfbrd.tables.sheets import SheetRow

log = logging.getLogger(__name__)

LonLat = tuple[float, float]


class RowPosition(NamedTuple):
    lon_lat: LonLat | None = None
    located_by: str = ""
    zone: Any = None  # its polygon, in longitude and latitude
    problem: str = ""  # with its cells
    fault: str = ""  # with where they put it
    is_void: bool = False  # whether what it has only stands for none, as NA or 0 and 0 do


class Positions:
    def __init__(self, sheet: NamedSheet, near: LonLat | None) -> None:
        self.sheet, self.near = sheet, near
        self.crs: str | None = getattr(sheet.table, "crs", None)
        self.is_projected = bool(
            self.crs and self.crs not in CHINESE_SYSTEMS and not CRS(self.crs).is_geographic
        )
        self.columns = PositionColumns(sheet, near, is_projected=self.is_projected)
        self._mended: list[str] = []

    def somewhere(self) -> LonLat | None:
        try:
            found = sorted(p.lon_lat for p in self._read() if p.lon_lat and not p.is_void)
        except InputError:
            return None
        return found[len(found) // 2] if found else None

    def read(self) -> list[RowPosition]:
        found = self._read()
        if self._mended:
            log.warning(
                "%s: mended the geometry of %s, such as an outline that crosses itself (%s).",
                self.sheet.table.path, counted(len(self._mended), "row"), some(self._mended, 3),
            )  # fmt: skip
        return found

    def _read(self) -> list[RowPosition]:
        rows, parsers = self.sheet.rows, self._axis_parsers()
        found = [RowPosition()] * len(rows)
        points: dict[int, Any] = {}
        pairs: dict[int, Pair] = {}
        shapes: dict[str, dict[int, Any]] = defaultdict(dict)
        for n, row in enumerate(rows):
            match self._given(row, parsers):
                case RowPosition() as trouble:
                    found[n] = trouble
                case Pair() as pair:
                    pairs[n] = pair
                case CellShape(geometry, crs):
                    shapes[self._crs_of_shapes(crs)][n] = geometry
                case list() as xy:
                    points[n] = xy
        if points and (squares := self._as_grid_cells(points)) is not None:
            shapes[self._axes_crs()] |= zip(points, squares, strict=True)
            points = {}
        groups = [(self._axes_crs(), points, self._of_points), *self._ordered(pairs)]
        groups += [(crs, own, self._of_shapes) for crs, own in shapes.items()]
        for crs, group, read in groups:
            for n, one in zip(group, read(group, crs) if group else (), strict=True):
                found[n] = one
        return found

    def _as_grid_cells(self, points: dict[int, Any]) -> Any:
        """Return squares in place of points whose columns are named as lower left corners."""
        names = (
            [self.sheet.header[n] for n in self.columns.axes.columns] if self.columns.axes else []
        )
        if not self.is_projected or not all(map(CORNER.search, names)):
            return None
        if (squares := cells_from_corners(np.array(list(points.values())))) is None:
            log.warning(
                "%s: %s look like the corners of cells, whose size cannot be told, so each row is "
                "put at its corner. Give the cells' centres, or their grid codes.",
                self.sheet.table.path, " and ".join(names),
            )  # fmt: skip
        return squares

    def _axis_parsers(self) -> list[tuple[int, Callable[[str], float]]]:
        if not (axes := self.columns.axes):
            return []
        if self._axes_crs() == WGS84 or not self.is_projected:
            return [(column, cells.degrees) for column in axes.columns]
        marks = self.sheet.decimal_marks()
        return [
            (column, partial(cells.number, mark=marks[key], section=self.sheet.section))
            for key, column in zip(*axes, strict=True)
        ]

    def _axes_crs(self) -> str:
        axes = self.columns.axes
        is_degrees = axes and axes.keys[0] == "lon" and "lon" not in self.sheet.columns
        return WGS84 if is_degrees and self.is_projected else self.crs or WGS84

    def _crs_of_shapes(self, stated: str | None) -> str:
        """The config's CRS overrides the file's, or says how its degrees are shifted."""
        if self.crs in CHINESE_SYSTEMS:
            return stated or WGS84
        return self.crs or stated or WGS84

    def _given(self, row: SheetRow, parsers: list[tuple[int, Callable[[str], float]]]) -> Any:
        """Return the first position that a row has, as it has it."""
        if row.shape is not None and not row.shape.is_empty:
            return CellShape(row.shape, self.sheet.sheet.crs)
        texts, column = [row.cell(column) for column, _ in parsers], 0
        try:
            if any(texts):
                xy = []
                for (column, parse), text in zip(parsers, texts, strict=True):  # noqa: B007
                    xy.append(parse(text))
                return xy
            if (whole := self.columns.whole) is not None and (text := row.cell(column := whole)):
                texts = [text]
                if (given := position(text)) is None:
                    raise ValueError(
                        f"is '{text[:40]}'. Give a position such as 60.17, 24.94 (latitude first)"
                    )
                return None if isinstance(given, CellShape) and given.geometry.is_empty else given
            column = self.sheet.columns.get("address", len(row.cells))
            given = position(row.cell(column))
            return given if not isinstance(given, Pair) or given.is_exact else None
        except ValueError as error:
            is_void = not all(re.search(r"\d", text) for text in texts)
            return RowPosition(problem=f"{self.sheet.header[column]} {error}", is_void=is_void)

    def _ordered(self, pairs: dict[int, Pair]) -> list[tuple[str, dict[int, Any], Any]]:
        """Put the east before the north. A column has one order, unless a cell states its own."""
        if not pairs:
            return []
        typed = np.array([pair[:2] for pair in pairs.values()])
        middle = np.median(typed, axis=0)
        in_metres = self.is_projected and abs(middle).max() > 180
        crs = WGS84 if self.is_projected and not in_metres else self.crs or WGS84
        whole = self.columns.whole
        lat_first = None if whole is None else says_lat_first(self.sheet.header[whole])
        if lat_first is None and self.near:
            metres = metres_between(
                self._to_wgs84(np.array([middle, middle[::-1]]), crs), self.near
            )
            lat_first = bool(np.nan_to_num(metres, nan=np.inf).argmin())
        elif lat_first is None:
            lat_first = bool(abs(middle[0]) <= 90)
        points = {
            n: xy[::-1] if (lat_first if pair.lat_first is None else pair.lat_first) else xy
            for (n, pair), xy in zip(pairs.items(), typed.tolist(), strict=True)
        }
        return [(crs, points, self._of_points)]

    def _of_points(self, points: dict[int, Any], crs: str) -> list[RowPosition]:
        lon_lat = self._to_wgs84(np.array(list(points.values())), crs).tolist()
        return [
            self._checked(found, given, "coordinates")
            for found, given in zip(lon_lat, points.values(), strict=True)
        ]

    def _of_shapes(self, given: dict[int, Any], crs: str) -> list[RowPosition]:
        shapes, was_mended, broken = mended(list(given.values()))
        self._mended += [self.sheet.rows[n].label for n in np.array(list(given))[was_mended]]
        xy, zones = middles(shapes), np.full(len(shapes), None)
        areas = shapely.area(shapes) > 0
        zones[areas] = shapely.transform(shapes[areas], partial(self._to_wgs84, crs=crs))
        return [
            RowPosition(problem="its geometry is broken past mending. Draw it again", is_void=True)
            if is_broken
            else self._checked(found, own, "geometry", zone)
            for found, own, zone, is_broken in zip(
                self._to_wgs84(xy, crs).tolist(), xy.tolist(), zones, broken, strict=True
            )
        ]

    def _to_wgs84(self, xy: Floats, crs: str) -> Floats:
        try:
            if crs not in (WGS84, *CHINESE_SYSTEMS):
                xy = transform(xy, crs, WGS84)
        except ProjError:
            raise InputError(
                f"{self.sheet.table.path} has a CRS that is not tied to the Earth. "
                f"Set {self.sheet.section}.crs, to EPSG:4326 for example."
            ) from None
        with np.errstate(all="ignore"):
            return china.to_wgs84(xy, str(self.crs)) if self.crs in CHINESE_SYSTEMS else xy

    def _checked(self, found: Any, given: Any, how: str, zone: Any = None) -> RowPosition:
        (lon, lat), key = found, f"{self.sheet.section}.crs"
        if abs(lon) <= 180 and abs(lat) <= 90:
            return RowPosition((lon, lat), how, zone, is_void=given[0] == given[1] in (0, -1))
        shown = f"({given[0]:.10g}, {given[1]:.10g})"
        if abs(lat) <= 180 and abs(lon) <= 90:
            fault = f"latitude {lat:g} is impossible. Longitude and latitude look swapped."
        elif self.crs:
            fault = f"{shown} is not a position in {self.crs}. Check it, and {key}."
        else:
            fault = (
                f"{shown} is not a longitude and latitude. "
                f"If the coordinates are projected, set {key} to their CRS."
            )
        is_void = given[0] == given[1] or any(re.fullmatch("-?9{2,}", f"{c:.0f}") for c in given)
        return RowPosition(None, how, fault=fault, is_void=is_void)
