"""Simulated annealing from a fixed set of centres, with adaptive penalties.

The temperature falls geometrically. Limits on routes and on the fleet are soft: each has a penalty
weight that rises while it is often broken and otherwise falls, as in the hybrid genetic search of
Vidal et al. (2012). The steps themselves are compiled, in `kernels`.
"""

import math
from collections import Counter
from dataclasses import dataclass, replace
from operator import itemgetter

import numpy as np

from ldfbrd.solvers.effort import Clock, Effort, Meter
from ldfbrd.solvers.partition.routes import Routes
from ldfbrd.solvers.problem import Problem
from ldfbrd.solvers.search.kernels import BestFeasible, anneal_steps
from ldfbrd.solvers.search.params import DEFAULT_SEARCH_PARAMS, SearchParams
from ldfbrd.solvers.search.route_cache import new_route_cache
from ldfbrd.solvers.search.route_pool import load_routes
from ldfbrd.solvers.search.state import (
    MOVE_PARAMS,
    NONE,
    Solution,
    Workspace,
    empty_solution,
    new_workspace,
)
from ldfbrd.solvers.segments import TOO_MANY_BUSES
from ldfbrd.support.arrays import Floats, Indices

# The kernel runs in batches, between which the clock, temperature and penalties are updated.
FEWEST_STEPS_PER_CALL, MOST_STEPS_PER_CALL = 200, 1000


@dataclass(frozen=True)
class Trial:
    """One solution under annealing: its open centres, its current state and its best so far."""

    opened: Indices
    solution: Solution
    best_feasible: BestFeasible

    def copy(self) -> "Trial":
        best_feasible = BestFeasible._make(array.copy() for array in self.best_feasible)
        return Trial(self.opened, self.solution.copy(), best_feasible)

    def moved_to(self, opened: Indices) -> "Trial":
        """Return a copy for another set of centres, with no best solution yet."""
        trial = replace(self.copy(), opened=opened)
        trial.best_feasible.cost[0] = math.inf
        return trial

    def best(self) -> Solution:
        """Return the best routes that keep the rules, or failing that the current ones."""
        if math.isinf(self.best_feasible.cost[0]):
            return self.solution
        return self.solution._replace(
            visits=self.best_feasible.visits, routes=self.best_feasible.routes
        )

    def rank_key(self) -> tuple[float, float]:
        """Rank by cost, and trials without a valid solution by how many routes break rules."""
        return float(self.best_feasible.cost[0]), float(self.solution.breaches.sum())

    def is_duplicate(self, other: "Trial") -> bool:
        """Take two plans of the same cost to be the same plan."""
        cost = self.best_feasible.cost[0]
        others = other.best_feasible.cost[0]
        return math.isfinite(cost) and math.isclose(cost, others, rel_tol=1e-11)

    def penalised_cost(self, problem: Problem) -> float:
        """Return the lesser of the best feasible cost and the current cost with twice its penalty.

        A set of centres with little room may be the best, yet slow to give a feasible solution.
        """
        totals, building = self.solution.totals[0], problem.centres["cost"][self.opened].sum()
        penalty = self.solution.weights @ self.excess()
        return float(min(self.best_feasible.cost[0], totals["cost"] + 2 * penalty + building))

    def excess(self) -> Floats:
        """Return by how much the current solution breaks each soft rule, over all its routes."""
        routes = self.solution.routes["excess"][self.solution.live_routes()]
        return np.append(routes.sum(axis=0), self.solution.breaches[TOO_MANY_BUSES])

    def centres_used(self) -> frozenset[int]:
        routes = self.best().routes
        return frozenset(routes["centre"][routes["size"] > 0].tolist())


def select_trials(
    trials: list[Trial], size: int, problem: Problem, params: SearchParams
) -> list[Trial]:
    """Return up to `size` distinct trials: the incumbent, then the others by penalised cost.

    For diversity, a trial is handicapped for each better one that uses the same centres.
    """
    best = min(trials, key=Trial.rank_key)
    seen, ranked = Counter([best.centres_used()]), []
    others = [(trial.penalised_cost(problem), trial) for trial in trials if trial is not best]
    before = best
    for penalised_cost, trial in sorted(others, key=itemgetter(0)):
        if trial.is_duplicate(before) or trial.is_duplicate(best):
            continue
        before, centres = trial, trial.centres_used()
        ranked.append((penalised_cost * (1 + params.same_centres_handicap * seen[centres]), trial))
        seen[centres] += 1
    return [best, *(trial for _, trial in sorted(ranked, key=itemgetter(0)))][:size]


