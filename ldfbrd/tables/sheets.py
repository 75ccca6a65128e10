"""A table as rows of text, whatever its file."""

import datetime
import math
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ldfbrd.errors import InputError
from ldfbrd.gis.archives import MOST_UNZIPPED_MB, opened
from ldfbrd.tables.cells import Exact
from ldfbrd.tables.encodings import DecodedText

MOST_MB, MOST_ROWS = 100, 500_000
TOO_LARGE = "Keep only the rows and columns that the study area needs."
INVISIBLE = " \t\r\n\xa0\u3000\ufeff\u200b\u200e\u200f\u202f\x1a"


class SheetRow(NamedTuple):
    label: str
    cells: list[str]
    shape: Any = None

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Sheet(NamedTuple):
    header: list[str]
    rows: list[SheetRow]
    has_geometry: bool = False
    delimiter: str = ""
    crs: str | None = None  # of the shapes
    readings: Sequence[DecodedText] = ()  # of text in a code page. The rows are in the first
    notes: Sequence[str] = ()  # warnings, each to follow the file's name
    why_no_columns: str = ""
    has_gtfs_stops: bool = False
    in_feed: bool = False


def check_file_size(path: Path) -> None:
    size, limit = path.stat().st_size, MOST_MB
    if zipfile.is_zipfile(path):
        with opened(path) as archive:
            size, limit = sum(entry.file_size for entry in archive.infolist()), MOST_UNZIPPED_MB
    if size > limit * 1e6:
        raise InputError(
            f"{path} holds {size / 1e6:,.0f} MB, and the limit is {limit} MB. {TOO_LARGE}"
        )


def check_row_count(path: Path, count: int) -> None:
    if count > MOST_ROWS:
        raise InputError(f"{path} has {count:,} rows, and the limit is {MOST_ROWS:,}. {TOO_LARGE}")


def below_header(path: Path, lines: Iterable[list[str]], title_rows: int, label: str) -> Sheet:
    """Make a sheet of the rows that are not empty, numbered as a spreadsheet shows them."""
    rows = [
        SheetRow(f"{label}{number}", cells)
        for number, cells in enumerate(lines, 1)
        if number > title_rows and any(cells)
    ]
    if not rows:
        raise InputError(f"{path} is empty. Give a header, and a row for each place.")
    return Sheet(rows[0].cells, rows[1:])


def as_text(value: Any) -> str:
    """Write a typed cell as its user sees it."""
    if isinstance(value, str):
        return value.strip(INVISIBLE)
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int | float):
        if not math.isfinite(value):
            return "" if math.isnan(value) else str(value)
        return Exact(int(value) if value == int(value) else value)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat() if value == value else ""
    if hasattr(value, "tolist"):
        return as_text(value.tolist())
    if isinstance(value, list | tuple):
        return ";".join(map(as_text, value))
    return "" if value is None else str(value)
