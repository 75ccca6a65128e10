"""Compile the branch-price-and-cut's kernels, or load them, before its effort is counted."""

import math

from ldfbrd.solvers.effort import Clock, Effort, Meter
from ldfbrd.solvers.exact.completion_bounds import tabulate_bounds
from ldfbrd.solvers.exact.context import PricingContext
from ldfbrd.solvers.exact.labelling import run_labelling
from ldfbrd.solvers.exact.pricing import Pricer
from ldfbrd.solvers.partition.branch import root_branch
from ldfbrd.solvers.partition.cuts import charge_subset_rows
from ldfbrd.solvers.partition.master import Master
from ldfbrd.solvers.partition.pdhg import Pdhg, pdhg_iterate
from ldfbrd.solvers.partition.routes import joined, measure_all
from ldfbrd.solvers.problem import Problem


def blank_master(problem: Problem) -> Master:
    """Return a master with no routes and no limit on its effort, on which to call kernels."""
    return Master(problem, root_branch(problem), 1.0, Pdhg(Meter(Effort(math.inf))))


def load_kernels(context: PricingContext, clock: Clock, *, pdhg: bool) -> None:
    master, none = blank_master(context.problem), joined([])
    with clock.compiling(
        run_labelling, tabulate_bounds, measure_all, charge_subset_rows, pdhg_iterate
    ):
        Pricer(context, master.solver.meter).load_kernels(master.duals())
        if pdhg:
            master.run_pdhg(1)
            master.cuts.subset_row_cuts.coefficients(none, none.points(context.problem))
