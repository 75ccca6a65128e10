"""Find the columns that hold a position under a name that is not ours."""

import logging
import re
from collections.abc import Iterator
from itertools import combinations, islice
from statistics import median
from typing import Any, NamedTuple

from ldfbrd.gis.coordinates import metres_between
from ldfbrd.tables.cells import degrees
from ldfbrd.tables.columns import NamedSheet
from ldfbrd.tables.grid_cells import cell_of
from ldfbrd.tables.headers import header_key
from ldfbrd.tables.position_cells import CellShape, Pair, position

log = logging.getLogger(__name__)

SAMPLE = 30
NEAR_M = 50_000
AXES = {
    ("lon", "lat"): (
        r"longitud\w?|longitudine|long|lon|lng|langengrad|lange|lengte(graad)?|dlugosc|długosc"
        r"|pituusaste|boylam|долгота|经度|經度|経度|경도",
        r"latitud\w?|latitudine|lat|breitengrad|breite|breedte(graad)?|szerokosc"
        r"|leveysaste|enlem|широта|纬度|緯度|위도",
    ),
    ("x", "y"): (
        r"easting|east|rechtswert|(?<![a-z])[xe](?![a-z])|x(?=[ck]oord)|(?<=oord)x",
        r"northing|north|hochwert|(?<![a-z])[yn](?![a-z])|y(?=[ck]oord)|(?<=oord)y",
    ),
}
# A header with one of these is about some other place than its row.
DESTINATION_HEADER = re.compile(r"(^|_)(dest[a-z]*|to|end|work|dropoff|nearest|min|max|bbox)(_|$)")
POSITION_WORDS = re.compile(r"oord|posi|loca|geo|gps|wkt|lat|point|punt|xy|坐标|座標")
# Headers that can mean nothing else, whatever the form of their cells.
ONLY_POSITIONS = re.compile(
    r"(^|_)(lat|latitud\w*|lat_?lo?ng?|lon|lng|longitud\w*|[ck]oord(s|inates?|inaten|enadas)?|wkt"
    r"|geom(etry)?|geohash|plus_?code|mgrs|utm|h3|grid_ref\w*|easting|northing)(_|$)|^gps$"
)
LON_FIRST = re.compile(r"(lon|lng).*lat|x_?,?_?y|经纬|經緯")


class Axes(NamedTuple):
    keys: tuple[str, str]  # lon and lat, or x and y
    columns: tuple[int, int]


