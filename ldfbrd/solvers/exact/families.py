"""Group the levels that have the same costs per km and per passenger, to price them in one pass."""

from typing import NamedTuple

import numpy as np

from ldfbrd.solvers.exact.labels import FAMILY_LEVEL
from ldfbrd.solvers.problem import Problem
from ldfbrd.support.arrays import Records


class LevelFamily(NamedTuple):
    """Levels that are priced together.

    A route's fixed cost rises with its minutes like a staircase, with a step for each level. Labels
    pay by a straight line below that staircase, and the rest when they are closed as routes.
    """

    per_km: float
    per_passenger: float
    levels: Records
    per_route: float  # where the line starts
    per_minute: float  # its slope


def families(problem: Problem, bus_price: float) -> list[LevelFamily]:
    """`bus_price` is what the dual of the fleet limit charges for each bus."""
    levels, found = problem.levels, []
    for per_km, per_passenger in np.unique(levels[["per_km", "per_passenger"]]).tolist():
        is_own = (levels["per_km"] == per_km) & (levels["per_passenger"] == per_passenger)
        own = np.flatnonzero(is_own)
        own = own[np.argsort(levels["buses"][own], kind="stable")]
        members = np.zeros(len(own), FAMILY_LEVEL)
        for key in ("capacity", "max_minutes", "buses"):
            members[key] = levels[key][own]
        members["cost"] = levels["per_route"][own] + bus_price * members["buses"]
        members["level"] = own
        found.append(LevelFamily(per_km, per_passenger, members, *_line_below(members)))
    return found


def _line_below(members: Records) -> tuple[float, float]:
    """Return the intercept and the slope per minute of a line below each level's cost at its
    longest time."""
    costs, minutes = members["cost"], members["max_minutes"]
    short, long = minutes.argmin(), minutes.argmax()
    if not minutes[short] < minutes[long] < np.inf:
        return float(costs.min()), 0.0
    slope = max(0.0, float((costs[long] - costs[short]) / (minutes[long] - minutes[short])))
    return float((costs - slope * minutes).min()), slope
