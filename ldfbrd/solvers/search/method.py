"""The `search` method: explore sets of centres, then race the best of them.

Each round of the race anneals every trial again and keeps the better half, so that most of the
effort goes to the sets that earn it.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from ldfbrd.errors import counted
from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Plan, assemble_plan
from ldfbrd.solvers.effort import Clock, Effort, Meter
from ldfbrd.solvers.options import SolverOptions
from ldfbrd.solvers.partition.routes import Routes, joined
from ldfbrd.solvers.problem import Problem, lay_out
from ldfbrd.solvers.search import kernels
from ldfbrd.solvers.search.archive import Archive
from ldfbrd.solvers.search.centres import CentreSearch
from ldfbrd.solvers.search.recombine import Library, as_routes
from ldfbrd.solvers.search.state import SOFT_RULES, itineraries
from ldfbrd.solvers.search.trial import Annealer, Trial

EXPLORING_SHARE = 0.35
RECOMBINING_SHARE = 0.12
HOT, COLD = 0.5, 0.005
# A time limit buys at most this many times the usual work, so that small cases end early.
MOST_WORK = 40
# A step of annealing takes about as long as this many units of a linear program's work.
WORK_PER_STEP = 8
MOST_POINTS_RECOMBINED = 500

Task = Callable[[Annealer, Effort], list[Trial]]


def full_effort(problem: Problem, clock: Clock, share: float = 1.0) -> Effort:
    """Return the work that suits a problem's size, or `share` of the time that is left."""
    points = len(problem.points)
    steps = min(15_000 * points, 200_000 * math.sqrt(points), 4_000_000)
    return Effort(steps * (1 if math.isinf(clock.limit) else MOST_WORK), share * clock.left())


def search(instance: Instance, options: SolverOptions, clock: Clock, threads: int) -> Plan:
    problem = lay_out(instance)
    return Search(instance, problem, options.seed, clock, threads).run(full_effort(problem, clock))


class Search:
    """Each task has its own seed, so the result does not depend on which thread takes it."""

    def __init__(
        self, instance: Instance, problem: Problem, seed: int, clock: Clock, threads: int
    ) -> None:
        self.instance, self.problem, self.clock, self.threads = instance, problem, clock, threads
        self.seeds = np.random.SeedSequence(seed)
        self.library = Library(problem)
        self.trials: list[Trial] = []
        _load_kernels(problem, clock)

    def run(self, effort: Effort) -> Plan:
        """Search, going on from the trials of any earlier run."""
        points, whole = len(self.problem.points), Meter(effort)
        explorers = 4 if points <= 100 else 2
        self.trials += self._in_parallel([self._explore] * explorers, effort.share(EXPLORING_SHARE))
        field = 16 if points <= 30 else 8 if points <= 150 else 4 if points <= 500 else 2
        rounds = field.bit_length() - (field > 2)
        recombining = RECOMBINING_SHARE * (20 < points <= MOST_POINTS_RECOMBINED)
        steps = effort.iterations * (1 - EXPLORING_SHARE - recombining) / rounds
        for number in range(rounds):
            self.trials.sort(key=Trial.standing)
            if whole.seconds_left() <= 0:
                break
            if number == rounds - 1 and recombining:
                self._recombine(effort.share(recombining / 2))
            size = max(2 if points <= 500 else 1, field >> number)
            entrants = [self.trials[n % len(self.trials)].copy() for n in range(size)]
            reserve = effort.seconds * recombining / (2 if number == rounds - 1 else 1)
            seconds = whole.seconds_left() - reserve if math.isfinite(reserve) else math.inf
            tasks = [partial(_race, trial) for trial in entrants]
            self.trials = self._in_parallel(tasks, Effort(steps, seconds / (rounds - number)))
        self.trials.sort(key=Trial.standing)
        if recombining:
            self._recombine(Effort(effort.iterations * recombining / 2, whole.seconds_left()))
        return _plan(self.instance, self.trials[0])

    def best_routes(self) -> Routes:
        """Return the routes of the best plans seen, which keep every rule of a single route."""
        seen = self.library.routes.take(slice(20 * len(self.problem.points)))
        found = [t.best() for t in self.trials[:1] if math.isfinite(t.record.cost[0])]
        routes = joined([*(as_routes(self.problem, solution) for solution in found), seen])
        return routes.cheapest_of_each_kind(self.problem)

    def _explore(self, annealer: Annealer, effort: Effort) -> list[Trial]:
        return CentreSearch(self.instance, annealer).explore(effort)

    def _recombine(self, effort: Effort) -> None:
        best, meter = (
            self.trials[0],
            Meter(Effort(WORK_PER_STEP * effort.iterations, effort.seconds)),
        )
        if math.isinf(best.record.cost[0]) or meter.progress() >= 1:
            return
        routes = self.library.recombined(best.best(), float(best.record.cost[0]), meter)
        if routes is not None:
            opened = np.union1d(routes.centre, np.flatnonzero(self.problem.centres["required"]))
            self.trials.append(self._annealer(self.seeds.spawn(1)[0]).start(opened, routes))
            self.trials.sort(key=Trial.standing)

    def _annealer(self, seed: np.random.SeedSequence) -> Annealer:
        return Annealer(self.problem, np.random.default_rng(seed), self.clock)

    def _in_parallel(self, tasks: Sequence[Task], effort: Effort) -> list[Trial]:
        waves, whole = math.ceil(len(tasks) / self.threads), Meter(effort)

        def perform(position: int, seed: np.random.SeedSequence) -> tuple[list[Trial], Archive]:
            annealer = self._annealer(seed)
            seconds = whole.seconds_left() / (waves - position // self.threads)
            share = Effort(effort.iterations / len(tasks), seconds)
            return tasks[position](annealer, share), annealer.archive

        trials = []
        with ThreadPoolExecutor(self.threads) as pool:
            for found, archive in pool.map(
                perform, range(len(tasks)), self.seeds.spawn(len(tasks))
            ):
                trials += found
                if len(self.problem.points) <= MOST_POINTS_RECOMBINED:
                    self.library.add(archive)
        return trials


def _race(trial: Trial, annealer: Annealer, effort: Effort) -> list[Trial]:
    annealer.cool(trial, Meter(effort), HOT, COLD)
    return [trial]


def _load_kernels(problem: Problem, clock: Clock) -> None:
    with clock.compiling(kernels.anneal, kernels.price_homes, kernels.rehome):
        opened = np.arange(len(problem.centres))
        solution = Annealer(problem, np.random.default_rng(0), Clock(None)).start(opened).solution
        kernels.price_homes(problem, solution, np.zeros((len(solution.routes), len(opened))))
        kernels.rehome(problem, solution, opened[:0], opened[:0])


def _plan(instance: Instance, trial: Trial) -> Plan:
    if math.isfinite(trial.record.cost[0]):
        return assemble_plan(instance, itineraries(trial.best()))
    breaches = [
        f"{rule} on {counted(count, 'route')}"
        if getattr(instance.rules, rule) is not None
        else f"the ban on impossible legs on {counted(count, 'route')}"
        for rule, count in zip(SOFT_RULES, trial.solution.breaches.tolist(), strict=True)
        if count
    ]
    nearest = f"Its nearest attempt breaks {' and '.join(breaches)}. " if breaches else ""
    reason = (
        f"The search found no plan, which does not prove that there is none. {nearest}"
        "Relax a limit, allow more routes or centres, or give the search more seconds."
    )
    return Plan(status="unknown", reasons=(reason,))
