"""Choose the centres and the routes."""

import logging

from ldfbrd.config.schema import Config
from ldfbrd.lines.numbering import numbered_clockwise
from ldfbrd.lines.pairs import PairedStops
from ldfbrd.model.formats import read_instance, write_plan
from ldfbrd.model.plan import Plan
from ldfbrd.solvers.solve import solve
from ldfbrd.stages.results import Results

log = logging.getLogger(__name__)


def run(config: Config, threads: int) -> None:
    results = Results(config.name)
    plan = solve(read_instance(results.instance), **config.solver.model_dump(), threads=threads)
    log.info("Plan: %s, by '%s' in %.1f s.", plan.status, plan.method, plan.seconds)
    write_plan(numbered(plan, config.name), results.plan)


def numbered(plan: Plan, city: str) -> Plan:
    """Number lines by where they go. One-way routes stay in the order of their centres."""
    if not any(route.level for route in plan.routes):
        return plan
    return numbered_clockwise(plan, PairedStops.load(Results(city).stops))
