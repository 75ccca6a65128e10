"""Choosing which centres to open: by facility location, and by local search.

Facility location nominates sets, with the demand points as its customers. As it knows
little of the limits on a route, there is also a local search with add, drop and swap moves. It
samples moves, estimates each by reassigning the current routes, and repairs the best by a short
annealing around the routes that it disturbs.
"""

from collections import Counter

import numpy as np

from ldfbrd.model.instance import Instance
from ldfbrd.solvers.effort import Effort, Meter
from ldfbrd.solvers.problem import Problem
from ldfbrd.solvers.search.annealing import Annealer, Trial, select_trials
from ldfbrd.solvers.search.centre_sets import CentreSet, CentreSets, as_indices
from ldfbrd.solvers.search.customers import (
    AssignmentCosts,
    mean_direct_costs,
    point_customers,
)
from ldfbrd.solvers.search.facility_location import FacilityLocation
from ldfbrd.solvers.search.kernels import price_assignments, reassign_routes
from ldfbrd.solvers.search.state import LEFT_OUT
from ldfbrd.support.arrays import Indices

# Grouping cannot be cut short, and takes about this long for each point and centre.
SECONDS_PER_PAIR = 3e-7
# Picking a move takes about as long as this many steps of annealing.
STEPS_PER_MOVE = 400


