"""Read a GIS layer as rows of text, each with a point that stands for its geometry."""

from typing import Any

import geopandas as gpd
import pandas as pd

from ldfbrd.config.schema import Table
from ldfbrd.errors import InputError
from ldfbrd.geo import WGS84
from ldfbrd.gis_files import read_layer
from ldfbrd.places.sheets import Row, Sheet


def read_layer_sheet(table: Table, section: str) -> Sheet:
    choose = f"Name one in {section}.layer."
    frame = read_layer(table.file, table.layer, choose=choose, encoding=table.encoding)
    points: list[tuple[float, float] | None] = [None] * len(frame)
    has_geometry = isinstance(frame, gpd.GeoDataFrame)
    if has_geometry:
        shapes = (
            frame.geometry.set_crs(table.crs, allow_override=True) if table.crs else frame.geometry
        )
        if shapes.crs is None:
            raise InputError(
                f"{table.file} has no CRS. Set {section}.crs, to EPSG:4326 for example."
            )
        centres = gpd.GeoSeries([_point_in(shape) for shape in shapes], crs=shapes.crs)
        points = [None if p is None else (p.x, p.y) for p in centres.to_crs(WGS84)]
        frame = frame.drop(columns=frame.geometry.name)
    rows = [
        Row(f"feature {number}", [_as_text(value) for value in values], point)
        for number, (values, point) in enumerate(
            zip(frame.to_numpy(object), points, strict=True), 1
        )
    ]
    return Sheet([str(column) for column in frame.columns], rows, has_geometry)


def _point_in(shape: Any) -> Any:
    if shape is None or shape.is_empty:
        return None
    inside = shape.is_valid and shape.contains(shape.centroid)
    return shape.centroid if inside else shape.representative_point()


def _as_text(value: Any) -> str:
    if pd.api.types.is_list_like(value):
        return ";".join(map(_as_text, value))
    if pd.isna(value):
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value).strip()
