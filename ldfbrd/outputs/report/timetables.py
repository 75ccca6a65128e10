"""What the report shows of the timetable, the trains and the simulated days."""

from typing import Any

from ldfbrd.config.schema import Config
from ldfbrd.network.costs import whole_day
from ldfbrd.outputs.figures import reliability, train_connections
from ldfbrd.outputs.figures.public_timetables import public_timetables
from ldfbrd.outputs.finished import FinishedRun
from ldfbrd.outputs.sheets.timetable_sheets import MOST_TIMETABLED_ROUTES
from ldfbrd.timetable.year import days_a_year

SPREADS = {
    "demand_spread": "a day's riders by {:g}%",
    "traffic_spread": "a day's running times together by {:g}%",
    "leg_spread": "each minute of running on its own by {:g}%",
}


def timetable_parts(done: FinishedRun, config: Config) -> dict[str, Any] | None:
    if (timetable := done.timetable) is None or not timetable.days:
        return None
    lines = done.network.lines
    routes, waits = done.rows("routes"), train_connections.wait_rows(timetable)
    riders = {route["route_id"]: route["passengers"] for route in routes}
    ways = list(train_connections.WAYS.values())[: len(lines[0].patterns)]
    keys = [f"{prefix}{way}_minutes" for way in ways for prefix in ("", "untimed_")]
    outcomes = done.rows("reliability") if "reliability" in done.layers else []
    return {
        "trains": timetable.trains,
        "trips": sum(len(line.trips) for line in lines),
        "bus_hours": sum(whole_day(line).bus_hours for line in lines),
        "days_a_year": days_a_year(timetable.service),
        "sheets": [
            (route, public_timetables(day, line), list(train_connections.connection_rows(day)))
            for route, day, line in zip(
                routes[:MOST_TIMETABLED_ROUTES], timetable.days, lines, strict=False
            )
        ],
        "waits": waits,
        "from_trains": len(ways) > 1,
        "mean_waits": {key: train_connections.mean_of(waits, key, riders) for key in keys},
        "little_gain": train_connections.little_gain(timetable),
        "outcomes": outcomes,
        "outcome_titles": {
            key: title
            for key, title in reliability.RELIABILITY_TITLES.items()
            if outcomes and outcomes[-1][key] is not None
        },
        "late_minutes": config.simulation.late_minutes,
        "spreads": [
            words.format(100 * getattr(config.simulation, key))
            + " (assumed)" * (key in config.simulation.assumed)
            for key, words in SPREADS.items()
        ],
    }