class PositionColumns:
    """`axes` and `whole` are the columns to read. `unread` tells of others that look the part."""

    def __init__(self, sheet: NamedSheet, near: Any, *, is_projected: bool) -> None:
        self.sheet, self.near, self.unread = sheet, near, ""
        self.has_crs, self.is_projected = bool(getattr(sheet.table, "crs", None)), is_projected
        self.axes, self.whole = self._our_axes(), sheet.columns.get("position")
        ours = self.axes.columns if self.axes else ()
        if any(row.shape is None and not any(map(row.cell, ours)) for row in sheet.rows):
            self._look_further()
        if not self.any:
            self._check_fallback()
        elif self.whole is not None and not self.axes and not sheet.sheet.has_geometry:
            cells = _sample(sheet, self.whole)
            if any(isinstance(_tried(cell), CellShape) for cell in cells):
                sheet.columns["geometry"] = self.whole  # so that it is not passed on as text

    @property
    def any(self) -> bool:
        return bool(self.axes) or self.whole is not None or self.sheet.sheet.has_geometry

    def _our_axes(self) -> Axes | None:
        columns = self.sheet.columns
        pairs = [
            keys for keys in AXES if {*keys} <= columns.keys() and (self.has_crs or "x" not in keys)
        ]
        return next((Axes(k, (columns[k[0]], columns[k[1]])) for k in reversed(pairs)), None)

    def _look_further(self) -> None:
        sheet = self.sheet
        spare = [n for n in sheet.unused() if n != self.whole]
        own = [n for n in spare if not _is_elsewhere(sheet.header[n], sheet.section)]
        if self.whole is None:
            wholes = [n for n in own if self._holds_positions(n)]
            drawn = [n for n in wholes if isinstance(_tried(_sample(sheet, n)[0]), CellShape)]
            self.whole = next((group[0] for group in (drawn, wholes) if len(group) == 1), None)
        # A grid's code says more than the coordinates beside it, which may be of a corner.
        is_coded = self.whole is not None and any(map(cell_of, _sample(sheet, self.whole)[:1]))
        if not self.axes and not is_coded:
            named = [axes for axes in _axes_by_name(sheet, own) if self._can_read(axes)]
            best = [axes for axes in named if ("x" in axes.keys) == self.is_projected] or named
            self.axes = best[0] if len(best) == 1 else None if best else self._unlike_axes(own)
        if self.axes or self.whole is not None:
            read = [*(self.axes.columns if self.axes else ()), self.whole]
            if names := [sheet.header[n] for n in read if n in spare]:
                log.info("%s: positions are read from %s.", sheet.table.path, " and ".join(names))
        else:
            self._note_unread(spare, own)

    def _unlike_axes(self, own: list[int]) -> Axes | None:
        """Pair the one longitude with the one latitude, as in Lng and Lat_WGS84."""
        sheet, found = self.sheet, []
        for key, pattern in zip(("lon", "lat"), AXES["lon", "lat"], strict=True):
            word = re.compile(f"(^|_)({pattern})(_|$)")
            named = [n for n in own if word.search(_key(sheet.header[n]))]
            named = [sheet.columns[key]] if key in sheet.columns else named
            numbers = _numbers(sheet, named[0]) if len(named) == 1 else []
            if not _like_coordinates(numbers) or abs(median(numbers)) > 180:
                return None
            found += named
        return Axes(("lon", "lat"), (found[0], found[1]))

    def _holds_positions(self, column: int) -> bool:
        is_named = bool(POSITION_WORDS.search(_key(self.sheet.header[column])))

        def is_position(cell: str) -> bool:
            if not isinstance(found := _tried(cell), Pair):
                return found is not None
            if min(map(abs, found[:2])) > 10_000:
                return is_named
            if is_named:
                has_decimals = len(re.findall(r"\d[.,]\d", cell)) >= 2
                return max(map(abs, found[:2])) <= 180 and (found.is_exact or has_decimals)
            fits = not self.near or self._is_near(*found[:2]) or self._is_near(*found[1::-1])
            return found.is_exact and fits

        cells = _sample(self.sheet, column)
        return bool(cells) and 2 * sum(map(is_position, cells)) >= len(cells)

    def _can_read(self, axes: Axes) -> bool:
        """Without a CRS, x and y must be degrees by their names or by where they would lie."""
        middles = [median(_numbers(self.sheet, column)) for column in axes.columns]
        says_so = re.search("wgs|gps|4326", _key(self.sheet.header[axes.columns[0]]))
        in_degrees = max(map(abs, middles)) <= 180 and (says_so or self._is_near(*middles))
        return "lon" in axes.keys or self.has_crs or bool(in_degrees)

    def _is_near(self, lon: float, lat: float) -> bool:
        return bool(
            self.near and abs(lon) <= 180 and metres_between((lon, lat), self.near)[0] < NEAR_M
        )

    def _note_unread(self, spare: list[int], own: list[int]) -> None:
        """Say which columns look like a position. Rows that clearly have one are not left to
        be placed by their names."""
        sheet, header = self.sheet, self.sheet.header
        found = [{"position": n} for n in spare if self._holds_positions(n)]
        found += [dict(zip(*axes, strict=True)) for axes in _axes_by_name(sheet, spare)]
        clear = [columns for columns in found if {*columns.values()} <= {*own}]
        for one, other, *middles in _axes_by_content(sheet, spare):
            keys = ("lon", "lat") if abs(middles[0]) <= 180 else ("x", "y")
            is_turned = self._is_near(*middles[::-1]) and not self._is_near(*middles)
            found.append(dict(zip(keys, (other, one) if is_turned else (one, other), strict=True)))
            if {one, other} <= {*own} and (is_turned or self._is_near(*middles)):
                clear.append(found[-1])
        odd = [n for n in own if ONLY_POSITIONS.search(_key(header[n])) and _sample(sheet, n)]
        if found:
            columns = (clear or found)[0]
            mapping = ", ".join(f"{key}: {header[n]}" for key, n in columns.items())
            crs = f", and their CRS in {sheet.section}.crs" * ("x" in columns and not self.has_crs)
            odd, fix = list(columns.values()), f"set {sheet.section}.columns: {{{mapping}}}{crs}"
        elif odd:
            fix = "give it as lon and lat in degrees, such as 24.94 and 60.17"
        else:
            return
        names = " and ".join(header[n] for n in odd)
        self.unread = f"what is in {names} looks like a position. To use it, {fix}."
        if any(any(row.cells[len(header) :]) for row in sheet.rows):
            return  # a comma with no quotes around it, which is told by row
        has_address = {"address", "street"} & sheet.columns.keys()
        if not self.any and not has_address and (clear or not found or "name" not in sheet.columns):
            problem = f"{sheet.table.path}: {self.unread}"
            if (name := sheet.columns.get("name")) is not None:
                problem += (
                    f" To look the names up instead, set columns: {{address: {header[name]}}}."
                )
            sheet.problems.append(problem)

    def _check_fallback(self) -> None:
        sheet, path = self.sheet, self.sheet.table.path
        if {"x", "y"} <= sheet.columns.keys():
            sheet.problems.append(
                f"{path} has x and y. Set {sheet.section}.crs to their CRS, "
                "such as EPSG:4326 for degrees."
            )
        elif lone := {"lon", "lat"} & sheet.columns.keys():
            sheet.need("lat" if "lon" in lone else "lon")
        elif not {"address", "street", "name"} & sheet.columns.keys() and not self.unread:
            sheet.problems.append(
                f"{path} has no location columns. Give it lon and lat, x and y, or "
                f"address, or say which they are in {sheet.section}.columns."
            )


