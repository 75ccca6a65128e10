"""The master problem: set partitioning over routes (Balinski and Quandt, 1964), with centres.

    minimise  the cost of the chosen routes, the open centres and the points left out
    so that   each point is on one chosen route, or is left out,
              each centre sends at most its limit of routes, and none unless it is open,
              the counts of routes, of centres and of buses, and the budget, are kept.

The rows of `cuts` are added where they are violated, and dropped when their dual is 0.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array, eye_array, hstack

from ldfbrd.solvers.highs import in_unit, unit_of
from ldfbrd.solvers.params import MasterParams
from ldfbrd.solvers.partition.branch import EACH_CENTRE, Branch
from ldfbrd.solvers.partition.cuts import (
    BRANCHING_KINDS,
    CAPACITY,
    LINKING,
    NEGLIGIBLE,
    OTHER,
    SUBSET_ROW,
    Coefficients,
    Cut,
    Cuts,
    take_rows,
)
from ldfbrd.solvers.partition.duals import Duals
from ldfbrd.solvers.partition.pdhg import Pdhg
from ldfbrd.solvers.partition.routes import Routes, joined
from ldfbrd.solvers.partition.rows import ROW, FixedRows, fixed_rows, limit_counts
from ldfbrd.solvers.partition.simplex import Simplex
from ldfbrd.solvers.problem import Problem
from ldfbrd.support.arrays import Floats, Marks, Records

# A route with a lower value counts as unused.
UNUSED = 1e-3
NO_COEFFICIENTS = (np.zeros(0, np.int64),) * 3


class MasterState(NamedTuple):
    """A master's rows, routes and solution, from which another can go on."""

    rows: Records
    of_centres: Floats  # the coefficients of the centres, by row and centre
    cuts: Cuts
    routes: Routes
    solution: Floats | None = None


