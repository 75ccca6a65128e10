"""The cells of a population raster around the stations, as rows of demand."""

import logging
import re
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from ldfbrd.config.tables import DemandTable
from ldfbrd.errors import InputError, counted
from ldfbrd.gis.archives import RASTER_SUFFIXES, chosen_member, is_zip
from ldfbrd.gis.coordinates import GEOD
from ldfbrd.gis.rasters import RasterCells, read_cells
from ldfbrd.places.place import Place
from ldfbrd.tables.sheets import MOST_ROWS

log = logging.getLogger(__name__)

# How far from the stations a raster is read, with no `max_station_m`.
USUAL_WINDOW_M = 5000
# How WorldPop and others name their files of people per km².
DENSITY = re.compile(r"_pd_|densit", re.IGNORECASE)
# How a raster's metadata may name its unit.
PER_AREA = {
    1e6: r"(per|/) ?(sq(uare|\.)? ?k(m|ilomet)|km[²2^])|km[-⁻][²2]",
    1e4: r"(per|/) ?(ha\b|hectare)",
}
PER_CELL_UNIT = re.compile(r"(per|/) ?(pixel|cell|grid)|count", re.IGNORECASE)
# Rasters that are not read. A virtual one may point at any file or server.
OTHER_RASTERS = {
    ".vrt": "a virtual raster",
    ".nc": "NetCDF",
    ".nc4": "NetCDF",
    ".hdf": "HDF",
    ".h5": "HDF",
    ".jp2": "JPEG 2000",
    ".grd": "a grid",
    ".adf": "an Esri grid",
}


def is_raster(table: DemandTable) -> bool:
    """Refuse a raster of a kind that is not read, by its name."""
    if table.file and (kind := _other_raster(table.path)):
        raise InputError(
            f"{table.path} is {kind}, which is not read. Open it in QGIS, export it as GeoTIFF, "
            "and name that in demand.file."
        )
    return bool(table.file) and (_member(table)[0] or table.path.name).lower().endswith(
        RASTER_SUFFIXES
    )


def raster_cells(table: DemandTable, stations: list[Place]) -> list[Place]:
    """Return a row for each cell with people in it, and none until every station is located."""
    path, points = table.path, [station.lon_lat for station in stations if station.lon_lat]
    if table.passengers_each:
        raise InputError(f"{path} has a count in each cell. Remove demand.passengers_each.")
    if not points or len(points) < len(stations):
        return []
    member, is_named = _member(table)
    radius_m, band = table.max_station_m or USUAL_WINDOW_M, None if is_named else table.layer
    cells = read_cells(path, member, points, radius_m, crs=table.crs, band=band, most=MOST_ROWS)
    cells = _as_counts(cells, path)
    if not len(cells.values):
        raise InputError(
            f"{path} has no people within {radius_m:,.0f} m of a station: its cells there are 0 or "
            "have no data. Check the stations' positions, or raise demand.max_station_m."
        )
    log.info(
        "%s: %s with %s around the stations, and %s with no data.",
        path, counted(len(cells.values), "cell"), counted(cells.values.sum(), "person", "people"),
        f"{cells.no_data:,}",
    )  # fmt: skip
    if not table.max_station_m and not cells.is_whole:
        log.warning(
            "%s is read only to %s m from the stations. Set demand.max_station_m to change that.",
            path, f"{USUAL_WINDOW_M:,}",
        )  # fmt: skip
    if (
        not _area_m2(cells.unit)
        and not PER_CELL_UNIT.search(cells.unit)
        and DENSITY.search(f"{member or path.name} {cells.unit}")
    ):
        log.warning(
            "%s is named like people per km², but each value is read as the people in its cell. "
            "Use the file of counts, or multiply demand.share by a cell's km².",
            path,
        )
    return [
        Place(
            id=f"r{row}c{column}",
            source=f"{path}, cell r{row}c{column}",
            lon_lat=tuple(middle),
            located_by="raster",
            passengers=people,
            zone=outline,
        )
        for (row, column), people, middle, outline in zip(
            cells.rows_and_columns.tolist(),
            cells.values.tolist(),
            cells.middles.round(7).tolist(),
            cells.outlines,
            strict=True,
        )
    ]


def _other_raster(path: Path) -> str:
    if path.suffix.lower() != ".gpkg":
        return OTHER_RASTERS.get(path.suffix.lower(), "")
    address = f"{path.absolute().as_uri()}?immutable=1"
    with (
        suppress(sqlite3.Error, UnicodeDecodeError),
        closing(sqlite3.connect(address, uri=True)) as package,
    ):
        kinds = {kind for (kind,) in package.execute("SELECT data_type FROM gpkg_contents")}
        return "a GeoPackage of rasters" * bool(kinds and kinds <= {"tiles", "2d-gridded-coverage"})
    return ""


def _area_m2(unit: str) -> float | None:
    return next((m2 for m2, words in PER_AREA.items() if re.search(words, unit, re.I)), None)


def _as_counts(cells: RasterCells, path: Path) -> RasterCells:
    if not (unit_m2 := _area_m2(cells.unit)):
        return cells
    log.info(
        "%s says that it holds %s, so each value is multiplied by its cell's area.",
        path,
        cells.unit[:60],
    )
    m2 = [abs(GEOD.geometry_area_perimeter(outline)[0]) for outline in cells.outlines]
    return cells._replace(values=cells.values * m2 / unit_m2)


def _member(table: DemandTable) -> tuple[str | None, bool]:
    if not is_zip(table.path):
        return None, False
    return chosen_member(table.path, table.layer, "demand", "Name one in demand.layer.")
