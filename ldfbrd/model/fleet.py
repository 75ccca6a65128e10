"""How many routes and buses a plan needs, and how many the centres can dispatch."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ldfbrd.model.instance import Instance
from ldfbrd.model.limits import ceiling, spending_ceiling
from ldfbrd.support.arrays import Floats, Marks

# Listing every set of so few centres is quicker than starting a solver.
MOST_CENTRES_LISTED = 10


def compulsory_loads(instance: Instance) -> list[float]:
    """Return the passengers of each point that may not be left out."""
    return [point.passengers for point in instance.demand if point.unserved_cost is None]


def fewest_routes(instance: Instance) -> int:
    """Return a number of routes below which the passengers who must be served cannot fit."""
    capacity = ceiling(max(level.capacity for level in instance.all_levels))
    loads = compulsory_loads(instance)
    too_big_to_share = sum(load > capacity / 2 for load in loads)
    return max(min(1, len(loads)), math.ceil(sum(loads) / capacity), too_big_to_share)


def fewest_buses(instance: Instance) -> int:
    """Return a number of buses below which the routes cannot run or the passengers cannot fit."""
    levels, routes = instance.all_levels, max(fewest_routes(instance), instance.rules.routes or 0)
    per_passenger = min(level.buses / ceiling(level.capacity) for level in levels)
    by_load = math.ceil(per_passenger * sum(compulsory_loads(instance)) * (1 - 1e-12))
    return max(by_load, routes * min(level.buses for level in levels))


def most_routes(instance: Instance) -> int:
    """Return the most routes that the rules allow. No route is empty."""
    rules, smallest = instance.rules, min(level.buses for level in instance.all_levels)
    by_buses = rules.max_buses // smallest if rules.max_buses is not None and smallest else None
    limits = (len(instance.demand), rules.routes, rules.max_routes, by_buses)
    return min(limit for limit in limits if limit is not None)


def route_limits(instance: Instance) -> NDArray[np.int64]:
    """Return the most routes that each centre can dispatch."""
    most = most_routes(instance)
    limits = [most if c.max_routes is None else min(c.max_routes, most) for c in instance.centres]
    return np.array(limits, dtype=np.int64)


def cheapest_centres(
    instance: Instance, routes: int, *, prices: Floats | None = None
) -> Marks | None:
    """Choose centres that dispatch `routes` within `max_centres`, at the least cost.

    With `prices`, the least price within the budget is sought instead. `None` is a proof that
    no set of centres will do.
    """
    rules = instance.rules
    costs = np.array([centre.cost for centre in instance.centres])
    if len(costs) <= MOST_CENTRES_LISTED:
        return _by_listing(instance, routes, prices)
    from scipy.optimize import Bounds, LinearConstraint  # slow to import

    rows = [LinearConstraint(route_limits(instance), lb=routes)]
    if rules.max_centres is not None:
        rows.append(LinearConstraint(np.ones_like(costs), ub=rules.max_centres))
    if prices is not None and (budget := rules.budget) is not None:
        shares = np.minimum(costs / budget, 2) if budget else np.sign(costs) * 2
        rows.append(LinearConstraint(shares, ub=spending_ceiling(1)))
    bounds = Bounds([float(centre.required) for centre in instance.centres], 1)
    objective = costs if prices is None else prices
    scale = float(objective.max()) or 1.0
    # HiGHS's tolerances are absolute, so it is asked again if the answer is far below the scale.
    while True:
        scaled = 1e6 * np.minimum(objective / scale, 2)
        chosen = _by_highs(scaled, rows, bounds, gap=0 if prices is None else 0.01)
        if chosen is None or not 0 < objective[chosen].sum() < scale / 100:
            return chosen
        scale = float(objective[chosen].sum())


def _by_highs(objective: Floats, rows: list[Any], bounds: Any, gap: float) -> Marks | None:
    from scipy.optimize import milp

    # HiGHS's presolve now and then ends in an error, which is not a proof of anything.
    for presolve in (True, False):
        options = {"mip_rel_gap": gap, "presolve": presolve}
        result = milp(objective, constraints=rows, integrality=1, bounds=bounds, options=options)
        if result.success:
            return np.asarray(result.x > 0.5)
        if result.status == 2:
            return None
    raise RuntimeError(f"HiGHS could not choose among the centres: {result.message}")


def _by_listing(instance: Instance, routes: int, prices: Floats | None) -> Marks | None:
    rules, count = instance.rules, len(instance.centres)
    costs = np.array([centre.cost for centre in instance.centres])
    sets = (np.arange(2**count)[:, None] >> np.arange(count)) % 2 == 1
    allowed = sets @ route_limits(instance) >= routes
    allowed &= (sets >= [centre.required for centre in instance.centres]).all(axis=1)
    if rules.max_centres is not None:
        allowed &= sets.sum(axis=1) <= rules.max_centres
    if prices is not None and rules.budget is not None:
        allowed &= sets @ costs <= spending_ceiling(rules.budget)
    totals = sets[allowed] @ (costs if prices is None else prices)
    return np.asarray(sets[allowed][totals.argmin()]) if len(totals) else None
