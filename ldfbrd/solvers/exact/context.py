"""The pricing context: what pricing knows and learns about a problem, shared by all threads."""

import math
import threading

import numpy as np

from ldfbrd.model.reach import Reach
from ldfbrd.solvers.exact.families import families
from ldfbrd.solvers.exact.graphs import GraphBuilder
from ldfbrd.solvers.exact.ng_neighbourhoods import NgNeighbourhoods
from ldfbrd.solvers.params import DEFAULT_PARAMS, PricingParams, SolverParams
from ldfbrd.solvers.partition.routes import Routes
from ldfbrd.solvers.problem import Problem
from ldfbrd.support.arrays import Marks

# What one pricing is measured to take, for each pair of stops.
WORK_PER_PAIR, BYTES_PER_PAIR = 0.04, 8


class PricingContext:
    """The graphs, the ng-neighbourhoods, and the limits that pricing enforces so far.

    Limits slow labelling down, so those on km and minutes are ignored until a route that breaks one
    gets into a solution. That relaxes the problem, and so the bounds stay valid. Where time has a
    cost, a family's capacity is likewise ignored until its best route breaks it:
    `capacity_enforced` has an entry for each family.
    """

    def __init__(
        self,
        problem: Problem,
        reach: Reach,
        building: float = 0.0,
        params: SolverParams = DEFAULT_PARAMS,
    ) -> None:
        """`building` is the least that the centres cost."""
        self.building, self.params, self._lock = building, params, threading.Lock()
        self.problem, self.graphs = problem, GraphBuilder(problem, reach)
        self.neighbourhoods = NgNeighbourhoods(self.graphs, params.pricing)
        self.enforced = dict.fromkeys(("max_km", "min_minutes", "max_minutes"), False)
        points, loads = problem.points, problem.points["passengers"]
        self.rides = bool(points["per_minute"].any() or np.isfinite(points["max_ride"]).any())
        self.capacity_enforced = [not points["per_minute"].any()] * len(families(problem, 0.0))
        self.rate_per_passenger = float(points["per_minute"].sum() / (loads.sum() or 1))
        self.failed_enumeration_gap = math.inf  # the narrowest at which enumeration has overflowed
        self.long_detour = float(np.median(self.graphs.forwards["direct"]))

    def enforce_limits(self, used: Routes) -> bool:
        """Enforce from now on the limits that these routes break, and say whether there are any."""
        broken = [key for key, marks in self._breaking(used).items() if marks.any()]
        with self._lock:  # a new mapping, since other threads read the old one with no lock
            self.enforced = self.enforced | dict.fromkeys(broken, True)
        return bool(broken)

    def barred(self, routes: Routes) -> Marks:
        """Mark the routes that pricing would no longer give."""
        marks = self.neighbourhoods.not_ng_routes(routes)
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


def pricing_work(problem: Problem, params: PricingParams) -> float:
    """Estimate the work of one pricing. It is infinite if the tables would not fit in memory."""
    pairs = len(problem.stops) ** 2
    if pairs * (BYTES_PER_PAIR * (1 + problem.limits.timed)) > params.max_table_bytes:
        return math.inf
    return WORK_PER_PAIR * pairs * len(families(problem, 0.0))
