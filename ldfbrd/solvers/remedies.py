"""When there is no plan, look for one rule whose easing gives a plan, and by how little."""

import math
from collections.abc import Callable
from dataclasses import replace

from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Plan
from ldfbrd.model.reasons import why_infeasible
from ldfbrd.solvers.effort import Clock, Effort
from ldfbrd.solvers.problem import lay_out
from ldfbrd.solvers.search.method import Search

HALVINGS = 5
MOST_STEPS = 40_000
UNLIMITED_SEATS = 1e9

# What a plan needs each rule to be.
NEEDS: dict[str, Callable[[Instance, Plan], float]] = {
    "max_route_km": lambda _, plan: max(route.km for route in plan.routes),
    "max_route_minutes": lambda _, plan: max(route.minutes for route in plan.routes),
    "min_route_minutes": lambda _, plan: min(route.minutes for route in plan.routes),
    "budget": lambda case, plan: sum(c.cost for c in case.centres if c.id in plan.centres),
    "max_centres": lambda _, plan: len(plan.centres),
    "routes": lambda _, plan: len(plan.routes),
    "max_routes": lambda _, plan: len(plan.routes),
    "bus_capacity": lambda _, plan: max(route.passengers for route in plan.routes),
}
COUNTS = ("max_centres", "routes", "max_routes")


def remedies(instance: Instance, seed: int, clock: Clock) -> list[str]:
    """Each remedy is backed by a plan. It is the smallest found, and a smaller one may exist."""
    found = []
    for key in NEEDS:
        if getattr(instance.rules, key) is not None:
            value = _least_easing(instance, key, seed, clock)
            if value is not None and value != getattr(instance.rules, key):
                found.append(
                    f"With {key} at {value:.10g} and nothing else changed, there is a plan."
                )
    return found or [
        "Easing any one rule gave no plan either. Ease several, or look at the centres' own "
        "max_routes and stations."
    ] * (clock.left() > 0)


def _least_easing(instance: Instance, key: str, seed: int, clock: Clock) -> float | None:
    def need_with(value: float | None) -> float | None:
        eased = replace(instance, rules=instance.rules.model_copy(update={key: value}))
        if clock.left() <= 0 or why_infeasible(eased):
            return None
        effort = Effort(min(500 * len(instance.demand), MOST_STEPS), clock.left() / 8)
        plan = Search(eased, lay_out(eased), seed, Clock(None), threads=1).run(effort)
        return NEEDS[key](eased, plan) if plan.found else None

    failing = getattr(instance.rules, key)
    enough = need_with(UNLIMITED_SEATS if key == "bus_capacity" else None)
    if enough is None:
        return None
    for _ in range(HALVINGS):
        middle = (failing + enough) / 2
        if key in COUNTS and (middle := math.floor(middle)) in (failing, enough):
            break
        if (need := need_with(middle)) is None:
            failing = middle
        else:
            enough = need
    outwards = math.floor if key == "min_route_minutes" else math.ceil
    return outwards(round(100 * enough, 6)) / 100
