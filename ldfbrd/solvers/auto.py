"""The methods `auto` and `exact`, which share their effort between searching and proving.

Both search for an incumbent and then run branch-price-and-cut. Any effort that is left goes
back to the search. Points that share their stops get the bound of `shared_stops` first. Under a
time limit, neither stops while there is a gap and time, unless it is run with `UNTIL_STALLED`.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np

from ldfbrd.model.plan import Plan, assemble_plan, with_bound
from ldfbrd.model.reach import Reach
from ldfbrd.solvers.effort import Clock, Effort, Meter
from ldfbrd.solvers.exact.context import PricingContext, pricing_work
from ldfbrd.solvers.exact.incumbent import Incumbent
from ldfbrd.solvers.exact.loading import load_kernels
from ldfbrd.solvers.exact.tree import BranchPriceAndCut
from ldfbrd.solvers.floor import cost_ceiling, cost_floor, min_centre_cost
from ldfbrd.solvers.options import SolverOptions
from ldfbrd.solvers.params import SolverParams
from ldfbrd.solvers.partition.master import Master
from ldfbrd.solvers.partition.rounding import PartialSolution, round_solution
from ldfbrd.solvers.partition.routes import Routes, joined
from ldfbrd.solvers.problem import build_problem
from ldfbrd.solvers.remedies import remedies
from ldfbrd.solvers.search.method import Search, full_effort
from ldfbrd.solvers.search.repair import RepairHeuristic
from ldfbrd.solvers.shared_stops.bound import shared_stop_bound
from ldfbrd.support.arrays import Indices


class SolverRun:
    """One run of either method, with its best plan and its best lower bound so far.

    A `share` is of the time that is left. `work` is the limit that applies if there is none on
    time.
    """

    def __init__(
        self, reach: Reach, options: SolverOptions, clock: Clock, threads: int, params: SolverParams
    ) -> None:
        instance = reach.instance
        self.instance, self.reach, self.options, self.clock = instance, reach, options, clock
        self.problem = build_problem(instance)
        self.threads, self.params = threads, params
        self.plan = Plan(status="unknown")
        self.building = min_centre_cost(instance, self.problem)
        radial = params.schedule.radial_bound
        self.bound = cost_floor(self.problem, reach, self.building, radial=radial)
        self.hints: list[Indices] = []
        self.searched = self.tried_shared_stops = self.labelling_lags = False

    @cached_property
    def searcher(self) -> Search:
        """Made only when it is needed, since its kernels take the longest to compile."""
        seed, params = self.options.seed, self.params.search
        return Search(self.instance, self.problem, seed, self.clock, self.threads, params)

    @property
    def settled(self) -> bool:
        return self.result().status in ("optimal", "infeasible")

    def can_afford(self, work: float, share: float) -> bool:
        """Say whether column generation would get far enough to raise the bound."""
        if self.labelling_lags:
            return False
        schedule = self.params.schedule
        one_pricing = pricing_work(self.problem, self.params.pricing)
        if self.options.seconds is not None:
            work = schedule.work_per_second * share * self.clock.left()
        return schedule.min_pricings * one_pricing <= max(work, schedule.always_affordable_work)

    def full_effort(self) -> Effort:
        return full_effort(self.problem, self.clock, self.params.search)

    def search(self, effort: Effort) -> None:
        self.searched = True
        self._keep(self.searcher.run(effort, self.hints))

    def search_briefly(self) -> None:
        """Get an incumbent cheaply, for a case that is likely to be proved."""
        if len(self.instance.demand) <= self.params.schedule.max_points_without_search:
            if self.instance.format == 1:
                self.prove_without_search()
                if self.settled:
                    return
            self._keep(self.searcher.run_briefly(Effort(1500, 0.25 * self.clock.left())))
            if self.plan.found:
                return
        steps = min(4 * len(self.instance.demand) ** 3, self.full_effort().iterations)
        self.search(Effort(max(steps, 2000), 0.25 * self.clock.left()))

    def bound_by_shared_stops(self, work: float, share: float) -> None:
        """Raise the bound by pricing paths of nodes. It is tried once, and needs a plan."""
        if self.tried_shared_stops or not self.plan.found or self.settled or self.clock.left() <= 0:
            return
        self.tried_shared_stops, incumbent = True, self._new_incumbent()
        incumbent.offer(self.searcher.incumbent_routes())
        timed, known = self.options.seconds is not None, self.searcher.pooled_routes()
        effort = Effort(math.inf if timed else work, self.clock.left()).share(share)
        bound = shared_stop_bound(self.reach, incumbent, known, self.building, effort, self.params)
        self.bound = max(self.bound, bound)

    def bound_and_prove(self, work: float, share: float, branching_share: float = 1.0) -> None:
        """Use whichever of the two kinds of column generation suit the case."""
        own, stops, floor = self.params.shared_stops, self.problem.stops, self.bound
        sharing = len(stops) / len(np.unique(stops["node"]))
        if len(self.problem.points) > own.min_points and sharing >= own.min_sharing:
            self.bound_by_shared_stops(work, own.share)
        if self.bound > max(floor, (1 - own.good_gap) * (self.plan.total_cost or 0)):
            # Labelling seldom beats that bound, so it must show that it can before it has its time.
            by_paths, trial = self.bound, (own.trial_share * work, own.trial_share * share)
            if self.can_afford(*trial):
                self.prove(*trial, branching_share)
            self.labelling_lags = self.bound == by_paths
        is_large = len(self.problem.points) > self.params.schedule.side_by_side_above_points
        if self.can_afford(work, share) and is_large and self.can_work_side_by_side:
            self.prove_beside_search()
        elif self.can_afford(work, share):
            self.prove(work, share, branching_share)
        if self.bound == floor:
            self.bound_by_shared_stops(work, own.share)

    def search_until_stalled(self) -> None:
        schedule, before = self.params.schedule, math.inf
        while not self.settled and self.clock.left() > 0:
            if (cost := self.plan.total_cost or 0) >= before * (1 - schedule.min_search_gain):
                return
            before = cost
            self.search(self.full_effort().share(schedule.search_part))

    def use_time_left(self, *, search_first: bool) -> None:
        """Search until the time is up or the gap is closed. A better plan may let a proof that
        has overflowed go on, so each earns another try."""
        if self.params.schedule.min_search_gain and self.plan.found:
            self.search_until_stalled()
            return
        if search_first and not self.settled:
            self.search(self.full_effort())
        while self.plan.found and not self.settled and 0 < self.clock.left() < math.inf:
            plan = self.plan
            self.search(self.full_effort())
            if self.plan is not plan and self.can_afford(
                math.inf, self.params.schedule.proof_share
            ):
                self.prove(math.inf, self.params.schedule.proof_share)

    def prove_without_search(self) -> None:
        """Try a short branch-price-and-cut with no incumbent, which spares compiling the search.

        If it finds no plan, its bound is discarded.
        """
        if self.clock.left() > 0:
            tree = self._tree(self.params.schedule.work_without_search, 0.2, pdhg=False)
            bound = tree.run(joined([]), self.bound)
            if tree.incumbent.routes is not None:
                self._keep_proof(tree.incumbent.routes, bound)

    def prove(self, work: float, share: float, branching_share: float = 1.0) -> None:
        """Run branch-price-and-cut from the search's best plan and routes."""
        if self.settled or self.clock.left() <= 0:
            return
        if not self.plan.found and len(self.problem.points) > self.params.master.simplex_max_points:
            self.search(self.full_effort().share(0.5))
            if not self.plan.found:  # with no duals to start from, the proof would get nowhere
                return
        timed, before, searcher = self.options.seconds is not None, self.bound, self.searcher
        pdhg = self.params.master.uses_pdhg(len(self.problem.points))
        repair = RepairHeuristic(searcher)
        tree = self._tree(math.inf if timed else work, share, pdhg=pdhg)
        tree.incumbent.offer(searcher.incumbent_routes())
        # Threads take nodes in no set order, so a run that must be repeatable has one.
        threads = self.threads if timed else 1
        bound = tree.run(searcher.pooled_routes(), before, repair, threads, branching_share)
        searcher.trials += repair.trials
        self.hints = [trial.opened for trial in repair.trials]
        if tree.incumbent.routes is not None:
            self._keep_proof(tree.incumbent.routes, bound)
        else:
            self.bound = math.inf if bound >= tree.incumbent.target else max(before, bound)

    @property
    def can_work_side_by_side(self) -> bool:
        return self.plan.found and self.threads > 1 and 0 < self.clock.left() < math.inf

    def prove_beside_search(self) -> None:
        """Give the root one thread and the search the others, for all the time that is left.

        In a large case the root needs about that long, and can use only one thread.
        """
        searcher, tree = self.searcher, self._tree(math.inf, 1.0, pdhg=True)
        tree.incumbent.offer(searcher.incumbent_routes())
        schedule, rounded = self.params.schedule, list[PartialSolution | None]()

        def round_if_linked(master: Master) -> None:
            # Without linking cuts the master says little of which centres to open.
            if len(master.cuts.linking[0]) or len(self.problem.centres) == 1:
                rounded.append(round_solution(master))

        tree.after_round, effort = round_if_linked, self.full_effort()
        with ThreadPoolExecutor(1) as pool:
            bound = pool.submit(tree.run, searcher.pooled_routes(), self.bound, branching_share=0)
            searcher.threads -= 1
            for share in schedule.searches_before_rounding:
                if len(rounded) < schedule.linked_rounds:
                    self.search(effort.share(share))
            if rounded and (latest := rounded[-1]):
                self._keep(searcher.complete(latest, self.full_effort()))
            else:
                self.search(self.full_effort())
            searcher.threads += 1
        assert tree.incumbent.routes is not None
        self._keep_proof(tree.incumbent.routes, bound.result())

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

    def _tree(self, work: float, share: float, *, pdhg: bool) -> BranchPriceAndCut:
        context = PricingContext(self.problem, self.reach, self.building, self.params)
        load_kernels(context, self.clock, pdhg=pdhg)
        meter = Meter(Effort(work, share * self.clock.left()))
        return BranchPriceAndCut(context, self._new_incumbent(), meter)

    def _new_incumbent(self) -> Incumbent:
        return Incumbent(self.problem, cost_ceiling(self.instance, self.problem), self.clock)

    def _keep_proof(self, routes: Routes, bound: float) -> None:
        self.bound = max(self.bound, bound)
        self._keep(assemble_plan(self.instance, routes.itineraries(self.problem)))

    def _keep(self, plan: Plan) -> None:
        old, new = self.plan.total_cost, plan.total_cost
        if old is None or (new is not None and new < old):
            self.plan = plan


