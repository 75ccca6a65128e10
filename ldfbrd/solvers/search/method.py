"""The `search` method: screen sets of centres by short runs, then race the best in longer ones.

Between the rounds, the best trials take districts of routes from the others.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain, cycle, islice
from typing import TypeVar

import numpy as np

from ldfbrd.errors import counted
from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Plan, assemble_plan
from ldfbrd.solvers.effort import Clock, Effort, Meter
from ldfbrd.solvers.options import SolverOptions
from ldfbrd.solvers.partition.routes import Routes, joined
from ldfbrd.solvers.pieces import TOO_MANY_BUSES
from ldfbrd.solvers.problem import Problem, lay_out
from ldfbrd.solvers.search import kernels
from ldfbrd.solvers.search.archive import MOST_POINTS_RECOMBINED
from ldfbrd.solvers.search.breeding import breed
from ldfbrd.solvers.search.centre_sets import CentreSet, CentreSets, as_indices
from ldfbrd.solvers.search.centres import CentreSearch
from ldfbrd.solvers.search.outlook import Outlook
from ldfbrd.solvers.search.recombine import Library, as_routes
from ldfbrd.solvers.search.trial import Annealer, Trial, shortlist
from ldfbrd.support.arrays import Indices

BEGINNING_SHARE = 0.03
# A time limit buys at most this many times the usual work, so that small cases end early.
MOST_WORK = 40
SLOWER_WITH_LEVELS = 4
# A step of annealing takes about as long as this many units of a linear program's work.
WORK_PER_STEP = 8
# With this many steps for each point, this many short runs screen the centres.
USUAL_STEPS, USUAL_RUNS, MOST_RUNS = 20_000, 48, 120
# Beyond this many steps for each point, further runs do more than longer ones.
LONGEST_RUN = 4000
MOST_PARENTS = 40
FEW_POINTS = 40
FIERCE, HOT, WARM = 2.0, 1.2, 0.9

Result = TypeVar("Result")
Task = Callable[[Annealer, Effort], Result]


def full_effort(problem: Problem, clock: Clock) -> Effort:
    """Return the work that suits a problem's size, and the time that is left."""
    points = len(problem.points)
    steps = min(15_000 * points, 200_000 * math.sqrt(points), 4_000_000)
    steps /= _step_length(problem)
    return Effort(steps * (1 if math.isinf(clock.limit) else MOST_WORK), clock.left())


def _step_length(problem: Problem) -> int:
    return SLOWER_WITH_LEVELS if len(problem.levels) > 1 else 1


