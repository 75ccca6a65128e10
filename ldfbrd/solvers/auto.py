"""The methods `exact` and `auto`, which share their effort between searching and proving."""

import math
from functools import cached_property
from typing import NamedTuple

from ldfbrd.model.plan import Plan, assemble_plan, with_bound
from ldfbrd.model.reach import Reach
from ldfbrd.solvers.ascent.method import walk_bound
from ldfbrd.solvers.effort import Clock, Effort, Meter
from ldfbrd.solvers.exact.best import Best
from ldfbrd.solvers.exact.ground import Ground, pricing_work
from ldfbrd.solvers.exact.node import MOST_POINTS_PIVOTED
from ldfbrd.solvers.exact.tree import FEWEST_POINTS_GLIDED, Tree
from ldfbrd.solvers.exact.warming import load_kernels
from ldfbrd.solvers.floor import cost_ceiling, cost_floor, least_building, stop_floors
from ldfbrd.solvers.options import VERY_FEW_POINTS, SolverOptions
from ldfbrd.solvers.partition.routes import Routes, joined
from ldfbrd.solvers.problem import lay_out
from ldfbrd.solvers.remedies import remedies
from ldfbrd.solvers.search.finishing import Finisher
from ldfbrd.solvers.search.method import Search, full_effort
from ldfbrd.support.arrays import Indices

# Up to here a proof is likely, so it is tried after only a brief search.
FEW_POINTS = 60
# Without a time limit, the work of proving, in units of a little under a microsecond.
UNAIDED_WORK, EXACT_WORK = 2e6, 200e6
WORK_PER_SECOND = 0.8e6
# Column generation is tried if there is time for this many pricings. A small case always has.
FEWEST_PRICINGS, LITTLE_WORK = 15, 1e5
# Of the time that the first search leaves.
PROVING = 0.85


class Schedule(NamedTuple):
    """How `auto` shares its effort. The more points, the less there is to gain by branching."""

    most_points: float
    searching: float  # the share of the first search
    work: float  # of the proof, without a time limit
    patience: float  # the share of the proof's allowance in which it may branch


SCHEDULES = (
    Schedule(FEW_POINTS, 0.0, 14e6, 1.0),
    Schedule(150, 0.2, 25e6, 1.0),
    Schedule(500, 0.25, 30e6, 0.5),
    Schedule(math.inf, 0.12, 40e6, 0.0),
)