def auto(
    reach: Reach, options: SolverOptions, clock: Clock, threads: int, params: SolverParams
) -> Plan:
    run = SolverRun(reach, options, clock, threads, params)
    points = len(run.instance.demand)
    size = next(own for own in params.schedule.size_classes if points <= own.max_points)
    if size.search_share:
        run.search(run.full_effort().share(size.search_share))
    else:
        run.search_briefly()
    run.bound_and_prove(size.proof_work, params.schedule.proof_share, size.branching_share)
    run.use_time_left(search_first=clock.left() > 0 or not run.searched)
    return run.explained()


def search_only(
    reach: Reach, options: SolverOptions, clock: Clock, threads: int, params: SolverParams
) -> Plan:
    """Run the method `search`, which proves nothing."""
    problem = build_problem(reach.instance)
    search = Search(reach.instance, problem, options.seed, clock, threads, params.search)
    return search.run(full_effort(problem, clock, params.search))


def exact(
    reach: Reach, options: SolverOptions, clock: Clock, threads: int, params: SolverParams
) -> Plan:
    run = SolverRun(reach, options, clock, threads, params)
    run.search_briefly()
    run.bound_and_prove(params.schedule.exact_work, 1.0)
    is_too_large = not run.can_afford(params.schedule.exact_work, 1.0)
    run.use_time_left(search_first=is_too_large and clock.left() > 0)
    return run.explained()
