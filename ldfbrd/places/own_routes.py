"""Read the table of a planner's own routes."""

import logging
import re

from ldfbrd.config.tables import RouteTable
from ldfbrd.errors import closest, raise_problems, some
from ldfbrd.model.baseline import NO_CENTRE, OwnRoute
from ldfbrd.places.kept_lines import headway_of, warn_of_alike_names
from ldfbrd.places.place import Places
from ldfbrd.tables import cells
from ldfbrd.tables.columns import HEADWAYS
from ldfbrd.tables.reading import read_table

log = logging.getLogger(__name__)


def read_own_routes(table: RouteTable, places: Places) -> list[OwnRoute]:
    """Read the baseline. A route is one row with all its points, or several with one id."""
    sheet = read_table(table, table.columns, "baseline", places.near)
    for key in ("centre",) * bool(places.centres) + ("points", "station"):
        sheet.need(key)
    sheet.check()
    problems, rows = [], sheet.rows
    if "sequence" in sheet.columns:
        try:
            rows = sorted(rows, key=lambda r: cells.number(sheet.cell(r, "sequence"), ".", ""))
        except ValueError as error:
            raise_problems([f"{table.path}: a sequence {error}."])
    demand = {place.id: place for place in places.demand}
    routes: dict[str, OwnRoute] = {}
    for number, row in enumerate(rows, 1):
        name, centre, listed, station = (
            str(sheet.cell(row, key)) for key in ("route", "centre", "points", "station")
        )
        name, source = name or f"B{number}", f"{table.path}, {row.label}"
        centre, headway = centre if places.centres else NO_CENTRE, None
        try:
            given = (sheet.cell(row, key) for key in HEADWAYS)
            minutes, hourly = (cells.number(one, ".", "") if str(one) else None for one in given)
            headway = headway_of(minutes, hourly)
        except ValueError as error:
            problems.append(f"{source}: the headway {error}.")
        route = routes.setdefault(name, OwnRoute(name, centre, [], station, source, headway))
        if headway not in (None, route.headway_minutes):
            problems.append(f"{source}: {name} has another headway in its first row. Keep one.")
        if centre not in ("", route.centre) or station not in ("", route.station):
            problems.append(f"{source}: {name} has other ends in an earlier row. Keep one pair.")
        names = [listed] if listed in demand else re.split(r"\s*(?:->|[;,|>\u2192\n])\s*", listed)
        names = [part for name in names for part in ([name] if name in demand else name.split())]
        # A part of a split point, as a plan's workbook lists it, stands for the point.
        names = [name if name in demand else re.sub(r"#+\d+$", "", name) for name in names]
        problems += [
            _unknown(source, "demand point", n, list(demand)) for n in names if n not in demand
        ]
        route.points.extend(names)
    for route in routes.values():
        for kind, name, known in (
            ("centre", route.centre, [centre.id for centre in places.centres] or [NO_CENTRE]),
            ("station", route.station, [station.id for station in places.stations]),
        ):
            problems += [_unknown(route.source, kind, name, known)] * (name not in known)
        if not any(name not in demand or demand[name].rides for name in route.points):
            problems.append(f"{route.source}: {route.id} has no point with passengers. Add one.")
    raise_problems(problems)
    warn_of_alike_names(table.path, routes)
    if idle := [name for r in routes.values() for name in r.points if not demand[name].rides]:
        log.warning(
            "%s: the baseline passes by points that are left out: %s.", table.path, some(idle)
        )
    return [r._replace(points=[n for n in r.points if demand[n].rides]) for r in routes.values()]


def _unknown(source: str, kind: str, name: str, ids: list[str]) -> str:
    meant = closest(name, ids)
    fix = f"Did you mean {meant}?" if meant else f"Use one of the ids: {some(ids, 5)}."
    return f"{source}: there is no {kind} '{name}'. {fix}"
