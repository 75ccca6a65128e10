"""Rank sets of centres by what they would cost as a facility-location problem.

Each set that is tried is a transport problem, whose duals bound the cost of every other set: a cut
of Benders (1962). The neighbours of the best sets are tried in the order of those bounds, so that
a few hundred small programs stand in for many thousands.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ldfbrd.solvers.effort import Meter
from ldfbrd.solvers.highs import Status, in_unit, quiet_highs, unit_of
from ldfbrd.solvers.problem import Problem
from ldfbrd.solvers.search.centre_sets import CentreSet
from ldfbrd.solvers.search.siting import Customers
from ldfbrd.support.arrays import Floats, Indices

Masks = NDArray[np.bool_]  # a row for each set, and a column for each centre

MOST_PAIRS = 200
NEIGHBOURS_LISTED = 400
MOST_WAITING = 2000
# Trying a set takes about as long as this many steps of annealing, and more for each price.
STEPS_PER_SET, STEPS_PER_PRICE = 50, 0.15


class Ranking:
    def __init__(self, problem: Problem, customers: Customers, random: np.random.Generator) -> None:
        self.problem, self.customers, self.random = problem, customers, random
        self.transport, self.fleet = _Transport(customers), round(customers.buses.sum())
        count = len(problem.centres)
        self.costs: dict[bytes, float] = {}
        self.constants, self.slopes = np.zeros(0), np.zeros((0, count))
        self.waiting, self.bounds = np.zeros((0, count), np.bool_), np.zeros(0)

    def best(self, start: CentreSet, count: int, meter: Meter) -> dict[CentreSet, float]:
        """Return the cheapest sets found that have room for the customers, best first."""
        self._try(np.isin(np.arange(len(self.problem.centres)), list(start)))
        widened: set[bytes] = set()
        while meter.progress() < 1:
            meter.iterations += int(STEPS_PER_SET + STEPS_PER_PRICE * self.customers.prices.size)
            leaders = sorted(self.costs, key=self.costs.__getitem__)[:count]
            to_beat = self.costs[leaders[-1]] if len(leaders) == count else math.inf
            fresh = next((key for key in leaders if key not in widened), None)
            hopeful = self.bounds.min(initial=math.inf) < to_beat
            if fresh is not None and (fresh == leaders[0] or not hopeful):
                widened.add(fresh)
                self._list_neighbours(np.frombuffer(fresh, np.bool_))
            elif hopeful:
                self._try(self.waiting[self.bounds.argmin()])
            else:
                break
        leaders = sorted(self.costs, key=self.costs.__getitem__)[:count]
        return {
            frozenset(np.flatnonzero(np.frombuffer(key, np.bool_)).tolist()): self.costs[key]
            for key in leaders
            if self.costs[key] < math.inf
        }

    def _try(self, opened: Masks) -> None:
        centres, (prices, buses) = self.problem.centres, self.customers
        worth = self.transport.duals(centres["limit"] * opened)
        # Each centre would fill its buses with the customers that gain most by it.
        gains = np.maximum(worth[:, None] - prices, 0)
        order = np.argsort(-gains, axis=0, kind="stable")
        taken = np.minimum(buses[order].cumsum(axis=0), centres["limit"])
        gained = np.diff(taken, axis=0, prepend=0) * np.take_along_axis(gains, order, axis=0)
        constant, slopes = worth @ buses, centres["cost"] - gained.sum(axis=0)
        has_room = centres["limit"] @ opened >= self.fleet
        self.costs[opened.tobytes()] = float(constant + slopes @ opened) if has_room else math.inf
        self.constants = np.append(self.constants, constant)
        self.slopes = np.vstack([self.slopes, slopes])
        self.bounds = np.maximum(self.bounds, constant + self.waiting @ slopes)
        self.bounds[(self.waiting == opened).all(axis=1)] = math.inf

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
        kept = np.argsort(bounds, kind="stable")[:MOST_WAITING]
        self.waiting, self.bounds = np.vstack([self.waiting, sets])[kept], bounds[kept]

    def _up_to_two(self, among: Masks) -> Indices:
        """Return pairs of centres, in which one past the last centre stands for none."""
        none, own = len(among), np.flatnonzero(among)
        pairs = own[np.column_stack(np.triu_indices(len(own), 1))]
        singles = np.column_stack([np.append(own, none), np.full(len(own) + 1, none)])
        return np.vstack([singles, self.random.permutation(pairs)[:MOST_PAIRS]])


class _Transport:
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
        self.bays = np.zeros(centres)

    def duals(self, bays: Floats) -> Floats:
        """Return what a bus for each customer is worth, with so many from each centre."""
        prices, groups = np.where(bays > 0, self.prices, math.inf), len(self.buses)
        if (np.bincount(prices.argmin(axis=1), self.buses, len(bays)) > bays).any():
            for centre in np.flatnonzero(bays != self.bays):
                self.highs.changeRowBounds(groups + centre, 0, bays[centre])
            self.bays = bays
            self.highs.run()
            if self.highs.getModelStatus() == Status.kOptimal:
                rents = -self.unit * np.array(self.highs.getSolution().row_dual[groups:])
                prices += rents - rents[bays > 0].min()
        return np.asarray(prices.min(axis=1))
