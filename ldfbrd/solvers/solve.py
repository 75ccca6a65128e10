"""The one way in to every method, and the rule check on the way out."""

from typing import Any

from ldfbrd.errors import InputError
from ldfbrd.model.check import check_plan
from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Plan
from ldfbrd.model.reasons import why_infeasible
from ldfbrd.solvers.effort import Clock
from ldfbrd.solvers.options import SolverOptions
from ldfbrd.solvers.search.method import search
from ldfbrd.validation import validate

METHODS = {"auto": search, "search": search}


def solve(
    instance: Instance,
    *,
    method: str = "auto",
    seconds: float | None = None,
    seed: int = 1,
    threads: int = 1,
) -> Plan:
    """Choose centres and routes.

    Without `seconds` the method stops by a count of work, and the same seed gives the same plan
    on any number of threads. When there is no plan, the status and `reasons` say why.
    """
    given: dict[str, Any] = {"method": method, "seconds": seconds, "seed": seed}
    options = validate(SolverOptions, given, "solve")
    if threads < 1:
        raise InputError(f"solve: 'threads' is {threads}. It should be 1 or more.")
    clock = Clock(options.seconds)
    if reasons := why_infeasible(instance):
        plan = Plan(status="infeasible", reasons=tuple(reasons))
    else:
        plan = METHODS[options.method](instance, options, clock, threads)
    if plan.found and (faults := check_plan(instance, plan)):
        raise RuntimeError(f"A bug in ldfbrd: '{method}' gave a plan that breaks a rule. {faults}")
    return plan.model_copy(update={"method": method, "seconds": round(clock.elapsed(), 3)})
