"""Read a GIS layer as rows of text, each with its geometry."""

import codecs
from functools import partial
from pathlib import Path
from typing import Any

from ldfbrd.config.tables import Source
from ldfbrd.errors import InputError
from ldfbrd.gis.layers import BYTES, NotThisEncodingError, read_layer
from ldfbrd.gis.side_files import lacking, side_file
from ldfbrd.support.files import read_start
from ldfbrd.tables.encodings import SUPERSETS, DecodedText, readings_of
from ldfbrd.tables.sheets import Sheet, SheetRow, as_text, check_file_size, check_row_count

READ_IN_PART = (".gpkg", ".shp", ".fgb", ".gdb", ".sqlite")


def read_layer_sheet(table: Source, section: str) -> Sheet:
    path, suffix = table.path, table.path.suffix.lower()
    if suffix not in READ_IN_PART and path.is_file():
        check_file_size(path)
    frame, readings = _decoded(table, section)
    shapes, crs = [None] * len(frame), None
    if has_geometry := hasattr(frame, "geometry") and hasattr(frame, "set_crs"):
        shapes, crs = frame.geometry.to_numpy(), frame.crs and frame.crs.to_wkt()
        frame = frame.drop(columns=frame.geometry.name)
        if not crs and not getattr(table, "crs", True):
            cause = f", as there is no {path.stem}.prj beside it" * (suffix == ".shp")
            raise InputError(
                f"{path} has no CRS{cause}. Set {section}.crs, to EPSG:4326 for example."
            )
    values = frame.astype(object).where(frame.notna(), None).to_numpy()
    rows = [
        SheetRow(f"feature {number}", list(map(as_text, cells)), shape)
        for number, (cells, shape) in enumerate(zip(values, shapes, strict=True), 1)
    ]
    return Sheet(
        [str(column) for column in frame.columns],
        rows,
        has_geometry,
        crs=crs,
        readings=readings,
        why_no_columns=lacking(path, ".dbf") if suffix == ".shp" else "",
    )


def _decoded(table: Source, section: str) -> tuple[Any, list[DecodedText]]:
    """Detect the code page of a layer that states none, or one that its text is not in."""
    path, suffix = table.path, table.path.suffix.lower()
    read = partial(
        read_layer,
        path,
        table.layer or table.sheet,
        section,
        f"Name one in {section}.layer.",
        check_count=partial(check_row_count, path),
    )
    if table.encoding:
        return read(encoding=SUPERSETS.get(table.encoding, table.encoding)), []
    shapefiles = [path] * (suffix in (".shp", ".shx", ".dbf"))
    shapefiles += path.glob("*.[sS][hH][pP]") if path.is_dir() else ()
    if all(map(_states_encoding, shapefiles)) and suffix not in (".tab", ".mif"):
        try:
            return read(), []
        except NotThisEncodingError:
            pass
    frame = read(encoding=BYTES)
    texts = [cell for cell in [*frame.columns, *frame.to_numpy().ravel()] if isinstance(cell, str)]
    if (data := "\n".join(texts).encode(BYTES, "replace")).isascii():
        return frame, []
    readings = readings_of(data, path)
    return read(encoding=readings[0].page if readings else "utf-8"), readings


def _states_encoding(shapefile: Path) -> bool:
    """Tell whether a layer states its encoding.

    Where a .cpg is empty or says "System", GDAL silently takes the text for Latin-1.
    """
    cpg = side_file(shapefile, ".cpg")
    stated = read_start(cpg, 40).decode(BYTES).strip() if cpg else ""
    try:
        return stated.replace("-", "").isdigit() or bool(codecs.lookup(stated))
    except (LookupError, ValueError):
        return False
