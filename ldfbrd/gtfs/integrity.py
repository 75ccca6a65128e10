"""Refuse a feed that is too large to be real, or whose rows would be lost without a word."""

import csv
import io
import zipfile
from pathlib import Path
from typing import IO, Any

from ldfbrd.errors import InputError

# A country's feed unpacks to some gigabytes, and to about ten times its size.
MOST_FEED_MB, MOST_TIMES_LARGER, SMALL_MB = 20_000, 100, 200
MOST_ROW_BYTES = 1_000_000
# Of the rows that are held: those of the trips that call in the study area.
MOST_FEED_ROWS = 10_000_000
# Of the calls that a few rows can multiply: by their frequencies, and by the days that they span.
MOST_REPEATED_CALLS = 4_000_000


def check_size(path: Path, archive: zipfile.ZipFile) -> None:
    unzipped_mb = sum(entry.file_size for entry in archive.infolist()) / 1e6
    zipped_mb = sum(entry.compress_size for entry in archive.infolist()) / 1e6
    if unzipped_mb > (most := min(MOST_FEED_MB, max(SMALL_MB, MOST_TIMES_LARGER * zipped_mb))):
        raise InputError(
            f"{path} holds {unzipped_mb:,.0f} MB, and the limit for a feed of its size is "
            f"{most:,.0f} MB. Get it again, or keep only the routes that you need."
        )


def check_rows(count: float, what: str, most: int = MOST_FEED_ROWS) -> None:
    if count > most:
        raise InputError(
            f"{what} gives {count:,.0f} rows or more for the study area, and the limit is "
            f"{most:,}. Check it, or keep only the routes and days that you need."
        )


class CountedLines(io.RawIOBase):
    """Passes a table on, and counts its lines as they go by."""

    def __init__(self, file: IO[bytes], name: str) -> None:
        self.file, self.label, self.lines, self.has_quotes, self._row_bytes = (
            file,
            name,
            0,
            False,
            0,
        )

    @property
    def ends_within_a_row(self) -> bool:
        return self._row_bytes > 1

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        block = self.file.read(len(buffer))
        buffer[: len(block)] = block
        self.lines += block.count(b"\n")
        self.has_quotes |= b'"' in block
        end = max(block.rfind(b"\n"), block.rfind(b"\r"))
        self._row_bytes = len(block) - end - 1 + self._row_bytes * (end < 0)
        if self._row_bytes > MOST_ROW_BYTES:
            raise InputError(
                f"{self.label}, row {self.lines + 1} is longer than the limit of "
                f"{MOST_ROW_BYTES:,} letters. Get the feed again."
            )
        return len(block)


def check_quotes(file: IO[bytes], name: str, encoding: str, delimiter: str) -> None:
    """Name a quote that swallows whole rows. A description of several lines does no harm."""
    rows = csv.reader(io.TextIOWrapper(file, encoding, "replace", newline=""), delimiter=delimiter)
    first = 1
    try:
        for cells in rows:
            if rows.line_num > first and _has_rows_in_a_cell(cells, delimiter):
                break
            first = rows.line_num + 1
        else:
            return
    except csv.Error:  # a cell with no end
        pass
    raise InputError(
        f"{name}, row {first} opens a quote that it does not close, so the rows after it would be "
        "lost. Correct it, or get the feed again."
    )


def _has_rows_in_a_cell(cells: list[str], delimiter: str) -> bool:
    """Tell whether a quoted cell of several lines has swallowed rows of the table.

    Prose has a space after its commas, and the rows of a table seldom do.
    """
    later = [line for cell in cells for line in cell.splitlines()[1:]]
    return any(line.count(delimiter) > line.count(f"{delimiter} ") for line in later)
