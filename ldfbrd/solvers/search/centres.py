"""The search over sets of centres.

A move opens, closes or swaps centres. Many moves are screened by the cost of sending today's
routes from the new set, which is an assignment problem. The most promising one gets a short
anneal around the routes that it disturbed, and is kept if it then costs less.
"""

import math
from collections import Counter

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from ldfbrd.model.fleet import cheapest_centres
from ldfbrd.model.instance import Instance
from ldfbrd.solvers.effort import Effort, Meter
from ldfbrd.solvers.problem import Indices, Problem
from ldfbrd.solvers.search.kernels import price_homes, rehome
from ldfbrd.solvers.search.siting import Prices, best_sites, district_prices
from ldfbrd.solvers.search.trial import Annealer, Trial, shortlist

CentreSet = frozenset[int]

MOVES_SCREENED = 24
# Screening takes about as long as this many steps of annealing.
SCREENING_STEPS = 200
SETS_KEPT = 8
STEPS_PER_SITED_ROUTE, SECONDS_PER_SITED_ROUTE = 200, 0.004
STEPS_PER_DISTURBED = 15
LEAPING_SHARE, SHARE_PER_LEAP = 0.35, 0.06
HOT, WARM, COOL = 1.0, 0.3, 0.05


def as_indices(centres: CentreSet) -> Indices:
    return np.array(sorted(centres), np.int64)


