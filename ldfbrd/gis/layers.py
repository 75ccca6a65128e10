"""Read a layer of a user's GIS file.

GDAL and GeoPandas are imported on first use, as they are slow to load and many jobs need neither.
"""

import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import shapely

from ldfbrd.errors import InputError
from ldfbrd.gis.shapes import from_wkb
from ldfbrd.gis.side_files import why_unreadable
from ldfbrd.gis.snapshots import snapshot

# Tables that QGIS adds to a GeoPackage for itself.
NOT_DATA = ("layer_styles", "qgis_projects")
# What GDAL adds to every KML layer, of no use to us.
KML_FIELDS = (
    "timestamp", "begin", "end", "altitudeMode", "tessellate", "extrude", "visibility",
    "drawOrder", "icon", "snippet",
)  # fmt: skip
# Read as this, text comes as its bytes.
BYTES = "ISO-8859-1"


class NotThisEncodingError(InputError):
    """A layer's text is not in the encoding that it was read with."""


@contextmanager
def reading(path: Path) -> Iterator[Any]:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError
    from pyproj.exceptions import CRSError

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL's remarks on a file's form
            yield pyogrio
    except UnicodeDecodeError:
        raise NotThisEncodingError(
            f"{path}: its text is not in the encoding that it or the config states. Set encoding "
            "beside its file (to cp1252 or gbk, for example), or save it as GeoPackage."
        ) from None
    except (CRSError, UnboundLocalError):  # the second is pyogrio's, for a CRS that is not UTF-8
        raise InputError(
            f"{path}: its CRS cannot be read. Assign one in QGIS, and save the file again."
        ) from None
    except (DataSourceError, DataLayerError, ValueError, IndexError, NotImplementedError):
        raise InputError(f"{path}: cannot be read as a GIS file. {why_unreadable(path)}") from None


def read_layer(
    path: Path,
    wanted: str | None,
    usual: str,
    advice: str,
    *,
    encoding: str | None = None,
    check_count: Callable[[int], None] = lambda count: None,
) -> Any:
    """Return the layer that is wanted, or else the only one, or else the one of the usual name."""
    suffix = path.suffix.lower()
    if suffix in (".parquet", ".geoparquet"):
        from ldfbrd.gis.parquet import read_parquet

        return read_parquet(path, check_count)
    if suffix not in (".kml", ".kmz"):
        with snapshot(path) as copy:
            return _read(copy, _chosen(copy, wanted, usual, advice), encoding, check_count)
    from ldfbrd.gis.kml import flatten

    with tempfile.TemporaryDirectory() as scratch:
        addresses = flatten(
            path, wanted, usual, flat := Path(scratch) / path.with_suffix(".kml").name
        )
        if addresses is None:
            frame = _read(path, _chosen(path, wanted, usual, advice), encoding, check_count)
        else:
            try:
                frame = _read(flat, 0, None, check_count)
            except InputError as error:
                raise InputError(str(error).replace(str(flat), str(path))) from None
    if (
        addresses
        and len(addresses) == len(frame)
        and "address" not in map(str.lower, frame.columns)
    ):
        frame["address"] = addresses
    frame = frame.drop(columns=list(KML_FIELDS), errors="ignore")
    cells = frame.drop(columns="geometry")
    return frame.drop(columns=cells.columns[~(cells.notna() & (cells != "")).any()])


def layer_names(path: Path) -> list[str]:
    with reading(path) as pyogrio:
        return [str(name) for name, _ in pyogrio.list_layers(path) if name not in NOT_DATA]


def drawn_layers(path: Path, field: str) -> list[str]:
    """Return the layers of lines that have a field."""
    with reading(path) as pyogrio:
        lines = [
            str(name) for name, kind in pyogrio.list_layers(path) if "LineString" in (kind or "")
        ]
        fields = {name: pyogrio.read_info(path, layer=name)["fields"] for name in lines}
    return [name for name in lines if field.casefold() in map(str.casefold, fields[name])]


def _chosen(path: Path, wanted: str | None, usual: str, advice: str) -> str:
    names = layer_names(path)
    if not names:
        raise InputError(f"{path} holds no layer of points or polygons. Save the layer again.")
    if not wanted and len(names) == 1:
        return names[0]
    for name in names:
        if name.casefold() == (wanted or usual).casefold():
            return wanted if wanted in names else name
    lacks = f"has no layer '{wanted}'" if wanted else f"has {len(names)} layers"
    raise InputError(f"{path} {lacks}. Its layers are: {', '.join(names)}. {advice}")


def _read(
    path: Path, layer: str | int, encoding: str | None, check_count: Callable[[int], None]
) -> Any:
    with reading(path) as pyogrio:
        about = pyogrio.read_info(path, layer=layer, encoding=encoding)
        check_count(int(about["features"]))
        options = {"layer": layer, "encoding": encoding, "force_2d": True}
        frame = pyogrio.read_dataframe(path, fid_as_index=True, on_invalid="ignore", **options)
        if hasattr(frame, "crs") and shapely.is_missing(frame.geometry.to_numpy()).any():
            shapes = from_wkb(pyogrio.raw.read(path, columns=[], **options)[2])
            frame = frame.set_geometry(list(shapes), crs=frame.crs)
    if (key := about["fid_column"]) and key not in frame.columns:
        frame[key] = frame.index
    return frame.reset_index(drop=True)
