"""When no line is worth its cost: find the best one, and say what would make it pay."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ldfbrd.config.lines import Lines
from ldfbrd.errors import counted
from ldfbrd.model.costs import totals
from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Plan, with_bound

NO_FEASIBLE_LINE = (
    "No line was found that can serve anyone within the rules. See left_out in the demand layer."
)


class BestLine(NamedTuple):
    """A line that does not pay. Its figures are for the design hour."""

    riders: float
    buses: int
    cost: float
    worth: float  # to its riders
    priced: float  # the riders whose only other way is being left out, at the full price for that
    beyond: float = 0.0  # by how much their journeys on the line cost more than that price


def with_the_best_line(
    instance: Instance,
    empty: Plan,
    lines: Lines,
    solve: Callable[[Instance], Plan],
    *,
    beside_others: bool,
) -> Plan:
    """Return the empty plan with its `reasons`, or with `at_least_one` the best line and those.

    Beside other buses, kept or today's, an empty plan is an answer, and no line is forced.
    """
    price = None if beside_others else lines.cost_per_unserved_rider

    def best(**changes: None) -> Plan:
        rules = instance.rules.model_copy(update={"routes": 1, **changes})
        return solve(replace(instance, rules=rules))

    def pays(plan: Plan) -> bool:
        return plan.found and (plan.total_cost or 0) < (empty.total_cost or 0)

    one = best()
    reason = "" if pays(one) else _verdict(instance, empty, one, price)
    if reason and instance.rules.max_buses is not None and pays(larger := best(max_buses=None)):
        buses = counted(totals(instance, larger).buses, "bus", "buses")
        reason = f"A line with {buses} would pay, but lines.max_buses leaves too few for it."
    said = {"reasons": (reason,) * bool(reason), "seconds": empty.seconds + one.seconds}
    if one.found and ((lines.at_least_one and not beside_others) or not reason):
        # It was proved only against other single lines.
        one = one.model_copy(update=said | {"status": "feasible"})
        return with_bound(one, empty.lower_bound or 0)
    return empty.model_copy(update=said)


def break_even(line: BestLine, price: float | None) -> str:
    """Say what would make the best line pay. `price` is that of leaving a rider out.

    A line's worth to riders grows with their number, and its cost does not until it is full.
    """
    riders, buses, cost, worth, priced, beyond = line
    fleet = counted(buses, "bus", "buses")
    weighed = f"The best line would carry {riders:,.1f} riders an hour with {fleet}"
    ways = [f"with {math.ceil(cost / worth * riders):,} riders an hour"] if worth > 0 else []
    if price and priced:
        needed = price + (cost - worth + beyond) / priced + 0.05
        ways.append(f"at a lines.cost_per_unserved_rider of {needed:,.1f}")
    if worth > 0:
        ways.append(f"at a cost of {worth:,.0f} an hour, where it now counts {cost:,.0f}")
    if not ways:
        return f"{weighed}, and they would be no better off than they are without it."
    return f"{weighed}. It would pay {', or '.join(ways)}."


def _verdict(instance: Instance, empty: Plan, one: Plan, price: float | None) -> str:
    """Compare the plan of the best line with the `empty` one, in the optimiser's own model."""
    if not one.found:
        return NO_FEASIBLE_LINE
    before, after = totals(instance, empty), totals(instance, one)
    cost = after.building + after.running - before.building
    visited = {visit.demand for route in one.routes for visit in route.visits}
    priced = sum(
        point.passengers
        for point in instance.demand
        if price
        and point.id in visited
        and (point.unserved_cost or 0) >= price * point.passengers - 1e-9
    )
    worth = cost - (after.cost - before.cost)
    return break_even(BestLine(after.passengers, after.buses, cost, worth, priced), price)
