"""The `search` method: multi-start simulated annealing, with racing and recombination.

A trial is one solution under annealing, from a fixed set of open centres. Facility location
nominates sets of centres, short runs screen them, and a local search tries their neighbours. Two
races then give ever longer runs to ever fewer trials, as in successive halving. Crossover and set
partitioning combine the routes of different trials. `Search._stages` is the schedule.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain, cycle, islice
from typing import NamedTuple, TypeVar

import numpy as np

from ldfbrd.errors import counted
from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Plan, assemble_plan
from ldfbrd.solvers.effort import Clock, Effort, Meter
from ldfbrd.solvers.partition.rounding import PartialSolution
from ldfbrd.solvers.partition.routes import Routes, joined
from ldfbrd.solvers.problem import Problem
from ldfbrd.solvers.search import kernels
from ldfbrd.solvers.search.annealing import Annealer, Trial, select_trials
from ldfbrd.solvers.search.centre_search import CentreSearch
from ldfbrd.solvers.search.centre_sets import CentreSet, CentreSets, as_indices
from ldfbrd.solvers.search.crossover import improve_by_crossover
from ldfbrd.solvers.search.params import DEFAULT_SEARCH_PARAMS, SearchParams
from ldfbrd.solvers.search.route_pool import RoutePool, as_routes
from ldfbrd.solvers.search.screening import Nominees
from ldfbrd.solvers.segments import TOO_MANY_BUSES
from ldfbrd.support.arrays import Indices

Result = TypeVar("Result")
Task = Callable[[Annealer, Effort], Result]


class SearchStage(NamedTuple):
    share: float  # its weight in the effort
    run: Callable[[Effort], None]


def full_effort(
    problem: Problem, clock: Clock, params: SearchParams = DEFAULT_SEARCH_PARAMS
) -> Effort:
    """Return the steps that suit a problem's size, and the seconds that are left."""
    points = len(problem.points)
    steps = min(params.steps_per_point * points, params.steps_per_root_point * math.sqrt(points))
    steps = min(steps, params.max_steps) / _step_cost(problem, params)
    factor = 1 if math.isinf(clock.limit) else params.timed_effort_factor
    return Effort(steps * factor, clock.left())


def _step_cost(problem: Problem, params: SearchParams) -> int:
    return params.step_cost_with_levels if len(problem.levels) > 1 else 1


def _centre_search_share(problem: Problem, params: SearchParams) -> float:
    """Give the local search more where facility location estimates poorly."""
    own = params.centres
    if len(problem.points) <= own.small_points:
        return own.share_if_small
    return own.share_if_optional if problem.limits.points_to_choose else own.share


