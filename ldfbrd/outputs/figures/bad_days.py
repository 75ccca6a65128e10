"""The simulation of a drawn plan, as rows and in words."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ldfbrd.config.simulation import Simulation
from ldfbrd.lines.service import WALK_M_PER_MINUTE
from ldfbrd.timetable.day import RouteDay, Timetable
from ldfbrd.timetable.simulation import Outcome, Riders, days_to_run, simulate

ALL = "All"
TITLES = {
    "left_behind_percent": "Riders left behind, %",
    "full_peak_trips_percent": "Peak trips that overflow, %",
    "trains_missed_percent": "Trains missed, %",
    "late_departures_percent": "Late departures, %",
    "usual_day_minutes": "Door to station on a usual day, min",
    "bad_day_minutes": "On one day in twenty, min",
}


def reliability_table(
    timetable: Timetable, layers: Mapping[str, Any], settings: Simulation, places: float | None
) -> Any:
    """Return a row for each route and one for all, or none if there is nothing to simulate.

    `places` are those of a one-way route's bus.
    """
    routes = [(day, _riders(day, layers, places)) for day in timetable.days]
    days = days_to_run(settings, routes)
    outcomes = simulate(settings, routes) if days and routes else []
    table = pd.DataFrame(outcomes, columns=Outcome._fields, dtype=float)
    names = [*(day.route.route_id for day in timetable.days), ALL][: len(table)]
    table.insert(0, "route_id", pd.array(names, "string"))
    return table.assign(days=days)


def _riders(day: RouteDay, layers: Mapping[str, Any], places: float | None) -> Riders:
    route, stops, demand = (
        layers[name][layers[name]["route_id"] == day.route.route_id]
        for name in ("routes", "stops", "demand")
    )
    minutes, boarding = (stops[key].to_numpy(float) for key in ("departure_minutes", "boarding"))
    if day.route.two_way:
        walks, places = demand["walk_minutes"], route["places"].iloc[0]
    else:  # whose passengers are those of one trip
        walks, boarding = (
            demand["walk_m"] / WALK_M_PER_MINUTE,
            boarding * 3600 / day.route.headway_s,
        )
    walk = (walks * demand["passengers"]).sum() / (demand["passengers"].sum() or 1)
    return Riders(minutes, boarding, float(walk), min(float(places or np.inf), 1e15))


def overall(table: Any) -> dict[str, float | None]:
    """Return the figures of all the routes together."""
    known = {} if table.empty else table.iloc[-1].dropna()
    return {key: float(known[key]) if key in known else None for key in TITLES}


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