class Annealer:
    """Runs trials, with a random stream and scratch space that one thread has to itself."""

    def __init__(
        self,
        problem: Problem,
        random: np.random.Generator,
        clock: Clock,
        params: SearchParams = DEFAULT_SEARCH_PARAMS,
    ) -> None:
        self.problem, self.clock, self.params = problem, clock, params
        self.random = random
        self.work: Workspace = new_workspace(problem, random)
        self.work.moves[0] = tuple(
            getattr(params.annealing, name) for name in MOVE_PARAMS.names or ()
        )
        self.route_cache = new_route_cache(problem, params.max_points_pooled)
        self.all_points = np.arange(len(problem.points), dtype=np.int64)
        self.leg_cost, self.weights, self.max_weights = _scales(
            problem, params.annealing.penalty_range[1]
        )
        self.steps, self.seconds = 0, 0.0

    def start(
        self, opened: Indices, routes: Routes | None = None, waiting: Indices | None = None
    ) -> Trial:
        """Return a trial of the given routes, or of new ones that break a limit only if they must.

        A point that is on none of the given routes is left out, unless it is among the `waiting`
        points, which are inserted.
        """
        solution = empty_solution(self.problem, self.max_weights)
        if routes is not None:
            load_routes(self.problem, solution, routes)
        if waiting is not None:
            solution.visits["route"][waiting] = NONE
        best_feasible = BestFeasible(
            np.array([math.inf]), solution.visits.copy(), solution.routes.copy()
        )
        trial = Trial(opened, solution, best_feasible)
        self.repair(trial)
        solution.weights[:] = self.weights
        return trial

    def repair(self, trial: Trial) -> None:
        """Insert the points that wait for a route. If there are none, make one greedy step."""
        self._step(trial, self.all_points, 1, 0.0)

    def anneal(
        self,
        trial: Trial,
        meter: Meter,
        start_temperature: float,
        end_temperature: float,
        focus: Indices | None = None,
        infeasible_share: float = 0.0,
    ) -> None:
        """Anneal a trial in place until the meter runs out.

        Temperatures are multiples of a typical leg's cost. Ruins start at the points in `focus`, or
        at any. `infeasible_share` of the routes may break each rule at first.
        """
        focus, solution = self.all_points if focus is None else focus, trial.solution
        params = self.params.annealing
        fewest = min(FEWEST_STEPS_PER_CALL, max(20, meter.effort.iterations / 8))
        while (progress := meter.progress()) < 1:
            steps = int(min(max(fewest, meter.iterations / 100), MOST_STEPS_PER_CALL))
            self.work.breaches_seen[:] = 0
            cooling = (end_temperature / start_temperature) ** progress
            self._step(trial, focus, steps, self.leg_cost * start_temperature * cooling)
            meter.iterations += steps
            share = infeasible_share * (1 - progress / params.infeasible_until)
            allowed = share * solution.totals["routes"][0]
            often = self.work.breaches_seen > max(params.target_breaches, allowed) * steps
            often[TOO_MANY_BUSES] = (
                self.work.breaches_seen[TOO_MANY_BUSES] > params.target_breaches * steps
            )
            weights = solution.weights * np.where(
                often, params.penalty_increase, params.penalty_decrease
            )
            solution.weights[:] = weights.clip(
                params.penalty_range[0] * self.weights, self.max_weights
            )

    def restart(
        self, start: Trial, effort: Effort, start_temperature: float, known: float
    ) -> Trial:
        """Reheat a copy of a trial and anneal it again.

        The best solution from before the cooling is forgotten, so that the result measures this
        run, unless it costs less than both that result and the `known` cost.
        """
        reheated, meter, params = start.copy(), Meter(effort), self.params.annealing
        reheating = Meter(effort.share(params.reheating_share))
        self.anneal(reheated, reheating, start_temperature, start_temperature)
        trial, meter.iterations = reheated.moved_to(start.opened), reheating.iterations
        final, infeasible = params.final_temperature, params.infeasible_share
        self.anneal(trial, meter, start_temperature, final, infeasible_share=infeasible)
        is_better = reheated.best_feasible.cost[0] < min(known, trial.best_feasible.cost[0])
        return reheated if is_better else trial

    def _step(self, trial: Trial, focus: Indices, steps: int, temperature: float) -> None:
        problem, work, started = self.problem, self.work, self.clock.elapsed()
        anneal_steps(
            problem,
            trial.solution,
            work,
            self.route_cache,
            trial.best_feasible,
            trial.opened,
            focus,
            steps,
            temperature,
            self.leg_cost,
        )
        self.steps, self.seconds = self.steps + steps, self.seconds + self.clock.elapsed() - started
        self.clock.note(float(trial.best_feasible.cost[0]))


def _scales(problem: Problem, max_factor: float) -> tuple[float, Floats, Floats]:
    """Return a typical leg's cost, and the first and the highest penalty weight of each rule."""
    limits, points, levels = problem.limits, problem.points, problem.levels
    nodes = problem.stops["node"][points["first_stop"]]
    ends = np.column_stack(
        [nodes[problem.neighbours[:, 1:4]], np.full(len(nodes), problem.station_nodes[0])]
    )[:, :3]
    legs, times = problem.km[nodes[:, None], ends], problem.minutes[nodes[:, None], ends]
    real = (legs + times > 0) & (legs <= limits.max_km)
    km, minutes = (float(own[real].mean()) if real.any() else 0.0 for own in (legs, times))
    load, per_route = points["passengers"].mean(), float(np.median(levels["per_route"]))
    left_out = points["left_out"][np.isfinite(points["left_out"])].max(initial=0)
    others = (problem.stops["cost"].mean(), per_route, levels["per_passenger"].mean() * load)
    cost = problem.rates.per_km * km + problem.rates.per_minute * minutes
    cost = next(filter(None, (cost, *others, left_out, problem.centres["cost"].mean())), 1.0)
    units = np.array([unit or 1.0 for unit in (load, km, minutes, minutes, minutes, 10)])
    weights = 10 * (cost + per_route / 5) / units
    # A breach must be able to cost more than any way of avoiding it.
    dearest = max(left_out, problem.stops["cost"].max(), _dearest_leg(problem, km, minutes))
    return float(cost), weights, max_factor * np.maximum(weights, dearest / units)


def _dearest_leg(problem: Problem, km: float, minutes: float) -> float:
    levels, points = problem.levels, problem.points
    running = levels["per_route"] + levels["per_km"] * km
    running += levels["per_passenger"] * points["passengers"].max()
    return float(running.max() + points["per_minute"].max() * minutes)
