"""What the pricing knows of a problem, and learns of it, on all threads together."""

import math

import numpy as np

from ldfbrd.model.reach import Reach
from ldfbrd.solvers.exact.families import families
from ldfbrd.solvers.exact.graphs import Graphs
from ldfbrd.solvers.exact.memories import Memories
from ldfbrd.solvers.partition.routes import Routes
from ldfbrd.solvers.problem import Problem
from ldfbrd.support.arrays import Marks

# For each pair of stops.
WORK_PER_PAIR, BYTES_PER_PAIR = 0.04, 8
MOST_BYTES = 500e6


class Ground:
    """Limits slow the passes down, so those on km and minutes are ignored until a route that breaks
    one gets into a solution. That relaxes the problem, and so the bounds stay valid. Where time has
    a price, a family's capacity is likewise ignored until its best route breaks it: it is then
    `crowded`."""

    def __init__(self, problem: Problem, reach: Reach, building: float = 0.0) -> None:
        """`building` is the least that the centres cost."""
        self.building = building
        self.problem, self.graphs = problem, Graphs(problem, reach)
        self.memories = Memories(self.graphs)
        self.enforced = dict.fromkeys(("max_km", "min_minutes", "max_minutes"), False)
        points, loads = problem.points, problem.points["passengers"]
        self.rides = bool(points["per_minute"].any() or np.isfinite(points["max_ride"]).any())
        self.crowded = [not points["per_minute"].any()] * len(families(problem, 0.0))
        self.rate_per_passenger = float(points["per_minute"].sum() / (loads.sum() or 1))
        self.too_wide = math.inf  # the narrowest gap at which a quick enumeration has failed
        self.long_detour = float(np.median(self.graphs.forwards["direct"]))

    def enforce_limits(self, used: Routes) -> bool:
        """Heed from now on the limits that these routes break, and say whether there are any."""
        broken = [key for key, marks in self._breaking(used).items() if marks.any()]
        self.enforced = self.enforced | dict.fromkeys(broken, True)
        return bool(broken)

    def barred(self, routes: Routes) -> Marks:
        """Mark the routes that pricing would no longer give."""
        marks = self.memories.forgetful(routes)
        if any(self.enforced.values()):
            for key, broken in self._breaking(routes).items():
                marks |= broken & self.enforced[key]
        return marks

    def _breaking(self, routes: Routes) -> dict[str, Marks]:
        limits, figures = self.problem.limits, routes.measured(self.problem)[1]
        return {
            "max_km": figures["km"] > limits.max_km,
            "min_minutes": figures["minutes"] < limits.min_minutes,
            "max_minutes": figures["minutes"] > limits.max_minutes,
        }


def pricing_work(problem: Problem) -> float:
    """Return about what one pricing takes, or infinity if its tables would not fit in memory."""
    pairs = len(problem.stops) ** 2
    if pairs * (BYTES_PER_PAIR * (1 + problem.limits.timed)) > MOST_BYTES:
        return math.inf
    return WORK_PER_PAIR * pairs * len(families(problem, 0.0))