def _walking_share(problem: Problem) -> float:
    """The estimates that nominate centres are poor for a few routes, or a choice of points."""
    if len(problem.points) <= FEW_POINTS:
        return 0.4
    return 0.1 if problem.limits.points_to_choose else 0.05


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
        self.steps, self.seconds = 0, 0.0  # of annealing so far, over all the threads
        _load_kernels(problem, clock)

    def run(self, effort: Effort, hints: Sequence[Indices] = ()) -> Plan:
        """Search, going on from any earlier run. `hints` are further sets of centres to try."""
        whole, points = Meter(effort), len(self.problem.points)
        if not self.trials:
            self.trials = self._in_parallel([self._begin] * 2, effort.share(BEGINNING_SHARE))
        ample = self._steps_per_point(effort) / USUAL_STEPS
        runs = min(MOST_RUNS, USUAL_RUNS * ample**0.6)
        screening = float(np.clip(0.4 * ample**0.3, 0.15, 0.5)) / 2
        choice = len(CentreSets(self.instance, self.problem, np.random.default_rng(0)).optional) > 0
        recombining = 0.04 * (20 < points <= MOST_POINTS_RECOMBINED)
        outlook = Outlook(self.problem)
        outlook.consider(dict.fromkeys((frozenset(hint.tolist()) for hint in hints), 0.0))
        # Each stage with its weight in the effort.
        stages: list[tuple[float, Callable[[Effort], None]]] = [
            (0.04 * choice, partial(self._nominate, outlook, runs, False)),
            (screening, partial(self._screen, outlook, runs / 2)),
            (0.02 * choice, partial(self._nominate, outlook, runs / 3, True)),
            (screening, partial(self._screen, outlook, runs / 2)),
            (_walking_share(self.problem) * choice, self._walk),
            (0.04, partial(self._breed, runs / 10)),
            (0.18, partial(self._race, outlook, runs / 8)),
            (0.06, partial(self._breed, runs / 12)),
            (recombining / 2 * (len(self.problem.levels) > 1), self._recombine),
            (0.36, partial(self._race, None, runs / 32)),
            (0.08, partial(self._breed, runs / 24)),
            (recombining, self._recombine),
        ]
        shares_left = total = sum(share for share, _ in stages)
        for share, stage in stages:
            # Time that a stage leaves over is shared among those after it.
            if share and (seconds := whole.seconds_left() * min(1, share / shares_left)) > 0:
                stage(Effort(effort.iterations * share / total, seconds))
            shares_left -= share
        return self._plan()

    def glance(self, effort: Effort) -> Plan:
        """Make one short exploration, for a plan that a proof can start from."""

        def explore(annealer: Annealer, effort: Effort) -> list[Trial]:
            centres = CentreSearch(self.instance, annealer)
            trial = centres.begin(effort.share(0.2))
            return [trial, *centres.walk(trial, effort.share(0.8))]

        self.trials += self._in_parallel([explore], effort)[0]
        return self._plan()

    @property
    def best(self) -> Trial:
        return min(self.trials, key=Trial.standing)

    def best_plan(self) -> Routes | None:
        problem, best = self.problem, self.best
        # A trial takes its centres as paid for, and so never weighs running nothing at all.
        nothing = (
            problem.points["left_out"].sum() + problem.centres["cost"] @ problem.centres["required"]
        )
        if not problem.limits.min_routes and nothing <= best.record.cost[0]:
            return joined([])
        return as_routes(best.best()) if math.isfinite(best.record.cost[0]) else None

    def best_routes(self) -> Routes:
        """Return the routes of the best plans seen, which keep every rule of a single route."""
        seen = self.library.best(20 * len(self.problem.points))
        if (best := self.best_plan()) is not None:
            seen = joined([best, seen])
        return seen.cheapest_of_each_kind(self.problem)

    def _plan(self) -> Plan:
        if (routes := self.best_plan()) is None:
            return Plan(status="unknown", reasons=(_why_not(self.instance, self.best),))
        return assemble_plan(self.instance, routes.itineraries(self.problem))

    def _steps_per_point(self, effort: Effort) -> float:
        """Estimate what an effort buys, in steps of the usual length."""
        steps = effort.iterations
        if math.isfinite(effort.seconds):
            pace = self.threads * self.steps / max(self.seconds, 1e-9)
            steps = min(steps, max(0, effort.seconds) * pace)
        return steps * _step_length(self.problem) / len(self.problem.points)

    def _rounded(self, runs: float, effort: Effort) -> int:
        """Keep all the threads at work, though their number must not count without a time limit."""
        together = self.threads if math.isfinite(effort.seconds) else 2
        return together * max(1, round(runs / together))

    def _begin(self, annealer: Annealer, effort: Effort) -> Trial:
        return CentreSearch(self.instance, annealer).begin(effort)

    def _nominate(self, outlook: Outlook, runs: float, by_routes: bool, effort: Effort) -> None:
        centres = CentreSearch(self.instance, self.new_annealer())
        count = int(np.clip(0.7 * runs, 4, 40))
        outlook.consider(centres.nominate(self.best, count, effort, by_routes=by_routes))

    def _screen(self, outlook: Outlook, runs: float, effort: Effort) -> None:
        """Make short runs, a few at a time, from the sets of centres that may be the best."""

        def try_out(start: Trial, centres: CentreSet, annealer: Annealer, own: Effort) -> Trial:
            if any(centres == run for run, _ in outlook.runs):  # then a fresh start says more
                trial = annealer.start(as_indices(centres))
                return annealer.rerun(trial, own, FIERCE, start.record.cost[0])
            trial = CentreSearch(self.instance, annealer).moved(start, centres)
            return annealer.rerun(trial, own, HOT, start.record.cost[0])

        if not outlook.estimates:
            outlook.consider({frozenset(self.best.opened.tolist()): 0.0})
        whole, together = Meter(effort), self._rounded(1, effort)
        batches = self._rounded(min(runs, 7 + len(outlook.estimates)), effort) // together
        for left in range(batches, 0, -1):
            if whole.seconds_left() <= 0:
                break
            chosen = list(islice(cycle(outlook.ranked()), together))
            tasks = [partial(try_out, self.best, centres) for centres in chosen]
            share = Effort(effort.iterations / batches, whole.seconds_left() / left)
            for centres, trial in zip(chosen, self._in_parallel(tasks, share), strict=True):
                outlook.note(centres, trial.promise(self.problem))
                self.trials.append(trial)

    def _race(self, outlook: Outlook | None, runs: float, effort: Effort) -> None:
        """Anneal the best trials again, for longer."""

        def anneal(start: Trial, annealer: Annealer, own: Effort) -> Trial:
            return annealer.rerun(start, own, WARM, start.record.cost[0])

        runs = max(runs, min(self._steps_per_point(effort) / LONGEST_RUN, MOST_PARENTS))
        count, field = self._rounded(runs, effort), self.trials
        if outlook is not None:
            poor = set(outlook.ranked(optimism=0)[count:])
            field = [t for t in field if frozenset(t.opened.tolist()) not in poor] + [self.best]
        starts = islice(cycle(shortlist(field, count, self.problem)), count)
        self.trials += self._in_parallel([partial(anneal, start) for start in starts], effort)

    def _walk(self, effort: Effort) -> None:
        def walk(start: Trial, annealer: Annealer, own: Effort) -> list[Trial]:
            return CentreSearch(self.instance, annealer).walk(start, own)

        starts = shortlist(self.trials, self._rounded(1, effort), self.problem)
        for found in self._in_parallel([partial(walk, start) for start in starts], effort):
            self.trials += found

    def _breed(self, stocks: float, effort: Effort) -> None:
        """Improve the best few trials with the routes of the others."""

        def improve(own: range, annealer: Annealer, share: Effort) -> list[Trial]:
            sets = CentreSets(self.instance, self.problem, annealer.random)
            return breed(sets, annealer, parents, own, Meter(share))

        parents = shortlist(self.trials, MOST_PARENTS, self.problem)
        if len(parents) > 1:
            count = min(len(parents), self._rounded(stocks, effort))
            together = self._rounded(1, effort)
            lots = [range(first, count, together) for first in range(min(count, together))]
            bred = self._in_parallel([partial(improve, lot) for lot in lots], effort)
            self.trials = [*chain(*bred), *parents[count:]]

    def _recombine(self, effort: Effort) -> None:
        work = WORK_PER_STEP * effort.iterations * _step_length(self.problem)
        best, meter = self.best, Meter(Effort(work, effort.seconds))
        if not 0 < best.record.cost[0] < math.inf or meter.progress() >= 1:
            return
        ranked = sorted(self.trials, key=Trial.standing)[:20]
        plans = [as_routes(trial.best()) for trial in ranked if trial.record.cost[0] < math.inf]
        opened = np.array(sorted(best.centres_used()), np.int64)
        routes = self.library.recombined(plans, opened, float(best.record.cost[0]), meter)
        if routes is not None:
            opened = np.union1d(routes.centre, np.flatnonzero(self.problem.centres["required"]))
            self.trials.append(self.new_annealer().start(opened, routes))

    def new_annealer(self) -> Annealer:
        return self._annealer(self.seeds.spawn(1)[0])

    def _annealer(self, seed: np.random.SeedSequence) -> Annealer:
        return Annealer(self.problem, np.random.default_rng(seed), self.clock)

    def _in_parallel(self, tasks: Sequence[Task[Result]], effort: Effort) -> list[Result]:
        waves, whole = math.ceil(len(tasks) / self.threads), Meter(effort)

        def perform(position: int, seed: np.random.SeedSequence) -> tuple[Result, Annealer]:
            annealer = self._annealer(seed)
            seconds = whole.seconds_left() / (waves - position // self.threads)
            share = Effort(effort.iterations / len(tasks), seconds)
            return tasks[position](annealer, share), annealer

        results = []
        with ThreadPoolExecutor(self.threads) as pool:
            for result, annealer in pool.map(
                perform, range(len(tasks)), self.seeds.spawn(len(tasks))
            ):
                results.append(result)
                self.steps += annealer.steps
                self.seconds += annealer.seconds
                if len(self.problem.points) <= MOST_POINTS_RECOMBINED:
                    self.library.add(annealer.archive)
        return results


def _load_kernels(problem: Problem, clock: Clock) -> None:
    with clock.compiling(kernels.anneal, kernels.price_homes, kernels.rehome):
        opened = np.arange(len(problem.centres))
        annealer = Annealer(problem, np.random.default_rng(0), Clock(None, quiet=True))
        solution = annealer.start(opened).solution
        kernels.price_homes(problem, solution, np.zeros((len(solution.routes), len(opened))))
        kernels.rehome(problem, solution, opened[:0], opened[:0])


def _why_not(instance: Instance, trial: Trial) -> str:
    rules, counts = instance.rules, trial.solution.breaches.tolist()
    names = (
        "the level's capacity" if instance.levels else "bus_capacity",
        "the ban on impossible legs" if rules.max_route_km is None else "max_route_km",
        "min_route_minutes",
        "the level's max_minutes" if rules.max_route_minutes is None else "max_route_minutes",
        "a point's max_ride_minutes",
    )
    breaches = [f"{n} on {counted(c, 'route')}" for n, c in zip(names, counts, strict=False) if c]
    if too_many := counts[TOO_MANY_BUSES]:
        breaches.append(f"max_buses by {counted(too_many, 'bus', 'buses')}")
    nearest = f"Its nearest attempt breaks {' and '.join(breaches)}. " if breaches else ""
    return (
        f"The search found no plan, which does not prove that there is none. {nearest}"
        "Relax a limit, allow more routes or centres, or give the search more seconds."
    )
