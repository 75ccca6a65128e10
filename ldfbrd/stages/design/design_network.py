"""Make the bus network from the optimiser's plan, the kept lines and today's buses."""

import logging

from ldfbrd.config.schema import Config
from ldfbrd.design.design import Baseline, Design, Designs
from ldfbrd.design.one_way import draw_routes
from ldfbrd.errors import NoPlanError, counted, raise_problems
from ldfbrd.model.check import check_plan
from ldfbrd.model.formats import read_instance, read_plan
from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Plan
from ldfbrd.outputs.figures.summary import summarise
from ldfbrd.stages.loading import study_area_of
from ldfbrd.stages.optimise.instances import baseline_of
from ldfbrd.stages.publishing import Publisher
from ldfbrd.stages.results import Results
from ldfbrd.stages.timing import timing_of
from ldfbrd.stops.numbering import Stops

log = logging.getLogger(__name__)


def run(config: Config, threads: int) -> None:
    results = Results(config.name)
    instance, plan = read_instance(results.instance), read_plan(results.plan)
    if not plan.found:
        stale = f"\nThe layers and report in {results.published().folder} are from an earlier run."
        raise NoPlanError(
            summarise(instance, plan) + (stale if results.published().layers.exists() else "")
        )
    raise_problems([f"{results.plan}: {fault}" for fault in check_plan(instance, plan)])
    designs = (
        _lines(config, instance, plan, threads)
        if config.lines
        else _one_way(config, instance, plan)
    )
    designs.save(results.design)
    log.info(
        "Network: %s.",
        counted(len(designs.plan.network.lines), "line" if config.lines else "route"),
    )


def _one_way(config: Config, instance: Instance, plan: Plan) -> Designs:
    area, stops = study_area_of(config, timing_of(config)), Stops.load(Results(config.name).stops)
    design = Design(draw_routes(instance, plan, stops, area))
    if not config.baseline:
        return Designs(design)
    own = baseline_of(config, instance, area.places, plan)
    return Designs(design, Baseline(own, Design(draw_routes(instance, own, stops, area))))


def _lines(config: Config, instance: Instance, plan: Plan, threads: int) -> Designs:
    # These are slow to import, and one-way routes have no use for them.
    from ldfbrd.stages.design.lines import baseline_lines, effort_for
    from ldfbrd.stages.town import Town

    town = Town(config)
    designer, effort = town.designer(), None
    if not Publisher(town.results).is_users(town.results.plan):
        effort = effort_for(config, town.keys, plan, threads)
    kept = town.kept(designer)
    design = designer.design(instance, plan, kept, effort)
    return Designs(
        design, baseline_lines(town, designer, kept, instance, plan) if config.baseline else None
    )
