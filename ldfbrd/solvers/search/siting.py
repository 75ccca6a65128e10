"""What centres are chosen for: a solution's routes, or busloads of points, as customers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ldfbrd.solvers.problem import Problem
from ldfbrd.solvers.search.state import Solution
from ldfbrd.support.arrays import Floats, Indices

Prices = NDArray[np.float64]


class Customers(NamedTuple):
    prices: Prices  # of a bus for each, from each centre
    buses: Floats  # that each takes up

    def grouped(self, most: int, random: np.random.Generator) -> "Customers":
        """Merge those that are alike. Each new group forms around the one that fits worst."""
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

    def needing(self, fleet: int) -> "Customers":
        """Return the same customers at the same cost, in so many buses."""
        scale = fleet / self.buses.sum()
        return Customers(self.prices / scale, self.buses * scale)


def district_prices(problem: Problem, solution: Solution, live: Indices) -> Prices:
    """Price each route from each centre by the mean way through its points.

    Unlike the price of the route as it runs, this does not favour the centre that shaped it.
    """
    visits = solution.visits[solution.visits["route"] >= 0]
    running, riding = _through(problem, visits["stop"])
    sums = np.zeros((len(solution.routes), len(problem.centres)))
    shares = 1 / solution.routes["size"][visits["route"]]
    np.add.at(sums, visits["route"], (shares * running + riding).T)
    return sums[live]


def _through(problem: Problem, stops: Indices) -> tuple[Prices, Prices]:
    """Return, by centre and stop, what a bus and what the stop's riders pay for the direct way."""
    nodes = problem.stops["node"][stops]
    ends = problem.station_nodes[problem.nearest_station[:, stops]]
    km = problem.km[np.ix_(problem.centres["node"], nodes)] + problem.km[nodes, ends]
    per_minute = problem.points["per_minute"][problem.stops["point"][stops]]
    return problem.rates.per_km * km, per_minute * problem.minutes[nodes, ends]


def busload_customers(problem: Problem, solution: Solution) -> Customers:
    """Charge each point that is served its share of a bus, with no regard to its route."""
    served = solution.visits["route"] >= 0
    loads, owners = problem.points["passengers"] + 1e-9, problem.stops["point"]
    shares = loads * solution.tally["routes"][0] / loads[served].sum()
    running, riding = _through(problem, np.arange(len(owners)))
    per_bus = running + riding / shares[owners]
    per_bus = np.minimum.reduceat(per_bus, problem.points["first_stop"], axis=1).T
    return Customers(per_bus[served], shares[served])
