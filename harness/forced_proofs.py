"""Force the branch-price-and-cut to use one mechanism on a small case, and plant a bug in each.

Left alone, it proves a case of 9 to 12 points at the root. Here it is also kept from the optimum
that the search would hand it, so any part that cuts the optimum off shows in the result.
"""

import math
from contextlib import nullcontext
from unittest.mock import patch

from ldfbrd.model.check import check_plan
from ldfbrd.model.plan import assemble_plan
from ldfbrd.model.reach import Reach
from ldfbrd.solvers.effort import Clock, Effort, Meter
from ldfbrd.solvers.exact import node
from ldfbrd.solvers.exact.context import PricingContext
from ldfbrd.solvers.exact.incumbent import Incumbent
from ldfbrd.solvers.exact.tree import BranchPriceAndCut
from ldfbrd.solvers.floor import cost_ceiling
from ldfbrd.solvers.params import DEFAULT_PARAMS
from ldfbrd.solvers.partition.cuts import SUBSET_ROW
from ldfbrd.solvers.partition.duals import Duals
from ldfbrd.solvers.partition.master import Master
from ldfbrd.solvers.partition.routes import joined
from ldfbrd.solvers.problem import build_problem
from ldfbrd.solvers.search.method import Search

PDHG = DEFAULT_PARAMS.changed(master={"pdhg_min_points": 0})
CUTTING = PDHG.changed(enumeration={"enabled": False})
FORCED = {
    "cuts": CUTTING,
    "branching": CUTTING.changed(cuts={"max_rounds": 0}),
    "enumeration": DEFAULT_PARAMS.changed(cuts={"max_rounds": 0}),
    "rollback": CUTTING.changed(cuts={"max_active_subset_rows": 0}),
}
# The tree is told that the search's plan costs at least this many times the optimum.
OVERSTATED = 1.1


def faults_of_proof(instance, optimum, mechanism, *, with_bug=False, threads=1):
    """Return how the tree's plan and bound differ from `optimum`, which is `None` with no plan."""
    problem = build_problem(instance)
    incumbent = Incumbent(problem, cost_ceiling(instance, problem), Clock(None, quiet=True))
    if optimum:
        search = Search(instance, problem, 1, Clock(None, quiet=True), 1)
        search.run_briefly(Effort(300))
        if (routes := search.incumbent_routes()) is not None:
            incumbent.offer(routes)
            incumbent.cost = max(incumbent.cost, OVERSTATED * optimum)
    given = incumbent.routes
    context = PricingContext(problem, Reach(instance), params=FORCED[mechanism])
    tree = BranchPriceAndCut(context, incumbent, Meter(Effort(math.inf)))
    with planted_bug(mechanism) if with_bug else nullcontext():
        try:
            bound = tree.run(joined([]), 0.0, threads=threads)
        except RuntimeError as error:  # the solver's own check of a bound
            return [str(error)]
    faults = ["no proof"] * (bound < incumbent.target)
    if incumbent.routes is given or optimum is None:
        is_right = optimum is None and incumbent.routes is None
        return faults + [f"found {incumbent.cost}, against {optimum}"] * (not is_right)
    plan = assemble_plan(instance, incumbent.routes.itineraries(problem))
    if not math.isclose(plan.total_cost, optimum, rel_tol=1e-6):
        faults.append(f"found {plan.total_cost}, against {optimum}")
    return faults + check_plan(instance, plan)


def planted_bug(mechanism):
    """Return a context in which the mechanism makes a mistake that a programmer might."""
    add_cuts, thresholds = Master.add_cuts, Duals.enumeration_thresholds
    choose, roll_back = node.choose_children, node.NodeSolver._roll_back_subset_rows

    def with_tight_subset_rows(master, kind, cut, *others, **sides):
        return add_cuts(
            master, kind, cut, *others, **sides | {"high": 0.9} if kind == SUBSET_ROW else sides
        )

    def as_if_solved(solver):
        solver.node_bound.raise_to(solver.incumbent.target)
        roll_back(solver)

    def too_low(duals, least, target):
        return thresholds(duals, least, duals.bound(least) + 0.1 * (target - duals.bound(least)))

    return {
        "cuts": patch.object(Master, "add_cuts", with_tight_subset_rows),
        "branching": patch.object(node, "choose_children", lambda *given: choose(*given)[:1]),
        "enumeration": patch.object(Duals, "enumeration_thresholds", too_low),
        "rollback": patch.object(node.NodeSolver, "_roll_back_subset_rows", as_if_solved),
    }[mechanism]
