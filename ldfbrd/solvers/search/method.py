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
from ldfbrd.solvers.problem import Problem, lay_out
from ldfbrd.solvers.search import kernels
from ldfbrd.solvers.search.centres import CentreSearch
from ldfbrd.solvers.search.state import SOFT_RULES, itineraries
from ldfbrd.solvers.search.trial import Annealer, Trial

EXPLORING_SHARE = 0.35
HOT, COLD = 0.5, 0.005
# A time limit buys at most this many times the usual work, so that small cases end early.
MOST_WORK = 40

Task = Callable[[Annealer, Effort], list[Trial]]


def usual_steps(points: int) -> int:
    """Return the work of a run without a time limit."""
    return int(min(15_000 * points, 200_000 * math.sqrt(points), 4_000_000))


def search(instance: Instance, options: SolverOptions, clock: Clock, threads: int) -> Plan:
    problem = lay_out(instance)
    _load_kernels(problem, clock)
    points = len(instance.demand)
    steps = usual_steps(points) * (1 if options.seconds is None else MOST_WORK)
    crew = Crew(problem, np.random.SeedSequence(options.seed), clock, threads)

    def explore(annealer: Annealer, effort: Effort) -> list[Trial]:
        return CentreSearch(instance, annealer).explore(effort)

    explorers = 4 if points <= 100 else 2
    trials = crew.run([explore] * explorers, Effort(steps, clock.left()).share(EXPLORING_SHARE))
    field = 16 if points <= 30 else 8 if points <= 150 else 4 if points <= 500 else 2
    rounds = field.bit_length() - (field > 2)
    steps_per_round = steps * (1 - EXPLORING_SHARE) / rounds
    for number in range(rounds):
        trials = sorted(trials, key=Trial.standing)
        if clock.left() <= 0:
            break
        size = max(2 if points <= 500 else 1, field >> number)
        entrants = [trials[position % len(trials)].copy() for position in range(size)]
        effort = Effort(steps_per_round, clock.left() / (rounds - number))
        trials = crew.run([partial(_race, trial) for trial in entrants], effort)
    return _plan(instance, min(trials, key=Trial.standing))


def _race(trial: Trial, annealer: Annealer, effort: Effort) -> list[Trial]:
    annealer.cool(trial, Meter(effort), HOT, COLD)
    return [trial]


class Crew:
    """Runs tasks on threads. Each task has its own seed, whichever thread takes it."""

    def __init__(
        self, problem: Problem, seeds: np.random.SeedSequence, clock: Clock, threads: int
    ) -> None:
        self.problem, self.seeds, self.clock, self.threads = problem, seeds, clock, threads

    def run(self, tasks: Sequence[Task], effort: Effort) -> list[Trial]:
        waves = math.ceil(len(tasks) / self.threads)
        whole = Meter(effort)

        def perform(position: int, seed: np.random.SeedSequence) -> list[Trial]:
            annealer = Annealer(self.problem, np.random.default_rng(seed), self.clock)
            seconds = whole.seconds_left() / (waves - position // self.threads)
            return tasks[position](annealer, Effort(effort.iterations / len(tasks), seconds))

        with ThreadPoolExecutor(self.threads) as pool:
            results = pool.map(perform, range(len(tasks)), self.seeds.spawn(len(tasks)))
            return [trial for result in results for trial in result]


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
