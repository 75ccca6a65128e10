"""The figures of a network's whole day and year, by one rule for the plan and for today."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ldfbrd.evaluation.hours import HOURS, HourlyAccess, hourly_access
from ldfbrd.evaluation.judge import Judge
from ldfbrd.evaluation.measures import NOTABLE_MINUTES, SAME_MINUTES
from ldfbrd.network.bus_network import Line
from ldfbrd.network.costs import Operation, price, whole_day
from ldfbrd.timetable.year import running_days


class Hour(NamedTuple):
    """A row of the table `hours`. The shares of people who lose are against today."""

    of: str
    hour: int
    mean_minutes: float
    home_minutes: float
    lose_percent: float | None
    home_lose_percent: float | None


def day_figures(judge: Judge, lines: Sequence[Line], withdrawn: frozenset[str]) -> dict[str, float]:
    """Return what all buses drive and cost: a plan's lines, and today's that are not withdrawn.

    Depot runs and centres are left out, as a feed does not tell today's.
    """
    days = running_days(judge.catchment.timing.service, judge.keys)
    operations = [_a_day(judge, line, days) for line in lines]
    costs = [price(*pair).total for pair in zip(lines, operations, strict=True)]
    if judge.today:
        staying = judge.today.day.operations.keys() - withdrawn
        operations.append(judge.today.day.operation(staying))
        costs.append(judge.today.day.cost(staying, judge.keys))
    return {
        "daily_bus_hours": math.fsum(one.bus_hours for one in operations),
        "daily_bus_km": math.fsum(one.km for one in operations),
        "network_cost_per_year": days * math.fsum(costs),
    }


def _a_day(judge: Judge, line: Line, days: float) -> Operation:
    """Return a day of the year that the operator pays for, in the area where today's count."""
    bus_hours, km, _ = judge.year(line).times(1 / days)
    if judge.today:
        inside, whole = whole_day(line, judge.today.day.area), whole_day(line)
        bus_hours *= inside.bus_hours / (whole.bus_hours or 1)
        km *= inside.km / (whole.km or 1)
    return Operation(bus_hours, km)


def hours_of(judge: Judge, lines: Sequence[Line]) -> list[Hour]:
    """Return each hour's minutes with a plan's lines and today's that stay, and then today's."""
    catchment, keys = judge.catchment, judge.keys
    lines = catchment.timing.for_the_day(lines, keys.hours_per_day)
    if not judge.today:
        return _rows("plan", hourly_access(catchment, lines, keys), None, judge)
    saved, all_lines = judge.today.day.hourly, judge.today.day.lines
    plan = today = saved() if saved else hourly_access(catchment, all_lines(), keys)
    if lines or judge.withdrawn:
        staying = [line for line in all_lines() if line.id not in judge.withdrawn]
        plan = hourly_access(catchment, [*lines, *staying], keys)
    return [*_rows("plan", plan, today, judge), *_rows("today", today, today, judge)]


def _rows(name: str, access: HourlyAccess, today: HourlyAccess | None, judge: Judge) -> list[Hour]:
    people = judge.catchment.people
    shares = people / (people.sum() or 1)
    columns = [*(access.minutes @ shares).tolist(), [None] * HOURS, [None] * HOURS]
    if today:
        loses = access.minutes > today.minutes + NOTABLE_MINUTES
        loses &= access.weighted_minutes > today.weighted_minutes + SAME_MINUTES
        columns[2:] = np.dot(loses, 100 * shares).tolist()
    return [Hour(name, hour, *own) for hour, own in enumerate(zip(*columns, strict=True))]
