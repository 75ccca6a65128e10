"""What Calamine does not tell of a sheet: hidden rows, far cells, and OpenDocument's merges."""

import posixpath
import re
import zipfile
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from ldfbrd.errors import InputError
from ldfbrd.tables import sheets

# Calamine holds every cell of the rectangle around those that are filled.
MOST_CELLS = 30_000_000
TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
HIDDEN_ROW = re.compile(rb"<(?:\w+:)?row\b[^>]*?\shidden=.(?:1|true)[^>]*")
FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^>]*?\br="([A-Z]{1,3})(\d{1,7})"[^>/]*><(?!/)')
DIMENSION = re.compile(rb'dimension ref="\w+:([A-Z]{1,3})(\d{1,7})"')

Corner = tuple[int, int]  # a row and a column, from 0


class SheetLayout(NamedTuple):
    hidden: set[int]  # rows, as the spreadsheet numbers them
    merged: list[tuple[Corner, Corner]]


def layout_of(path: Path, sheet: str) -> SheetLayout:
    """Look at a sheet before it is loaded, and refuse one that would not fit in memory."""
    if not zipfile.is_zipfile(path):
        return SheetLayout(set(), [])
    with zipfile.ZipFile(path) as book:
        if "content.xml" in book.namelist():
            return _open_document(book, sheet, path)
        if "xl/workbook.xml" not in book.namelist():
            return SheetLayout(set(), [])
        xml = book.read(_member(book, sheet))
    stated = DIMENSION.search(xml[:4000])
    if not (len(xml) > 5e6 and stated and _fits(int(stated[2]), _column(stated[1]))):
        filled = ((int(cell[2]), _column(cell[1])) for cell in FILLED_CELL.finditer(xml))
        _check_extent(filled, path, sheet)
    rows = HIDDEN_ROW.findall(xml) if b"hidden=" in xml else []
    return SheetLayout({int(n[1]) for row in rows if (n := re.search(rb"\sr=.(\d+)", row))}, [])


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column > 25 else "") + chr(65 + column % 26)


def _member(book: zipfile.ZipFile, sheet: str) -> str:
    entries = ElementTree.fromstring(book.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    entry = {entry.get("name"): entry.attrib for entry in entries}[sheet]
    (link,) = (value for key, value in entry.items() if key.endswith("}id"))
    links = ElementTree.fromstring(book.read("xl/_rels/workbook.xml.rels"))
    target = {each.get("Id"): each.attrib["Target"] for each in links}[link]
    wanted = posixpath.normpath(posixpath.join("/xl", target)).lstrip("/").casefold()
    return {name.casefold(): name for name in book.namelist()}[wanted]


@cache
def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**n for n, letter in enumerate(reversed(letters)))


def _fits(rows: int, columns: int) -> bool:
    return rows <= sheets.MOST_ROWS and rows * columns <= MOST_CELLS


def _check_extent(filled: Iterable[tuple[int, int]], path: Path, sheet: str) -> None:
    """`filled` has the row and the column of each cell with a value, from 1."""
    rows, columns, where = dict[int, int](), dict[int, int](), f"{path}, sheet '{sheet}'"
    for row, column in filled:
        rows[row], columns[column] = column, row
    if not rows or _fits(bottom := max(rows), right := max(columns)):
        return
    if not _fits(len(rows), len(columns)):
        raise InputError(
            f"{where} has {len(rows):,} rows of {len(columns):,} cells, and the limit is "
            f"{sheets.MOST_ROWS:,} rows or {MOST_CELLS:,} cells. {sheets.TOO_LARGE}"
        )
    is_below = bottom / len(rows) > right / len(columns) or bottom > sheets.MOST_ROWS
    row, column = (bottom, rows[bottom]) if is_below else (columns[right], right)
    raise InputError(
        f"{where}: a stray cell, {column_letters(column - 1)}{row}, lies far outside the table. "
        "Delete its row and its column (Ctrl+End goes there), or copy the table to a new workbook."
    )


def _open_document(book: zipfile.ZipFile, sheet: str, path: Path) -> SheetLayout:
    layout, filled, row, is_wanted = SheetLayout(set(), []), [], 0, False
    with book.open("content.xml") as content:
        for event, element in ElementTree.iterparse(content, ("start", "end")):
            if event == "start" and element.tag == f"{TABLE}table":
                is_wanted, row = element.get(f"{TABLE}name") == sheet, 0
            if event == "start" or element.tag != f"{TABLE}table-row":
                continue
            repeats, column = int(element.get(f"{TABLE}number-rows-repeated", 1)), 0
            if is_wanted and element.get(f"{TABLE}visibility") in ("collapse", "filter"):
                layout.hidden.update(range(row + 1, row + 1 + min(repeats, sheets.MOST_ROWS)))
            for cell in element if is_wanted else ():
                if (span := int(cell.get(f"{TABLE}number-rows-spanned", 1))) > 1:
                    layout.merged.append(((row, column), (row + span - 1, column)))
                column += int(cell.get(f"{TABLE}number-columns-repeated", 1))
                filled += [(row + repeats, column)] * bool(len(cell))
            row += repeats
            element.clear()
    _check_extent(filled, path, sheet)
    return layout
