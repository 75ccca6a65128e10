"""Prices on the master's rows, as pricing needs them, and the bounds that they prove."""

import math
from typing import NamedTuple

import numpy as np

from ldfbrd.solvers.partition.branch import EACH_CENTRE, ROUTE_COUNT, Branch
from ldfbrd.solvers.partition.cuts import Subsets, charge
from ldfbrd.solvers.partition.routes import Routes
from ldfbrd.solvers.problem import Problem
from ldfbrd.support.arrays import Floats


class Duals(NamedTuple):
    """A route's reduced cost is its cost, less its centre's `start`, its points' `prizes` from
    that centre, the `bonuses` of its legs and `bus` for each of its buses, plus what it pays for
    the `subsets`."""

    problem: Problem
    branch: Branch
    prices: Floats  # by row
    start: Floats
    prizes: Floats  # by centre and point, with a last column of zeros for padding
    bonuses: Floats | None  # from point to point, with a last row for leaving a centre
    subsets: Subsets | None
    bus: float
    opening: Floats  # the reduced cost of each centre
    constant: float

    def reduced_costs(self, routes: Routes) -> Floats:
        points = routes.points(self.problem)
        prizes = self.prizes[routes.centre[:, None], points].sum(axis=1)
        if self.bonuses is not None:
            prizes += self.bonuses[-1, points[:, 0]]
            prizes += self.bonuses[points[:, :-1], points[:, 1:]].sum(axis=1)
        costs: Floats = routes.cost - self.start[routes.centre] - prizes
        costs -= self.bus * self.problem.levels["buses"][routes.level]
        if self.subsets is not None:
            charge(self.subsets, points, costs, np.zeros((0, 0), np.int16))
        return costs

    def bound(self, least: Floats | float = 0.0) -> float:
        """Return what these prove, given each centre's least reduced cost."""
        low, high = self.branch.low[EACH_CENTRE], self.branch.high[EACH_CENTRE]
        gains = np.where(high > 0, np.minimum(least, 0), 0)
        by_centre, plain = self.opening + self.problem.centres["limit"] * gains, self.opening
        return self.constant + max(
            float(np.minimum(low * by_centre, high * by_centre).sum()),
            float(
                np.minimum(low * plain, high * plain).sum()
                + self.branch.high[ROUTE_COUNT] * gains.min()
            ),
        )

    def harmless(self) -> Floats:
        """Return, by centre, the reduced cost down to which its routes leave the bound as it is."""
        spare = self._spare() / np.maximum(self.problem.centres["limit"], 1)
        return np.where(self.branch.may_open, -spare, -math.inf)

    def allowance(self, least: Floats, target: float) -> Floats:
        """Return, by centre, the most reduced cost of a route in a plan below `target`."""
        gains, limits = np.minimum(least, 0), self.problem.centres["limit"]
        low, high = self.branch.low[EACH_CENTRE], self.branch.high[EACH_CENTRE]
        by_centre = self.opening + limits * gains
        own = np.minimum(low * by_centre, high * by_centre)
        with_a_route = self.constant + own.sum() - own + by_centre - gains
        other_routes = self.branch.high[ROUTE_COUNT] * float(gains.min())
        by_count = self.bound() + other_routes + self._spare()
        return np.where(high > 0, target - np.maximum(with_a_route, by_count), -math.inf)

    def _spare(self) -> Floats:
        return np.where(self.branch.low[EACH_CENTRE] > 0, 0, np.maximum(self.opening, 0))
