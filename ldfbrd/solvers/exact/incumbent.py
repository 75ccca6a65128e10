"""The incumbent, which the tree's threads share, and the lower bound of one node."""

import threading

import numpy as np

from ldfbrd.model.plan import require_valid_bound
from ldfbrd.solvers.effort import Clock
from ldfbrd.solvers.highs import GAP
from ldfbrd.solvers.partition.branch import Branch, branch_values
from ldfbrd.solvers.partition.routes import Routes
from ldfbrd.solvers.problem import Problem
from ldfbrd.support.arrays import Floats


class Incumbent:
    """The cheapest plan known. While `routes` is `None`, `cost` is above that of any plan."""

    def __init__(self, problem: Problem, ceiling: float, clock: Clock) -> None:
        self.problem, self.cost, self.clock, self._lock = problem, ceiling, clock, threading.Lock()
        self.routes: Routes | None = None

    @property
    def target(self) -> float:
        """A bound this high proves that no plan is cheaper."""
        return self.cost * (1 - 2 * GAP)

    def offer(self, routes: Routes | None) -> None:
        """Make a feasible plan the incumbent, if it is cheaper."""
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
        """Raise an error if a branch that holds the incumbent has a bound above its cost."""
        with self._lock:
            routes, cost = self.routes, self.cost
        if routes is not None and branch.holds(branch_values(self.built(routes), len(routes.cost))):
            require_valid_bound(bound, cost)

    def built(self, routes: Routes) -> Floats:
        """Return 1 for each centre that a plan opens, and 0 for the others."""
        centres = self.problem.centres
        return np.asarray(centres["required"] | np.isin(range(len(centres)), routes.centre), float)


class NodeBound:
    """The lower bound of one node, which only rises."""

    def __init__(self, incumbent: Incumbent, bound: float, checked: Branch | None) -> None:
        """Each new bound is checked against the incumbent, if that lies in the branch `checked`.
        Pass `None` for a node that branching rows or a pool restrict further."""
        self.incumbent, self.bound, self.checked = incumbent, bound, checked

    @property
    def gap(self) -> float:
        return self.incumbent.target - self.bound

    @property
    def closed(self) -> bool:
        return self.gap <= 0

    def raise_to(self, bound: float) -> None:
        if bound > self.bound:
            if self.checked is not None:
                self.incumbent.check(self.checked, bound)
            self.bound = bound
