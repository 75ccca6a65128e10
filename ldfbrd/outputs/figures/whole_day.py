"""Word a plan's whole day: its hours, its cost beside today's, and where the map ends."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ldfbrd.config.lines import TODAY, Lines
from ldfbrd.errors import counted
from ldfbrd.evaluation.hours import HOURS, minutes_judged
from ldfbrd.evaluation.judge import Judge
from ldfbrd.evaluation.measures import MANY_PERCENT, NOTABLE_MINUTES
from ldfbrd.outputs.figures.headline import OF_THE_HOUR, TITLES
from ldfbrd.outputs.figures.overview import Overview
from ldfbrd.outputs.figures.public_timetables import clock
from ldfbrd.outputs.layers.lines import LineLayers
from ldfbrd.places.map_edge import MapEdge
from ldfbrd.timetable.periods import assumed_day
from ldfbrd.timetable.year import running_days

WAYS = {"lose_percent": "to the station", "home_lose_percent": "home"}


def with_the_day(overview: Overview, ours: LineLayers, edge: MapEdge, given: Lines) -> Overview:
    """Add the day's words to an overview. `given` are the config's own keys."""
    judge, plan, now = ours.judge, ours.figures, ours.today_figures
    budget = _budget(judge) if given.operating_budget == TODAY else ""
    day, missing, summary = _day_and_year(judge), map_edge_notice(edge), [*overview.summary]
    if now:
        after = (n for n, line in enumerate(summary, 1) if line.startswith("An hour"))
        summary.insert(
            next(after, len(summary)),
            f"A day    {plan.daily_bus_hours:,.0f} bus-hours and {plan.daily_bus_km:,.0f} km, "
            f"which cost {plan.network_cost_per_year:,.0f} a year, against "
            f"{now['daily_bus_hours']:,.0f}, {now['daily_bus_km']:,.0f} and "
            f"{now['network_cost_per_year']:,.0f} today",
        )
    if now and edge.lacking:
        missing += " The day's and the year's buses are counted only in the rest, today's too."
        # The design hour's are of the whole catchment, so beside the plan's they overstate today.
        assert overview.today
        hidden = [TITLES[key][0] for key in OF_THE_HOUR]
        rows = [row for row in overview.today.rows if row[0] not in hidden]
        overview = replace(overview, today=overview.today._replace(rows=rows))
        summary = [line for line in summary if not line.startswith("An hour")]
    says_day = now or not judge.catchment.timing.service
    summary += [budget, day if says_day else "", missing]
    return replace(
        overview,
        summary=summary,
        bad_news=(*overview.bad_news, *losing_hours(ours.hours)),
        notes=overview.notes
        | {"day": f"{day} {budget}".strip(), "hours": _sampling(judge), "map_edge": missing},
    )


def losing_hours(hours: Any) -> list[str]:
    """Say in which hours many people lose, from the table `hours`."""
    plan, found = hours[hours["of"] == "plan"], []
    for key, way in WAYS.items():
        if len(bad := plan[plan[key] >= MANY_PERCENT]):
            found.append(
                f"{_spells(bad['hour'].tolist()).capitalize()}, up to {bad[key].max():.0f}% of "
                f"people take over {NOTABLE_MINUTES} minutes longer than today to get {way}."
            )
    return found


def _spells(hours: Sequence[int]) -> str:
    if len(hours) == HOURS:
        return "all day"
    spells = [own.tolist() for own in np.split(hours, np.flatnonzero(np.diff(hours) > 1) + 1)]
    if spells[0][0] == 0 and spells[-1][-1] == HOURS - 1:
        spells = [*spells[1:-1], spells[-1] + spells[0]]
    return " and ".join(f"from {own[0]:02}:00 to {own[-1] + 1:02}:00" for own in spells)


def map_edge_notice(edge: MapEdge) -> str:
    if not edge.lacking:
        return ""
    stops = f", with {counted(edge.stops_beyond, 'bus stop')}" if edge.stops_beyond else ""
    return (
        f"Our {' and '.join(edge.lacking)} end inside the catchment. {edge.lost_percent:.0f}% of "
        f"it lies beyond them{stops}. That part is shaded on the maps, and its people are "
        "missing, or out of the reach of any new line."
    )


def _day_and_year(judge: Judge) -> str:
    timing, keys = judge.catchment.timing, judge.keys
    year = f"A year is {running_days(timing.service, keys):,.0f} such days"
    year += ", for today's buses too." if judge.today else "."
    if service := timing.service:
        hours = f"{service.first_departure} to {service.last_departure}"
        return f"The plan's buses set out from {hours}, {service.days_in_words}. {year}"
    first_s = assumed_day(timing.design_hour_s, keys.hours_per_day).first_s
    return (
        f"The plan has no timetable, so its lines are assumed to keep their headways from "
        f"{clock(first_s)} to {clock(first_s + round(3600 * keys.hours_per_day))}. {year}"
    )


def _budget(judge: Judge) -> str:
    assert judge.today
    if not judge.withdrawn & judge.today.day.operations.keys():
        return (
            "The budget is what the replaced routes cost. It is 0, as no running bus is replaced."
        )
    return f"The budget is what the replaced routes cost: {judge.keys.budget:,.0f} a year."


def _sampling(judge: Judge) -> str:
    count = len(minutes_judged(judge.catchment))
    minutes = "each of its minutes" if count == 60 else f"{count} of its minutes"
    trains = "its trains, or with none over " if judge.catchment.timing.trains else ""
    alike = ", the same for the plan and today" if judge.today else ""
    return f"Each hour is a mean over {trains}{minutes}{alike}."