class Attempt:
    """The best plan and the best bound so far."""

    def __init__(self, reach: Reach, options: SolverOptions, clock: Clock, threads: int) -> None:
        instance = reach.instance
        self.instance, self.reach, self.options, self.clock = instance, reach, options, clock
        self.problem = lay_out(instance)
        self.threads = threads
        self.plan = Plan(status="unknown")
        self.building = least_building(instance, self.problem)
        self.bound = cost_floor(self.problem, reach, self.building)
        self.hints: list[Indices] = []
        self.searched = False

    @cached_property
    def searcher(self) -> Search:
        """Made only when it is needed, since its kernels take the longest to compile."""
        return Search(self.instance, self.problem, self.options.seed, self.clock, self.threads)

    @property
    def settled(self) -> bool:
        return self.result().status in ("optimal", "infeasible")

    def can_afford(self, work: float, share: float) -> bool:
        """Say whether column generation would get far enough to beat the bound by walks."""
        if self.options.seconds is not None:
            work = WORK_PER_SECOND * share * self.clock.left()
        return FEWEST_PRICINGS * pricing_work(self.problem) <= max(work, LITTLE_WORK)

    def search(self, effort: Effort) -> None:
        self.searched = True
        self._keep(self.searcher.run(effort, self.hints))

    def search_briefly(self) -> None:
        if len(self.instance.demand) <= VERY_FEW_POINTS:
            if self.instance.format == 1:
                self.prove_unaided()
                if self.settled:
                    return
            self._keep(self.searcher.glance(Effort(1500, 0.25 * self.clock.left())))
            if self.plan.found:
                return
        steps = min(
            4 * len(self.instance.demand) ** 3, full_effort(self.problem, self.clock).iterations
        )
        self.search(Effort(max(steps, 2000), 0.25 * self.clock.left()))

    def bound_by_walks(self, share: float) -> None:
        # Over several levels the walks get the cheapest of every cost, and say less than the floor.
        if len(self.problem.levels) == 1:
            floors, seconds = stop_floors(self.problem, self.reach), share * self.clock.left()
            by_walks = walk_bound(self.problem, self.building, floors, seconds, self.clock)
            self.bound = max(self.bound, by_walks)
        self.clock.note_bound(self.bound)

    def prove_unaided(self) -> None:
        """Make a short try that starts from no plan. That there is none is left for the search
        to dispute."""
        if self.clock.left() > 0:
            tree = self._tree(UNAIDED_WORK, 0.2, gliding=False)
            bound = tree.run(joined([]), self.bound)
            if tree.best.routes is not None:
                self._keep_proof(tree.best.routes, bound)

    def prove(self, work: float, share: float, patience: float = 1.0) -> None:
        if self.settled or self.clock.left() <= 0:
            return
        if not self.plan.found and len(self.problem.points) > MOST_POINTS_PIVOTED:
            self.search(full_effort(self.problem, self.clock).share(0.5))
            if not self.plan.found:  # with no prices to start from, it would get nowhere
                self.bound_by_walks(0.3)
                return
        timed, before, searcher = self.options.seconds is not None, self.bound, self.searcher
        gliding, finisher = len(self.problem.points) >= FEWEST_POINTS_GLIDED, Finisher(searcher)
        tree = self._tree(math.inf if timed else work, share, gliding=gliding)
        tree.best.offer(searcher.best_plan())
        # Threads take nodes in no set order, so a run that must be repeatable has one.
        threads = self.threads if timed else 1
        bound = tree.run(searcher.best_routes(), before, finisher, threads, patience)
        searcher.trials += finisher.trials
        self.hints = [trial.opened for trial in finisher.trials]
        if tree.best.routes is not None:
            self._keep_proof(tree.best.routes, bound)
        else:
            self.bound = math.inf if bound >= tree.best.target else max(before, bound)
        # Long routes can leave column generation with nothing to show.
        if self.bound == before and not self.settled:
            self.bound_by_walks(0.3)

    def result(self) -> Plan:
        if math.isinf(self.bound) and not self.plan.found:
            return Plan(status="infeasible", reasons=("No plan keeps all the rules together.",))
        return with_bound(self.plan, self.bound)

    def explained(self) -> Plan:
        """Return the result. If it has no plan, add what would give one."""
        plan = self.result()
        if plan.found:
            return plan
        advice = remedies(self.instance, self.options.seed, self.clock)
        return plan.model_copy(update={"reasons": (*plan.reasons, *advice)})

    def _tree(self, work: float, share: float, *, gliding: bool) -> Tree:
        ground = Ground(self.problem, self.reach, self.building)
        load_kernels(ground, self.clock, gliding=gliding)
        best = Best(self.problem, cost_ceiling(self.instance, self.problem), self.clock)
        return Tree(ground, best, Meter(Effort(work, share * self.clock.left())))

    def _keep_proof(self, routes: Routes, bound: float) -> None:
        self.bound = max(self.bound, bound)
        self._keep(assemble_plan(self.instance, routes.itineraries(self.problem)))

    def _keep(self, plan: Plan) -> None:
        old, new = self.plan.total_cost, plan.total_cost
        if old is None or (new is not None and new < old):
            self.plan = plan


def auto(reach: Reach, options: SolverOptions, clock: Clock, threads: int) -> Plan:
    attempt = Attempt(reach, options, clock, threads)
    points = len(attempt.instance.demand)
    schedule = next(own for own in SCHEDULES if points <= own.most_points)
    if not attempt.can_afford(schedule.work, 0.7):
        attempt.bound_by_walks(0.2)
    else:
        if schedule.searching:
            attempt.search(full_effort(attempt.problem, clock).share(schedule.searching))
        else:
            attempt.search_briefly()
        attempt.prove(schedule.work, PROVING, schedule.patience)
    if not attempt.settled and (clock.left() > 0 or not attempt.searched):
        attempt.search(full_effort(attempt.problem, clock))
    return attempt.explained()


def exact(reach: Reach, options: SolverOptions, clock: Clock, threads: int) -> Plan:
    attempt = Attempt(reach, options, clock, threads)
    if attempt.can_afford(EXACT_WORK, 0.75):
        attempt.search_briefly()
        attempt.prove(EXACT_WORK, 1.0)
    else:
        attempt.bound_by_walks(0.5)
        attempt.search(full_effort(attempt.problem, clock))
    return attempt.explained()
