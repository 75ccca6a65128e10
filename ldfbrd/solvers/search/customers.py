"""What serving a demand point, or running a route, is estimated to cost from each centre."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ldfbrd.solvers.problem import Problem
from ldfbrd.solvers.search.state import Solution
from ldfbrd.support.arrays import Floats, Indices

AssignmentCosts = NDArray[np.float64]  # a row for each route or customer, a column for each centre


class Customers(NamedTuple):
    """What the centres must serve. A point takes up a fraction of a bus."""

    prices: AssignmentCosts  # of a bus for each, from each centre
    buses: Floats  # that each takes up

    def grouped(self, most: int, random: np.random.Generator) -> "Customers":
        """Merge customers of like costs into at most `most`, by farthest-first clustering."""
        if len(self.buses) <= most:
            return self
        shape = self.prices - self.prices.mean(axis=1, keepdims=True)
        groups, misfit = np.zeros(len(shape), np.int64), np.full(len(shape), np.inf)
        middle = int(random.integers(len(shape)))
        for group in range(most):
            apart = np.abs(shape - shape[middle]).sum(axis=1)
            groups[apart < misfit], misfit = group, np.minimum(misfit, apart)
            middle = int(misfit.argmax())
        buses = np.bincount(groups, self.buses).astype(float)
        prices = np.zeros((len(buses), shape.shape[1]))
        np.add.at(prices, groups, self.buses[:, None] * self.prices)
        return Customers(prices / buses[:, None], buses)

    def scaled_to(self, fleet: int) -> "Customers":
        """Return the same customers at the same total cost, taking up `fleet` buses in all."""
        scale = fleet / self.buses.sum()
        return Customers(self.prices / scale, self.buses * scale)


def mean_direct_costs(problem: Problem, solution: Solution, live: Indices) -> AssignmentCosts:
    """Estimate each `live` route's cost from each centre by the direct trips through its stops.

    Unlike the cost of the route as it runs, this does not favour the centre that shaped it.
    """
    visits = solution.visits[solution.visits["route"] >= 0]
    running, riding = _direct_costs(problem, visits["stop"])
    sums = np.zeros((len(solution.routes), len(problem.centres)))
    shares = 1 / solution.routes["size"][visits["route"]]
    np.add.at(sums, visits["route"], (shares * running + riding).T)
    return sums[live]


def _direct_costs(problem: Problem, stops: Indices) -> tuple[AssignmentCosts, AssignmentCosts]:
    """Return the bus's and the riders' costs of centre, stop, station, by centre and stop."""
    nodes = problem.stops["node"][stops]
    ends = problem.station_nodes[problem.nearest_station[:, stops]]
    km = problem.km[np.ix_(problem.centres["node"], nodes)] + problem.km[nodes, ends]
    per_minute = problem.points["per_minute"][problem.stops["point"][stops]]
    return problem.rates.per_km * km, per_minute * problem.minutes[nodes, ends]


def point_customers(problem: Problem, solution: Solution) -> Customers:
    """Charge each point that is served its share of a bus, with no regard to its route."""
    served = solution.visits["route"] >= 0
    loads, owners = problem.points["passengers"] + 1e-9, problem.stops["point"]
    shares = loads * solution.totals["routes"][0] / loads[served].sum()
    running, riding = _direct_costs(problem, np.arange(len(owners)))
    per_bus = running + riding / shares[owners]
    per_bus = np.minimum.reduceat(per_bus, problem.points["first_stop"], axis=1).T
    return Customers(per_bus[served], shares[served])
