"""One line of search: a solution that is annealed from one set of centres."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ldfbrd.solvers.effort import Clock, Meter
from ldfbrd.solvers.partition.routes import Routes
from ldfbrd.solvers.pieces import TOO_MANY_BUSES
from ldfbrd.solvers.problem import Problem
from ldfbrd.solvers.search.archive import new_archive
from ldfbrd.solvers.search.kernels import Record, anneal
from ldfbrd.solvers.search.recombine import fill
from ldfbrd.solvers.search.state import NONE, Solution, Workspace, empty_solution, new_workspace
from ldfbrd.support.arrays import Floats, Indices

STEPS_PER_CALL = 200
# A weight rises while its rule is broken for more than this share of the steps, and else falls.
BREACH_SHARE = 0.7
WEIGHT_RISE, WEIGHT_FALL = 1.25, 0.9
LIGHTEST, HEAVIEST = 0.01, 1e6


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


def shortlist(trials: list[Trial], size: int, problem: Problem) -> list[Trial]:
    """Return the best trial, then the most promising one of each other set of centres."""
    chosen: dict[frozenset[int], Trial] = {}
    for trial in [
        min(trials, key=Trial.standing),
        *sorted(trials, key=lambda t: t.promise(problem)),
    ]:
        chosen.setdefault(trial.centres_used(), trial)
    return list(chosen.values())[:size]


class Annealer:
    """Runs trials, with a random stream and scratch space that one thread has to itself."""

    def __init__(self, problem: Problem, random: np.random.Generator, clock: Clock) -> None:
        self.problem, self.clock = problem, clock
        self.random = random
        self.work: Workspace = new_workspace(problem, random)
        self.archive = new_archive(problem)
        self.all_points = np.arange(len(problem.points), dtype=np.int64)
        self.leg_cost, self.weights, self.heaviest = _scales(problem)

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
        self, trial: Trial, meter: Meter, hot: float, cold: float, focus: Indices | None = None
    ) -> None:
        """Anneal until the meter runs out. Temperatures are shares of a typical leg's cost."""
        focus = self.all_points if focus is None else focus
        steps = int(min(STEPS_PER_CALL, max(20, meter.effort.iterations / 8)))
        solution = trial.solution
        while (progress := meter.progress()) < 1:
            temperature = self.leg_cost * hot * (cold / hot) ** progress
            self.work.steps_in_breach[:] = 0
            self._step(trial, focus, steps, temperature)
            meter.iterations += steps
            often = self.work.steps_in_breach > BREACH_SHARE * steps
            weights = solution.weights * np.where(often, WEIGHT_RISE, WEIGHT_FALL)
            solution.weights[:] = weights.clip(LIGHTEST * self.weights, self.heaviest)

    def _step(self, trial: Trial, focus: Indices, steps: int, temperature: float) -> None:
        problem, work = self.problem, self.work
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
        )
        self.clock.note(float(trial.record.cost[0]))


def _scales(problem: Problem) -> tuple[float, Floats, Floats]:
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
    return float(cost), weights, HEAVIEST * np.maximum(weights, dearest / units)


def _dearest_leg(problem: Problem, km: float, minutes: float) -> float:
    levels, points = problem.levels, problem.points
    running = levels["per_route"] + levels["per_km"] * km
    running += levels["per_passenger"] * points["passengers"].max()
    return float(running.max() + points["per_minute"].max() * minutes)
