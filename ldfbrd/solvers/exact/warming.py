"""Compile the proof's kernels, or load them, before its clock starts."""

import math

from ldfbrd.solvers.effort import Clock, Effort, Meter
from ldfbrd.solvers.exact.ground import Ground
from ldfbrd.solvers.exact.labelling import grow
from ldfbrd.solvers.exact.outlook import tabulate
from ldfbrd.solvers.exact.pricing import Pricer
from ldfbrd.solvers.partition.branch import whole_problem
from ldfbrd.solvers.partition.cuts import charge
from ldfbrd.solvers.partition.gliding import Gliding, take_steps
from ldfbrd.solvers.partition.master import Master
from ldfbrd.solvers.partition.routes import joined, measure_all


def load_kernels(ground: Ground, clock: Clock, *, gliding: bool) -> None:
    problem, meter, none = ground.problem, Meter(Effort(math.inf)), joined([])
    solver = Gliding(meter)
    master = Master(problem, whole_problem(problem), 1.0, solver)
    with clock.compiling(grow, tabulate, measure_all, charge, take_steps):
        Pricer(ground, meter).load_kernels(master.duals())
        if gliding:
            solver.glide(master.rows, master.solution, master.rows["price"].copy(), 1, 1.0)
            master.cuts.triples.of(none, none.points(problem))