def says_lat_first(name: str) -> bool | None:
    key = _key(name)
    return False if LON_FIRST.search(key) else True if re.search("lat.*l[on]", key) else None


def _sample(sheet: NamedSheet, column: int) -> list[str]:
    cells = (row.cell(column) for row in sheet.rows)
    return list(islice((cell for cell in cells if re.search(r"\d", cell)), SAMPLE))


def _is_elsewhere(name: str, section: str) -> bool:
    key = _key(name)
    return bool(DESTINATION_HEADER.search(key)) or (section != "stations" and "station" in key)


def _axes_by_name(sheet: NamedSheet, columns: list[int]) -> Iterator[Axes]:
    """Yield the pairs of columns whose names differ as GPS_LON and GPS_LAT do."""
    for keys, (east, north) in AXES.items():
        forms = {form: n for n in columns for form in _without(east, sheet.header[n])}
        pairs = [
            (forms[f], n) for n in columns for f in _without(north, sheet.header[n]) if f in forms
        ]
        for pair in dict.fromkeys(pairs):
            numbers = [_numbers(sheet, column) for column in pair]
            in_degrees = keys[0] == "lon" and all(n and abs(median(n)) <= 180 for n in numbers)
            has_decimals = any(number % 1 for column in numbers for number in column)
            if (in_degrees and has_decimals) or all(map(_like_coordinates, numbers)):
                yield Axes(keys, pair)


def _axes_by_content(
    sheet: NamedSheet, columns: list[int]
) -> Iterator[tuple[int, int, float, float]]:
    """Yield the pairs of columns whose numbers look like coordinates, with a middle of each."""
    found = {c: numbers for c in columns if _like_coordinates(numbers := _numbers(sheet, c))}
    for one, other in combinations(found, 2):
        middles = median(found[one]), median(found[other])
        if (abs(middles[0]) > 180) == (abs(middles[1]) > 180) and max(map(abs, middles)) > 1:
            yield one, other, *middles


def _key(name: str) -> str:
    return header_key(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name))


def _without(pattern: str, name: str) -> set[str]:
    key = _key(name)
    return {f"{key[: hit.start()]}*{key[hit.end() :]}" for hit in re.finditer(pattern, key)}


def _tried(cell: str) -> Pair | CellShape | None:
    try:
        return position(cell)
    except ValueError:
        return CellShape(None, None)


def _numbers(sheet: NamedSheet, column: int) -> list[float]:
    cells, numbers = _sample(sheet, column), []
    for cell in cells:
        try:
            numbers.append(degrees(cell))
        except ValueError:
            continue
    return numbers if 2 * len(numbers) >= len(cells) else []


def _like_coordinates(numbers: list[float]) -> bool:
    """Tell whether numbers lie close together, as degrees with decimals or as metres on a grid."""
    if not numbers:
        return False
    middle = median(numbers)
    spread = median(abs(number - middle) for number in numbers)
    if abs(middle) <= 180:
        return spread < 0.5 and 2 * sum(n != round(n, 2) for n in numbers) >= len(numbers)
    return 20_000 < abs(middle) < 4e7 and spread < min(50_000, abs(middle) / 10)
