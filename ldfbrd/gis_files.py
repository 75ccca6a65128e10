"""Reading and writing GIS files.

GDAL and GeoPandas are imported on first use, as they are slow to load and many jobs need neither.
"""

from pathlib import Path
from typing import Any

import shapely

from ldfbrd.errors import InputError, LdfbrdError
from ldfbrd.files import replacing
from ldfbrd.geo import WGS84

# Tables that QGIS adds to a GeoPackage for itself.
NOT_DATA = ("layer_styles", "qgis_projects")


def read_layer(path: Path, layer: str | None, *, choose: str, encoding: str | None = None) -> Any:
    """Read one layer of a GIS file. `choose` tells the user how to pick among several."""
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        names = [name for name, _ in pyogrio.list_layers(path) if name not in NOT_DATA]
        if layer not in names and (layer or len(names) != 1):
            lacks = f"has no layer '{layer}'" if layer else f"has {len(names)} layers"
            raise InputError(f"{path} {lacks}. Its layers are: {', '.join(names)}. {choose}")
        layer = layer or names[0]
        frame = pyogrio.read_dataframe(
            path, layer=layer, encoding=encoding, fid_as_index=True, force_2d=True
        )
        key = pyogrio.read_info(path, layer=layer)["fid_column"]
    except (DataSourceError, DataLayerError, UnicodeDecodeError) as error:
        raise InputError(
            f"{path}: cannot be read as a GIS file ({error}). Save it as CSV or GeoPackage."
        ) from None
    if key and key not in frame.columns:
        frame[key] = frame.index
    return frame.reset_index(drop=True)


def read_polygons(path: Path) -> Any:
    """Return the union of a file's polygons, in longitude and latitude."""
    frame = read_layer(path, None, choose="Save the polygons in a file of their own.")
    shapes: Any = frame.geometry.dropna() if hasattr(frame, "crs") else []
    if not len(shapes) or not shapes.geom_type.str.endswith("Polygon").all():
        raise InputError(f"{path} should hold polygons and nothing else. Draw the area as one.")
    if shapes.crs is None:
        raise InputError(f"{path} has no CRS. Assign one in QGIS and save the file again.")
    area = shapes.to_crs(WGS84).make_valid(method="structure").union_all()
    if area.is_empty or not shapely.box(-180, -90, 180, 90).covers(area):
        raise InputError(
            f"{path}: its polygons do not fit the CRS that it states. Correct the CRS."
        )
    return area


def write_geopackage(path: Path, layers: dict[str, tuple[str, Any]]) -> None:
    """Write layers, each given as its geometry type and its frame, in place of any old file."""
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    with replacing(path) as scratch:
        for name, (geometry_type, frame) in layers.items():
            try:
                # Older releases of QGIS warn about GeoPackage versions after 1.2.
                pyogrio.write_dataframe(
                    frame,
                    scratch,
                    layer=name,
                    geometry_type=geometry_type,
                    dataset_options={"VERSION": "1.2"},
                )
            except (DataSourceError, DataLayerError) as error:
                raise LdfbrdError(
                    f"{path}: cannot be written ({error}). Check the free space. "
                    "Any earlier file is unchanged."
                ) from None
        # A journal that QGIS left beside the old file would be replayed over the new one.
        for suffix in ("-wal", "-shm"):
            path.with_name(path.name + suffix).unlink(missing_ok=True)
