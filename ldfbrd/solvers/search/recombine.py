"""Recombine the routes of many solutions into one that is better than any of them."""

import numpy as np
from numpy.typing import NDArray

from ldfbrd.solvers.effort import Meter
from ldfbrd.solvers.partition.master import whole_problem
from ldfbrd.solvers.partition.pool import PoolSolver
from ldfbrd.solvers.partition.routes import PADDING, Routes, costed, joined
from ldfbrd.solvers.problem import Problem
from ldfbrd.solvers.search.archive import Archive
from ldfbrd.solvers.search.state import NONE, Solution, itineraries

MOST_KEPT = 20_000
MOST_IN_MIP = 2000


class Library:
    """The routes seen so far, the best plans' first."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.routes, self.plan_costs = joined([]), np.zeros(0)

    def add(self, archive: Archive) -> None:
        routes, plan_costs = archive.routes(self.problem)
        costs: NDArray[np.float64] = np.append(self.plan_costs, plan_costs)
        best = np.argsort(costs, kind="stable")[: 2 * MOST_KEPT]
        self.routes, self.plan_costs = joined([self.routes, routes]).take(best), costs[best]

    def pool(self, incumbent: Solution) -> Routes:
        seen = self.routes.take(slice(MOST_KEPT))
        return joined([as_routes(self.problem, incumbent), seen]).cheapest_of_each_kind(
            self.problem
        )

    def recombined(self, incumbent: Solution, cost: float, meter: Meter) -> Routes | None:
        """Return routes that cost less than the incumbent, if any are found."""
        pool, branch = self.pool(incumbent), whole_problem(self.problem)
        return (
            PoolSolver(self.problem, pool, branch, cost * (1 - 1e-7), meter)
            .solve(MOST_IN_MIP)
            .routes
        )


def as_routes(problem: Problem, solution: Solution) -> Routes:
    found = itineraries(solution)
    stops = np.full((len(found), max(len(route.points) for route in found)), PADDING, np.int32)
    for row, route in zip(stops, found, strict=True):
        row[: len(route.points)] = solution.visits["stop"][list(route.points)]
    ends = np.array([(route.centre, route.station) for route in found])
    return costed(problem, ends[:, 0], ends[:, 1], stops)


def fill(problem: Problem, solution: Solution, routes: Routes) -> None:
    """Put routes into an empty solution. They are measured when the search next takes it up."""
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
    np.add.at(solution.dispatched, routes.centre, 1)
    solution.tally["routes"] = solution.tally["slots"] = len(routes.cost)
