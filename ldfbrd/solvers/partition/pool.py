"""Find the best plan among a pool of routes, by set partitioning.

Cuts tighten the linear relaxation, and reduced-cost fixing then rules out most of the pool, so that
the integer program at the end is small.
"""

import math
from typing import NamedTuple

import highspy
import numpy as np

from ldfbrd.solvers.effort import Meter, OutOfEffortError
from ldfbrd.solvers.highs import NOISE, solve_mip
from ldfbrd.solvers.params import DEFAULT_PARAMS, SolverParams
from ldfbrd.solvers.partition.branch import Branch
from ldfbrd.solvers.partition.cuts import NEGLIGIBLE
from ldfbrd.solvers.partition.duals import Duals
from ldfbrd.solvers.partition.master import Master, MasterState
from ldfbrd.solvers.partition.routes import Routes
from ldfbrd.solvers.partition.separation import (
    add_capacity_cuts,
    add_linking_cuts,
    add_subset_row_cuts,
)
from ldfbrd.solvers.partition.simplex import DUAL, Simplex
from ldfbrd.solvers.problem import Problem
from ldfbrd.support.arrays import Floats, Indices


class PoolResult(NamedTuple):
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
        start: MasterState | None = None,
        params: SolverParams = DEFAULT_PARAMS,
    ) -> None:
        """Only plans that cost less than `target` are sought. `start` gives cuts and duals."""
        self.problem, self.target, self.meter = problem, target, meter
        self.params, self.cut_params = params.pool, params.cuts
        self.pool, self.solver = pool, Simplex(meter)
        self.master = Master(problem, branch, 2 * target, self.solver, start)
        self.in_master = np.zeros(len(pool.cost), np.bool_)
        self.bound, self.reduced = -math.inf, pool.cost
        if start is not None:
            self.reduced = self.master.duals().reduced_costs(pool)
            self._bring_in(np.arange(len(pool.cost)), 3 * self.params.routes_per_round)

    def solve(self, *, quickly: bool = False) -> PoolResult:
        """If `quickly`, the integer program is solved only if the pool ends up small."""
        master, cuts = self.master, self.cut_params
        try:
            for _ in range(self.params.max_cut_rounds):
                before = self.bound
                if (duals := self._relax()) is None or self.bound >= self.target:
                    return PoolResult(None, self.target)
                if (chosen := integer_solution(master)) is not None:
                    return PoolResult(chosen, self.bound)
                self._fix_by_reduced_cost(duals)
                stalled = self.bound - before < 0.02 * (self.target - self.bound)
                linked = add_linking_cuts(master, cuts)
                linked |= not master.uses_artificials and add_capacity_cuts(master, cuts)
                if len(self.pool.cost) <= self.params.small_pool or (stalled and not linked):
                    break
                most = self.params.subset_rows_per_round
                if not (add_subset_row_cuts(master, cuts, most, limited_memory=False) or linked):
                    break
            if quickly and len(self.pool.cost) > self.params.small_pool:
                return PoolResult(None, self.bound)
            return self._integer()
        except OutOfEffortError:
            return PoolResult(None, self.bound)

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
            self._bring_in(wanted, self.params.routes_per_round)
        return duals

    def _bring_in(self, wanted: Indices, most: int) -> None:
        wanted = wanted[np.argsort(self.reduced[wanted], kind="stable")[:most]]
        self.in_master[wanted] = True
        self.master.add(self.pool.take(wanted))

    def _fix_by_reduced_cost(self, duals: Duals) -> None:
        """Drop the routes whose reduced cost is too high for any plan below the target."""
        thresholds = duals.enumeration_thresholds(self._least(), self.target)
        keep = self.reduced <= thresholds[self.pool.centre]
        self.pool = self.pool.take(keep)
        self.in_master, self.reduced = self.in_master[keep], self.reduced[keep]

    def _integer(self) -> PoolResult:
        """Solve the integer program. It proves a bound only if it takes the whole pool."""
        master, highs = self.master, self.solver.highs
        complete = len(self.pool.cost) <= self.params.max_mip_routes
        master.keep(np.zeros(len(master.routes.cost), np.bool_))
        ranked = np.argsort(self.reduced, kind="stable")
        master.add(
            self.pool.take(ranked if complete else ranked[: self.params.heuristic_mip_routes])
        )
        count, centres = highs.getNumCol(), len(self.problem.centres)
        high = np.ones(count - centres)
        high[np.flatnonzero(master.artificial)] = 0
        highs.changeColsBounds(len(high), np.arange(centres, count), 0 * high, high)
        highs.changeColsIntegrality(
            count, np.arange(count), [highspy.HighsVarType.kInteger] * count
        )
        highs.clearSolver()
        nodes = self.params.max_mip_nodes if complete else self.params.heuristic_mip_nodes
        limits = {"mip_max_nodes": nodes, "objective_bound": self.target / master.unit}
        outcome = solve_mip(highs, self.meter.seconds_left, simplex_strategy=DUAL, **limits)
        size = highs.getNumNz() / 100 + highs.getNumRow() / 4
        self.meter.iterations += int(size * (1000 + highs.getInfo().simplex_iteration_count))
        if outcome.values is not None and master.bar_if_over_budget(outcome.values[:centres]):
            return self._integer()
        proved = master.unit * (outcome.bound - NOISE)
        # With a cutoff, what HiGHS proves holds only below the cutoff.
        bound = max(self.bound, min(proved, self.target)) if complete else self.bound
        if outcome.values is None or master.unit * outcome.cost >= self.target:
            return PoolResult(None, bound)
        return PoolResult(master.routes.take(outcome.values[master.first_route :] > 0.5), bound)


def integer_solution(master: Master) -> Routes | None:
    """Return the relaxation's routes, if it happens to be a plan."""
    values = np.append(master.values, master.opened)
    if master.uses_artificials or np.abs(values - values.round()).max() > NEGLIGIBLE:
        return None
    return master.routes.take(master.values > 0.5)
