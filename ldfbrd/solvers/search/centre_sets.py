"""Sets of centres that keep the rules: an initial one, random neighbours, and their costs."""

import math

import numpy as np
import scipy  # which loads its slow parts on first use

from ldfbrd.model.fleet import cheapest_centres
from ldfbrd.model.instance import Instance
from ldfbrd.solvers.problem import Problem
from ldfbrd.solvers.search.customers import AssignmentCosts
from ldfbrd.support.arrays import Indices

CentreSet = frozenset[int]

# How many centres a move closes and opens. A plain swap is the likeliest.
MOVE_SIZES = ((1, 1), (1, 1), (1, 1), (1, 0), (0, 1), (2, 1), (1, 2), (2, 2))


def as_indices(centres: CentreSet) -> Indices:
    return np.array(sorted(centres), np.int64)


class CentreSets:
    def __init__(self, instance: Instance, problem: Problem, random: np.random.Generator) -> None:
        self.instance, self.problem, self.random = instance, problem, random
        centres = self.problem.centres
        self.costs, self.limits = centres["cost"], centres["limit"]
        self.required = frozenset(np.flatnonzero(centres["required"]).tolist())
        self.optional = np.flatnonzero(~centres["required"] & (self.limits > 0))
        # Centres that cost nothing and are not rationed leave nothing to choose.
        everything = self.required | set(self.optional.tolist())
        if not self.costs[self.optional].any() and self.affordable(everything):
            self.required, self.optional = everything, self.optional[:0]

    def affordable(self, centres: CentreSet) -> bool:
        limits = self.problem.limits
        return (
            len(centres) <= limits.max_centres and self.costs[list(centres)].sum() <= limits.budget
        )

    def fleet(self, centres: CentreSet) -> int:
        """Return the most routes that these centres may send."""
        return int(self.limits[list(centres)].sum())

    def initial(self, leg_cost: float) -> CentreSet:
        """Choose centres that are cheap for their fleet, with room to spare if the rules allow."""
        limits = self.problem.limits
        if not len(self.optional):
            return self.required
        noise = self.random.uniform(0.7, 1.3, len(self.costs))
        prices = (self.costs + leg_cost) * noise
        needed = min(limits.max_routes, max(1, limits.min_routes))
        with_slack = min(limits.max_routes, math.ceil(1.15 * needed))
        fleets = [*self._larger_fleets(with_slack), with_slack, needed]
        for routes, by in (*((fleet, prices) for fleet in fleets), (needed, None), (0, None)):
            chosen = cheapest_centres(self.instance, routes, prices=by)
            if chosen is not None:
                centres = frozenset(np.flatnonzero(chosen).tolist())
                if self.affordable(centres) and self.fleet(centres) >= limits.min_routes:
                    return centres
        raise AssertionError("an instance with no set of centres is proved infeasible beforehand")

    def _larger_fleets(self, with_slack: int) -> list[int]:
        """Return further numbers of routes to try for, largest first.

        Riders' time and small buses call for more routes than the passengers need.
        """
        problem = self.problem
        if len(problem.levels) == 1 and not (
            problem.rates.per_minute or problem.limits.points_to_choose
        ):
            return []
        most = min(problem.limits.max_routes, self.limits.sum(), len(problem.points) // 3)
        return [
            fleet for share in (1, 0.7, 0.45, 0.25) if (fleet := int(share * most)) > with_slack
        ]

    def random_move(self, centres: CentreSet, prices: AssignmentCosts) -> CentreSet | None:
        """Close and open a centre or two, then repair the set. Return `None` if that fails.

        Half of the swaps prefer a centre whose `prices` are like those of the one that closes.
        """
        closing, opening = MOVE_SIZES[self.random.integers(len(MOVE_SIZES))]
        inside = [int(c) for c in self.random.permutation(self.optional) if c in centres]
        outside = [int(c) for c in self.random.permutation(self.optional) if c not in centres]
        if closing and inside and self.random.random() < 0.5:
            distance = np.abs(prices - prices[:, inside[-1:]]).sum(axis=0)
            distance *= self.random.uniform(1, 3, len(distance))
            outside.sort(key=lambda centre: -distance[centre])
        moved = centres.difference(inside[::-1][:closing]).union(outside[::-1][:opening])
        inside, outside = [c for c in inside if c in moved], [c for c in outside if c not in moved]
        while True:
            if not self.affordable(moved):
                if not inside:
                    return None
                moved -= {inside.pop()}
            elif self.fleet(moved) < max(1, self.problem.limits.min_routes):
                if not outside:
                    return None
                moved |= {outside.pop()}
            else:
                return moved if moved != centres else None

    def assign(self, centres: CentreSet, prices: AssignmentCosts) -> tuple[float, Indices]:
        """Solve the assignment of routes to a set's centres, within their limits.

        Return its cost, with that of the centres, and each route's centre: -1 if there is no room.
        """
        if not centres:
            return math.inf, np.full(len(prices), -1, np.int64)
        opened = as_indices(centres)
        assigned = opened[prices[:, opened].argmin(axis=1)]
        cost = float(prices[np.arange(len(prices)), assigned].sum())
        if (np.bincount(assigned, minlength=len(self.limits)) > self.limits).any():
            slots = np.repeat(opened, np.minimum(self.limits[opened], len(prices)))
            rows, columns = scipy.optimize.linear_sum_assignment(prices[:, slots])
            assigned = np.full(len(prices), -1, np.int64)
            assigned[rows] = slots[columns]
            cost = float(prices[rows, slots[columns]].sum()) * len(prices) / max(1, len(rows))
        return cost + float(self.costs[opened].sum()), assigned