class Master:
    """The restricted master problem. Its columns are the centres, the slacks and then the routes.

    `penalty` is the cost of an artificial variable, which keeps the program feasible. It is above
    the cost of any plan of interest, and so sets the `unit` of cost that the LP solver works in.
    """

    def __init__(
        self,
        problem: Problem,
        branch: Branch,
        penalty: float,
        solver: Simplex | Pdhg,
        saved: MasterState | None = None,
    ) -> None:
        self.problem, self.branch, self.solver = problem, branch, solver
        self.penalty, self.unit, self.fixed = penalty, unit_of(penalty), FixedRows.of(problem)
        count = len(problem.points)
        saved = saved or MasterState(*fixed_rows(problem), Cuts.none(count), joined([]))
        self.rows, self.of_centres, self.cuts = saved.rows.copy(), saved.of_centres, saved.cuts
        self.routes, self.solution, self.cost = joined([]), np.zeros(0), math.inf
        self.dual_step = 1.0  # the size of PDHG's dual steps, as a share of the usual
        limit_counts(self.rows, self.fixed, branch)
        solver.add_rows(self.rows, coo_array((len(self.rows), 0)))
        limits = branch.low[EACH_CENTRE], branch.high[EACH_CENTRE]
        self._add_columns(problem.centres["cost"], coo_array(self.of_centres), *limits)
        # A slack leaves a point out. Where that is not allowed, or too dear to matter, it is an
        # artificial variable. So is the last one, which stands in for any missing routes.
        missing = (self.rows["kind"] != OTHER) & np.isfinite(self.rows["low"])
        missing[self.fixed.route_count] = True
        slack_costs = np.append(problem.points["left_out"], math.inf)
        self.artificial = slack_costs > penalty
        slack = hstack([eye_array(len(self.rows), count), coo_array(missing[:, None])])
        self._add_columns(np.minimum(slack_costs, penalty), slack)
        self.first_route = len(self.solution)
        self.add(saved.routes)
        if saved.solution is not None:
            self.solution = saved.solution

    @property
    def opened(self) -> Floats:
        """How far the solution opens each centre."""
        return self.solution[: len(self.problem.centres)]

    @property
    def values(self) -> Floats:
        """How much the solution uses each route."""
        return self.solution[self.first_route :]

    @property
    def uses_artificials(self) -> bool:
        slack = self.solution[len(self.problem.centres) : self.first_route]
        return bool(slack[self.artificial].max() > NEGLIGIBLE)

    def saved(self) -> MasterState:
        return MasterState(self.rows.copy(), self.of_centres, self.cuts, self.routes, self.solution)

    def without_branching_rows(self) -> MasterState:
        """Return the rows that hold for every plan, with their duals, and no routes."""
        kept = ~np.isin(self.rows["kind"], BRANCHING_KINDS)
        none = Cuts.none(len(self.problem.points))
        cuts = self.cuts._replace(edges=none.edges, assignments=none.assignments)
        return MasterState(self.rows[kept], self.of_centres[kept], cuts, joined([]))

    def add(self, routes: Routes) -> None:
        if not (count := len(routes.cost)):
            return
        points, fixed, each = routes.points(self.problem), self.fixed, np.arange(count)
        visited, buses = points < len(fixed.points), self.problem.levels["buses"][routes.level]
        parts = [
            (points[visited], np.nonzero(visited)[0], np.ones(np.count_nonzero(visited))),
            (fixed.centres[routes.centre], each, np.ones(count)),
            (np.full(count, fixed.route_count), each, np.ones(count)),
            (np.full(count, fixed.buses)[buses > 0], each[buses > 0], buses[buses > 0]),
        ]
        cuts: tuple[Cut, ...] = self.cuts
        for kind, cut in enumerate(cuts):
            if len(cut[0]):
                rows, columns, cells = cut.coefficients(routes, points)
                parts.append((np.flatnonzero(self.rows["kind"] == kind)[rows], columns, cells))
        rows, columns, cells = map(np.concatenate, zip(*parts, strict=True))
        self._add_columns(routes.cost, coo_array((cells, (rows, columns)), (len(self.rows), count)))
        self.routes = joined([self.routes, routes])

    def keep(self, wanted: Marks) -> None:
        dropped = np.append(np.zeros(self.first_route, np.bool_), ~wanted)
        self.solver.drop_columns(dropped)
        self.routes, self.solution = self.routes.take(wanted), self.solution[~dropped]

    def drop_inactive_cuts(self) -> None:
        """Drop the cuts whose dual is 0."""
        cuts = np.isin(self.rows["kind"], (LINKING, CAPACITY, SUBSET_ROW))
        self.drop_rows(cuts & (self.rows["dual"] == 0))

    def prune_routes(self, duals: Duals, most_routes: int) -> None:
        """Keep the routes in use, and the `most_routes` of least reduced cost."""
        if len(self.routes.cost) > most_routes:
            reduced = duals.reduced_costs(self.routes)
            dearest = np.partition(reduced, most_routes)[most_routes]
            self.keep((reduced < dearest) | (self.values > NEGLIGIBLE))

    def drop_rows(self, dropped: Marks) -> None:
        self.solver.drop_rows(dropped)
        kept = (~dropped[self.rows["kind"] == kind] for kind in range(len(self.cuts)))
        self.cuts = Cuts(*map(take_rows, self.cuts, kept))
        self.rows, self.of_centres = self.rows[~dropped], self.of_centres[~dropped]

    def solve(self) -> Duals | None:
        """Solve by the simplex method. `None` says that no set of centres keeps the branch's
        limits."""
        assert isinstance(self.solver, Simplex)
        if (solved := self.solver.solve()) is None:
            return None
        duals = self._take(*solved)
        return self.solve() if self.bar_if_over_budget(self.opened) else duals

    def run_pdhg(self, steps: int) -> Duals:
        """Run `steps` iterations of PDHG."""
        assert isinstance(self.solver, Pdhg)
        self.solver.meter.check()
        row_duals, scale = self.rows["dual"] / self.unit, self.dual_step * self.mean_point_dual()
        return self._take(*self.solver.iterate(self.rows, self.solution, row_duals, steps, scale))

    def run_round(self, params: MasterParams) -> Duals:
        """Run PDHG between two pricings, with dual steps that grow to their usual size."""
        self.dual_step = min(1.0, self.dual_step * params.dual_step_growth)
        duals = self.run_pdhg(params.pdhg_iterations)
        self.prune_routes(duals, params.routes_per_point * len(self.problem.points))
        return duals

    def mean_point_dual(self) -> float:
        """Return the mean size of the points' duals, in the LP solver's unit."""
        return float(np.abs(self.rows["dual"][self.fixed.points]).mean() / self.unit) or 1.0

    def duals(self, row_duals: Floats | None = None) -> Duals:
        """Gather duals by row, by default the last solution's, for pricing.

        With their signs forced, any duals prove a bound, whatever tolerances gave them.
        """
        problem, fixed, cuts = self.problem, self.fixed, self.cuts
        row_duals = (self.rows["dual"] if row_duals is None else row_duals).copy()
        row_duals[fixed.points] = np.minimum(row_duals[fixed.points], problem.points["left_out"])
        sides = np.where(row_duals > 0, self.rows["low"], self.rows["high"])
        row_duals[np.isinf(sides)] = sides[np.isinf(sides)] = 0
        linking, capacity_cuts, subset_row_cuts, edges, assignments = (
            row_duals[self.rows["kind"] == n] for n in range(len(cuts))
        )
        point_duals = np.tile(np.append(row_duals[fixed.points], 0), (len(problem.centres), 1))
        np.add.at(point_duals, cuts.linking, linking)
        np.add.at(point_duals, cuts.assignments, assignments)
        leg_duals, binding = None, take_rows(cuts.subset_row_cuts, subset_row_cuts != 0)
        if capacity_cuts.any() or edges.any():
            inside = cuts.capacity_cuts.inside[capacity_cuts != 0]
            leg_duals = (~inside.T * capacity_cuts[capacity_cuts != 0]) @ inside
            np.add.at(leg_duals, cuts.edges, edges)
            np.add.at(leg_duals, cuts.edges[::-1], edges)
        return Duals(
            problem=problem,
            branch=self.branch,
            row_duals=row_duals,
            start=row_duals[fixed.centres] + row_duals[fixed.route_count],
            point_duals=point_duals,
            leg_duals=leg_duals,
            subset_rows=binding.with_penalties(-subset_row_cuts[subset_row_cuts != 0])
            if subset_row_cuts.any()
            else None,
            bus=float(row_duals[fixed.buses]),
            opening=problem.centres["cost"] - row_duals @ self.of_centres,
            constant=float(row_duals @ sides),
        )

    def bar_if_over_budget(self, opened: Floats) -> bool:
        """Bar a set of centres that HiGHS's tolerance has let past the budget."""
        whole = opened > 1 - 1e-4
        if over := self.problem.centres["cost"][whole].sum() > self.problem.limits.budget:
            self._add_rows(OTHER, whole[None].astype(float), NO_COEFFICIENTS, high=whole.sum() - 1)
        return bool(over)

    def spend_at_least(self, building: float) -> None:
        """Add the row that the centres cost no less than the cheapest set that would do."""
        if building > 0:
            shares = np.clip(self.problem.centres["cost"] / building, 1e-6, 1)
            self._add_rows(OTHER, shares[None], NO_COEFFICIENTS, low=1 - 1e-7)

    def used(self) -> tuple[Routes, Floats]:
        """Return the routes of the last solution, and how much it uses each."""
        used = np.flatnonzero(self.values > UNUSED)
        return self.routes.take(used), self.values[used]

    def add_cuts(self, kind: int, cut: Cut, of_centres: Floats | None = None, **sides: Any) -> bool:
        """Add rows of one kind, and return whether there were any.

        `of_centres` has the centres' coefficients by row, and `sides` the bounds `low` and `high`.
        """
        if count := len(cut[0]):
            if of_centres is None:
                of_centres = np.zeros((count, len(self.problem.centres)))
            of_routes = cut.coefficients(self.routes, self.routes.points(self.problem))
            self._add_rows(kind, of_centres, of_routes, **sides)
            cuts: list[Any] = list(self.cuts)
            cuts[kind] = cuts[kind]._make(map(np.concatenate, zip(cuts[kind], cut, strict=True)))
            self.cuts = Cuts(*cuts)
        return bool(count)

    def _take(self, solution: Floats, row_duals: Floats, cost: float) -> Duals:
        self.solution, self.cost = solution, self.unit * cost
        self.rows["dual"] = self.unit * row_duals
        return self.duals()

    def _add_columns(self, costs: Floats, matrix: Any, low: Any = 0, high: Any = math.inf) -> None:
        low, high = (np.full(len(costs), limit, dtype=float) for limit in (low, high))
        self.solver.add_columns(in_unit(costs, self.unit), low, high, matrix)
        self.solution = np.append(self.solution, np.zeros(len(costs)))

    def _add_rows(
        self,
        kind: int,
        of_centres: Floats,
        of_routes: Coefficients,
        low: Any = -math.inf,
        high: Any = math.inf,
    ) -> None:
        new = np.zeros(len(of_centres), ROW)
        new["low"], new["high"], new["weight"], new["kind"] = low, high, 1, kind
        centres, short = np.nonzero(of_centres), np.flatnonzero(np.isfinite(new["low"]))
        parts = (
            (*centres, of_centres[centres]),
            (short, np.full(len(short), self.first_route - 1), np.ones(len(short))),
            (of_routes[0], self.first_route + of_routes[1], of_routes[2]),
        )
        rows, columns, cells = map(np.concatenate, zip(*parts, strict=True))
        self.solver.add_rows(
            new, coo_array((cells, (rows, columns)), (len(new), len(self.solution)))
        )
        self.rows = np.append(self.rows, new)
        self.of_centres = np.vstack([self.of_centres, of_centres])
