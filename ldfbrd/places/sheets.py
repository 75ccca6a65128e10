"""A table as rows of text, and reading one from a CSV file."""

import csv
import io
import re
from typing import NamedTuple

from ldfbrd.config.schema import Table
from ldfbrd.errors import InputError
from ldfbrd.files import read_text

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


def read_delimited(table: Table, section: str) -> Sheet:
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
