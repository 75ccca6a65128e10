"""Read the cells of a raster that lie around some points, and no more of the file."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj.exceptions import ProjError

from ldfbrd.errors import InputError
from ldfbrd.gis.coordinates import GEOD, WGS84, metres_between, transform
from ldfbrd.support.arrays import Floats, Indices

MOST_RASTER_CELLS = 10_000_000
CACHE_BYTES = 32 * 2**20
# No cell holds this many people. Such a value marks no data in a file that does not declare it.
NO_DATA_FROM = 1e8
CORNERS = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])


class RasterCells(NamedTuple):
    """The cells that hold more than 0. Positions are in longitude and latitude."""

    rows_and_columns: Indices
    values: Floats
    middles: Floats
    outlines: Any
    no_data: int
    is_whole: bool  # whether the raster has no more
    unit: str  # what its own metadata says of the values, if anything


def read_cells(
    path: Path,
    member: str | None,
    points: Sequence[tuple[float, float]],
    radius_m: float,
    *,
    crs: str | None,
    band: str | None,
    most: int,
) -> RasterCells:
    """Return the cells that reach to within `radius_m` of a point. `member` is a file in a zip."""
    with _opened(path, member) as raster:
        if raster.transform.is_identity or raster.transform.is_degenerate:
            raise InputError(f"{path} does not say where it lies. Export it from QGIS as GeoTIFF.")
        if not crs and not raster.crs:
            raise InputError(f"{path} has no CRS. Set demand.crs, to EPSG:4326 for example.")
        crs, number = crs or raster.crs.to_wkt(), _band(raster, band, path)
        found, values, no_data, is_whole = [], [], [], False
        for point in points:
            (top, bottom), (left, right) = window = _window(raster, crs, point, radius_m)
            _check_count((bottom - top) * (right - left), MOST_RASTER_CELLS, path)
            if top < bottom and left < right:
                block = _values(raster, number, window)
                found.append(np.argwhere(block > 0) + np.array([top, left]))
                values.append(block[block > 0])
                no_data.append((np.argwhere(np.isnan(block)) + np.array([top, left])) @ (2**32, 1))
                is_whole |= block.shape == raster.shape
        if not found:
            raise InputError(
                f"{path} does not cover the stations. Check that it is the right country or tile, "
                "and that their longitude and latitude are not swapped."
            )
        cells, first = np.unique(np.concatenate(found), axis=0, return_index=True)
        _check_count(len(cells), most, path)

        def lon_lat(offsets: Any) -> Floats:
            columns_and_rows = (cells[:, None, ::-1] + offsets).reshape(-1, 2)
            return transform(_mapped(raster.transform, columns_and_rows), crs, WGS84)

        tags = raster.tags() | raster.tags(number)
        said = [
            value for key, value in tags.items() if re.search("unit|descr|long_name", key, re.I)
        ]
        unit = " ".join(
            filter(None, [raster.units[number - 1], raster.descriptions[number - 1], *said])
        )
        middles, corners = lon_lat(0.5), lon_lat(CORNERS).reshape(-1, 4, 2)
    slack_m = np.max([metres_between(middles, corners[:, n]) for n in range(4)], axis=0)
    near = np.min([metres_between(middles, p) for p in points], axis=0) <= radius_m + slack_m
    return RasterCells(
        cells[near],
        np.concatenate(values)[first][near],
        middles[near],
        shapely.polygons(corners[near]),
        len(np.unique(np.concatenate(no_data))),
        is_whole and bool(near.all()),
        unit,
    )


@contextmanager
def _opened(path: Path, member: str | None) -> Iterator[Any]:
    import rasterio  # slow to import, and seldom needed

    source = f"/vsizip/{path.absolute().as_posix()}/{member}" if member else path.absolute()
    try:
        with warnings.catch_warnings(), rasterio.Env(GDAL_CACHEMAX=CACHE_BYTES):
            warnings.simplefilter("ignore")  # that it has no position, which is told above
            with rasterio.open(source) as raster:
                yield raster
    except (ProjError, rasterio.errors.CRSError):
        raise InputError(
            f"{path} has a CRS that is not tied to the Earth. Set demand.crs, to EPSG:4326 for "
            "example, or to ESRI:54009 for GHSL's Mollweide."
        ) from None
    except (rasterio.errors.RasterioError, UnicodeError):
        raise InputError(
            f"{path}: cannot be read as a raster. It is damaged or incomplete, or is not what its "
            "name says. Download it again, or export it from QGIS as GeoTIFF."
        ) from None


def _band(raster: Any, wanted: str | None, path: Path) -> int:
    if {"red", "green", "blue"} <= {colour.name for colour in raster.colorinterp} and not wanted:
        raise InputError(
            f"{path} is a picture in colours, not counts of people. Export its raw data. "
            "If its bands are counts after all, name one, as in demand.layer: 1."
        )
    for number, name in enumerate(raster.descriptions, 1):
        if wanted in (str(number), name or "") or (raster.count == 1 and not wanted):
            return number
    bands = ", ".join(name or str(number) for number, name in enumerate(raster.descriptions, 1))
    raise InputError(f"{path} has the bands {bands}. Name the one with people in demand.layer.")


def _window(raster: Any, crs: str, point: tuple[float, float], radius_m: float) -> Any:
    """Return the range of rows and the range of columns that take in a circle."""
    bearings = np.arange(0.0, 360.0, 5.0)
    lon, lat, metres = (
        np.full(len(bearings), value) for value in (*point, min(1.01 * radius_m, 5e6))
    )
    ring = np.column_stack(GEOD.fwd(lon, lat, bearings, metres)[:2])
    xy = transform(ring, WGS84, crs)
    corners = _mapped(~raster.transform, xy[np.isfinite(xy).all(axis=1)])[:, ::-1]
    low = np.floor(corners.min(axis=0, initial=np.inf)).clip(0, raster.shape).astype(int)
    high = np.ceil(corners.max(axis=0, initial=-np.inf)).clip(low, raster.shape).astype(int)
    return tuple(zip(low.tolist(), high.tolist(), strict=True))


def _mapped(affine: Any, xy: Floats) -> Floats:
    matrix = np.reshape(affine[:6], (2, 3))
    return np.asarray(xy @ matrix[:, :2].T + matrix[:, 2])


def _values(raster: Any, band: int, window: Any) -> Floats:
    """Return a window's values, with NaN for no data."""
    block = raster.read(band, window=window, masked=True)
    values = block.astype(np.float64).filled(np.nan)
    if block.dtype.kind in "iu" and block.dtype.itemsize > 1:
        values[values == np.iinfo(block.dtype).max] = np.nan
    values = values * raster.scales[band - 1] + raster.offsets[band - 1]
    values[(values < 0) | (values >= NO_DATA_FROM)] = np.nan
    return np.asarray(values)


def _check_count(count: int, most: int, path: Path) -> None:
    if count > most:
        raise InputError(
            f"{path} has {count:,} cells around the stations, and the limit is {most:,}. "
            "Lower demand.max_station_m, or use a raster of larger cells."
        )
