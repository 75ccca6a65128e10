"""Read a CSV or TSV file, however it was saved."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from pydantic import BaseModel

from ldfbrd.config.tables import Source
from ldfbrd.errors import InputError
from ldfbrd.support.files import read_start
from ldfbrd.support.table_form import DELIMITERS
from ldfbrd.tables.encodings import decoded
from ldfbrd.tables.headers import MOST_TITLE_ROWS, header_row
from ldfbrd.tables.sheets import INVISIBLE, Sheet, below_header, check_file_size, check_row_count

# How a spreadsheet is made to keep a cell as text: ="007", or an apostrophe before a formula.
KEPT_AS_TEXT = re.compile(r"=\"(.*)\"|'([=+@-].*)", re.DOTALL)


def read_text_sheet(table: Source, columns: BaseModel, section: str) -> Sheet:
    path = table.path
    check_file_size(path)
    if read_start(path, 4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path} is a workbook or a zip file under another name. "
            "Rename it to end in .xlsx, .xls or .zip, or save it as CSV."
        )
    text, readings = decoded(path, table.encoding, section)
    check_row_count(path, max(text.count("\n"), text.count("\r")) - MOST_TITLE_ROWS)
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # a polygon as WKT is long
    delimiter, title_rows = _layout(text[:200_000], columns)
    sheet = below_header(path, _lines(text, delimiter, path), title_rows, "row ")
    return sheet._replace(delimiter=delimiter, readings=readings)


def _lines(text: str, delimiter: str, path: Path) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    line = 0
    try:
        for cells in reader:
            # A quote that is never closed would swallow the rows below it.
            if reader.line_num > line + 1 and text.count('"') % 2:
                raise csv.Error
            line = reader.line_num
            yield [_cell(cell.strip(INVISIBLE)) for cell in cells]
    except csv.Error:
        raise InputError(
            f"{path}, line {line + 1}: a cell runs on over the next rows. "
            'Look for a quote that is not closed, and write the cell as in "Main Street, 5".'
        ) from None


def _cell(text: str) -> str:
    kept = KEPT_AS_TEXT.fullmatch(text) if text.startswith(("=", "'")) else None
    return kept[1] or kept[2] or "" if kept else text


def _layout(start: str, columns: BaseModel) -> tuple[str, int]:
    """Return the delimiter that shows most of our columns, and the rows above the header."""
    declared = re.match(r'"?sep=([^"\w\r\n ])"?\W*?[\r\n]', start, re.IGNORECASE)
    layouts = []
    for delimiter in declared[1] if declared else DELIMITERS:
        lines = (line[:10_000] for line in io.StringIO(start, newline=""))
        reader = csv.reader(
            islice(lines, MOST_TITLE_ROWS), delimiter=delimiter, skipinitialspace=True
        )
        try:
            rows = [[cell.strip(INVISIBLE) for cell in cells] for cells in reader] or [[]]
        except csv.Error:
            rows = [[]]
        rows[0] = [] if declared else rows[0]
        known, position = header_row(rows, columns)
        layouts.append((known, len(rows[position]), delimiter, position))
    return max(layouts, key=lambda layout: layout[:2])[2:]
