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


def load_kernels(context: PricingContext, clock: Clock, *, pdhg: bool) -> None:
    problem, meter, none = context.problem, Meter(Effort(math.inf)), joined([])
    solver = Pdhg(meter)
    master = Master(problem, root_branch(problem), 1.0, solver)
    with clock.compiling(
        run_labelling, tabulate_bounds, measure_all, charge_subset_rows, pdhg_iterate
    ):
        Pricer(context, meter).load_kernels(master.duals())
        if pdhg:
            solver.iterate(master.rows, master.solution, master.rows["dual"].copy(), 1, 1.0)
            master.cuts.subset_row_cuts.coefficients(none, none.points(problem))
