"""Read Parquet and GeoParquet, which the GDAL in pyogrio's wheels cannot.

Arro3 does the reading: PyArrow would be imported by every job that uses pandas.
"""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely
from arro3.io import read_parquet as read_batches
from pyproj import CRS
from pyproj.exceptions import CRSError

from ldfbrd.errors import InputError
from ldfbrd.gis.coordinates import WGS84
from ldfbrd.gis.parquet_types import geometry_columns
from ldfbrd.gis.shapes import from_wkb
from ldfbrd.support.terminal import muting_libraries

# GeoParquet 1.1 may hold coordinates as nested lists.
NESTED = ("Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon")


def read_parquet(path: Path, check_count: Callable[[int], None]) -> Any:
    try:
        with muting_libraries():
            reader, columns = read_batches(str(path)), dict[str, list[Any]]()
            schema, count = reader.schema, 0
            for batch in reader:
                check_count(count := count + batch.num_rows)
                for name in schema.names:
                    columns.setdefault(name, []).extend(batch.column(name).to_pylist())
        stated = schema.metadata.get(b"geo")
        return _frame(columns, json.loads(stated) if stated else _native(path, columns, schema))
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException:  # Arro3's errors have no class of their own, and its panics no base
        raise InputError(
            f"{path}: cannot be read as Parquet. It is damaged or incomplete, or is a folder of "
            "parts. Get it again, or save the layer as GeoPackage."
        ) from None


def _native(path: Path, columns: dict[str, list[Any]], schema: Any) -> dict[str, Any]:
    """Describe a geometry column as GeoParquet would, in a file that has no such description."""
    typed = {name: crs for name, crs in geometry_columns(path).items() if name in columns}
    name = next(iter(typed or (name for name in columns if _is_wkb(columns[name]))), None)
    if name is None:
        return {}
    about = json.loads(schema.field(name).metadata.get(b"ARROW:extension:metadata") or "{}")
    crs = _crs(typed.get(name) or about.get("crs") or WGS84, schema.metadata)
    return {"primary_column": name, "columns": {name: {"crs": crs}}}


def _is_wkb(cells: list[Any]) -> bool:
    first = next(filter(None, cells), None)
    return isinstance(first, bytes) and shapely.from_wkb(first, on_invalid="ignore") is not None


def _crs(stated: Any, metadata: dict[bytes, bytes]) -> CRS | None:
    """Read a code, PROJJSON, srid:3035, or projjson: and a key of the file's metadata.

    For one that is unknown return `None`, so that the user is asked for it.
    """
    if isinstance(stated, str):
        prefix, _, rest = stated.partition(":")
        meant = {"srid": rest, "projjson": metadata.get(rest.encode(), b"").decode()}
        stated = meant.get(prefix.lower(), stated)
    try:
        return CRS.from_user_input(stated)
    except CRSError:
        return None


def _frame(columns: dict[str, list[Any]], geo: dict[str, Any]) -> Any:
    name = geo.get("primary_column", "geometry")
    about, values = geo.get("columns", {}).get(name, {}), columns.get(name, [])
    has_geometry = bool(about) or any(isinstance(value, bytes) for value in values[:100])
    plain = {
        key: pd.Series(cells, dtype=object)
        for key, cells in columns.items()
        if not (has_geometry and key == name)
        and not key.startswith("__index_level_")
        and not isinstance(next(filter(None, cells), None), bytes | dict)
    }
    if not has_geometry:
        return pd.DataFrame(plain)
    if kind := next((kind for kind in NESTED if kind.lower() == about.get("encoding")), None):
        values = [
            value and shapely.geometry.shape({"type": kind, "coordinates": _lists(value)}).wkb
            for value in values
        ]
    return gpd.GeoDataFrame(plain, geometry=from_wkb(values), crs=about.get("crs", WGS84))


def _lists(value: Any) -> Any:
    return (value["x"], value["y"]) if isinstance(value, dict) else list(map(_lists, value))
