"""Sets of centres that keep the rules: a first one, its neighbours, and what each would cost."""

import math

import numpy as np
import scipy  # which loads its slow parts on first use

from ldfbrd.model.fleet import cheapest_centres
from ldfbrd.model.instance import Instance
from ldfbrd.solvers.problem import Problem
from ldfbrd.solvers.search.siting import Prices
from ldfbrd.support.arrays import Indices

CentreSet = frozenset[int]

# How many centres a move closes and opens. A plain swap is the likeliest.
MOVES = ((1, 1), (1, 1), (1, 1), (1, 0), (0, 1), (2, 1), (1, 2), (2, 2))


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
        return int(self.limits[list(centres)].sum())

    def first(self, leg_cost: float) -> CentreSet:
        """Choose centres that are cheap for their fleet, with room to spare if the rules allow."""
        limits = self.problem.limits
        if not len(self.optional):
            return self.required
        noise = self.random.uniform(0.7, 1.3, len(self.costs))
        prices = (self.costs + leg_cost) * noise
        needed = min(limits.max_routes, max(1, limits.min_routes))
        roomy = min(limits.max_routes, math.ceil(1.15 * needed))
        fleets = [*self._wider_fleets(roomy), roomy, needed]
        for routes, by in (*((fleet, prices) for fleet in fleets), (needed, None), (0, None)):
            chosen = cheapest_centres(self.instance, routes, prices=by)
            if chosen is not None:
                centres = frozenset(np.flatnonzero(chosen).tolist())
                if self.affordable(centres) and self.fleet(centres) >= limits.min_routes:
                    return centres
        raise AssertionError("an instance with no set of centres is proved infeasible beforehand")

    def _wider_fleets(self, roomy: int) -> list[int]:
        """Riders' time and small buses call for more routes than the passengers need."""
        problem = self.problem
        if len(problem.levels) == 1 and not (
            problem.rates.per_minute or problem.limits.points_to_choose
        ):
            return []
        most = min(problem.limits.max_routes, self.limits.sum(), len(problem.points) // 3)
        return [fleet for share in (1, 0.7, 0.45, 0.25) if (fleet := int(share * most)) > roomy]

    def random_move(self, centres: CentreSet, prices: Prices) -> CentreSet | None:
        """Close and open a centre or two, then mend the set until it keeps the rules."""
        closing, opening = MOVES[self.random.integers(len(MOVES))]
        inside = [int(c) for c in self.random.permutation(self.optional) if c in centres]
        outside = [int(c) for c in self.random.permutation(self.optional) if c not in centres]
        if closing and inside and self.random.random() < 0.5:
            likeness = np.abs(prices - prices[:, inside[-1:]]).sum(axis=0)
            likeness *= self.random.uniform(1, 3, len(likeness))
            outside.sort(key=lambda centre: -likeness[centre])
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

    def assign(self, centres: CentreSet, prices: Prices) -> tuple[float, Indices]:
        """Send each route from a centre of the set. A route with no place left gets -1."""
        if not centres:
            return math.inf, np.full(len(prices), -1, np.int64)
        opened = as_indices(centres)
        homes = opened[prices[:, opened].argmin(axis=1)]
        cost = float(prices[np.arange(len(prices)), homes].sum())
        if (np.bincount(homes, minlength=len(self.limits)) > self.limits).any():
            bays = np.repeat(opened, np.minimum(self.limits[opened], len(prices)))
            rows, columns = scipy.optimize.linear_sum_assignment(prices[:, bays])
            homes = np.full(len(prices), -1, np.int64)
            homes[rows] = bays[columns]
            cost = float(prices[rows, bays[columns]].sum()) * len(prices) / max(1, len(rows))
        return cost + float(self.costs[opened].sum()), homes
