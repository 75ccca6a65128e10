"""When there is no plan, look for one rule whose easing gives a plan, and by how little.

Each limit in turn is lifted, and if a short search then finds a plan, tightened again by bisection.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ldfbrd.model.costs import ride_minutes, totals
from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Plan
from ldfbrd.model.reasons import why_infeasible
from ldfbrd.solvers.effort import Clock, Effort
from ldfbrd.solvers.problem import build_problem
from ldfbrd.solvers.search.method import Search

# Each limit gets this many searches after the first, each of at most so many steps.
BISECTION_STEPS, MOST_STEPS = 5, 40_000
# Stands for no limit where a number is required.
UNLIMITED = 1e9

# What a plan needs each rule to be.
VALUE_NEEDED: dict[str, Callable[[Instance, Plan], float]] = {
    "max_route_km": lambda _, plan: max((route.km for route in plan.routes), default=0),
    "max_route_minutes": lambda _, plan: max((route.minutes for route in plan.routes), default=0),
    "min_route_minutes": lambda _, plan: min((route.minutes for route in plan.routes), default=0),
    "budget": lambda case, plan: totals(case, plan).building,
    "max_centres": lambda _, plan: len(plan.centres),
    "routes": lambda _, plan: len(plan.routes),
    "max_routes": lambda _, plan: len(plan.routes),
    "max_buses": lambda case, plan: totals(case, plan).buses,
    "bus_capacity": lambda _, plan: max((route.passengers for route in plan.routes), default=0),
}
INTEGER_RULES = ("max_centres", "routes", "max_routes", "max_buses")


class Easing(NamedTuple):
    """A limit that can be moved from its value `now`.

    `eased` returns the instance with the limit at a value, or lifted for `None`. `need` returns the
    value that a plan requires. `wording` is the template of the advice.
    """

    key: str
    wording: str
    now: float
    eased: Callable[[float | None], Instance]
    need: Callable[[Plan], float]


def remedies(instance: Instance, seed: int, clock: Clock) -> list[str]:
    """Return advice for the user, a sentence for each limit whose easing gives a plan.

    Each easing is the smallest found, and a smaller one may exist.
    """
    found = []
    for easing in _easings(instance):
        value = _least_easing(easing, seed, clock)
        if value is not None and value != easing.now:
            change = easing.wording.format(key=easing.key, value=f"{value:.15g}")
            found.append(f"With {change} and nothing else changed, there is a plan.")
    return found or [
        "Easing any one rule gave no plan either. Ease several, or look at the centres' own "
        "max_routes and stations."
    ] * (clock.left() > 0)


def _easings(instance: Instance) -> Iterator[Easing]:
    for key, need in VALUE_NEEDED.items():
        if (now := getattr(instance.rules, key)) is not None:
            eased = partial(_with_rule, instance, key)
            yield Easing(key, "{key} at {value}", now, eased, partial(need, instance))
    for table, key, whose in (
        ("demand", "max_ride_minutes", "every point's"),
        ("levels", "max_minutes", "every level's"),
        ("levels", "capacity", "every level's"),
    ):
        if any(getattr(row, key) is not None for row in getattr(instance, table)):
            eased, need = partial(_with_more, instance, table, key), partial(_excess, instance, key)
            yield Easing(key, whose + " {key} raised by {value}", 0, eased, need)


def _with_rule(instance: Instance, key: str, value: float | None) -> Instance:
    value = UNLIMITED if value is None and key == "bus_capacity" else value
    return replace(instance, rules=instance.rules.model_copy(update={key: value}))


def _with_more(instance: Instance, table: str, key: str, more: float | None) -> Instance:
    more = UNLIMITED if more is None else more
    rows = tuple(
        row if (own := getattr(row, key)) is None else row.model_copy(update={key: own + more})
        for row in getattr(instance, table)
    )
    return replace(instance, demand=rows) if table == "demand" else replace(instance, levels=rows)


def _excess(instance: Instance, key: str, plan: Plan) -> float:
    """Return the most by which a plan exceeds the points' or the levels' own limits of a kind."""
    rides = {point.id: point.max_ride_minutes for point in instance.demand}
    pairs: list[tuple[float, float | None]] = []
    for route in plan.routes:
        if key == "max_ride_minutes":
            limits = [rides[visit.demand] for visit in route.visits]
            pairs += zip(ride_minutes(instance, route), limits, strict=True)
        else:
            used = route.passengers if key == "capacity" else route.minutes
            pairs.append((used, getattr(instance.level(route.level), key)))
    return max([0, *(used - limit for used, limit in pairs if limit is not None)])


def _least_easing(easing: Easing, seed: int, clock: Clock) -> float | None:
    """Return the tightest value found to give a plan, or `None` if lifting the limit gives none."""

    def need_with(value: float | None) -> float | None:
        eased = easing.eased(value)
        if clock.left() <= 0 or why_infeasible(eased):
            return None
        effort = Effort(min(500 * len(eased.demand), MOST_STEPS), clock.left() / 8)
        search = Search(eased, build_problem(eased), seed, Clock(None, quiet=True), threads=1)
        plan = search.run(effort)
        return easing.need(plan) if plan.found else None

    failing, enough = easing.now, need_with(None)
    if enough is None:
        return None
    for _ in range(BISECTION_STEPS):
        middle = (failing + enough) / 2
        if easing.key in INTEGER_RULES and (middle := math.floor(middle)) in (failing, enough):
            break
        if (need := need_with(middle)) is None:
            failing = middle
        else:
            enough = need
    if 0 < enough < 0.01:
        return enough
    outwards = math.floor if easing.key == "min_route_minutes" else math.ceil
    return outwards(round(100 * enough, 6)) / 100
