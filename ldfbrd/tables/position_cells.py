"""A position in one cell: WKT and its kin, "lat, lon", a grid's code, or a link to a map."""

import json
import re
import warnings
from typing import Any, NamedTuple

import shapely

from ldfbrd.tables.cells import degrees
from ldfbrd.tables.grid_cells import cell_of

WKT = re.compile(
    r"(?:SRID=(\d{1,6}); *)?((?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)"
    r" *(?:ZM?|M)? *(?:\( *(?:[-+\d(.]|NAN|POINT|LINE|POLY|MULTI|GEOM|$)|EMPTY$)",
    re.IGNORECASE,
)
WKB = re.compile(r"0[01][0-9A-Fa-f]{40,}")
DECIMAL = r"[+-]?\d+\.\d+"
# A link's pin comes before the middle of its view.
MAP_LINKS = tuple(
    re.compile(form.replace("#", f"({DECIMAL})"))
    for form in (r"!3d#!4d#", r"mlat=#&mlon=#", r"(?:[?&](?:q|ll|query)=|geo:)#(?:,|%2C)\+?#",
                 r"/@#,#", r"map=[\d.]+/#/#")
)  # fmt: skip
# Where two numbers may be parted, in order, as a comma may also be a decimal mark.
PARTINGS = (r"\s*[;/|]\s*", r",\s+", r"\s*,\s*", r"(?<=[NSEW]) +", r" +(?=[NSEW])", r"\s+")
EXACT = re.compile(r"[.,]\d{3}|°")
MOST_NESTED = 20


class Pair(NamedTuple):
    """Two coordinates as they were typed. `lat_first` is `None` if the cell does not say."""

    first: float
    second: float
    lat_first: bool | None
    is_exact: bool  # whether it has the decimals that a position needs, as a price would not


class CellShape(NamedTuple):
    geometry: Any
    crs: str | None


def position(cell: str) -> Pair | CellShape | None:
    """Return `None` for a cell that is no position. One that is but is broken is a `ValueError`."""
    if square := cell_of(cell):
        return CellShape(*square)
    if wkt := WKT.match(cell):
        crs = f"EPSG:{wkt[1]}" if wkt[1] and int(wkt[1]) else None
        return CellShape(_read(shapely.from_wkt, cell[wkt.start(2) :]), crs)
    if WKB.fullmatch(cell) and re.match("01(0[1-7])0000|000000000[1-7]", cell):
        geometry = _read(shapely.from_wkb, cell)
        return CellShape(geometry, f"EPSG:{srid}" if (srid := shapely.get_srid(geometry)) else None)
    if cell.startswith("{") and "coordinates" in cell:
        return CellShape(_read(_from_geojson, cell), None)
    if cell.startswith(("http", "geo:", "www.")):
        link = next(filter(None, (form.search(cell) for form in MAP_LINKS)), None)
        return Pair(float(link[1]), float(link[2]), True, True) if link else None
    return _pair(cell) if len(cell) < 80 else None


def _from_geojson(text: str, on_invalid: str) -> Any:
    content = json.loads(text)
    return shapely.geometry.shape(content.get("geometry", content))


def _read(reader: Any, text: str) -> Any:
    geometry = None
    if text.upper().count("COLLECTION") < MOST_NESTED:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                geometry = reader(text, on_invalid="fix")
        except Exception:  # each reader has its own, and Shapely lets Python's through
            geometry = None
    if geometry is None:
        cut = " A spreadsheet cuts a cell at 32,767 letters." * (len(text) in (32_767, 32_759))
        raise ValueError(
            f"is '{text[:30]}...', which is not a whole geometry.{cut} "
            "Write it as in POINT (24.94 60.17)"
        )
    return shapely.force_2d(geometry)


def _pair(cell: str) -> Pair | None:
    text = cell.strip("()[] ").upper().replace("\uff0c", ",")
    labels = re.findall(r"\b(LAT|LO?NG?)[A-Z]*", text)
    text = re.sub(r"[\"']?\b(LAT|LO?NG?)[A-Z]*[\"']? *[:=]? *", "", text).strip("{}")
    for parting in PARTINGS:
        parts = re.split(parting, text)
        # A third number is a height, and a fourth its accuracy, as survey apps write them.
        if len(parts) != 2 and not (len(parts) in (3, 4) and "." in parts[0] and "." in parts[1]):
            continue
        try:
            first, second, *_ = map(degrees, parts)
        except ValueError:
            continue
        lat_first = labels[0] == "LAT" if labels else None
        if sides := re.search("[NSEW]", parts[0]):
            lat_first = sides[0] in "NS"
        return Pair(first, second, lat_first, all(EXACT.search(part) for part in parts[:2]))
    return None
