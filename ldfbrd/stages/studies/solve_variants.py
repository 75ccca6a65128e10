"""Solve the variants of the sweeps and scenarios. Snakemake gives each job one of them."""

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
            instance, keys = instance_of(variant), config.lines and variant.lines(config.lines)
            plan = solved(instance, config, threads, keys)
            log.info("%s: %s, in %.1f s.", variant.label, plan.status, plan.seconds)
            write_plan(plan, results.variant(variant.id))
            if keys:
                from ldfbrd.stages.studies.of_lines import design_variant  # slow to import

                design_variant(config, variant, instance, plan, threads)
