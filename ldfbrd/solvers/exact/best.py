"""The best plan known, which the tree's threads share."""

import threading

import numpy as np

from ldfbrd.model.plan import require_valid_bound
from ldfbrd.solvers.effort import Clock
from ldfbrd.solvers.highs import GAP
from ldfbrd.solvers.partition.branch import Branch, profile
from ldfbrd.solvers.partition.routes import Routes
from ldfbrd.solvers.problem import Problem
from ldfbrd.support.arrays import Floats


class Best:
    """Without a plan, `cost` is one that no plan can reach."""

    def __init__(self, problem: Problem, ceiling: float, clock: Clock) -> None:
        self.problem, self.cost, self.clock, self._lock = problem, ceiling, clock, threading.Lock()
        self.routes: Routes | None = None

    @property
    def target(self) -> float:
        """A bound this high proves that no plan is cheaper."""
        return self.cost * (1 - 2 * GAP)

    def offer(self, routes: Routes | None) -> None:
        if routes is None:
            return
        problem = self.problem
        left_out = problem.points["left_out"][~routes.visits(problem).any(axis=1)]
        cost = routes.cost.sum() + problem.centres["cost"] @ self.built(routes) + left_out.sum()
        with self._lock:
            if cost < self.cost:
                self.cost, self.routes = float(cost), routes
                self.clock.note(self.cost)

    def check(self, branch: Branch, bound: float) -> None:
        """Only a branch that does not hold the best plan can have a bound above its cost."""
        with self._lock:
            routes, cost = self.routes, self.cost
        if routes is not None and branch.holds(profile(self.built(routes), len(routes.cost))):
            require_valid_bound(bound, cost)

    def built(self, routes: Routes) -> Floats:
        centres = self.problem.centres
        return np.asarray(centres["required"] | np.isin(range(len(centres)), routes.centre), float)


class Standing:
    """The bound of one node, which only rises."""

    def __init__(self, best: Best, bound: float, checked: Branch | None) -> None:
        """`checked` is the node's branch, unless more than that marks the node off."""
        self.best, self.bound, self.checked = best, bound, checked

    @property
    def gap(self) -> float:
        return self.best.target - self.bound

    @property
    def closed(self) -> bool:
        return self.gap <= 0

    def raise_to(self, bound: float) -> None:
        if bound > self.bound:
            if self.checked is not None:
                self.best.check(self.checked, bound)
            self.bound = bound
