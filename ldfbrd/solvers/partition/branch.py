"""The bounds that branching puts on which centres open, and on the counts of centres and routes."""

import math
from typing import NamedTuple

import numpy as np

from ldfbrd.solvers.problem import Problem
from ldfbrd.support.arrays import Floats

# Positions in the array of `branch_values`.
EACH_CENTRE, CENTRE_COUNT, ROUTE_COUNT = slice(-2), -2, -1


def branch_values(opened: Floats, routes: float) -> Floats:
    """Return how far each centre is open, then the count of centres, then that of routes."""
    return np.append(opened, [opened.sum(), routes])


class Branch(NamedTuple):
    """Lower and upper bounds, laid out as `branch_values` are."""

    low: Floats
    high: Floats

    def narrowed(self, index: int, low: float = -math.inf, high: float = math.inf) -> "Branch":
        child = Branch(self.low.copy(), self.high.copy())
        child.low[index], child.high[index] = max(low, self.low[index]), min(high, self.high[index])
        return child

    def holds(self, own: Floats) -> bool:
        return bool(((self.low <= own) & (own <= self.high)).all())

    @property
    def may_open(self) -> np.ndarray:
        return np.asarray(self.high[EACH_CENTRE] > 0)


def root_branch(problem: Problem) -> Branch:
    """Return the root's bounds, which every plan keeps."""
    centres, limits = problem.centres, problem.limits
    usable = (centres["limit"] > 0) & (centres["cost"] <= limits.budget) | centres["required"]
    return Branch(
        low=np.array([*centres["required"], min(1, limits.min_routes), limits.min_routes], float),
        high=np.array([*usable, limits.max_centres, limits.max_routes], float),
    )
