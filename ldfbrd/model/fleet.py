"""How many routes a plan needs, and how many the centres can dispatch."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint, milp

from ldfbrd.model.instance import TOLERANCE, Instance

# Listing every set of so few centres is quicker than starting a solver.
MOST_CENTRES_LISTED = 10


def fewest_routes(instance: Instance) -> int:
    """Return a number of routes below which the passengers cannot fit."""
    capacity = instance.rules.bus_capacity + TOLERANCE
    loads = [point.passengers for point in instance.demand]
    too_big_to_share = sum(load > capacity / 2 for load in loads)
    return max(1, math.ceil(sum(loads) / capacity), too_big_to_share)


def most_routes(instance: Instance) -> int:
    """Return the most routes that the rules allow. No route is empty."""
    limits = (len(instance.demand), instance.rules.routes, instance.rules.max_routes)
    return min(limit for limit in limits if limit is not None)


def route_limits(instance: Instance) -> NDArray[np.int64]:
    """Return the most routes that each centre can dispatch."""
    most = most_routes(instance)
    limits = [most if c.max_routes is None else min(c.max_routes, most) for c in instance.centres]
    return np.array(limits, dtype=np.int64)


def cheapest_centres(
    instance: Instance, routes: int, *, prices: NDArray[np.float64] | None = None
) -> NDArray[np.bool_] | None:
    """Choose centres that dispatch `routes` within `max_centres`, at the least cost.

    With `prices`, the least price within the budget is sought instead. `None` is a proof that
    no set of centres will do.
    """
    rules = instance.rules
    costs = np.array([centre.cost for centre in instance.centres])
    if len(costs) <= MOST_CENTRES_LISTED:
        return _by_listing(instance, routes, prices)
    rows = [LinearConstraint(route_limits(instance), lb=routes)]
    if rules.max_centres is not None:
        rows.append(LinearConstraint(np.ones_like(costs), ub=rules.max_centres))
    if prices is not None and rules.budget is not None:
        rows.append(LinearConstraint(costs, ub=rules.budget))
    bounds = Bounds([float(centre.required) for centre in instance.centres], 1)
    # HiGHS's presolve now and then ends in an error, which is not a proof of anything.
    for presolve in (True, False):
        result = milp(
            costs if prices is None else prices,
            constraints=rows,
            integrality=1,
            bounds=bounds,
            options={"mip_rel_gap": 0 if prices is None else 0.01, "presolve": presolve},
        )
        if result.success:
            return np.asarray(result.x > 0.5)
        if result.status == 2:
            return None
    raise RuntimeError(f"HiGHS could not choose among the centres: {result.message}")


def _by_listing(
    instance: Instance, routes: int, prices: NDArray[np.float64] | None
) -> NDArray[np.bool_] | None:
    rules, count = instance.rules, len(instance.centres)
    costs = np.array([centre.cost for centre in instance.centres])
    sets = (np.arange(2**count)[:, None] >> np.arange(count)) % 2 == 1
    allowed = sets @ route_limits(instance) >= routes
    allowed &= (sets >= [centre.required for centre in instance.centres]).all(axis=1)
    if rules.max_centres is not None:
        allowed &= sets.sum(axis=1) <= rules.max_centres
    if prices is not None and rules.budget is not None:
        allowed &= sets @ costs <= rules.budget + TOLERANCE / 2
    totals = sets[allowed] @ (costs if prices is None else prices)
    return np.asarray(sets[allowed][totals.argmin()]) if len(totals) else None
