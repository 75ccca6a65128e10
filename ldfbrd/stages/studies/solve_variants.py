"""Solve the settings of the sweeps and scenarios. Snakemake gives each job one of them."""

import logging

from ldfbrd.config.schema import Config
from ldfbrd.model.formats import write_plan
from ldfbrd.stages.optimise.instances import variant_maker
from ldfbrd.stages.optimise.solving import solved
from ldfbrd.stages.results import Results
from ldfbrd.studies.variants import variants_of

log = logging.getLogger(__name__)


def run(config: Config, threads: int) -> None:
    results, instance_of = Results(config.name), variant_maker(config)
    for variant in variants_of(config):
        if not variant.is_base(config.rules, config.lines):
            plan = solved(instance_of(variant), config, threads)
            log.info("%s: %s, in %.1f s.", variant.label, plan.status, plan.seconds)
            write_plan(plan, results.variant(variant.id))
