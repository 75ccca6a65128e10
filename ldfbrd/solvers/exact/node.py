"""Solve one node of the tree: generate columns and cuts, then enumerate or branch.

Once the gap is small, every route that could be in a cheaper plan is enumerated (Baldacci,
Christofides and Mingozzi, 2008). The node's descendants price from that pool, until it is small
enough for an integer program (Contardo and Martinelli, 2014).
"""

import math
from typing import NamedTuple

import numpy as np

from ldfbrd.solvers.effort import Meter
from ldfbrd.solvers.exact.branching import Child, choose_children, has_whole_centres
from ldfbrd.solvers.exact.column_generation import ColumnGeneration
from ldfbrd.solvers.exact.incumbent import Incumbent, NodeBound
from ldfbrd.solvers.exact.labeller import TooManyLabelsError
from ldfbrd.solvers.exact.pricing import PoolPricer, Pricer
from ldfbrd.solvers.highs import GAP
from ldfbrd.solvers.partition.cuts import BRANCHING_KINDS, SUBSET_ROW
from ldfbrd.solvers.partition.master import Master, MasterState
from ldfbrd.solvers.partition.pdhg import Pdhg
from ldfbrd.solvers.partition.pool import PoolSolver, integer_solution
from ldfbrd.solvers.partition.routes import Routes
from ldfbrd.solvers.partition.separation import add_capacity_cuts, add_subset_row_cuts
from ldfbrd.solvers.partition.simplex import Simplex


class TreeNode(NamedTuple):
    """An open node: its restrictions, and the master that it starts from."""

    child: Child
    start: MasterState
    uses_pdhg: bool  # its master is solved by PDHG, and not by the simplex method
    depth: int = 0
    pool: Routes | None = None  # after enumeration, every route that it can need
    base_pricing_work: float = 0  # of heuristic pricing at the root, before any subset-row cut

    def size(self) -> int:
        """Count the routes that it holds."""
        return len(self.start.routes.cost) + (0 if self.pool is None else len(self.pool.cost))


