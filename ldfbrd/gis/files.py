"""Reading an area from a GIS file, and reading and writing our own GeoPackages.

GDAL and GeoPandas are imported on first use, as they are slow to load and many jobs need neither.
"""

import logging
import sqlite3
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pyproj.exceptions import ProjError

from ldfbrd.errors import InputError, some
from ldfbrd.gis.archives import unpacked
from ldfbrd.gis.coordinates import WGS84, reproject
from ldfbrd.gis.layers import BYTES, read_layer, reading
from ldfbrd.gis.shapes import mended
from ldfbrd.gis.side_files import WAS_OPEN, journals_of
from ldfbrd.support.files import replacing

log = logging.getLogger(__name__)

# The exports of a small plan share a process, and would spend half their time reading its layers.
MOST_REMEMBERED_BYTES = 2_000_000


def read_polygons(path: Path) -> Any:
    """Return the union of a file's polygons, in longitude and latitude."""
    advice = "Save the polygons in a file alone."
    with unpacked(path, None, "", advice) as (inner, _):
        frame = read_layer(inner, None, "", advice, encoding=BYTES)
    shapes = frame.geometry.to_numpy() if hasattr(frame, "set_crs") else np.array([], object)
    if broken := [str(n + 1) for n in np.flatnonzero(mended(shapes)[2])]:
        raise InputError(
            f"{path}, feature {some(broken)}: its geometry is broken past mending. Draw it again."
        )
    shapes = shapes[~shapely.is_missing(shapes)]
    if not len(shapes) or not all(shape.geom_type.endswith("Polygon") for shape in shapes):
        raise InputError(f"{path} should hold polygons and nothing else. Draw the area as one.")
    if frame.crs is None:
        raise InputError(f"{path} has no CRS. Assign one in QGIS and save the file again.")
    try:
        shapes = reproject(shapes, frame.crs.to_wkt(), WGS84)
        fits = (abs(shapely.get_coordinates(shapes)) <= (180, 90)).all()
    except ProjError:
        fits = False
    if not fits:
        raise InputError(
            f"{path}: its polygons do not fit the CRS that it states. Correct the CRS."
        )
    area = shapely.union_all(shapely.make_valid(shapes, method="structure"))
    if not area.area:
        raise InputError(f"{path}: its polygons enclose nothing. Draw the area again.")
    return area


def read_own_layers(path: Path, without: tuple[str, ...] = ()) -> dict[str, Any]:
    """Read a GeoPackage that an earlier stage wrote."""
    status = path.stat()  # so that a missing file is told as a stage that has not run
    with reading(path) as pyogrio:
        if status.st_size <= MOST_REMEMBERED_BYTES:
            layers = _remembered_layers(path.absolute(), path.read_bytes())
            return {name: frame.copy() for name, frame in layers.items() if name not in without}
        names = [str(name) for name, _ in pyogrio.list_layers(path) if name not in without]
        return {name: pyogrio.read_dataframe(path, layer=name) for name in names}


@lru_cache(maxsize=1)
def _remembered_layers(path: Path, _content: bytes) -> dict[str, Any]:
    import pyogrio

    return {str(n): pyogrio.read_dataframe(path, layer=n) for n, _ in pyogrio.list_layers(path)}


def read_own_table(path: Path, layer: str) -> Any:
    """Read one layer's fields, and no geometry, from a GeoPackage that an earlier stage wrote."""
    path.stat()
    with reading(path) as pyogrio:
        return pyogrio.read_dataframe(path, layer=layer, read_geometry=False)


@contextmanager
def replacing_geopackage(path: Path) -> Iterator[Path]:
    with replacing(path) as scratch:
        yield scratch
        # A journal that QGIS left beside the old file would be replayed over the new one.
        for journal in (journals := journals_of(path)):
            journal.unlink(missing_ok=True)
    if journals:
        log.warning(WAS_OPEN.format(path), extra={"passing": True})


def write_geopackage(path: Path, layers: dict[str, tuple[str, Any]]) -> None:
    """Write layers, each given as its geometry type and its frame, in place of any old file."""
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    with replacing_geopackage(path) as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # GDAL's own words for a failure that is raised below
        try:
            for name, (geometry_type, frame) in layers.items():
                # Older releases of QGIS warn about GeoPackage versions after 1.2.
                pyogrio.write_dataframe(
                    frame,
                    scratch,
                    layer=name,
                    geometry_type=geometry_type or None,
                    dataset_options={"VERSION": "1.2"},
                    layer_options={} if geometry_type else {"FID": "id"},
                )
            # GDAL finishes a layer as it closes the file, and raises nothing if the disk is full.
            with closing(sqlite3.connect(scratch)) as database:
                for name, (geometry_type, frame) in layers.items():
                    rows = database.execute(f'SELECT count(*) FROM "{name}"').fetchone()[0]
                    unindexed = geometry_type and not _has_spatial_index(database, name)
                    if rows != len(frame) or unindexed:
                        raise OSError("it came out incomplete")
        except (DataSourceError, DataLayerError, sqlite3.Error) as error:
            raise OSError(str(error)[-120:]) from None


def _has_spatial_index(database: sqlite3.Connection, layer: str) -> bool:
    query = "SELECT 1 FROM sqlite_master WHERE name = ?"
    return database.execute(query, (f"rtree_{layer}_geom",)).fetchone() is not None
