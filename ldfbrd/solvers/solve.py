"""The one way in to every method, and the rule check on the way out."""

from importlib import import_module
from typing import Any

from ldfbrd.errors import InputError
from ldfbrd.model.check import check_plan
from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Plan
from ldfbrd.model.reach import Reach
from ldfbrd.model.reasons import why_infeasible
from ldfbrd.model.size import check_size
from ldfbrd.solvers.auto import auto, exact, search_only
from ldfbrd.solvers.effort import Clock, TracePoint
from ldfbrd.solvers.foraging.method import bfo, ibfo
from ldfbrd.solvers.mip import mip, refuse_format_2
from ldfbrd.solvers.options import SolverOptions
from ldfbrd.solvers.params import DEFAULT_PARAMS, SolverParams
from ldfbrd.support.validation import validate

PAPERS_METHODS = {"mip": mip, "ibfo": ibfo, "bfo": bfo}
PROVERS = {"auto": auto, "exact": exact}
METHODS = {"search": search_only, **PROVERS}


def solve(instance: Instance, *, threads: int = 1, **options: Any) -> Plan:
    """Choose centres and routes. `options` are the keys of a config's `solver` section.

    Without `seconds` the method stops by a count of work, and the same `seed` gives the same plan
    on any number of threads. When there is no plan, the status and `reasons` say why.
    """
    return solve_with(instance, DEFAULT_PARAMS, threads=threads, **options)


def solve_with(
    instance: Instance, params: SolverParams, *, threads: int = 1, **options: Any
) -> Plan:
    """Do as `solve` does, with other tuning values. This is not a public function."""
    if threads < 1:
        raise InputError(f"solve: 'threads' is {threads}. It should be 1 or more.")
    return solve_traced(instance, validate(SolverOptions, options, "solve"), threads, params)[0]


def solve_traced(
    instance: Instance, options: SolverOptions, threads: int, params: SolverParams = DEFAULT_PARAMS
) -> tuple[Plan, list[TracePoint]]:
    """Return the plan, and each improvement on the way to it."""
    check_size(len(instance.demand), len(instance.centres))
    if options.seconds is not None:
        import_module("scipy.optimize")  # which only some cases need, and not in their own time
    clock, method = Clock(options.seconds, len(instance.demand)), options.method
    if method in PAPERS_METHODS:
        refuse_format_2(instance, f"The method '{method}'")
    reach = Reach(instance)
    if reasons := why_infeasible(instance, reach):
        plan = Plan(status="infeasible", reasons=tuple(reasons))
    elif method in METHODS:
        plan = METHODS[method](reach, options, clock, threads, params)
    else:
        plan = PAPERS_METHODS[method](instance, options, clock, threads)
    if plan.found and (faults := check_plan(instance, plan)):
        raise RuntimeError(f"A bug in ldfbrd: '{method}' gave a plan that breaks a rule. {faults}")
    if plan.total_cost is not None:
        clock.note(plan.total_cost, clock.trace[-1].iteration if clock.trace else None)
    update = {"format": instance.format, "method": method, "seconds": round(clock.elapsed(), 3)}
    return plan.model_copy(update=update), clock.trace