class Search:
    """The trials of one problem, which successive calls of `run` improve.

    Each task has its own seed, so the result does not depend on which thread takes it. Tasks only
    read the trials that they share, and anneal copies. The calling thread gathers their results.
    """

    def __init__(
        self,
        instance: Instance,
        problem: Problem,
        seed: int,
        clock: Clock,
        threads: int,
        params: SearchParams = DEFAULT_SEARCH_PARAMS,
    ) -> None:
        self.instance, self.problem, self.clock, self.threads = instance, problem, clock, threads
        self.params = params
        self.seeds = np.random.SeedSequence(seed)
        self.route_pool = RoutePool(problem)
        self.trials: list[Trial] = []
        self.steps, self.seconds = 0, 0.0  # of annealing so far, over all the threads
        _load_kernels(problem, clock)

    def run(self, effort: Effort, hints: Sequence[Indices] = ()) -> Plan:
        """Search, going on from any earlier run. `hints` are further sets of centres to try."""
        whole = Meter(effort)
        if not self.trials:
            self.trials = self._in_parallel(
                [self._construct] * 2, effort.share(self.params.construction_share)
            )
        stages = self._stages(effort, hints)
        shares_left = total = sum(share for share, _ in stages)
        for share, stage in stages:
            # Time that a stage leaves over is shared among those after it.
            if share and (seconds := whole.seconds_left() * min(1, share / shares_left)) > 0:
                stage(Effort(effort.iterations * share / total, seconds))
            shares_left -= share
        return self._plan()

    def _stages(self, effort: Effort, hints: Sequence[Indices]) -> list[SearchStage]:
        """Return the schedule. A stage that does not apply to the problem has no share."""
        problem, params, shares = self.problem, self.params, self.params.shares
        scale = self._steps_per_point(effort) / params.reference_steps
        runs = min(params.max_screening_runs, params.screening_runs * scale**0.6)
        screens = shares.screening > 0
        screening = screens * float(np.clip(shares.screening * scale**0.3, *shares.screening_range))
        chooses = len(CentreSets(self.instance, problem, np.random.default_rng(0)).optional) > 0
        centre_search, nominees = chooses * _centre_search_share(problem, params), Nominees()
        recombines = params.min_points_recombined <= len(problem.points) <= params.max_points_pooled
        nominees.add(dict.fromkeys((frozenset(hint.tolist()) for hint in hints), 0.0))
        return [
            SearchStage(
                shares.location * chooses * screens, partial(self._nominate, nominees, runs)
            ),
            SearchStage(screening, partial(self._screen, nominees, runs)),
            SearchStage(shares.centre_search * centre_search, self._search_centres),
            SearchStage(shares.crossover_before_races, partial(self._crossover, runs / 10)),
            SearchStage(shares.first_race, partial(self._race, nominees, runs / 8)),
            SearchStage(shares.first_crossover, partial(self._crossover, runs / 12)),
            SearchStage(shares.final_race, partial(self._race, Nominees(), runs / 32)),
            SearchStage(shares.final_crossover, partial(self._crossover, runs / 24)),
            SearchStage(shares.recombination * recombines, self._recombine),
        ]

    def run_briefly(self, effort: Effort) -> Plan:
        """Construct one solution and search its centres briefly, to give a proof an incumbent."""

        def explore(annealer: Annealer, effort: Effort) -> list[Trial]:
            centres = CentreSearch(self.instance, annealer)
            trial = centres.construct(effort.share(0.2))
            return [trial, *centres.local_search(trial, effort.share(0.8))]

        self.trials += self._in_parallel([explore], effort)[0]
        return self._plan()

    def complete(self, start: PartialSolution, effort: Effort) -> Plan:
        """Spend the effort on one long run on each thread, from a rounded relaxation."""

        def anneal(annealer: Annealer, own: Effort) -> Trial:
            trial = annealer.start(*start)
            annealer.anneal(trial, Meter(own), *self.params.long_completion_temperatures)
            return trial

        self.trials += self._in_parallel([anneal] * self.threads, effort)
        return self._plan()

    @property
    def best(self) -> Trial:
        return min(self.trials, key=Trial.rank_key)

    def incumbent_routes(self) -> Routes | None:
        """Return the incumbent's routes, or `None` if no trial has kept every rule."""
        problem, best = self.problem, self.best
        # A trial takes its centres as paid for, and so never weighs running nothing at all.
        nothing = (
            problem.points["left_out"].sum() + problem.centres["cost"] @ problem.centres["required"]
        )
        if not problem.limits.min_routes and nothing <= best.best_feasible.cost[0]:
            return joined([])
        return as_routes(best.best()) if math.isfinite(best.best_feasible.cost[0]) else None

    def pooled_routes(self) -> Routes:
        """Return the routes of the best plans seen, which keep every rule of a single route."""
        seen = self.route_pool.best(20 * len(self.problem.points))
        if (best := self.incumbent_routes()) is not None:
            seen = joined([best, seen])
        return seen.cheapest_per_point_set(self.problem)

    def _plan(self) -> Plan:
        if (routes := self.incumbent_routes()) is None:
            return Plan(status="unknown", reasons=(_why_not(self.instance, self.best),))
        return assemble_plan(self.instance, routes.itineraries(self.problem))

    def _steps_per_point(self, effort: Effort) -> float:
        """Estimate the steps that an effort buys for each point, as if there were one level."""
        steps = effort.iterations
        if math.isfinite(effort.seconds):
            pace = self.threads * self.steps / max(self.seconds, 1e-9)
            steps = min(steps, max(0, effort.seconds) * pace)
        return steps * _step_cost(self.problem, self.params) / len(self.problem.points)

    def _rounded(self, runs: float, effort: Effort) -> int:
        """Round a number of runs to a multiple of the threads.

        Without a time limit it is a multiple of two, so that the plan does not depend on them.
        """
        together = self.threads if math.isfinite(effort.seconds) else 2
        return together * max(1, round(runs / together))

    def _construct(self, annealer: Annealer, effort: Effort) -> Trial:
        return CentreSearch(self.instance, annealer).construct(effort)

    def _nominate(self, nominees: Nominees, runs: float, effort: Effort) -> None:
        """Add sets of centres, enough for so many screening runs."""
        centres = CentreSearch(self.instance, self.new_annealer())
        nominees.add(centres.nominate(self.best, int(np.clip(0.7 * runs, 4, 40)), effort))

    def _screen(self, nominees: Nominees, runs: float, effort: Effort) -> None:
        """Make short runs, a batch at a time: one from each set, and then more from the best."""

        def screen_one(start: Trial, centres: CentreSet, annealer: Annealer, own: Effort) -> Trial:
            if centres in nominees.costs:  # then a fresh start says more
                trial, heat = annealer.start(as_indices(centres)), params.rescreening_temperature
            else:
                trial = CentreSearch(self.instance, annealer).moved(start, centres)
                heat = params.screening_temperature
            return annealer.restart(trial, own, heat, start.best_feasible.cost[0])

        params = self.params
        if not nominees.estimates:
            nominees.add({frozenset(self.best.opened.tolist()): 0.0})
        whole, together = Meter(effort), self._rounded(1, effort)
        batches = self._rounded(min(runs, 14 + 2 * len(nominees.estimates)), effort) // together
        for left in range(batches, 0, -1):
            if whole.seconds_left() <= 0:
                break
            chosen = list(islice(cycle(nominees.untried() + nominees.tried()), together))
            tasks = [partial(screen_one, self.best, centres) for centres in chosen]
            share = Effort(effort.iterations / batches, whole.seconds_left() / left)
            for centres, trial in zip(chosen, self._in_parallel(tasks, share), strict=True):
                nominees.observe(centres, trial.penalised_cost(self.problem))
                self.trials.append(trial)

    def _race(self, nominees: Nominees, runs: float, effort: Effort) -> None:
        """Restart the best trials for longer runs, skipping sets that screened poorly."""

        def anneal(start: Trial, annealer: Annealer, own: Effort) -> Trial:
            return annealer.restart(
                start, own, self.params.race_temperature, start.best_feasible.cost[0]
            )

        long_runs = self._steps_per_point(effort) / self.params.max_run_steps
        runs = max(runs, min(long_runs, self.params.population_size))
        count = self._rounded(runs, effort)
        poor = set((nominees.tried() + nominees.untried())[count:])
        entrants = [t for t in self.trials if frozenset(t.opened.tolist()) not in poor]
        entrants += [self.best] * (frozenset(self.best.opened.tolist()) in poor)
        starts = islice(cycle(select_trials(entrants, count, self.problem, self.params)), count)
        self.trials += self._in_parallel([partial(anneal, start) for start in starts], effort)

    def _search_centres(self, effort: Effort) -> None:
        """Run the local search over centres from the best trials."""

        def local_search(start: Trial, annealer: Annealer, own: Effort) -> list[Trial]:
            return CentreSearch(self.instance, annealer).local_search(start, own)

        starts = select_trials(self.trials, self._rounded(1, effort), self.problem, self.params)
        for found in self._in_parallel([partial(local_search, start) for start in starts], effort):
            self.trials += found

    def _crossover(self, recipients: float, effort: Effort) -> None:
        """Improve the best few trials with the routes of the others."""

        def improve(own: range, annealer: Annealer, share: Effort) -> list[Trial]:
            sets = CentreSets(self.instance, self.problem, annealer.random)
            return improve_by_crossover(sets, annealer, parents, own, Meter(share))

        parents = select_trials(self.trials, self.params.population_size, self.problem, self.params)
        if len(parents) > 1:
            count = min(len(parents), self._rounded(recipients, effort))
            together = self._rounded(1, effort)
            batches = [range(first, count, together) for first in range(min(count, together))]
            improved = self._in_parallel([partial(improve, batch) for batch in batches], effort)
            self.trials = [*chain(*improved), *parents[count:]]

    def _recombine(self, effort: Effort) -> None:
        """Add a trial of the best plan that set partitioning finds in the route pool."""
        work = (
            self.params.lp_work_per_step * effort.iterations * _step_cost(self.problem, self.params)
        )
        best, meter = self.best, Meter(Effort(work, effort.seconds))
        if not 0 < best.best_feasible.cost[0] < math.inf or meter.progress() >= 1:
            return
        ranked = sorted(self.trials, key=Trial.rank_key)[:20]
        plans = [
            as_routes(trial.best()) for trial in ranked if trial.best_feasible.cost[0] < math.inf
        ]
        opened = np.array(sorted(best.centres_used()), np.int64)
        routes = self.route_pool.recombined(plans, opened, float(best.best_feasible.cost[0]), meter)
        if routes is not None:
            opened = np.union1d(routes.centre, np.flatnonzero(self.problem.centres["required"]))
            self.trials.append(self.new_annealer().start(opened, routes))

    def new_annealer(self) -> Annealer:
        return self._annealer(self.seeds.spawn(1)[0])

    def _annealer(self, seed: np.random.SeedSequence) -> Annealer:
        return Annealer(self.problem, np.random.default_rng(seed), self.clock, self.params)

    def _in_parallel(self, tasks: Sequence[Task[Result]], effort: Effort) -> list[Result]:
        """Share an effort equally among tasks, and return their results in order."""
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
                self.route_pool.add(annealer.route_cache)
        return results


def _load_kernels(problem: Problem, clock: Clock) -> None:
    """Call each kernel once, so that compiling is not charged to the time limit."""
    with clock.compiling(kernels.anneal_steps, kernels.price_assignments, kernels.reassign_routes):
        opened = np.arange(len(problem.centres))
        annealer = Annealer(problem, np.random.default_rng(0), Clock(None, quiet=True))
        solution = annealer.start(opened).solution
        kernels.price_assignments(problem, solution, np.zeros((len(solution.routes), len(opened))))
        kernels.reassign_routes(problem, solution, opened[:0], opened[:0])


def _why_not(instance: Instance, trial: Trial) -> str:
    """Tell the user which rules the best trial still breaks."""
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