class CentreSearch:
    def __init__(self, instance: Instance, annealer: Annealer) -> None:
        self.annealer, self.params = annealer, annealer.params.centres
        self.final_temperature = annealer.params.annealing.final_temperature
        self.problem: Problem = annealer.problem
        self.random = annealer.random
        self.sets = CentreSets(instance, self.problem, self.random)
        self.tried: Counter[CentreSet] = Counter()

    def construct(self, effort: Effort) -> Trial:
        """Return a first trial, annealed from a cheap set of centres."""
        meter = Meter(effort)
        trial = self.annealer.start(as_indices(self.sets.initial(self.annealer.leg_cost)))
        self.annealer.anneal(
            trial, meter, self.annealer.params.construction_temperature, self.final_temperature
        )
        return trial

    def nominate(self, trial: Trial, count: int, effort: Effort) -> dict[CentreSet, float]:
        """Return sets, each with the share of a plan's cost by which it trails the best estimate.

        Up to `count` are for the trial's own number of routes, and fewer for more and for less.
        """
        whole, live = Meter(effort), trial.solution.live_routes()
        pairs = len(self.problem.points) * len(self.problem.centres)
        if not len(live) or whole.seconds_left() < SECONDS_PER_PAIR * pairs:
            return {}
        customers = point_customers(self.problem, trial.solution)
        groups = int(
            np.clip(self.params.groups_per_centre * len(trial.opened), *self.params.groups_range)
        )
        customers = customers.grouped(groups, self.random)
        limits, step = self.problem.limits, max(1, round(self.params.fleet_step * len(live)))
        start, cost = frozenset(trial.opened.tolist()), trial.penalised_cost(self.problem) or 1.0
        candidates: dict[CentreSet, float] = {}
        # The first ranking has the farthest to go, and the others start from its best.
        for change, share in ((0, 0.6), (-step, 0.5), (step, 1)):
            left = Effort(effort.iterations - whole.iterations, whole.seconds_left())
            fleet = len(live) + change
            if min(left) <= 0 or not max(1, limits.min_routes) <= fleet <= limits.max_routes:
                continue
            meter = Meter(left.share(share))
            location = FacilityLocation(self.problem, customers.scaled_to(fleet), self.random)
            costs = location.best(start, count // 2 if change else count, meter)
            whole.iterations += meter.iterations
            for centres, own in costs.items():
                behind = (own - min(costs.values())) / cost
                if behind <= self.params.max_gap and self.sets.affordable(centres):
                    candidates[centres] = min(behind, candidates.get(centres, behind))
            start = next(iter(candidates), start)
        return candidates

    def moved(self, trial: Trial, centres: CentreSet) -> Trial:
        """Return a copy of a trial whose routes run from other centres."""
        live, prices, _ = self._route_prices(trial)
        return self._moved(trial, centres, live, self.sets.assign(centres, prices)[1])

    def local_search(self, start: Trial, effort: Effort) -> list[Trial]:
        """Return trials of the best sets found by moves that the Metropolis rule accepts."""
        meter, current, best = Meter(effort), start.copy(), dict[CentreSet, Trial]()
        while meter.progress() < 1:
            meter.iterations += STEPS_PER_MOVE
            moved = self._best_move(current, meter)
            if moved is None:
                self._anneal(current, meter, effort.share(0.01), self.params.temperature)
            else:
                trial, focus = moved
                repair = Effort(100 + self.params.steps_per_point * len(focus))
                self._anneal(trial, meter, repair, self.params.temperature, focus)
                self._keep_best(best, trial)
                temperature = self.annealer.leg_cost * max(0, 1 - meter.progress())
                rise = self._price(trial, current) - self._price(current, current)
                if rise < self.random.exponential(temperature):
                    current = trial
                else:
                    polish = Effort(50 + 3 * len(focus))
                    self._anneal(current, meter, polish, 2 * self.final_temperature, focus)
            self._keep_best(best, current)
        return self._best_few(best) if best else []

    def _route_prices(self, trial: Trial) -> tuple[Indices, AssignmentCosts, AssignmentCosts]:
        """Return the routes in use, their costs from each centre, and estimates of those costs.

        An estimate is a random blend with `mean_direct_costs`, which favours no centre.
        """
        live = trial.solution.live_routes()
        prices = np.zeros((live.max(initial=0) + 1, len(self.sets.costs)))
        price_assignments(self.problem, trial.solution, prices)
        direct, blend = mean_direct_costs(self.problem, trial.solution, live), self.random.random()
        return live, prices[live], blend * direct + (1 - blend) * prices[live]

    def _moved(self, current: Trial, centres: CentreSet, live: Indices, assigned: Indices) -> Trial:
        trial = current.moved_to(as_indices(centres))
        reassign_routes(self.problem, trial.solution, live, assigned)
        self.annealer.repair(trial)
        return trial

    def _anneal(
        self,
        trial: Trial,
        meter: Meter,
        effort: Effort,
        start_temperature: float,
        focus: Indices | None = None,
    ) -> None:
        inner = Meter(Effort(effort.iterations, min(effort.seconds, meter.seconds_left())))
        self.annealer.anneal(trial, inner, start_temperature, self.final_temperature, focus)
        meter.iterations += inner.iterations

    def _price(self, trial: Trial, reference: Trial) -> float:
        """Return a trial's penalised cost, at the higher of its own weights and `reference`'s."""
        weights = np.maximum(trial.solution.weights, reference.solution.weights)
        building = self.sets.costs[trial.opened].sum()
        return float(trial.solution.totals["cost"][0] + weights @ trial.excess() + building)

    def _keep_best(self, best: dict[CentreSet, Trial], trial: Trial) -> None:
        """Keep in `best` the best trial of each of the best few sets."""
        centres = trial.centres_used()
        if centres not in best or trial.rank_key() < best[centres].rank_key():
            best[centres] = trial.copy()
        if len(best) > 2 * self.params.sets_kept:
            kept = self._best_few(best)
            best.clear()
            best.update((one.centres_used(), one) for one in kept)

    def _best_few(self, best: dict[CentreSet, Trial]) -> list[Trial]:
        count, params = self.params.sets_kept, self.annealer.params
        return select_trials([*best.values()], count, self.problem, params)

    def _best_move(self, current: Trial, meter: Meter) -> tuple[Trial, Indices] | None:
        """Return a trial of a promising set near the current one, and the points it disturbs."""
        live, prices, estimates = self._route_prices(current)
        centres = frozenset(current.opened.tolist())
        screened: dict[CentreSet, float] = {}
        for _ in range(1 + self.random.integers(self.params.moves_sampled)):
            move = self.sets.random_move(centres, prices)
            if move is not None and move not in screened and meter.seconds_left() > 0:
                screened[move] = self.sets.assign(move, estimates)[0]
        if not screened:
            return None
        chosen = min(screened, key=lambda move: (self.tried[move], screened[move]))
        self.tried[chosen] += 1
        assigned = self.sets.assign(chosen, prices)[1]
        disturbed = current.solution.routes["centre"][live] != assigned
        for centre in chosen - centres:
            disturbed[np.argsort(prices[:, centre] - prices[:, current.opened].min(axis=1))[:2]] = 1
        if len(live):
            disturbed[self.random.integers(len(live))] |= not disturbed.any()
        route_of = current.solution.visits["route"]
        # Other centres may make it worth serving points that are left out.
        left_out = self.random.permutation(np.flatnonzero(route_of == LEFT_OUT))
        left_out = left_out[: self.params.left_out_tried]
        focus = np.union1d(np.flatnonzero(np.isin(route_of, live[disturbed])), left_out)
        return self._moved(current, chosen, live, assigned), focus
