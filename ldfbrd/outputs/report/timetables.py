"""What the report shows of the timetable, the trains and the simulated days."""

from typing import Any

from ldfbrd.buses.costs import whole_day
from ldfbrd.config.schema import Config
from ldfbrd.outputs.figures import bad_days, meetings
from ldfbrd.outputs.figures.pinups import pinups_of
from ldfbrd.outputs.finished import Finished
from ldfbrd.outputs.sheets.timetable_sheets import MOST_ROUTES
from ldfbrd.timetable.year import days_a_year

SPREADS = {
    "demand_spread": "a day's riders by {:g}%",
    "traffic_spread": "a day's running times together by {:g}%",
    "leg_spread": "each minute of running on its own by {:g}%",
}


def timetable_parts(done: Finished, config: Config) -> dict[str, Any] | None:
    if (timetable := done.timetable) is None or not timetable.days:
        return None
    lines = done.network.lines
    routes, waits = done.rows("routes"), meetings.wait_rows(timetable)
    riders = {route["route_id"]: route["passengers"] for route in routes}
    ways = list(meetings.WAYS.values())[: len(lines[0].patterns)]
    keys = [f"{prefix}{way}_minutes" for way in ways for prefix in ("", "untimed_")]
    outcomes = done.rows("reliability") if "reliability" in done.layers else []
    return {
        "trains": timetable.trains,
        "trips": sum(len(line.trips) for line in lines),
        "bus_hours": sum(whole_day(line).bus_hours for line in lines),
        "days_a_year": days_a_year(timetable.service),
        "sheets": [
            (route, pinups_of(day, line), list(meetings.connection_rows(day)))
            for route, day, line in zip(routes[:MOST_ROUTES], timetable.days, lines, strict=False)
        ],
        "waits": waits,
        "from_trains": len(ways) > 1,
        "mean_waits": {key: meetings.mean_of(waits, key, riders) for key in keys},
        "little_gain": meetings.little_gain(timetable),
        "outcomes": outcomes,
        "outcome_titles": {
            key: title
            for key, title in bad_days.TITLES.items()
            if outcomes and outcomes[-1][key] is not None
        },
        "late_minutes": config.simulation.late_minutes,
        "spreads": [
            words.format(100 * getattr(config.simulation, key))
            + " (assumed)" * (key in config.simulation.assumed)
            for key, words in SPREADS.items()
        ],
    }
