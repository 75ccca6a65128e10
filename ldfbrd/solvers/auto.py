"""The methods `exact` and `auto`, which share their effort between searching and proving."""

import math
from functools import cached_property

from ldfbrd.model.plan import Plan, assemble_plan, with_bound
from ldfbrd.model.reach import Reach
from ldfbrd.solvers.ascent.method import walk_bound
from ldfbrd.solvers.effort import Clock, Effort, Meter
from ldfbrd.solvers.exact.pricing import KERNELS, Pricer
from ldfbrd.solvers.exact.tree import Tree
from ldfbrd.solvers.floor import cost_ceiling, cost_floor, least_building, stop_floors
from ldfbrd.solvers.options import VERY_FEW_POINTS, SolverOptions
from ldfbrd.solvers.partition.routes import joined
from ldfbrd.solvers.problem import lay_out
from ldfbrd.solvers.remedies import remedies
from ldfbrd.solvers.search.method import Search, full_effort
from ldfbrd.support.arrays import Indices

# Up to here a proof is likely, so it is tried after only a brief search.
FEW_POINTS = 40
# Beyond this many stops, column generation would not converge in any time worth spending.
MOST_STOPS = 450
# Without a time limit, the work of proving, in units of roughly half a microsecond.
UNAIDED_WORK, AUTO_WORK, EXACT_WORK = 2e6, 40e6, 200e6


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
        self.provable = len(self.problem.stops) <= MOST_STOPS

    @cached_property
    def searcher(self) -> Search:
        """Made only when it is needed, since its kernels take the longest to compile."""
        return Search(self.instance, self.problem, self.options.seed, self.clock, self.threads)

    @property
    def settled(self) -> bool:
        return self.result().status in ("optimal", "infeasible")

    def search(self, effort: Effort) -> None:
        self._keep(self.searcher.run(effort, self.hints))

    def search_briefly(self) -> None:
        if len(self.instance.demand) <= VERY_FEW_POINTS:
            if self.instance.format == 1:
                self.prove(UNAIDED_WORK, 0.2, unaided=True)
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

    def prove(self, work: float, share: float, *, unaided: bool = False) -> None:
        """`unaided`: a short try that starts from no plan, before any search."""
        if self.settled or self.clock.left() <= 0:
            return
        pricer = Pricer(self.problem, self.reach)
        with self.clock.compiling(*KERNELS):
            pricer.load_kernels()
        work = work if self.options.seconds is None or unaided else math.inf
        meter = Meter(Effort(work, share * self.clock.left()))
        ceiling = cost_ceiling(self.instance, self.problem)
        tree = Tree(
            pricer, None if unaided else self.searcher.best_plan(), ceiling, meter, self.clock
        )
        before = self.bound
        routes = joined([]) if unaided else self.searcher.best_routes()
        self.bound = max(before, tree.run(routes, before))
        self.hints = [] if unaided else tree.promising_centres()
        if tree.best is not None:
            self._keep(assemble_plan(self.instance, tree.best.itineraries(self.problem)))
        elif unaided:  # a claim that there is no plan is worth the search's attempt to refute it
            self.bound = before
        elif self.bound >= tree.target:
            self.bound = math.inf
        # Long routes can leave column generation with nothing to show.
        if self.bound == before and not self.settled and not unaided:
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

    def _keep(self, plan: Plan) -> None:
        old, new = self.plan.total_cost, plan.total_cost
        if old is None or (new is not None and new < old):
            self.plan = plan


def auto(reach: Reach, options: SolverOptions, clock: Clock, threads: int) -> Plan:
    attempt = Attempt(reach, options, clock, threads)
    if not attempt.provable:
        attempt.bound_by_walks(0.2)
        attempt.search(full_effort(attempt.problem, clock))
        return attempt.explained()
    if len(attempt.instance.demand) <= FEW_POINTS:
        attempt.search_briefly()
        attempt.prove(AUTO_WORK, 0.85)
    else:
        attempt.search(full_effort(attempt.problem, clock).share(0.25))
        attempt.prove(AUTO_WORK, 0.6)
    if not attempt.settled and clock.left() > 0:
        attempt.search(full_effort(attempt.problem, clock))
    return attempt.explained()


def exact(reach: Reach, options: SolverOptions, clock: Clock, threads: int) -> Plan:
    attempt = Attempt(reach, options, clock, threads)
    if attempt.provable:
        attempt.search_briefly()
        attempt.prove(EXACT_WORK, 1.0)
    else:
        attempt.bound_by_walks(0.5)
        attempt.search(full_effort(attempt.problem, clock))
    return attempt.explained()
