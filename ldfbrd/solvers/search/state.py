"""The arrays that the kernels change: a solution, and the workspace of one thread."""

from typing import NamedTuple

import numpy as np

from ldfbrd.model.stop_choice import Chain
from ldfbrd.solvers.problem import Problem
from ldfbrd.solvers.segments import FIGURES, SEGMENT, TOO_MANY_BUSES, new_chain
from ldfbrd.support.arrays import Floats, Indices, Records

# In place of a point's route: it waits to be put back, or it is not served.
NONE, LEFT_OUT = -1, -2
SOFT_RULES = TOO_MANY_BUSES + 1

# Each route is a doubly linked list of visits. A point's visit has the point's own index.
VISIT = np.dtype([(name, "i8") for name in ("next", "previous", "route", "stop", "node")])
# A route's figures are those of the whole, from its centre to its station.
# `excess` is by how much it breaks each soft rule, and `broken` has a bit for each that it does.
ROUTE = np.dtype(
    [("cost", "f8"), ("penalty", "f8"), *FIGURES, ("excess", "f8", (TOO_MANY_BUSES,))]
    + [(name, "i8") for name in ("first", "last", "size", "centre", "station")]
    + [(name, "i8") for name in ("level", "buses", "broken")]
)
# The totals of a solution. `cost` leaves out the centres.
# `slots` is one past the highest route index in use.
# `bus_price` is what the step under way charges for a spare bus.
TOTALS = np.dtype(
    [(name, "f8") for name in ("cost", "penalty", "bus_price")]
    + [(name, "i8") for name in ("routes", "slots", "buses")]
)
# `reconsidered` counts the left-out points that the step tries again. `left_out_change` is its
# change in the cost of unserved points. `touched` and `removed` count its routes and points.
COUNTERS = np.dtype(
    [("random", "u8"), ("left_out_change", "f8")]
    + [(name, "i8") for name in ("step", "scan", "touched", "removed", "reconsidered")]
)
# The fields of `AnnealingParams` that the kernels read.
MOVE_PARAMS = np.dtype(
    [
        (f"{name}_chance", "f8")
        for name in ("blink", "split", "whole_route", "new_route", "overvalue")
    ]
    + [("refit", "i8")]
)
OPTION = np.dtype([("detour", "f8"), ("after", "i8"), ("stop", "i8")])


class Solution(NamedTuple):
    visits: Records
    heads: Records  # by point, the segment from its route's first visit to its own
    tails: Records  # and from its own to the last
    routes: Records
    dispatched: Indices  # routes, by centre
    totals: Records
    breaches: Indices  # the routes that break each soft rule, and the buses too many
    weights: Floats  # the price of a unit of each breach

    def copy(self) -> "Solution":
        return Solution._make(array.copy() for array in self)

    def live_routes(self) -> Indices:
        return np.flatnonzero(self.routes["size"])


class Workspace(NamedTuple):
    counters: Records
    moves: Records
    old_visits: Records  # with the next four, the journal that undoes a step
    old_routes: Records
    touched: Indices
    touched_at: Indices  # by route, the last step that changed it
    reconsidered: Indices
    route_limits: Indices  # the routes that each centre may send: none unless it is open
    scanned_at: Indices  # by route, counted from LEFT_OUT
    to_scan: Indices
    removed: Indices  # the points that wait to be inserted
    sort_keys: Floats
    options: Records  # the places for one point on one route
    breaches_seen: Indices  # the solution's breaches, summed over the steps
    single_route_bound: Floats  # by point, no more than a route of its own would cost
    chain: Chain


def empty_solution(problem: Problem, weights: Floats) -> Solution:
    points = len(problem.points)
    return Solution(
        visits=np.full(points, NONE, VISIT),
        heads=np.zeros(points, SEGMENT),
        tails=np.zeros(points, SEGMENT),
        routes=np.zeros(problem.limits.max_routes, ROUTE),
        dispatched=np.zeros(len(problem.centres), np.int64),
        totals=np.zeros(1, TOTALS),
        breaches=np.zeros(SOFT_RULES, np.int64),
        weights=weights.copy(),
    )


def new_workspace(problem: Problem, random: np.random.Generator) -> Workspace:
    points, routes = len(problem.points), problem.limits.max_routes
    most_stops = (problem.points["end_stop"] - problem.points["first_stop"]).max()
    counters = np.zeros(1, COUNTERS)
    counters["random"] = random.integers(1, 2**63)
    return Workspace(
        counters=counters,
        moves=np.zeros(1, MOVE_PARAMS),
        old_visits=np.zeros(points, VISIT),
        old_routes=np.zeros(routes, ROUTE),
        touched=np.zeros(routes, np.int64),
        touched_at=np.zeros(routes, np.int64),
        reconsidered=np.zeros(points, np.int64),
        route_limits=np.zeros(len(problem.centres), np.int64),
        scanned_at=np.zeros(routes - LEFT_OUT, np.int64),
        to_scan=np.zeros(routes + 1, np.int64),
        removed=np.zeros(points, np.int64),
        sort_keys=np.zeros(points),
        options=np.zeros(points * most_stops, OPTION),
        breaches_seen=np.zeros(SOFT_RULES, np.int64),
        single_route_bound=_single_route_bounds(problem),
        chain=new_chain(problem),
    )


def _single_route_bounds(problem: Problem) -> Floats:
    """Return, by point, a lower bound on the cost of a route that serves it alone."""
    limits, points, nodes = problem.limits, problem.points, problem.stops["node"]
    to_station = problem.km[nodes, problem.station_nodes[problem.nearest_station]]
    km = (problem.km[np.ix_(problem.centres["node"], nodes)] + to_station).min(axis=0)
    by_stop = limits.cost_per_km * km + problem.stops["cost"]
    fixed = limits.cost_per_route + limits.cost_per_passenger * points["passengers"]
    return np.asarray(fixed + np.minimum.reduceat(by_stop, points["first_stop"]))
