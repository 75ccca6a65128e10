"""Branch and price. A node is closed by its bound, or by enumerating every route that could be
in a cheaper plan and choosing among them (Baldacci, Christofides and Mingozzi, 2008)."""

import heapq
import math
from itertools import count

import numpy as np

from ldfbrd.model.plan import Itinerary
from ldfbrd.solvers.effort import Clock, Meter, OutOfEffortError
from ldfbrd.solvers.exact.pricing import MOST_LABELS, Priced, Pricer, TooManyLabelsError
from ldfbrd.solvers.highs import GAP
from ldfbrd.solvers.partition.master import NEGLIGIBLE, Branch, Duals, Master, whole_problem
from ldfbrd.solvers.partition.pool import PoolSolver, whole_solution
from ldfbrd.solvers.partition.routes import Routes

MOST_COLUMNS = 3000
QUICK_ENUMERATION = 150_000
MOST_MEMORY_ROUNDS = 6


class Tree:
    """`cost` is that of the best plan known, or a figure that no plan can reach."""

    def __init__(self, pricer: Pricer, cost: float, meter: Meter, clock: Clock) -> None:
        self.pricer, self.cost, self.meter, self.clock = pricer, cost, meter, clock
        self.problem = problem = pricer.problem
        pricer.meter = meter
        self.best: list[Itinerary] | None = None
        self.master = Master(problem, cost + 1, meter)
        self.node_bound = 0.0
        self.too_wide = math.inf  # the narrowest gap at which a quick enumeration has failed

    @property
    def target(self) -> float:
        return self.cost * (1 - 2 * GAP)

    def run(self, known: Routes, floor: float) -> float:
        """Return a proved bound. It is `target` when no cheaper plan exists."""
        self.master.add(known)
        tickets = count()
        waiting = [(floor, next(tickets), whole_problem(self.problem))]
        stuck = math.inf
        while waiting and waiting[0][0] < min(self.target, stuck):
            self.node_bound, _, branch = heapq.heappop(waiting)
            self.clock.note_bound(self.node_bound)
            try:
                children = self._process(branch)
            except (OutOfEffortError, TooManyLabelsError):
                children = None
            if children is None:
                stuck = min(stuck, self.node_bound)
            for child in children or ():
                heapq.heappush(waiting, (self.node_bound, next(tickets), child))
            if self.meter.progress() >= 1:
                break
        return min(self.target, stuck, *(entry[0] for entry in waiting[:1]))

    def _process(self, branch: Branch) -> list[Branch] | None:
        """Return a node's children: none if it is closed, and `None` if it cannot be."""
        master = self.master
        master.restrict(branch)
        relaxed = self._relax(memory_rounds=0)
        if relaxed is None:
            return []
        gap, children = self.target - self.node_bound, self._children(branch)
        if gap < 0.8 * self.too_wide and self._enumerate(branch, *relaxed, QUICK_ENUMERATION):
            return []
        self.too_wide = min(self.too_wide, gap)
        if children:
            return children
        relaxed = self._relax(memory_rounds=MOST_MEMORY_ROUNDS)
        if relaxed is None:
            return []
        return self._children(branch) or (
            [] if self._enumerate(branch, *relaxed, MOST_LABELS) else None
        )

    def _relax(self, memory_rounds: int) -> tuple[Duals, Priced] | None:
        """Generate columns until none prices out. `None` says that the node is closed."""
        master, pricer = self.master, self.pricer
        while (duals := master.solve()) is not None:
            if not master.unmet and master.add_ties():
                continue
            if len(master.routes.cost) > MOST_COLUMNS + 10 * len(master.visits):
                reduced = master.reduced_costs(duals, master.routes)
                master.keep(reduced <= max(NEGLIGIBLE, np.median(reduced)))
                continue
            thresholds = np.where(master.branch.high[:-2] > 0, -1e-9 * self.cost, -math.inf)
            priced = pricer.price(duals, thresholds, hasty=True)
            if len(priced.routes.cost) < 5:
                priced = pricer.price(duals, thresholds, hasty=False)
                self.node_bound = max(self.node_bound, master.bound(duals, priced.least))
            if self.node_bound >= self.target:
                return None
            # The last few columns are not worth their time when the gap is far wider.
            settled = master.cost - self.node_bound < 0.02 * (self.target - master.cost)
            tolerance = max(NEGLIGIBLE, 1e-9 * self.cost) * 0.2
            if priced.least.min() < -tolerance and len(priced.routes.cost) and not settled:
                master.add(priced.routes)
                continue
            used = master.routes.take(master.values > NEGLIGIBLE)
            if self._enforce_limits(used):
                continue
            if (chosen := whole_solution(master)) is not None:
                self._offer(chosen)
            if memory_rounds and pricer.forbid_cycles(used):
                memory_rounds -= 1
                master.keep(~pricer.forgetful(master.routes))
                continue
            if priced.least.min() < -tolerance and settled:
                priced = pricer.price(duals, thresholds, hasty=False)
            return (duals, priced) if self.node_bound < self.target else None
        return None

    def _enforce_limits(self, used: Routes) -> bool:
        broken = [key for key, marks in self.pricer.breaking(used).items() if marks.any()]
        if broken:
            self.pricer.enforced |= dict.fromkeys(broken, True)
            marks = self.pricer.breaking(self.master.routes)
            self.master.keep(~np.any([marks[key] for key in broken], axis=0))
        return bool(broken)

    def _enumerate(self, branch: Branch, duals: Duals, priced: Priced, most_labels: int) -> bool:
        allowance = self.master.allowance(duals, priced.least, self.cost)
        try:
            pool = self.pricer.enumerate(duals, allowance, most_labels)
        except TooManyLabelsError:
            return False
        choice = PoolSolver(self.problem, pool, branch, self.target, self.meter).solve()
        self.node_bound = max(self.node_bound, choice.bound)
        if choice.routes is not None:
            self._offer(choice.routes)
        return self.node_bound >= self.target

    def _offer(self, routes: Routes) -> None:
        centres = self.problem.centres
        built = centres["required"] | np.isin(np.arange(len(centres)), routes.centre)
        cost = float(routes.cost.sum() + centres["cost"][built].sum())
        if cost < self.cost:
            self.cost, self.best = cost, routes.itineraries(self.problem)
            self.clock.note(cost)

    def _children(self, branch: Branch) -> list[Branch]:
        """Split on the count of centres, then on that of routes, then on the weightiest centre."""
        master = self.master
        values = np.append(master.opened, [master.opened.sum(), master.values.sum()])
        if master.unmet:
            values[-1] = 0
        doubt = np.abs(values - values.round())
        costs = self.problem.centres["cost"]
        weights = np.append(
            costs + 0.1 * costs.mean() + 1e-9, [3 * costs.max() + 1, costs.mean() + 1]
        )
        if doubt.max() < 1e-4:
            return []
        index = int((np.where(doubt < 1e-4, 0, doubt) * weights).argmax())
        below = math.floor(values[index])
        return [branch.narrowed(index, high=below), branch.narrowed(index, low=below + 1)]
