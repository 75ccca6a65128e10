"""Rank sets of centres by their cost in a capacitated facility-location problem.

Each set that is evaluated is a transport problem, whose duals bound the cost of every other set: a
cut of Benders (1962). The neighbours of the best sets are evaluated in the order of those bounds,
so that a few hundred small programs stand in for many thousands.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ldfbrd.solvers.effort import Meter
from ldfbrd.solvers.highs import Status, in_unit, quiet_highs, unit_of
from ldfbrd.solvers.problem import Problem
from ldfbrd.solvers.search.centre_sets import CentreSet
from ldfbrd.solvers.search.customers import Customers
from ldfbrd.support.arrays import Floats, Indices

Masks = NDArray[np.bool_]  # a row for each set, and a column for each centre

# Limits on memory: the pairs of centres to open or close, the neighbours of one set that open
# each number of centres, and the sets in the queue.
MOST_PAIRS = 200
NEIGHBOURS_LISTED = 400
MAX_QUEUED = 2000
# Evaluating a set takes about as long as this many steps of annealing, and more for each price.
STEPS_PER_SET, STEPS_PER_PRICE = 50, 0.15


class FacilityLocation:
    """A best-first search over sets of centres.

    `costs` holds the sets evaluated, by the bytes of their masks. Cut `k` says that a set costs at
    least `constants[k] + slopes[k] @ mask`. `queue` holds the masks of sets yet to be evaluated,
    and `bounds` the strongest cut on each.
    """

    def __init__(self, problem: Problem, customers: Customers, random: np.random.Generator) -> None:
        self.problem, self.customers, self.random = problem, customers, random
        self.transport, self.fleet = _TransportProblem(customers), round(customers.buses.sum())
        count = len(problem.centres)
        self.costs: dict[bytes, float] = {}
        self.constants, self.slopes = np.zeros(0), np.zeros((0, count))
        self.queue, self.bounds = np.zeros((0, count), np.bool_), np.zeros(0)

    def best(self, start: CentreSet, count: int, meter: Meter) -> dict[CentreSet, float]:
        """Return the cheapest sets found that have room for the customers, best first."""
        self._evaluate(np.isin(np.arange(len(self.problem.centres)), list(start)))
        expanded: set[bytes] = set()
        while meter.progress() < 1:
            meter.iterations += int(STEPS_PER_SET + STEPS_PER_PRICE * self.customers.prices.size)
            leaders = sorted(self.costs, key=self.costs.__getitem__)[:count]
            to_beat = self.costs[leaders[-1]] if len(leaders) == count else math.inf
            fresh = next((key for key in leaders if key not in expanded), None)
            may_improve = self.bounds.min(initial=math.inf) < to_beat
            if fresh is not None and (fresh == leaders[0] or not may_improve):
                expanded.add(fresh)
                self._list_neighbours(np.frombuffer(fresh, np.bool_))
            elif may_improve:
                self._evaluate(self.queue[self.bounds.argmin()])
            else:
                break
        leaders = sorted(self.costs, key=self.costs.__getitem__)[:count]
        return {
            frozenset(np.flatnonzero(np.frombuffer(key, np.bool_)).tolist()): self.costs[key]
            for key in leaders
            if self.costs[key] < math.inf
        }

    def _evaluate(self, opened: Masks) -> None:
        """Record one set's cost and its cut, and tighten the bounds of the queue."""
        centres, (prices, buses) = self.problem.centres, self.customers
        duals = self.transport.duals(centres["limit"] * opened)
        # Each centre would fill its buses with the customers that gain most by it.
        gains = np.maximum(duals[:, None] - prices, 0)
        order = np.argsort(-gains, axis=0, kind="stable")
        taken = np.minimum(buses[order].cumsum(axis=0), centres["limit"])
        gained = np.diff(taken, axis=0, prepend=0) * np.take_along_axis(gains, order, axis=0)
        constant, slopes = duals @ buses, centres["cost"] - gained.sum(axis=0)
        has_room = centres["limit"] @ opened >= self.fleet
        self.costs[opened.tobytes()] = float(constant + slopes @ opened) if has_room else math.inf
        self.constants = np.append(self.constants, constant)
        self.slopes = np.vstack([self.slopes, slopes])
        self.bounds = np.maximum(self.bounds, constant + self.queue @ slopes)
        self.bounds[(self.queue == opened).all(axis=1)] = math.inf

    def _list_neighbours(self, opened: Masks) -> None:
        """List the sets within the rules that close up to two centres and open up to two."""
        centres, limits = self.problem.centres, self.problem.limits
        optional = ~centres["required"] & (centres["limit"] > 0)
        closing, opening = self._up_to_two(optional & opened), self._up_to_two(optional & ~opened)

        def after(amounts: Floats) -> Floats:
            padded = np.append(amounts, 0)
            closed, added = padded[closing].sum(axis=1), padded[opening].sum(axis=1)
            return np.asarray(amounts @ opened - closed[:, None] + added).ravel()

        allowed = np.flatnonzero(
            (after(centres["limit"]) >= self.fleet)
            & (after(centres["cost"]) <= limits.budget)
            & (after(np.ones(len(opened))) <= limits.max_centres)
        )
        own_cut = self.slopes[list(self.costs).index(opened.tobytes())]
        # A cut overrates opening two centres, which would gain by the same customers.
        sizes = (opening < len(opened)).sum(axis=1)[allowed % len(opening)]
        order = np.argsort(after(own_cut)[allowed], kind="stable")
        chosen = np.concatenate([order[sizes[order] == n][:NEIGHBOURS_LISTED] for n in range(3)])
        rows, columns = np.divmod(allowed[chosen], len(opening))
        sets = np.tile(np.append(opened, False), (len(chosen), 1))
        np.put_along_axis(sets, closing[rows], False, axis=1)
        np.put_along_axis(sets, opening[columns], True, axis=1)
        sets = sets[np.array([row.tobytes() not in self.costs for row in sets[:, :-1]], bool), :-1]
        bounds = np.append(self.bounds, (sets @ self.slopes.T + self.constants).max(axis=1))
        kept = np.argsort(bounds, kind="stable")[:MAX_QUEUED]
        self.queue, self.bounds = np.vstack([self.queue, sets])[kept], bounds[kept]

    def _up_to_two(self, among: Masks) -> Indices:
        """Return pairs of centres, in which one past the last centre stands for none."""
        none, own = len(among), np.flatnonzero(among)
        pairs = own[np.column_stack(np.triu_indices(len(own), 1))]
        singles = np.column_stack([np.append(own, none), np.full(len(own) + 1, none)])
        return np.vstack([singles, self.random.permutation(pairs)[:MOST_PAIRS]])


