"""The workbook's sheets about the timetable."""

import re
from collections.abc import Sequence
from typing import Any

from ldfbrd.outputs.figures.public_timetables import PublicTimetable, clock, public_timetables
from ldfbrd.outputs.figures.train_connections import connection_rows, wait_rows
from ldfbrd.outputs.finished import FinishedRun
from ldfbrd.timetable.year import spells_of

# The sheets of more routes than this would be too slow to write and too many to find.
MOST_TIMETABLED_ROUTES = 100
A4 = 9


def timetable_tables(done: FinishedRun) -> dict[str, list[Sequence[Any]]]:
    if (timetable := done.timetable) is None:
        return {}
    blocks = [
        {
            "route_id": line.id,
            "block_id": spell.block_id,
            "sets_out": clock(spell.start_s),
            "is_back": clock(spell.end_s, up=True),
            "round_trips": spell.round_trips,
            "hours": (spell.end_s - spell.start_s) / 3600,
        }
        for line in done.network.lines
        for spell in spells_of(line)
    ]
    tables = {
        "Blocks": blocks,
        "Transfer waits": wait_rows(timetable),
        "Connections": [row for day in timetable.days for row in connection_rows(day)],
        "Reliability": done.rows("reliability") if "reliability" in done.layers else [],
    }
    return {
        name: [list(rows[0]), *(list(row.values()) for row in rows)]
        for name, rows in tables.items()
        if rows
    }


def write_public_timetables(book: Any, done: FinishedRun) -> None:
    """Give each direction of each route a sheet that prints one page wide."""
    if done.timetable is None:
        return
    formats = {
        "title": book.add_format({"bold": True, "font_size": 16}),
        "stop": book.add_format({"bold": True, "rotation": 90, "align": "center", "bottom": 1}),
        "even": book.add_format({"num_format": "hh:mm", "align": "center"}),
        "odd": book.add_format({"num_format": "hh:mm", "align": "center", "bg_color": "#e9edf1"}),
    }
    days = zip(done.timetable.days[:MOST_TIMETABLED_ROUTES], done.network.lines, strict=False)
    for number, (day, line) in enumerate(days, 1):
        name = line.id
        short = name if re.fullmatch(rf"R{number}", name) else f"Route {number}"
        for direction in public_timetables(day, line):
            sheet = book.add_worksheet(
                f"Timetable {short} {'in' if direction.to_station else 'out'}"
            )
            title = f"{name} to {direction.stops[-1][0]}"
            sheet.write_string(0, 0, title[:250], formats["title"])
            sheet.write_string(1, 0, done.timetable.service.days_in_words)
            _write_times(sheet, direction, formats)


def _write_times(sheet: Any, direction: PublicTimetable, formats: dict[str, Any]) -> None:
    last = len(direction.stops) - 1
    sheet.set_column(0, last + 1, 6.5)
    sheet.set_row(2, min(200, 10 + 6 * max(len(name) for name, _ in direction.stops)))
    for column, (name, after_s) in enumerate(direction.stops):
        sheet.write_string(2, column, name[:250], formats["stop"])
        for row, start_s in enumerate(direction.starts, 3):
            minutes = (start_s + after_s + 59 * (column == last)) // 60
            sheet.write_number(row, column, minutes / 1440, formats["odd" if row % 2 else "even"])
    sheet.write_string(2, last + 1, "Bus", formats["stop"])
    sheet.write_column(3, last + 1, direction.buses)
    sheet.freeze_panes(3, 1)
    sheet.repeat_rows(0, 2)
    sheet.set_paper(A4)
    sheet.fit_to_pages(1, 0)
    if last > 14:
        sheet.set_landscape()
