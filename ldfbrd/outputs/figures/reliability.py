"""Report a plan's simulated reliability, as a table and as a summary."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ldfbrd.config.simulation import Simulation
from ldfbrd.evaluation.ridership import Ridership
from ldfbrd.network.bus_network import STOP, TO_STATION, Line
from ldfbrd.timetable.day import Timetable
from ldfbrd.timetable.simulation import Reliability, Riders, days_to_run, simulate

TOTAL_ROW = "All"
RELIABILITY_TITLES = {
    "left_behind_percent": "Riders left behind, %",
    "full_peak_trips_percent": "Peak trips that overflow, %",
    "trains_missed_percent": "Trains missed, %",
    "late_departures_percent": "Late departures, %",
    "usual_day_minutes": "Door to station on a usual day, min",
    "bad_day_minutes": "On one day in twenty, min",
}


def reliability_table(
    timetable: Timetable, lines: Sequence[Line], ridership: Sequence[Ridership], keys: Simulation
) -> Any:
    """Return a row for each route and one for all, or none if there is nothing to simulate."""
    routes = list(zip(timetable.days, map(_riders, lines, ridership), strict=True))
    days = days_to_run(keys, routes)
    outcomes = simulate(keys, routes) if days and routes else []
    table = pd.DataFrame(outcomes, columns=Reliability._fields, dtype=float)
    names = [*(day.route.route_id for day in timetable.days), TOTAL_ROW][: len(table)]
    table.insert(0, "route_id", pd.array(names, "string"))
    return table.assign(days=days)


def _riders(line: Line, ridership: Ridership) -> Riders:
    """Return a line's inbound boardings an hour, as the simulation takes them.

    The simulation lets nobody off early, so each stop counts only what it adds to the peak load.
    """
    stops = [n for n, call in enumerate(line.inward.calls) if call.stop.kind == STOP]
    minutes = np.array([line.inward.calls[n].departure_minutes for n in stops])
    boarding = np.diff(np.maximum.accumulate(ridership.flows[TO_STATION].load), prepend=0)[stops]
    # The passengers of a one-way route are those of one trip.
    per_hour = boarding if line.homeward else boarding * 60 / line.headway_minutes
    return Riders(minutes, per_hour, ridership.walk_minutes, min(line.vehicle.places, 1e15))


def overall(table: Any) -> dict[str, float | None]:
    """Return the figures of all the routes together."""
    known = {} if table.empty else table.iloc[-1].dropna()
    return {key: float(known[key]) if key in known else None for key in RELIABILITY_TITLES}


def bad_day_summary(table: Any) -> str:
    if table.empty:
        return ""
    whole = table.iloc[-1].dropna()
    shares = {
        "left_behind_percent": "riders left behind",
        "trains_missed_percent": "trains missed",
        "late_departures_percent": "departures late",
    }
    parts = [f"{whole[key]:.1f}% of {words}" for key, words in shares.items() if key in whole]
    return f"Bad days {', '.join(parts)}, in {whole['days']:,} simulated days"
