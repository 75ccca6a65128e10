"""Read a sheet of an Excel or OpenDocument workbook."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from python_calamine import CalamineWorkbook, SheetTypeEnum

from ldfbrd.config.tables import Source
from ldfbrd.errors import InputError, counted, some
from ldfbrd.support.files import read_start
from ldfbrd.support.terminal import muting_libraries
from ldfbrd.tables.headers import header_key, header_row
from ldfbrd.tables.sheets import Sheet, as_text, below_header, check_file_size, check_row_count
from ldfbrd.tables.workbook_layout import Corner, SheetLayout, column_letters, layout_of

OLD_OR_LOCKED = b"\xd0\xcf\x11\xe0"


def read_workbook_sheet(table: Source, columns: BaseModel, section: str) -> Sheet:
    check_file_size(table.path)
    with _opened(table.path) as workbook:
        sheet, layout = _chosen(workbook, table, section)
        check_row_count(table.path, sheet.total_height)
        lines = [list(map(as_text, row)) for row in sheet.to_python(skip_empty_area=False)]
        merged = _fill_down(lines, sheet.merged_cell_ranges or layout.merged)
    title_rows = header_row(lines, columns)[1]
    where, notes = f"sheet '{sheet.name}'", []
    shown = range(title_rows + 2, len(lines) + 1)
    if hidden := [str(n) for n in sorted(layout.hidden) if n in shown and any(lines[n - 1])]:
        notes.append(
            f"{where}: {counted(len(hidden), 'hidden or filtered row')} ({some(hidden)}) read with "
            "the rest. To leave a row out, delete it."
        )
    if ranges := [
        f"{column_letters(column)}{top + 1}:{column_letters(column)}{bottom + 1}"
        for (top, column), (bottom, _) in merged
        if top > title_rows
    ]:
        notes.append(
            f"{where}: the value of a merged cell counts in each of its rows ({some(ranges)}). "
            "If it is their total, unmerge it and share it out."
        )
    return below_header(table.path, lines, title_rows, f"{where}, row ")._replace(notes=notes)


@contextmanager
def _opened(path: Path) -> Iterator[CalamineWorkbook]:
    try:
        with muting_libraries(), CalamineWorkbook.from_path(path) as workbook:
            yield workbook
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException:  # Calamine panics at some damage, and that is no Exception
        start = read_start(path, 4)
        if start == OLD_OR_LOCKED:
            cause = "It has a password, is damaged, or is an old .xls under another name"
        elif start.startswith(b"PK"):
            cause = "It is damaged or incomplete"
        else:
            cause = "It is some other file, such as text or a web page, under a workbook's name"
        raise InputError(
            f"{path}: cannot be read as a workbook. {cause}. Open it, and save it again as .xlsx "
            "with no password, or as CSV."
        ) from None


def _fill_down(
    lines: list[list[str]], merged: list[tuple[Corner, Corner]]
) -> list[tuple[Corner, Corner]]:
    """Copy each merged value to the rows that it spans. Return the merges that this changes."""
    filled = []
    for (top, column), (bottom, right) in merged:
        rows = [line for line in lines[top + 1 : bottom + 1] if any(line)]
        if rows and column < len(lines[top]) and lines[top][column]:
            for line in rows:
                line[column] = lines[top][column]
            filled.append(((top, column), (bottom, right)))
    return filled


def _chosen(workbook: CalamineWorkbook, table: Source, section: str) -> tuple[Any, SheetLayout]:
    """Return the sheet that the config names, or that has the table's name, or the only one."""

    def loaded(name: str) -> tuple[Any, SheetLayout]:
        layout = layout_of(table.path, name)
        return workbook.get_sheet_by_name(name), layout

    names = [s.name for s in workbook.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
    wanted = table.sheet or table.layer
    same = [name for name in names if header_key(name) == header_key(wanted or section)]
    if not same and not wanted:
        same = [name for name in names if len(names) == 1 or loaded(name)[0].height] or names[:1]
    if len(same) != 1 and wanted not in same:
        lacks = f"has no sheet '{wanted}'" if wanted else f"has {len(same)} sheets with data"
        raise InputError(
            f"{table.path} {lacks}. Its sheets are: {', '.join(names)}. "
            f"Name one in {section}.sheet."
        )
    return loaded(wanted if wanted in same else same[0])
