"""Read a CSV or GIS file as rows of text, with a point for each row that has a geometry."""

import csv
import io
import re
from typing import Any, NamedTuple

import geopandas as gpd
import pandas as pd

from ldfbrd.config.schema import Table
from ldfbrd.errors import InputError
from ldfbrd.files import read_text
from ldfbrd.geo import WGS84, read_layer

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
DELIMITERS = ",;\t|"
MOST_TITLE_ROWS = 10


class Row(NamedTuple):
    label: str
    cells: list[str]
    lon_lat: tuple[float, float] | None = None


class Sheet(NamedTuple):
    header: list[str]
    rows: list[Row]
    has_geometry: bool


def header_key(text: str) -> str:
    """Reduce a column's name to what matters: not its case, nor its spaces."""
    return re.sub(r"[\s_-]+", "_", text.strip().casefold())


def read_sheet(table: Table, section: str) -> Sheet:
    if table.file.suffix.lower() in TEXT_SUFFIXES:
        return _read_delimited(table, section)
    return _read_gis(table, section)


def _read_delimited(table: Table, section: str) -> Sheet:
    fix = f"Save it as 'CSV UTF-8', or set {section}.encoding (to cp1252 or gbk, for example)."
    text = read_text(table.file, table.encoding, fix=fix)
    delimiter, skipped = _layout(text, header_key(table.columns.id or "id"))
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for number, cells in enumerate(reader, 1):
            if number > skipped and any(cell.strip() for cell in cells):
                rows.append(Row(f"row {number}", [cell.strip() for cell in cells]))
    except csv.Error as error:
        raise InputError(
            f"{table.file}, line {reader.line_num}: {error}. Look for a quote that is not closed."
        ) from None
    if not rows:
        raise InputError(f"{table.file} is empty. Give a header, and a row for each place.")
    return Sheet(rows[0].cells, rows[1:], has_geometry=False)


def _layout(text: str, id_column: str) -> tuple[str, int]:
    """Return the delimiter, and the number of rows above the header: the row with the id column."""
    lines = text[:100_000].splitlines()[: MOST_TITLE_ROWS + 1] or [""]
    for skipped, line in enumerate(lines):
        for delimiter in DELIMITERS:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            if len(cells) > 1 and id_column in map(header_key, cells):
                return delimiter, skipped
    skipped = int(lines[0].lower().startswith("sep="))
    return max(DELIMITERS, key="".join(lines[: skipped + 1]).count), skipped


def _read_gis(table: Table, section: str) -> Sheet:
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
