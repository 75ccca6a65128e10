"""One line of search: a solution that is annealed from one set of centres."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from operator import itemgetter

import numpy as np

from ldfbrd.solvers.effort import Clock, Effort, Meter
from ldfbrd.solvers.partition.routes import Routes
from ldfbrd.solvers.pieces import TOO_MANY_BUSES
from ldfbrd.solvers.problem import Problem
from ldfbrd.solvers.search.archive import new_archive
from ldfbrd.solvers.search.kernels import Record, anneal
from ldfbrd.solvers.search.params import DEFAULT_PARAMS, SearchParams
from ldfbrd.solvers.search.recombine import fill
from ldfbrd.solvers.search.state import (
    MOVES,
    NONE,
    Solution,
    Workspace,
    empty_solution,
    new_workspace,
)
from ldfbrd.support.arrays import Floats, Indices

FEWEST_STEPS_PER_CALL, MOST_STEPS_PER_CALL = 200, 1000


@dataclass(frozen=True)
class Trial:
    opened: Indices
    solution: Solution
    record: Record

    def copy(self) -> "Trial":
        record = Record._make(array.copy() for array in self.record)
        return Trial(self.opened, self.solution.copy(), record)

    def moved_to(self, opened: Indices) -> "Trial":
        """Return a copy for another set of centres, with no record yet."""
        trial = replace(self.copy(), opened=opened)
        trial.record.cost[0] = math.inf
        return trial

    def best(self) -> Solution:
        """Return the best routes that keep the rules, or failing that the current ones."""
        if math.isinf(self.record.cost[0]):
            return self.solution
        return self.solution._replace(visits=self.record.visits, routes=self.record.routes)

    def standing(self) -> tuple[float, float]:
        """Rank by cost, and trials without a valid solution by how many routes break rules."""
        return float(self.record.cost[0]), float(self.solution.breaches.sum())

    def ties(self, other: "Trial") -> bool:
        """Two plans of the same cost are all but surely the same plan."""
        cost = self.record.cost[0]
        return math.isfinite(cost) and math.isclose(cost, other.record.cost[0], rel_tol=1e-11)

    def promise(self, problem: Problem) -> float:
        """Rank with hope: a tight set of centres may be the best, yet slow to keep every rule."""
        tally, building = self.solution.tally[0], problem.centres["cost"][self.opened].sum()
        penalty = self.solution.weights @ self.excess()
        return float(min(self.record.cost[0], tally["cost"] + 2 * penalty + building))

    def excess(self) -> Floats:
        """Return by how much the current solution breaks each soft rule, over all its routes."""
        routes = self.solution.routes["excess"][self.solution.live_routes()]
        return np.append(routes.sum(axis=0), self.solution.breaches[TOO_MANY_BUSES])

    def centres_used(self) -> frozenset[int]:
        routes = self.best().routes
        return frozenset(routes["centre"][routes["size"] > 0].tolist())


def shortlist(
    trials: list[Trial], size: int, problem: Problem, params: SearchParams
) -> list[Trial]:
    """Return the best trial, then the most promising, with a handicap for the same centres."""
    best = min(trials, key=Trial.standing)
    seen, ranked = Counter([best.centres_used()]), []
    others = [(trial.promise(problem), trial) for trial in trials if trial is not best]
    before = best
    for promise, trial in sorted(others, key=itemgetter(0)):
        if trial.ties(before) or trial.ties(best):
            continue
        before, centres = trial, trial.centres_used()
        ranked.append((promise * (1 + params.same_centres_handicap * seen[centres]), trial))
        seen[centres] += 1
    return [best, *(trial for _, trial in sorted(ranked, key=itemgetter(0)))][:size]


class Annealer:
    """Runs trials, with a random stream and scratch space that one thread has to itself."""

    def __init__(
        self,
        problem: Problem,
        random: np.random.Generator,
        clock: Clock,
        params: SearchParams = DEFAULT_PARAMS,
    ) -> None:
        self.problem, self.clock, self.params = problem, clock, params
        self.random = random
        self.work: Workspace = new_workspace(problem, random)
        self.work.moves[0] = tuple(getattr(params.annealing, name) for name in MOVES.names or ())
        self.archive = new_archive(problem, params.recombination_points[1])
        self.all_points = np.arange(len(problem.points), dtype=np.int64)
        self.leg_cost, self.weights, self.heaviest = _scales(
            problem, params.annealing.penalty_range[1]
        )
        self.steps, self.seconds = 0, 0.0

    def start(
        self, opened: Indices, routes: Routes | None = None, waiting: Indices | None = None
    ) -> Trial:
        """Start from the given routes, or from new ones that break a limit only if they must.

        A point that is on none of the given routes is left out, unless it is `waiting`.
        """
        solution = empty_solution(self.problem, self.heaviest)
        if routes is not None:
            fill(self.problem, solution, routes)
        if waiting is not None:
            solution.visits["route"][waiting] = NONE
        record = Record(np.array([math.inf]), solution.visits.copy(), solution.routes.copy())
        trial = Trial(opened, solution, record)
        self.mend(trial)
        solution.weights[:] = self.weights
        return trial

    def mend(self, trial: Trial) -> None:
        """Put every point on a route."""
        self._step(trial, self.all_points, 1, 0.0)

    def cool(
        self,
        trial: Trial,
        meter: Meter,
        hot: float,
        cold: float,
        focus: Indices | None = None,
        leeway: float = 0.0,
    ) -> None:
        """Anneal until the meter runs out. Temperatures are shares of a typical leg's cost.

        `leeway` is the share of the routes that may break each rule at first.
        """
        focus, solution = self.all_points if focus is None else focus, trial.solution
        params = self.params.annealing
        fewest = min(FEWEST_STEPS_PER_CALL, max(20, meter.effort.iterations / 8))
        while (progress := meter.progress()) < 1:
            steps = int(min(max(fewest, meter.iterations / 100), MOST_STEPS_PER_CALL))
            self.work.breaches_seen[:] = 0
            self._step(trial, focus, steps, self.leg_cost * hot * (cold / hot) ** progress)
            meter.iterations += steps
            allowed = (
                leeway * (1 - progress / params.infeasible_until) * solution.tally["routes"][0]
            )
            often = self.work.breaches_seen > max(params.target_breaches, allowed) * steps
            often[TOO_MANY_BUSES] = (
                self.work.breaches_seen[TOO_MANY_BUSES] > params.target_breaches * steps
            )
            weights = solution.weights * np.where(
                often, params.penalty_increase, params.penalty_decrease
            )
            solution.weights[:] = weights.clip(
                params.penalty_range[0] * self.weights, self.heaviest
            )

    def rerun(self, start: Trial, effort: Effort, hot: float, known: float) -> Trial:
        """Melt a copy of a trial and anneal it again.

        What it had before melting is forgotten, unless that is below the cost that is `known`.
        """
        melted, meter, params = start.copy(), Meter(effort), self.params.annealing
        melting = Meter(effort.share(params.reheating_share))
        self.cool(melted, melting, hot, hot)
        trial, meter.iterations = melted.moved_to(start.opened), melting.iterations
        self.cool(trial, meter, hot, params.final_temperature, leeway=params.infeasible_share)
        return melted if melted.record.cost[0] < min(known, trial.record.cost[0]) else trial

    def _step(self, trial: Trial, focus: Indices, steps: int, temperature: float) -> None:
        problem, work, started = self.problem, self.work, self.clock.elapsed()
        anneal(
            problem,
            trial.solution,
            work,
            self.archive,
            trial.record,
            trial.opened,
            focus,
            steps,
            temperature,
            self.leg_cost,
        )
        self.steps, self.seconds = self.steps + steps, self.seconds + self.clock.elapsed() - started
        self.clock.note(float(trial.record.cost[0]))


def _scales(problem: Problem, max_factor: float) -> tuple[float, Floats, Floats]:
    """Return the cost of a typical leg, and the first and the highest price of each breach."""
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
