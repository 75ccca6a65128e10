"""Find the best plan among a pool of routes.

Rows tighten the relaxation, and reduced costs then rule out most of the pool, so that the integer
program at the end is small.
"""

import math
from typing import NamedTuple

import highspy
import numpy as np

from ldfbrd.solvers.effort import Meter, OutOfEffortError
from ldfbrd.solvers.highs import NOISE, solve_mip
from ldfbrd.solvers.partition.branch import Branch
from ldfbrd.solvers.partition.cuts import NEGLIGIBLE
from ldfbrd.solvers.partition.duals import Duals
from ldfbrd.solvers.partition.master import Master, Saved
from ldfbrd.solvers.partition.pivoting import Pivoting
from ldfbrd.solvers.partition.routes import Routes
from ldfbrd.solvers.partition.separation import add_regions, add_subsets, add_ties
from ldfbrd.solvers.problem import Problem
from ldfbrd.support.arrays import Floats, Indices

ROUTES_PER_ROUND = 300
MOST_ROUNDS_DETAIL = 25
NEW_SUBSETS = 40
SMALL_POOL = 400
MOST_MIP_ROUTES = 6000
MOST_IN_HEURISTIC = 1500
MIP_NODES = 2000


class Choice(NamedTuple):
    """The best routes found below the target, and a bound on any plan from the pool below it."""

    routes: Routes | None
    bound: float


class PoolSolver:
    def __init__(
        self,
        problem: Problem,
        pool: Routes,
        branch: Branch,
        target: float,
        meter: Meter,
        start: Saved | None = None,
    ) -> None:
        """`start` gives cuts and prices to begin with."""
        self.problem, self.target, self.meter = problem, target, meter
        self.pool, self.solver = pool, Pivoting(meter)
        self.master = Master(problem, branch, 2 * target, self.solver, start)
        self.in_master = np.zeros(len(pool.cost), np.bool_)
        self.bound, self.reduced = -math.inf, pool.cost
        if start is not None:
            self.reduced = self.master.duals().reduced_costs(pool)
            self._bring_in(np.arange(len(pool.cost)), 3 * ROUTES_PER_ROUND)

    def solve(self, most_routes: int = MOST_MIP_ROUTES, *, quickly: bool = False) -> Choice:
        """If `quickly`, no integer program is solved but a small one."""
        try:
            for _ in range(MOST_ROUNDS_DETAIL):
                before = self.bound
                if (duals := self._relax()) is None or self.bound >= self.target:
                    return Choice(None, self.target)
                if (chosen := whole_solution(self.master)) is not None:
                    return Choice(chosen, self.bound)
                self._rule_out(duals)
                stalled = self.bound - before < 0.02 * (self.target - self.bound)
                tied = add_ties(self.master) | (not self.master.unmet and add_regions(self.master))
                if len(self.pool.cost) <= SMALL_POOL or (stalled and not tied):
                    break
                if not (add_subsets(self.master, NEW_SUBSETS, brief=False) or tied):
                    break
            if quickly and len(self.pool.cost) > SMALL_POOL:
                return Choice(None, self.bound)
            return self._integer(most_routes)
        except OutOfEffortError:
            return Choice(None, self.bound)

    def _least(self) -> Floats:
        least = np.zeros(len(self.problem.centres))
        np.minimum.at(least, self.pool.centre, self.reduced)
        return least

    def _relax(self) -> Duals | None:
        """Solve the relaxation over the whole pool, bringing routes in as they price out."""
        while (duals := self.master.solve()) is not None:
            self.reduced = duals.reduced_costs(self.pool)
            self.meter.iterations += len(self.reduced) // 5
            self.bound = max(self.bound, duals.bound(self._least()))
            wanted = np.flatnonzero((self.reduced < -1e-9 * self.target) & ~self.in_master)
            if not len(wanted) or self.bound >= self.target:
                break
            self._bring_in(wanted, ROUTES_PER_ROUND)
        return duals

    def _bring_in(self, wanted: Indices, most: int) -> None:
        wanted = wanted[np.argsort(self.reduced[wanted], kind="stable")[:most]]
        self.in_master[wanted] = True
        self.master.add(self.pool.take(wanted))

    def _rule_out(self, duals: Duals) -> None:
        keep = self.reduced <= duals.allowance(self._least(), self.target)[self.pool.centre]
        self.pool = self.pool.take(keep)
        self.in_master, self.reduced = self.in_master[keep], self.reduced[keep]

    def _integer(self, most_routes: int) -> Choice:
        """Solve over the most promising routes. Only if they are all there is does it prove."""
        master, highs = self.master, self.solver.highs
        complete = len(self.pool.cost) <= most_routes
        master.keep(np.zeros(len(master.routes.cost), np.bool_))
        ranked = np.argsort(self.reduced, kind="stable")
        master.add(self.pool.take(ranked if complete else ranked[:MOST_IN_HEURISTIC]))
        count, centres = highs.getNumCol(), len(self.problem.centres)
        high = np.ones(count - centres)
        high[np.flatnonzero(master.artificial)] = 0
        highs.changeColsBounds(len(high), np.arange(centres, count), 0 * high, high)
        highs.changeColsIntegrality(
            count, np.arange(count), [highspy.HighsVarType.kInteger] * count
        )
        highs.clearSolver()
        settings = {
            "mip_max_nodes": MIP_NODES if complete else 100,
            "objective_bound": self.target / master.unit,
            "simplex_strategy": 1,
        }
        outcome = solve_mip(highs, self.meter.seconds_left, **settings)
        size = highs.getNumNz() / 100 + highs.getNumRow() / 4
        self.meter.iterations += int(size * (1000 + highs.getInfo().simplex_iteration_count))
        if outcome.values is not None and master.bar_if_over_budget(outcome.values[:centres]):
            return self._integer(most_routes)
        proved = master.unit * (outcome.bound - NOISE)
        # With a cutoff, what HiGHS proves holds only below the cutoff.
        bound = max(self.bound, min(proved, self.target)) if complete else self.bound
        if outcome.values is None or master.unit * outcome.cost >= self.target:
            return Choice(None, bound)
        return Choice(master.routes.take(outcome.values[master.first_route :] > 0.5), bound)


def whole_solution(master: Master) -> Routes | None:
    """Return the relaxation's routes, if it happens to be a plan."""
    values = np.append(master.values, master.opened)
    if master.unmet or np.abs(values - values.round()).max() > NEGLIGIBLE:
        return None
    return master.routes.take(master.values > 0.5)
