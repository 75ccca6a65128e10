"""Column generation at one node: alternate between the master and pricing until their bounds meet.

Heuristic pricing finds most of the routes, and gives an estimate of the bound. Exact pricing then
proves a Lagrangian bound (Lübbecke and Desrosiers, 2005) near that estimate. It runs at slightly
lowered duals, at which few routes have a negative reduced cost and so few labels survive.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ldfbrd.solvers.exact.incumbent import NodeBound
from ldfbrd.solvers.exact.labeller import TooManyLabelsError
from ldfbrd.solvers.exact.pricing import PoolPricer, Pricer, PricingResult
from ldfbrd.solvers.params import SolverParams
from ldfbrd.solvers.partition.cuts import NEGLIGIBLE
from ldfbrd.solvers.partition.duals import Duals
from ldfbrd.solvers.partition.master import Master
from ldfbrd.solvers.partition.separation import add_linking_cuts
from ldfbrd.support.arrays import Floats


class DualBound(NamedTuple):
    """Duals, each centre's least reduced cost at them, and the lower bound that those prove."""

    duals: Duals
    least: Floats
    bound: float


class ColumnGeneration:
    """Generates routes for one master, and raises its node's bound.

    `estimate` is the bound that the last duals seem to give, and is not proved. If `eager`, bounds
    are proved along the way, in case the run is cut short. Every `tolerance` is a share of the gap.
    """

    def __init__(
        self,
        master: Master,
        pricer: Pricer | PoolPricer,
        node_bound: NodeBound,
        params: SolverParams,
        *,
        eager: bool,
    ) -> None:
        self.master, self.pricer, self.node_bound, self.eager = master, pricer, node_bound, eager
        self.params, self.master_params = params.column_generation, params.master
        self.cut_params = params.cuts
        self.meter, self.points = master.solver.meter, len(master.problem.points)
        self.estimate = node_bound.bound
        self.dual_bound: DualBound | None = None
        self.pdhg_stalled = False  # as PDHG may, if costs are of many sizes
        self.after_round: Callable[[Master], None] = lambda master: None  # of PDHG
        self.work = 0  # of the last heuristic pricing
        self._dual_shift, self._least_margin, self._late = np.zeros(self.points), 0.0, 0.5

    @property
    def gap(self) -> float:
        """The incumbent's cost less the estimate."""
        return self.node_bound.incumbent.target - self.estimate

    @property
    def margin_widened(self) -> bool:
        """Whether labels have overflowed, so that pricing has had to widen its dominance margin."""
        return self._least_margin > 0

    def warm_up(self) -> None:
        """Run the root's first rounds of PDHG, with dual steps that start small and grow.

        No linking cuts are added yet, so that one labelling pass prices all the centres.
        """
        self._price(self.master.duals(), heuristic=True)
        self.master.dual_step = self.master_params.first_dual_step
        for number in range(1, self.params.max_pdhg_rounds):
            uncertainty = self._pdhg_round(linking=False)
            if number > 2:
                self.prove_if_due(0.5)
                settled = uncertainty < 2 * self.params.early_tolerance * self.gap
                if self.node_bound.closed or settled:
                    self.prove_if_due(0.8)
                    return

    def run_pdhg(self, fewest: int, tolerance: float, enough: float = math.inf) -> None:
        """Alternate PDHG and heuristic pricing for at least `fewest` rounds, until they agree
        within the tolerance. Stop early if the estimate is surely above the cost `enough`."""
        for number in range(1, self.params.max_pdhg_rounds):
            if self.eager and self.meter.progress() > self.params.exact_after:
                uncertainty = self._pdhg_round(heuristic=False)
            else:
                uncertainty = self._pdhg_round()
                self.prove_if_due(0.5)
            settled = uncertainty < tolerance * self.gap and number >= fewest
            if settled or self.node_bound.closed or self.estimate >= enough + uncertainty:
                return
        self.pdhg_stalled = True

    def run_pdhg_with_exact_pricing(self) -> None:
        """Alternate PDHG and exact pricing, to find the routes that heuristic pricing has
        missed."""
        for _ in range(self.params.max_exact_rounds):
            uncertainty = self._pdhg_round(heuristic=False)
            if uncertainty < self.params.tolerance * self.gap or self.node_bound.closed:
                return
        self.prove(self.params.tolerance)

    def prove_if_due(self, share: float) -> None:
        """Prove a bound if that would close the node. If eager, also do so if it would leave only
        this share of the gap, or if the effort is running out."""
        late = self.meter.progress() > self._late and self.gap < 0.95 * self.node_bound.gap
        if self.gap <= 0 or (self.eager and (late or self.gap < share * self.node_bound.gap)):
            self._late = max(self._late, (1 + self.meter.progress()) / 2)
            self.prove(self.params.early_tolerance)

    def prove(self, tolerance: float) -> None:
        """Raise the node's bound to near the estimate, by exact pricing at lowered duals."""
        master, node_bound = self.master, self.node_bound
        row_duals = master.rows["dual"].copy()
        row_duals[master.fixed.points] -= (
            0.5 * (tolerance - self.params.tolerance) * max(0, self.gap) / self.points
        )
        for _ in range(self.params.max_exact_rounds):
            row_duals[master.fixed.points] -= 1.2 * self._dual_shift
            self._price(master.duals(row_duals), heuristic=False, tolerance=tolerance)
            is_near = self.estimate - node_bound.bound <= 2 * tolerance * node_bound.gap
            if node_bound.closed or is_near:
                return

    def run_simplex(self) -> None:
        """Solve by the simplex method, and prove the result. The master is left just solved."""
        master, node_bound = self.master, self.node_bound
        while (duals := master.solve()) is not None:
            if not master.uses_artificials and add_linking_cuts(master, self.cut_params):
                continue
            extra = self.master_params.simplex_extra_routes
            master.prune_routes(duals, extra + self.master_params.routes_per_point * self.points)
            # The last few routes are not worth their time when the gap is far wider.
            gap = node_bound.incumbent.target - master.cost
            enough = master.cost - self.params.tolerance * gap
            self.estimate = master.cost
            if self._price(duals, heuristic=True) and self.estimate < enough:
                continue
            self.estimate = master.cost
            found = self._price(duals, heuristic=False)
            is_enough = node_bound.bound > enough and not master.uses_artificials
            if node_bound.closed or not found or is_enough:
                return
        node_bound.raise_to(math.inf)

    def _pdhg_round(self, *, linking: bool = True, heuristic: bool = True) -> float:
        """Run PDHG and price once. Return how far the estimate may be from the master's optimum."""
        master = self.master
        duals = master.run_round(self.master_params)
        self.after_round(master)
        rows = len(master.rows)
        if linking:
            add_linking_cuts(master, self.cut_params)
        self._price(duals, heuristic=heuristic)
        if len(master.rows) - rows > self.points / 4:
            if rows < 1.5 * self.points and self.points > self.master_params.restart_above_points:
                master.dual_step = self.master_params.first_dual_step
            return math.inf
        return max(abs(master.cost - self.estimate), duals.bound() - self.estimate)

    def _price(self, duals: Duals, *, heuristic: bool, tolerance: float | None = None) -> bool:
        """Add the best new routes to the master, and return whether there were any.

        This updates the estimate and, if the pricing was exact, the node's bound.
        """
        master = self.master
        tolerance = self.params.tolerance if tolerance is None else tolerance
        wanted_loss = 0.5 * tolerance * max(0.0, min(self.gap, self.node_bound.gap))
        if heuristic:
            wanted_loss = max(wanted_loss, 0.1 * (duals.bound() - self.estimate))
        priced, margin = self._price_with_retries(
            duals, wanted_loss / self.points, heuristic=heuristic
        )
        self._dual_shift = self._shift_for(priced)
        self.estimate = max(duals.bound() - self._dual_shift.sum(), duals.bound(priced.least))
        if heuristic:
            self.work = priced.work
        if not heuristic or isinstance(self.pricer, PoolPricer):
            row_duals = np.pad(duals.row_duals, (0, len(master.rows) - len(duals.row_duals)))
            row_duals[master.fixed.points] -= margin
            lowered = master.duals(row_duals)
            dual_bound = DualBound(lowered, priced.least, lowered.bound(priced.least))
            if self.dual_bound is None or dual_bound.bound >= self.dual_bound.bound:
                self.dual_bound = dual_bound
            self.node_bound.raise_to(dual_bound.bound)
            self.estimate -= max(0.0, margin * self.points - wanted_loss)
        new = np.flatnonzero(~np.isin(priced.routes.keys(), master.routes.keys()))
        best = new[np.argsort(-priced.shortfalls[new], kind="stable")]
        master.add(priced.routes.take(best[: self.params.new_routes_per_point * self.points + 50]))
        return bool(len(new))

    def _price_with_retries(
        self, duals: Duals, margin: float, *, heuristic: bool
    ) -> tuple[PricingResult, float]:
        """Price, widening the dominance margin each time that the labels overflow. Return the
        result and the margin that gave it.

        With subset-row cuts an overflow is raised at once: they are its likelier cause, and the
        caller can roll them back.
        """
        master = self.master
        noise = max(0.3 * NEGLIGIBLE * master.unit, 1e-9 * master.penalty)
        thresholds = duals.pricing_thresholds() - noise
        if isinstance(self.pricer, PoolPricer):
            return self.pricer.price(duals, thresholds), 0.0
        active = 0 if duals.subset_rows is None else len(duals.subset_rows.penalties)
        if active > self.cut_params.max_active_subset_rows:
            raise TooManyLabelsError
        for _ in range(self.params.max_margin_widenings):
            margin = max(margin, self._least_margin)
            try:
                priced = self.pricer.price(duals, thresholds, margin, heuristic=heuristic)
            except TooManyLabelsError:
                if duals.subset_rows is not None:
                    raise
                self._least_margin = max(4 * margin, 2e-3 * master.penalty / self.points)
            else:
                self._least_margin /= 2
                return priced, margin
        raise TooManyLabelsError

    def _shift_for(self, priced: PricingResult) -> Floats:
        """Return what to take off each point's dual, to bring these routes up to their
        thresholds."""
        points = priced.routes.points(self.master.problem)
        shift, sizes = np.zeros(self.points + 1), (points < self.points).sum(axis=1)
        np.maximum.at(shift, points, (priced.shortfalls / sizes)[:, None])
        return shift[:-1]