class CentreSearch:
    def __init__(self, instance: Instance, annealer: Annealer) -> None:
        self.instance = instance
        self.annealer = annealer
        self.problem: Problem = annealer.problem
        self.random = annealer.random
        centres = self.problem.centres
        self.costs, self.limits = centres["cost"], centres["limit"]
        self.required = frozenset(np.flatnonzero(centres["required"]).tolist())
        self.optional = np.flatnonzero(~centres["required"] & (self.limits > 0))
        self.tried: Counter[CentreSet] = Counter()

    def explore(self, effort: Effort) -> list[Trial]:
        """Return trials of the best sets found: first by leaps, then by small moves."""
        meter = Meter(effort)
        current = self.annealer.start(as_indices(self._first_set()))
        self._anneal(current, meter, effort.share(0.05), HOT)
        best = [current.copy()]
        leapt: list[CentreSet] = []
        while meter.progress() < LEAPING_SHARE and len(self.optional) > 1:
            if (trial := self._leap(current, leapt, meter)) is None:
                break
            self._anneal(trial, meter, effort.share(SHARE_PER_LEAP), HOT)
            self._remember(best, trial)
            current = min(current, trial, key=lambda one: self._price(one, current))
        while meter.progress() < 1:
            meter.iterations += SCREENING_STEPS
            moved = self._best_move(current, meter)
            if moved is None:
                self._anneal(current, meter, effort.share(0.01), WARM)
            else:
                trial, focus = moved
                self._anneal(
                    trial, meter, Effort(100 + STEPS_PER_DISTURBED * len(focus)), WARM, focus
                )
                self._remember(best, trial)
                heat = self.annealer.leg_cost * max(0, 1 - meter.progress())
                if self._price(trial, current) < self._price(
                    current, current
                ) + self.random.exponential(heat):
                    current = trial
                else:
                    self._anneal(current, meter, Effort(50 + 3 * len(focus)), 2 * COOL, focus)
            self._remember(best, current)
        return best

    def _route_prices(self, trial: Trial) -> tuple[Indices, Prices, Prices]:
        """Return the routes, their prices from each centre, and a less biased estimate of those."""
        live = trial.solution.live_routes()
        prices = np.zeros((live.max() + 1, len(self.costs)))
        price_homes(self.problem, trial.solution, prices)
        districts, blend = district_prices(self.problem, trial.solution, live), self.random.random()
        return live, prices[live], blend * districts + (1 - blend) * prices[live]

    def _leap(self, current: Trial, leapt: list[CentreSet], meter: Meter) -> Trial | None:
        live, prices, estimates = self._route_prices(current)
        if meter.seconds_left() < SECONDS_PER_SITED_ROUTE * len(live):
            return None
        meter.iterations += STEPS_PER_SITED_ROUTE * len(live)
        homes = current.solution.routes["centre"][live]
        chosen = best_sites(
            self.problem, estimates, homes, leapt, Meter(Effort(1, meter.seconds_left() / 4))
        )
        if chosen is None or not self._affordable(chosen):
            return None
        leapt.append(chosen)
        return self._moved(current, chosen, live, self._assign(chosen, prices)[1])

    def _moved(self, current: Trial, centres: CentreSet, live: Indices, homes: Indices) -> Trial:
        trial = current.moved_to(as_indices(centres))
        rehome(self.problem, trial.solution, live, homes)
        self.annealer.mend(trial)
        return trial

    def _anneal(
        self, trial: Trial, meter: Meter, effort: Effort, hot: float, focus: Indices | None = None
    ) -> None:
        inner = Meter(Effort(effort.iterations, min(effort.seconds, meter.seconds_left())))
        self.annealer.cool(trial, inner, hot, COOL, focus)
        meter.iterations += inner.iterations

    def _price(self, trial: Trial, judge: Trial) -> float:
        """Price a trial's current solution, with breaches at the weights of `judge`."""
        limits, routes = self.problem.limits, trial.solution.routes[trial.solution.live_routes()]
        excess = (
            routes["load"] - limits.capacity,
            routes["km"] - limits.max_km,
            limits.min_minutes - routes["minutes"],
            routes["minutes"] - limits.max_minutes,
        )
        weights = np.maximum(trial.solution.weights, judge.solution.weights)
        penalty = weights @ np.maximum(excess, 0).sum(axis=1)
        return float(routes["cost"].sum() + penalty + self.costs[trial.opened].sum())

    def _remember(self, best: list[Trial], trial: Trial) -> None:
        kept = shortlist([*best, trial], SETS_KEPT, self.problem)
        best[:] = [one.copy() if one is trial else one for one in kept]

    def _affordable(self, centres: CentreSet) -> bool:
        limits = self.problem.limits
        return (
            len(centres) <= limits.max_centres and self.costs[list(centres)].sum() <= limits.budget
        )

    def _fleet(self, centres: CentreSet) -> int:
        return int(self.limits[list(centres)].sum())

    def _first_set(self) -> CentreSet:
        """Choose centres that are cheap for their fleet, with room to spare if the rules allow."""
        limits, everything = self.problem.limits, self.required | set(self.optional.tolist())
        if not self.costs[self.optional].any() and self._affordable(everything):
            self.required, self.optional = everything, self.optional[:0]
            return everything
        noise = self.random.uniform(0.7, 1.3, len(self.costs))
        prices = (self.costs + self.annealer.leg_cost) * noise
        roomy = min(limits.max_routes, math.ceil(1.15 * limits.min_routes))
        for routes, by in ((roomy, prices), (limits.min_routes, prices), (limits.min_routes, None)):
            chosen = cheapest_centres(self.instance, routes, prices=by)
            if chosen is not None:
                centres = frozenset(np.flatnonzero(chosen).tolist())
                if by is None or self._affordable(centres):
                    return centres
        raise AssertionError("an instance with no set of centres is proved infeasible beforehand")

    def _random_move(self, centres: CentreSet, prices: NDArray[np.float64]) -> CentreSet | None:
        """Close and open a centre or two, then mend the set until it keeps the rules."""
        closing, opening = ((1, 1), (1, 1), (1, 1), (1, 0), (0, 1), (2, 1), (1, 2), (2, 2))[
            self.random.integers(8)
        ]
        inside = [int(c) for c in self.random.permutation(self.optional) if c in centres]
        outside = [int(c) for c in self.random.permutation(self.optional) if c not in centres]
        if closing and inside and self.random.random() < 0.5:
            likeness = np.abs(prices - prices[:, inside[-1:]]).sum(axis=0)
            likeness *= self.random.uniform(1, 3, len(likeness))
            outside.sort(key=lambda centre: -likeness[centre])
        moved = (centres - set(inside[len(inside) - closing :] if closing else ())) | set(
            outside[len(outside) - opening :] if opening else ()
        )
        inside, outside = [c for c in inside if c in moved], [c for c in outside if c not in moved]
        while True:
            if not self._affordable(moved):
                if not inside:
                    return None
                moved -= {inside.pop()}
            elif self._fleet(moved) < self.problem.limits.min_routes:
                if not outside:
                    return None
                moved |= {outside.pop()}
            else:
                return moved if moved != centres else None

    def _assign(self, centres: CentreSet, prices: NDArray[np.float64]) -> tuple[float, Indices]:
        """Send each route from a centre of the set. A route with no place left gets -1."""
        opened = as_indices(centres)
        homes = opened[prices[:, opened].argmin(axis=1)]
        cost = float(prices[np.arange(len(prices)), homes].sum())
        if (np.bincount(homes, minlength=len(self.limits)) > self.limits).any():
            bays = np.repeat(opened, np.minimum(self.limits[opened], len(prices)))
            rows, columns = linear_sum_assignment(prices[:, bays])
            homes = np.full(len(prices), -1, np.int64)
            homes[rows] = bays[columns]
            cost = float(prices[rows, bays[columns]].mean()) * len(prices)
        return cost + float(self.costs[opened].sum()), homes

    def _best_move(self, current: Trial, meter: Meter) -> tuple[Trial, Indices] | None:
        """Return a trial of a promising set near the current one, and the points it disturbs."""
        live, prices, estimates = self._route_prices(current)
        centres = frozenset(current.opened.tolist())
        screened: dict[CentreSet, float] = {}
        for _ in range(1 + self.random.integers(MOVES_SCREENED)):
            move = self._random_move(centres, prices)
            if move is not None and move not in screened and meter.seconds_left() > 0:
                screened[move] = self._assign(move, estimates)[0]
        if not screened:
            return None
        chosen = min(screened, key=lambda move: (self.tried[move], screened[move]))
        self.tried[chosen] += 1
        homes = self._assign(chosen, prices)[1]
        disturbed = current.solution.routes["centre"][live] != homes
        for centre in chosen - centres:
            disturbed[np.argsort(prices[:, centre] - prices[:, current.opened].min(axis=1))[:2]] = 1
        disturbed[self.random.integers(len(live))] |= not disturbed.any()
        focus = np.flatnonzero(np.isin(current.solution.visits["route"], live[disturbed]))
        return self._moved(current, chosen, live, homes), focus
