"""The route pool: set partitioning over the routes of many solutions.

The idea is that of Rochat and Taillard (1995). This module also converts between the search's
linked lists and the arrays of `Routes`.
"""

import numpy as np

from ldfbrd.solvers.effort import Meter
from ldfbrd.solvers.params import DEFAULT_PARAMS
from ldfbrd.solvers.partition.branch import root_branch
from ldfbrd.solvers.partition.pool import PoolSolver
from ldfbrd.solvers.partition.routes import PADDING, Routes, joined
from ldfbrd.solvers.problem import Problem
from ldfbrd.solvers.search.route_cache import RouteCache
from ldfbrd.solvers.search.state import LEFT_OUT, NONE, Solution
from ldfbrd.support.arrays import Floats, Indices

# The limits on memory and on the program's size, in routes.
MOST_KEPT, MOST_IN_MIP = 20_000, 2000
# The most routes offered to set partitioning, times the points.
POOL_CELLS = 700_000


class RoutePool:
    """The routes seen so far, each with the cost of the best plan that it was in."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.parts: list[tuple[Routes, Floats]] = []

    def add(self, route_cache: RouteCache) -> None:
        if not route_cache.stops.size:
            return
        self.parts.append(route_cache.routes())
        if sum(len(plan_costs) for _, plan_costs in self.parts) > 4 * MOST_KEPT:
            self.best(0)

    def best(self, count: int) -> Routes:
        """Return so many routes, the best plans' first, and forget those of the worst plans."""
        costs = np.concatenate([np.zeros(0), *(plan_costs for _, plan_costs in self.parts)])
        kept = np.argsort(costs, kind="stable")[:MOST_KEPT]
        routes = joined([routes for routes, _ in self.parts]).take(kept)
        self.parts = [(routes, costs[kept])]
        return routes.take(slice(count))

    def recombined(
        self, plans: list[Routes], opened: Indices, cost: float, meter: Meter
    ) -> Routes | None:
        """Return routes from the `opened` centres that cost less than `cost`, if any are found.

        With the centres left to choose as well, the program would take many times as long.
        """
        seen, branch = joined([*plans, self.best(MOST_KEPT)]), root_branch(self.problem)
        # With a choice of levels few routes are full, which makes the program far easier.
        most = POOL_CELLS // len(self.problem.points) * (1 if len(self.problem.levels) == 1 else 5)
        seen = seen.take(np.flatnonzero(np.isin(seen.centre, opened))[:most])
        branch.low[opened] = 1
        pool = seen.cheapest_per_point_set(self.problem)
        params = DEFAULT_PARAMS.changed(pool={"max_mip_routes": MOST_IN_MIP})
        solver = PoolSolver(self.problem, pool, branch, cost * (1 - 1e-7), meter, params=params)
        return solver.solve().routes


def as_routes(solution: Solution) -> Routes:
    live, visits = solution.routes[solution.live_routes()], solution.visits
    stops = np.full((len(live), live["size"].max(initial=1)), PADDING, np.int32)
    points = live["first"].copy()
    for position, column in enumerate(stops.T):
        going = live["size"] > position
        column[going], points[going] = visits["stop"][points[going]], visits["next"][points[going]]
    return Routes(live["centre"], live["station"], live["level"], stops, live["cost"])


def load_routes(problem: Problem, solution: Solution, routes: Routes) -> None:
    """Put routes into an empty solution. The next call of the kernel evaluates them."""
    solution.visits["route"] = LEFT_OUT
    for index, row in enumerate(routes.stops):
        stops = row[row != PADDING]
        points, visits = problem.stops["point"][stops], solution.visits
        visits["next"][points] = [*points[1:], NONE]
        visits["previous"][points] = [NONE, *points[:-1]]
        visits["route"][points], visits["stop"][points] = index, stops
        visits["node"][points] = problem.stops["node"][stops]
        ends = (points[0], points[-1], len(points), routes.centre[index], routes.station[index])
        solution.routes[["first", "last", "size", "centre", "station"]][index] = ends
    buses = problem.levels["buses"][routes.level]
    solution.routes["buses"][: len(buses)], solution.totals["buses"] = buses, buses.sum()
    np.add.at(solution.dispatched, routes.centre, 1)
    solution.totals["routes"] = solution.totals["slots"] = len(routes.cost)
