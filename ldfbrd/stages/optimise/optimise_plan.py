"""Choose the centres and the routes."""

import logging

from ldfbrd.config.schema import Config
from ldfbrd.model.formats import read_instance, write_plan
from ldfbrd.stages.optimise.solving import numbered, solved
from ldfbrd.stages.results import Results

log = logging.getLogger(__name__)


def run(config: Config, threads: int) -> None:
    results = Results(config.name)
    plan = solved(read_instance(results.instance), config, threads)
    log.info("Plan: %s, by '%s' in %.1f s.", plan.status, plan.method, plan.seconds)
    write_plan(numbered(plan, config), results.plan)
