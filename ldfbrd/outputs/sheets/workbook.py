"""plan.xlsx: the plan's tables, a sheet each."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Plan
from ldfbrd.outputs.figures.headline import AGAINST_TODAY, TITLES
from ldfbrd.outputs.finished import FinishedRun
from ldfbrd.outputs.sheets.timetable_sheets import timetable_tables, write_public_timetables
from ldfbrd.studies.tables import Row
from ldfbrd.support.files import replacing

# Beyond this many stops a matrix is of no use to the eye, and km.npy serves a program better.
MOST_MATRIX_ROWS = 400
MOST_CHARACTERS, MOST_IN_A_NAME = 32_767, 31
NOT_SHOWN = ("colour", "node", "off_line_m", "is_labelled")
WITH_OWN_COLUMNS = ("Centres", "Stations", "Demand")
FIRST = ("changed_places", "groups", "hours", "repairs")
LOCATED = (
    "faults", "stops", "return_stops", "bus_stops", "centres", "stations", "demand", "coverage",
    "today_stops", "destinations",
)  # fmt: skip
MOST_COVERAGE_ROWS = 20_000


def write_workbook(path: Path, done: FinishedRun) -> None:
    sheets: dict[str, list[Sequence[Any]]] = (
        {"Today and plan": _today(done)} if done.overview.today else {}
    )
    sheets["Summary"] = _summary(done)
    for name, (keys, rows) in _tables(done).items():
        keys = [key for key in keys if key not in NOT_SHOWN or name in WITH_OWN_COLUMNS]
        sheets[name] = [keys, *([row[key] for key in keys] for row in rows)]
    if _has_matrices(done) and len(done.instance.km) <= MOST_MATRIX_ROWS:
        names = _node_names(done.instance)
        for name, matrix in (("km", done.instance.km), ("minutes", done.instance.minutes)):
            lines = ([own, *row] for own, row in zip(names, matrix.tolist(), strict=True))
            sheets[f"Matrix {name}"] = [["From \\ to", *names], *lines]
    sheets |= timetable_tables(done)
    with replacing(path) as scratch:
        try:
            with xlsxwriter.Workbook(scratch, {"in_memory": True}) as book:
                for name, lines_of_sheet in sheets.items():
                    _write_sheet(book, name, lines_of_sheet)
                write_public_timetables(book, done)
        except FileCreateError as error:
            raise error.args[0] from None


def _tables(done: FinishedRun) -> dict[str, tuple[list[str], list[Row]]]:
    def routes(layer: str, plan: Plan) -> tuple[list[str], list[Row]]:
        visits = {route.id: "; ".join(v.demand for v in route.visits) for route in plan.routes}
        if layer == "routes" and "coverage" in done.layers:  # a line's are those who ride it
            visits = dict(done.layers["demand"].groupby("route_id")["id"].agg("; ".join))
        rows = [row | {"points": visits.get(row["route_id"])} for row in done.rows(layer)]
        return [*done.fields(layer), "points"], rows

    tables = {
        _title(name): (done.fields(name), done.rows(name)) for name in FIRST if name in done.layers
    }
    tables["Routes"] = routes("routes", done.plan)
    for name in LOCATED:
        if name in done.layers and (
            name != "coverage" or len(done.layers[name]) <= MOST_COVERAGE_ROWS
        ):
            keys = list(dict.fromkeys([*done.fields(name), "lon", "lat"]))
            tables[_title(name)] = keys, done.located_rows(name)
    if "today_routes" in done.layers:
        tables["Today routes"] = done.fields("today_routes"), done.rows("today_routes")
    if done.baseline:
        tables["Baseline"] = routes("baseline_routes", done.baseline)
    studies = {f"Sweep {key}"[:MOST_IN_A_NAME]: rows for key, rows in done.sweeps.items()}
    studies |= {"Scenarios": done.scenarios} if done.scenarios else {}
    return tables | {name: (list(rows[0]), rows) for name, rows in studies.items()}


def _title(layer: str) -> str:
    return layer.capitalize().replace("_", " ")


def _today(done: FinishedRun) -> list[Sequence[Any]]:
    words = done.overview.today
    assert words
    plan, today = (
        next(r for r in done.rows("figures") if r["of"] == of) for of in ("plan", "today")
    )
    return [
        ("Figure", f"Today, {words.date}", "Plan", "Change"),
        *((TITLES[key][0], today[key], plan[key], plan[key] - today[key]) for key in AGAINST_TODAY),
        *((note, None, None, None) for note in (words.caveat, *words.notes)),
    ]


def _summary(done: FinishedRun) -> list[Sequence[Any]]:
    lines: list[Sequence[Any]] = [("Plan", done.title)]
    lines += [("Worse than today", news) for news in done.overview.bad_news]
    lines += [("Note", done.notice)] * bool(done.notice) + list(done.overview.facts)
    if done.baseline:
        lines += [("The baseline breaks a rule", fault) for fault in done.baseline.reasons]
    if len(done.layers.get("coverage", ())) > MOST_COVERAGE_ROWS:
        lines.append(("Coverage", "Too large for a sheet: see the coverage layer of plan.gpkg"))
    if _has_matrices(done) and (stops := len(done.instance.km)) > MOST_MATRIX_ROWS:
        lines.append(
            ("Matrices", f"Too large for a sheet ({stops:,} rows): see km.npy and minutes.npy")
        )
    return [*lines, ("Street data", "© OpenStreetMap contributors (ODbL)")]


def _has_matrices(done: FinishedRun) -> bool:
    """Tell whether to show the matrices. Those of lines are two-way means, and would mislead."""
    return done.plan.format == 1


def _node_names(instance: Instance) -> list[str]:
    names = defaultdict(list)
    for point in instance.demand:
        for number, stop in enumerate(point.stops, 1):
            names[stop.node].append(f"{point.part_of or point.id} stop {number}")
    for centre in instance.centres:
        names[centre.node].append(f"{centre.id} (centre)")
    for station in instance.stations:
        names[station.node].append(f"{station.id} (station)")
    return ["; ".join(dict.fromkeys(names[node])) for node in range(len(instance.km))]


def _write_sheet(book: Any, name: str, lines: list[Sequence[Any]]) -> None:
    sheet, decimals = book.add_worksheet(name), book.add_format({"num_format": "#,##0.00"})
    heading = book.add_format({"bold": True, "bg_color": "#e9edf1"})
    for column, cells in enumerate(zip(*lines, strict=True)):
        is_rough = cells[0] not in ("lon", "lat") and _has_fractions(cells[1:])
        sheet.set_column(column, column, _width(cells[:200]))
        for row, value in enumerate(cells):
            # Each type has its own call, so that no text is ever taken for a formula or a link.
            if isinstance(value, str):
                sheet.write_string(row, column, value[:MOST_CHARACTERS], None if row else heading)
            elif isinstance(value, bool):
                sheet.write_boolean(row, column, value)
            elif value is not None and math.isfinite(value):
                sheet.write_number(row, column, value, decimals if is_rough else None)
    sheet.freeze_panes(1, 1)
    if name not in ("Summary", "Today and plan") and not name.startswith("Matrix"):
        sheet.autofilter(0, 0, len(lines) - 1, len(lines[0]) - 1)


def _has_fractions(cells: Iterable[Any]) -> bool:
    return any(isinstance(cell, float) and not cell.is_integer() for cell in cells)


def _width(cells: Iterable[Any]) -> int:
    return min(50, 3 + max(len(cell) if isinstance(cell, str) else 8 for cell in cells))