class _TransportProblem:
    """Send the customers' buses from the centres, at the least price."""

    def __init__(self, customers: Customers) -> None:
        self.prices, self.buses = prices, buses = customers
        groups, centres = prices.shape
        self.highs, self.unit = quiet_highs(), unit_of(float(prices.min(axis=1) @ buses))
        self.highs.setOptionValue("presolve", "off")
        self.highs.addRows(groups, buses, buses, 0, [], [], [])
        self.highs.addRows(centres, np.zeros(centres), np.zeros(centres), 0, [], [], [])
        rows = np.indices(prices.shape).reshape(2, -1).T + np.array([0, groups])
        size, costs = prices.size, in_unit(prices.ravel(), self.unit)
        cells = (2 * size, 2 * np.arange(size), rows.ravel(), np.ones(2 * size))
        self.highs.addCols(size, costs, np.zeros(size), np.full(size, math.inf), *cells)
        self.route_limits = np.zeros(centres)

    def duals(self, route_limits: Floats) -> Floats:
        """Return each customer's dual value for a bus, given the most buses from each centre."""
        prices, groups = np.where(route_limits > 0, self.prices, math.inf), len(self.buses)
        if (np.bincount(prices.argmin(axis=1), self.buses, len(route_limits)) > route_limits).any():
            for centre in np.flatnonzero(route_limits != self.route_limits):
                self.highs.changeRowBounds(groups + centre, 0, route_limits[centre])
            self.route_limits = route_limits
            self.highs.run()
            if self.highs.getModelStatus() == Status.kOptimal:
                centre_duals = -self.unit * np.array(self.highs.getSolution().row_dual[groups:])
                prices += centre_duals - centre_duals[route_limits > 0].min()
        return np.asarray(prices.min(axis=1))
