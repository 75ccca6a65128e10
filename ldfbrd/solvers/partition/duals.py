"""The master's duals as pricing needs them, and the Lagrangian bounds that they prove."""

import math
from typing import NamedTuple

import numpy as np

from ldfbrd.solvers.partition.branch import EACH_CENTRE, ROUTE_COUNT, Branch
from ldfbrd.solvers.partition.cuts import SubsetRowDuals, charge_subset_rows
from ldfbrd.solvers.partition.routes import Routes
from ldfbrd.solvers.problem import Problem
from ldfbrd.support.arrays import Floats


class Duals(NamedTuple):
    """The duals of all rows, gathered by where a route meets them.

    A route's reduced cost is its cost, less its centre's `start`, its `point_duals` from that
    centre, its `leg_duals` and `bus` for each of its buses, plus its penalties for `subset_rows`.
    """

    problem: Problem
    branch: Branch
    row_duals: Floats  # by row
    start: Floats  # by centre, what a route earns for leaving it
    point_duals: Floats  # by centre and point, with a last column of zeros for padding
    leg_duals: Floats | None  # from point to point, with a last row for leaving a centre
    subset_rows: SubsetRowDuals | None
    bus: float  # the dual of the fleet limit
    opening: Floats  # the reduced cost of each centre
    constant: float  # the duals times their rows' bounds

    def reduced_costs(self, routes: Routes) -> Floats:
        points = routes.points(self.problem)
        point_duals = self.point_duals[routes.centre[:, None], points].sum(axis=1)
        if self.leg_duals is not None:
            point_duals += self.leg_duals[-1, points[:, 0]]
            point_duals += self.leg_duals[points[:, :-1], points[:, 1:]].sum(axis=1)
        costs: Floats = routes.cost - self.start[routes.centre] - point_duals
        costs -= self.bus * self.problem.levels["buses"][routes.level]
        if self.subset_rows is not None:
            charge_subset_rows(self.subset_rows, points, costs, np.zeros((0, 0), np.int16))
        return costs

    def bound(self, least: Floats | float = 0.0) -> float:
        """Return the Lagrangian bound, given each centre's least reduced cost.

        That cost is counted for each centre's limit of routes, or for the most routes in all,
        whichever gives more.
        """
        low, high = self.branch.low[EACH_CENTRE], self.branch.high[EACH_CENTRE]
        gains = np.where(high > 0, np.minimum(least, 0), 0)
        by_centre, plain = self.opening + self.problem.centres["limit"] * gains, self.opening
        each_limit = np.minimum(low * by_centre, high * by_centre).sum()
        in_all = np.minimum(low * plain, high * plain).sum()
        in_all += self.branch.high[ROUTE_COUNT] * gains.min()
        return self.constant + float(max(each_limit, in_all))

    def pricing_thresholds(self) -> Floats:
        """Return, by centre, the reduced cost down to which its routes leave the bound as it is."""
        spare = self._spare() / np.maximum(self.problem.centres["limit"], 1)
        return np.where(self.branch.may_open, -spare, -math.inf)

    def enumeration_thresholds(self, least: Floats, target: float) -> Floats:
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
        """Return, by centre, what opening it would add to the bound."""
        return np.where(self.branch.low[EACH_CENTRE] > 0, 0, np.maximum(self.opening, 0))
