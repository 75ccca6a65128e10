"""The tree of the branch-price-and-cut, searched best first: each thread takes the lowest bound."""

import heapq
import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count

from ldfbrd.solvers.effort import Meter, OutOfEffortError, Stall
from ldfbrd.solvers.exact.branching import Child
from ldfbrd.solvers.exact.context import PricingContext
from ldfbrd.solvers.exact.incumbent import Incumbent
from ldfbrd.solvers.exact.initial_duals import root_master
from ldfbrd.solvers.exact.labeller import TooManyLabelsError
from ldfbrd.solvers.exact.node import NodeSolver, TreeNode
from ldfbrd.solvers.exact.pricing import Pricer
from ldfbrd.solvers.partition.master import Master
from ldfbrd.solvers.partition.rounding import PartialSolution, round_solution
from ldfbrd.solvers.partition.routes import Routes

# Completes a partial solution into a plan, if it can, and counts its work on the meter.
CompleteSolution = Callable[[PartialSolution, Meter], Routes | None]


class BranchPriceAndCut:
    """The queue of open nodes. Plans that are found go to the incumbent."""

    def __init__(self, context: PricingContext, incumbent: Incumbent, meter: Meter) -> None:
        self.context = context
        self.problem = context.problem
        self.incumbent = incumbent
        self.meter = meter
        self.params = context.params.tree
        self._stall = Stall(self.params.patience, meter)
        self._repair: CompleteSolution | None = None
        self._waiting: list[tuple[float, int, TreeNode]] = []
        self._in_progress: dict[int, float] = {}
        self.after_round: Callable[[Master], None] = lambda master: None  # of PDHG, at any node
        self._stuck = math.inf
        self._queued_routes = 0
        self._branching_share = 1.0
        self._rounding_work = 0
        self._node_ids, self._condition = count(), threading.Condition()

    @property
    def bound(self) -> float:
        """The proved lower bound. It is the incumbent's `target` when no cheaper plan exists."""
        return min(
            self.incumbent.target, self._stuck, self._next_bound(), *self._in_progress.values()
        )

    def run(
        self,
        known: Routes,
        floor: float,
        repair: CompleteSolution | None = None,
        threads: int = 1,
        branching_share: float = 1.0,
    ) -> float:
        """Search until the gap closes or the effort runs out, and return the lower bound.

        `known` are the root's first columns, and `floor` is a bound already proved. `repair`
        serves the rounding heuristic. Past `branching_share` of the effort, no node is begun but
        the root.
        """
        root = self._root(known)
        self.incumbent.check(root.child.branch, floor)
        self._repair = repair
        self._branching_share = branching_share
        self._queued_routes = root.size()
        self._waiting.append((floor, next(self._node_ids), root))
        if threads == 1 or not root.uses_pdhg:
            self._work()
        else:
            with ThreadPoolExecutor(threads) as pool:
                for task in [pool.submit(self._work) for _ in range(threads)]:
                    task.result()
        return self.bound

    def _root(self, known: Routes) -> TreeNode:
        params, building = self.context.params.master, self.context.building
        uses_pdhg = self.incumbent.routes is not None and params.uses_pdhg(len(self.problem.points))
        master = root_master(
            self.incumbent, known, building, self.meter, params, with_plan=uses_pdhg
        )
        return TreeNode(Child(master.branch), master.saved(), uses_pdhg)

    def _work(self) -> None:
        pricer = Pricer(self.context, self.meter)
        while (entry := self._take()) is not None:
            (bound, node_id, node), children = entry, None
            try:
                solver = NodeSolver(node, bound, self.incumbent, pricer, self.meter)
                solver.generation.after_round = self.after_round
                bound, children = self._process(solver)
            finally:
                self._put_back(node_id, bound, children)

    def _process(self, solver: NodeSolver) -> tuple[float, list[TreeNode] | None]:
        """Return a node's new bound and its children, which are `None` if it is stuck."""
        others, target, children = self._next_bound(), self.incumbent.target, None
        requeue_bound = (
            others + self.params.requeue_share * (target - others) if others < target else math.inf
        )
        with suppress(OutOfEffortError, TooManyLabelsError):
            children = solver.children(requeue_bound)
        restart_below = solver.master.penalty / self.params.restart_factor
        if children is None and 0 < self.incumbent.cost < restart_below:
            children, self.context.failed_enumeration_gap = [solver.node], math.inf
        elif children != [] and solver.node.uses_pdhg:
            self._round(solver.master)
        return solver.node_bound.bound, children

    def _round(self, master: Master) -> None:
        """Run the rounding heuristic, unless it has had its share of the work."""
        if self._repair is None or not self.params.rounding:
            return
        if self._rounding_work > self.params.rounding_share * self.meter.iterations:
            return
        if (partial_solution := round_solution(master)) is not None:
            own = Meter(self.meter.effort._replace(seconds=self.meter.seconds_left()))
            self.incumbent.offer(self._repair(partial_solution, own))
            self._rounding_work += own.iterations
            self.meter.iterations += own.iterations

    def _next_bound(self) -> float:
        return min((entry[0] for entry in self._waiting[:1]), default=math.inf)

    def _take(self) -> tuple[float, int, TreeNode] | None:
        """Wait for an open node, and return its bound, its id and itself, or `None` at the end."""
        with self._condition:
            while self.meter.progress() < 1 and self._queued_routes < self.params.max_queued_routes:
                if self._next_bound() < min(self.incumbent.target, self._stuck):
                    if self._waiting[0][2].depth and self._has_branched_enough():
                        break
                    bound, node_id, node = heapq.heappop(self._waiting)
                    self._in_progress[node_id] = bound
                    self._queued_routes = self._queued_routes - node.size()
                    return bound, node_id, node
                if not self._in_progress:
                    break
                self._condition.wait()
        return None

    def _has_branched_enough(self) -> bool:
        if self.meter.progress() >= self._branching_share:
            return True
        has_plan = self.incumbent.routes is not None
        return has_plan and self._stall.is_reached(self.incumbent.cost - self.bound)

    def _put_back(self, node_id: int, bound: float, children: list[TreeNode] | None) -> None:
        with self._condition:
            del self._in_progress[node_id]
            if children is None:
                self._stuck = min(self._stuck, bound)
            for child in children or ():
                heapq.heappush(self._waiting, (bound, next(self._node_ids), child))
                self._queued_routes += child.size()
            if self.bound < self.incumbent.target:
                self.incumbent.clock.note_bound(self.bound)
            self._condition.notify_all()
