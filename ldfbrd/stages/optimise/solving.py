"""Solve a city's instance, or a variant of it, and number its lines."""

from ldfbrd.config.lines import Lines
from ldfbrd.config.schema import Config
from ldfbrd.formulation.numbering import numbered_clockwise
from ldfbrd.model.check import check_plan
from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Plan, assemble_plan, with_bound
from ldfbrd.places.kept_lines import load_kept_lines
from ldfbrd.stages.results import Results
from ldfbrd.stops.pairs import PairedStops

# The share of `solver.seconds` that the optimiser has, where a search of lines goes on from it.
OPTIMISERS_SHARE = 0.25


def solved(instance: Instance, config: Config, threads: int, keys: Lines | None) -> Plan:
    """Solve an instance. If no line may be added and none is needed, skip the solver.

    `keys` are those of `lines` for which it was built.
    """
    rules = instance.rules
    if instance.levels and rules.max_routes == 0:
        empty = assemble_plan(instance, []).model_copy(update={"method": "none"})
        if not check_plan(instance, empty):
            return with_bound(empty, empty.total_cost or 0)
    from ldfbrd.solvers.params import UNTIL_STALLED
    from ldfbrd.solvers.solve import solve, solve_with

    options = config.solver.model_dump()
    if not (keys and keys.improve):
        return solve(instance, **options, threads=threads)
    options["seconds"] = options["seconds"] and OPTIMISERS_SHARE * options["seconds"]
    return solve_with(instance, UNTIL_STALLED, **options, threads=threads)


def numbered(plan: Plan, config: Config) -> Plan:
    """Number lines by where they go. One-way routes stay in the order of their centres."""
    if not any(route.level for route in plan.routes):
        return plan
    results = Results(config.name)
    kept = load_kept_lines(results.kept) if config.lines and config.lines.keep else []
    return numbered_clockwise(plan, PairedStops.load(results.stops), [line.id for line in kept])