class NodeSolver:
    """The work on one node. `node_bound` is valid at every moment, so the work may be cut short."""

    def __init__(
        self, node: TreeNode, bound: float, incumbent: Incumbent, pricer: Pricer, meter: Meter
    ) -> None:
        self.node, self.incumbent, self.pricer, self.meter = node, incumbent, pricer, meter
        self.context, self.base_pricing_work = pricer.context, node.base_pricing_work
        self.params = params = pricer.context.params
        solver, branch = Pdhg(meter) if node.uses_pdhg else Simplex(meter), node.child.branch
        penalty = params.master.penalty_factor * incumbent.cost
        self.master = master = Master(incumbent.problem, branch, penalty, solver, node.start)
        if (row := node.child.row) is not None:
            sides = {"low": 1} if row.forced else {"high": 0}
            master.add_cuts(row.kind, row.cut, None, **sides)
        self.has_branching_rows = bool(np.isin(master.rows["kind"], BRANCHING_KINDS).any())
        plain = node.pool is None and not self.has_branching_rows
        self.node_bound = NodeBound(incumbent, bound, branch if plain else None)
        source = pricer if node.pool is None else PoolPricer(node.pool, meter)
        self.generation = ColumnGeneration(
            master, source, self.node_bound, params, eager=not node.depth
        )

    def children(self, requeue_bound: float) -> list[TreeNode] | None:
        """Solve the node, and return those that take its place: none if it is closed. Return `None`
        if it is open and its bound can rise no more.

        A node whose bound nears `requeue_bound` comes back unbranched, since others matter more.
        """
        node = self.node
        master = self.master
        node_bound = self.node_bound
        before = self.node_bound.bound
        enumeration = self.params.enumeration
        waits = self._relax(requeue_bound) and node_bound.bound > (before + requeue_bound) / 2
        # With no plan the gap is vast, so the first is sought among the routes near the bound.
        for share in enumeration.first_plan_gaps if enumeration.enabled else ():
            if self.incumbent.routes is None and not node_bound.closed:
                self._enumerate_above_bound(share * node_bound.bound, enumeration.max_steps)
        if node_bound.closed:
            return []
        too_soon = self.incumbent.routes is None and self._can_branch_on_centres()
        pool = node.pool if waits or too_soon or not enumeration.enabled else self._enumerate()
        most = enumeration.max_pool_solved if node.uses_pdhg else math.inf
        if (
            pool is not None
            and len(pool.cost) <= most
            and self._solve_pool(pool, self.incumbent.target)
        ):
            return []
        just_enumerated = pool is not None and node.pool is None
        same = (Child(master.branch),)
        children = same if waits or just_enumerated else choose_children(master, self.params.tree)
        if not children and not node.uses_pdhg and not self._enumerate_as_last_resort():
            return None
        start = self._state_for_children(pool)
        uses_pdhg = node.uses_pdhg and bool(children) and not self._needs_simplex()
        return [
            TreeNode(child, start, uses_pdhg, node.depth + 1, pool, self.base_pricing_work)
            for child in (() if node_bound.closed else children or same)
        ]

    def _relax(self, requeue_bound: float) -> bool:
        """Solve the relaxation with cuts, and roll subset-row cuts back if the labels overflow.
        Return whether `requeue_bound` cut that short."""
        self._drop_barred()
        if self.node.uses_pdhg and not self.node.depth:
            self.generation.warm_up()
        rounds = self.params.cuts.max_rounds
        while not self.node_bound.closed:
            try:
                return self._prove(requeue_bound, early=self._cut_loop(requeue_bound, rounds))
            except TooManyLabelsError:
                if not len(self.master.cuts.subset_row_cuts.members):
                    raise
                self._roll_back_subset_rows()
                rounds = 0
        return False

    def _cut_loop(self, requeue_bound: float, rounds: int) -> bool:
        """Alternate column generation with up to `rounds` rounds of cuts, until they tail off.
        Return whether `requeue_bound` cut that short."""
        master, generation, costs = self.master, self.generation, [-math.inf] * 2
        cuts, tolerance = self.params.cuts, self.params.column_generation.early_tolerance
        while True:
            if self.node.uses_pdhg:
                generation.run_pdhg(3 if len(costs) == 2 else 2, tolerance, requeue_bound)
                generation.prove_if_due(0.75)
            else:
                generation.run_simplex()
            if self.node_bound.closed:
                return False
            if self.context.enforce_limits(master.used()[0]):
                self._drop_barred()
                # Too few routes would leave the duals unstable.
                if self.incumbent.routes is not None:
                    master.add(self.incumbent.routes)
                continue
            if not self.node.uses_pdhg:
                self.incumbent.offer(integer_solution(master))
            elif generation.estimate >= requeue_bound:
                return True
            whole = has_whole_centres(master)
            gain = (cuts.min_gain_integral if whole else cuts.min_gain_fractional) * generation.gap
            stalled = master.cost < costs[-2] + gain or len(costs) - 2 >= rounds
            stalled |= generation.pdhg_stalled
            is_over = stalled or self.node_bound.closed or master.uses_artificials
            if is_over or not self._separate(len(costs) - 2):
                return False
            costs.append(master.cost)

    def _prove(self, requeue_bound: float, *, early: bool) -> bool:
        """Turn a PDHG node's estimate into a proved bound. Return whether it stopped `early`."""
        generation, node_bound = self.generation, self.node_bound
        tolerance = self.params.column_generation.tolerance
        if not self.node.uses_pdhg or node_bound.closed:
            return False
        if not early:
            generation.run_pdhg(1, tolerance)
        hoped = generation.estimate
        generation.prove(tolerance)
        falls_short = hoped - node_bound.bound > 4 * tolerance * node_bound.gap > 0
        if falls_short and node_bound.bound < requeue_bound:
            generation.run_pdhg_with_exact_pricing()
        return early

    def _separate(self, number: int) -> bool:
        """Add the cuts of round `number` and grow the ng-neighbourhoods. Say whether anything
        changed."""
        master, node, used = self.master, self.node, self.master.used()[0]
        cuts, points = self.params.cuts, len(master.problem.points)
        if node.uses_pdhg:
            master.drop_inactive_cuts()
        added = (not node.uses_pdhg or number % 3 == 0) and add_capacity_cuts(master, cuts)
        self.base_pricing_work = self.base_pricing_work or self.generation.work
        most_work = cuts.slow_pricing_work + cuts.slow_pricing_factor * self.base_pricing_work
        slow = self.generation.work > most_work
        small_root = not (node.uses_pdhg or node.depth)
        if not small_root and not slow and not self.generation.margin_widened:
            most = math.ceil(cuts.subset_rows_per_point * points)
            added |= add_subset_row_cuts(master, cuts, most, limited_memory=node.pool is None)
        if self.context.neighbourhoods.forbid_cycles(used):
            self._drop_barred()
            return True
        return added

    def _can_branch_on_centres(self) -> bool:
        """HiGHS is slow to choose among centres, so branching on them beats an integer program."""
        return not has_whole_centres(self.master)

    def _needs_simplex(self) -> bool:
        """Say whether PDHG has stalled, or the gap is too small beside the duals for it to
        close."""
        master, params = self.master, self.params.master
        if len(master.fixed.points) > params.simplex_max_points:
            return False
        tiny = params.simplex_fallback_gap * master.mean_point_dual() * master.unit
        return self.node_bound.gap < tiny or self.generation.pdhg_stalled

    def _roll_back_subset_rows(self) -> None:
        """Drop the half of the subset-row cuts whose duals are nearest 0."""
        rows = self.master.rows
        own = rows["kind"] == SUBSET_ROW
        self.master.drop_rows(own & (rows["dual"] >= np.median(rows["dual"][own])))

    def _drop_barred(self) -> None:
        if (barred := self.context.barred(self.master.routes)).any():
            self.master.keep(~barred)

    def _state_for_children(self, pool: Routes | None) -> MasterState:
        """Return the master that the children start from."""
        master = self.master
        most = self.params.master.routes_per_point * len(master.problem.points)
        master.prune_routes(master.duals(), most)
        master.drop_inactive_cuts()
        if pool is not None:
            master.keep(np.isin(master.routes.keys(), pool.keys()))
            if self.node.pool is None:  # a pooled route may stand in for one with other edges
                master.drop_rows(np.isin(master.rows["kind"], BRANCHING_KINDS))
        return master.saved()

    def _enumerate_as_last_resort(self) -> bool:
        """Raise the bound of a node that has nothing to branch on, and say whether that worked."""
        params, ahead = self.params.enumeration, self.node_bound.bound - self.master.cost
        step = max(params.last_resort_gap * self.incumbent.cost, ahead / 3)
        return self._enumerate_above_bound(step, self.params.pricing.max_steps)

    def _enumerate_above_bound(self, step: float, steps: float) -> bool:
        """Enumerate the routes of any plan within the cost `step` of the bound, in at most `steps`.
        Find the best such plan or show that there is none, and return whether that worked."""
        goal = min(self.incumbent.target, self.node_bound.bound + step)
        pool = self._routes_below(goal, steps)
        return pool is not None and self._solve_pool(pool, goal)

    def _enumerate(self) -> Routes | None:
        """Return the routes that could be in a cheaper plan, if they are few enough to list."""
        gap = self.node_bound.gap
        master = self.master
        widest = 0.7 * self.context.failed_enumeration_gap
        if self.node.uses_pdhg:
            widest = min(widest, master.mean_point_dual() * master.unit)
        if self.node.pool is None and gap >= widest:
            return None
        pool = self._routes_below(self.incumbent.target, self.params.enumeration.max_steps)
        if pool is None:
            self.context.failed_enumeration_gap = gap
        return pool

    def _routes_below(self, goal: float, steps: float) -> Routes | None:
        """Return the routes that could be in a plan below the cost `goal`, or `None` if unknown."""
        pool, dual_bound = self.node.pool, self.generation.dual_bound
        if dual_bound is None:
            return pool
        allowance = dual_bound.duals.enumeration_thresholds(dual_bound.least, goal * (1 + GAP))
        if pool is not None:
            return pool.take(dual_bound.duals.reduced_costs(pool) <= allowance[pool.centre])
        try:
            return self.pricer.enumerate(
                dual_bound.duals, allowance, steps, strict=self.has_branching_rows
            )
        except TooManyLabelsError:
            return None

    def _solve_pool(self, pool: Routes, goal: float) -> bool:
        """Solve over a pool. Say whether the bound reached `goal`, or the cost of a plan found."""
        master = self.master
        start = master.without_branching_rows() if self.node.uses_pdhg else None
        solver = PoolSolver(
            master.problem, pool, master.branch, goal, self.meter, start, self.params
        )
        result = solver.solve(quickly=not self.node.uses_pdhg and self._can_branch_on_centres())
        self.incumbent.offer(result.routes)
        self.node_bound.raise_to(min(goal, result.bound))
        return self.node_bound.bound >= min(goal, self.incumbent.target)
