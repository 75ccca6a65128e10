"""Branch, cut and price: each thread takes up the node with the lowest bound."""

import heapq
import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count

import numpy as np

from ldfbrd.solvers.effort import Meter, OutOfEffortError
from ldfbrd.solvers.exact.best import Best
from ldfbrd.solvers.exact.branching import Side
from ldfbrd.solvers.exact.fair import fair_prices
from ldfbrd.solvers.exact.ground import Ground
from ldfbrd.solvers.exact.node import PENALTY, Node, Work
from ldfbrd.solvers.exact.passes import TooManyLabelsError
from ldfbrd.solvers.exact.pricing import Pricer
from ldfbrd.solvers.partition.branch import whole_problem
from ldfbrd.solvers.partition.gliding import Gliding
from ldfbrd.solvers.partition.master import Master
from ldfbrd.solvers.partition.rounding import Draft, rounded
from ldfbrd.solvers.partition.routes import Routes

FEWEST_POINTS_GLIDED = 25
# A node can wait once it has closed this share of the gap that the next one has.
HORIZON = 0.3
# The share of the work that goes to finishing drafts.
DRAFTING = 0.15
# If the best plan falls by more than this factor, a master's unit no longer suits it.
COARSEST = 10
# The waiting nodes may hold so many routes, which is about a gigabyte.
MOST_HELD = 8_000_000

# Makes a plan of a draft, if it can, and counts its work on the meter.
Finish = Callable[[Draft, Meter], Routes | None]


class Tree:
    def __init__(self, ground: Ground, best: Best, meter: Meter) -> None:
        self.ground, self.problem, self.best, self.meter = ground, ground.problem, best, meter
        self._finisher: Finish | None = None
        self._waiting: list[tuple[float, int, Node]] = []
        self._in_hand: dict[int, float] = {}
        self._stuck, self._held, self._patience, self._drafting = math.inf, 0, 1.0, 0
        self._tickets, self._turn = count(), threading.Condition()

    @property
    def bound(self) -> float:
        """What is proved. It is the best plan's `target` when no cheaper one exists."""
        return min(self.best.target, self._stuck, self._next_bound(), *self._in_hand.values())

    def run(
        self,
        known: Routes,
        floor: float,
        finisher: Finish | None = None,
        threads: int = 1,
        patience: float = 1.0,
    ) -> float:
        """Past this share of the meter, no node is begun but the root."""
        root = self._root(known)
        self.best.check(root.side.branch, floor)
        self._finisher, self._patience, self._held = finisher, patience, root.size()
        self._waiting.append((floor, next(self._tickets), root))
        if threads == 1 or not root.rough:
            self._work()
        else:
            with ThreadPoolExecutor(threads) as pool:
                for task in [pool.submit(self._work) for _ in range(threads)]:
                    task.result()
        return self.bound

    def _root(self, known: Routes) -> Node:
        plan, branch = self.best.routes, whole_problem(self.problem)
        master = Master(self.problem, branch, PENALTY * self.best.cost, Gliding(self.meter))
        master.spend_at_least(self.ground.building)
        master.add(known)
        rough = plan is not None and len(self.problem.points) >= FEWEST_POINTS_GLIDED
        if plan is not None and rough:
            master.rows["price"] = fair_prices(master, plan)
            master.opened[:] = self.best.built(plan)
            master.values[:] = np.isin(known.keys(), plan.keys())
        return Node(Side(branch), master.saved(), rough)

    def _work(self) -> None:
        pricer = Pricer(self.ground, self.meter)
        while (entry := self._take()) is not None:
            (bound, ticket, node), children = entry, None
            try:
                bound, children = self._process(Work(node, bound, self.best, pricer, self.meter))
            finally:
                self._put_back(ticket, bound, children)

    def _process(self, work: Work) -> tuple[float, list[Node] | None]:
        others, target, children = self._next_bound(), self.best.target, None
        horizon = others + HORIZON * (target - others) if others < target else math.inf
        with suppress(OutOfEffortError, TooManyLabelsError):
            children = work.children(horizon)
        if children is None and 0 < self.best.cost < work.master.penalty / COARSEST:
            children, self.ground.too_wide = [work.node], math.inf
        elif children != [] and work.node.rough:
            self._draft(work.master)
        return work.standing.bound, children

    def _draft(self, master: Master) -> None:
        if self._finisher is None or self._drafting > DRAFTING * self.meter.iterations:
            return
        if (draft := rounded(master)) is not None:
            own = Meter(self.meter.effort._replace(seconds=self.meter.seconds_left()))
            self.best.offer(self._finisher(draft, own))
            self._drafting += own.iterations
            self.meter.iterations += own.iterations

    def _next_bound(self) -> float:
        return min((entry[0] for entry in self._waiting[:1]), default=math.inf)

    def _take(self) -> tuple[float, int, Node] | None:
        with self._turn:
            while self.meter.progress() < 1 and self._held < MOST_HELD:
                if self._next_bound() < min(self.best.target, self._stuck):
                    if self._waiting[0][2].depth and self.meter.progress() >= self._patience:
                        break
                    bound, ticket, node = heapq.heappop(self._waiting)
                    self._in_hand[ticket], self._held = bound, self._held - node.size()
                    return bound, ticket, node
                if not self._in_hand:
                    break
                self._turn.wait()
        return None

    def _put_back(self, ticket: int, bound: float, children: list[Node] | None) -> None:
        with self._turn:
            del self._in_hand[ticket]
            if children is None:
                self._stuck = min(self._stuck, bound)
            for child in children or ():
                heapq.heappush(self._waiting, (bound, next(self._tickets), child))
                self._held += child.size()
            if self.bound < self.best.target:
                self.best.clock.note_bound(self.bound)
            self._turn.notify_all()
