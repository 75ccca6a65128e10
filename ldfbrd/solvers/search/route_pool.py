"""The route pool: the routes of many good solutions, which are the proof's first columns.

This module also converts between the search's linked lists and the arrays of `Routes`.
"""

import numpy as np

from ldfbrd.solvers.partition.routes import PADDING, Routes, joined
from ldfbrd.solvers.problem import Problem
from ldfbrd.solvers.search.route_cache import RouteCache
from ldfbrd.solvers.search.state import LEFT_OUT, NONE, Solution
from ldfbrd.support.arrays import Floats

MOST_KEPT = 20_000  # routes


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
        visits["next"][points], visits["previous"][points] = (
            [*points[1:], NONE],
            [NONE, *points[:-1]],
        )
        visits["route"][points], visits["stop"][points] = index, stops
        visits["node"][points] = problem.stops["node"][stops]
        ends = (points[0], points[-1], len(points), routes.centre[index], routes.station[index])
        solution.routes[["first", "last", "size", "centre", "station"]][index] = ends
    buses = problem.levels["buses"][routes.level]
    solution.routes["buses"][: len(buses)], solution.totals["buses"] = buses, buses.sum()
    np.add.at(solution.dispatched, routes.centre, 1)
    solution.totals["routes"] = solution.totals["slots"] = len(routes.cost)
