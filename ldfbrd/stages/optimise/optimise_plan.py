"""Choose the centres and the routes."""

import logging
from functools import partial

from ldfbrd.config.schema import Config
from ldfbrd.formulation.best_line import with_the_best_line
from ldfbrd.model.formats import read_instance, write_plan
from ldfbrd.stages.optimise.solving import numbered, solved
from ldfbrd.stages.results import Results

log = logging.getLogger(__name__)


def run(config: Config, threads: int) -> None:
    results = Results(config.name)
    instance, solve = (
        read_instance(results.instance),
        partial(solved, config=config, threads=threads, keys=config.lines),
    )
    plan = solve(instance)
    may_add = config.lines and instance.rules.max_routes != 0 and instance.rules.routes != 0
    if config.lines and may_add and plan.found and not plan.routes:
        plan = with_the_best_line(
            instance,
            plan,
            config.lines,
            solve,
            beside_others=bool(config.today or config.lines.keep),
        )
    log.info("Plan: %s, by '%s' in %.1f s.", plan.status, plan.method, plan.seconds)
    write_plan(numbered(plan, config), results.plan)
