"""What the stages that design lines share: the search's effort, and a planner's baseline."""

from dataclasses import replace

from ldfbrd.config.lines import Lines
from ldfbrd.config.schema import Config
from ldfbrd.design.design import Baseline
from ldfbrd.design.designer import Designer
from ldfbrd.design.kept import KeptRoutes
from ldfbrd.design.search.method import Effort
from ldfbrd.design.search.polish import Freedom
from ldfbrd.evaluation.faults import broken_rules
from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Plan
from ldfbrd.places.own_routes import read_own_routes
from ldfbrd.stages.optimise.instances import baseline_of
from ldfbrd.stages.optimise.solving import OPTIMISERS_SHARE
from ldfbrd.stages.town import Town


def effort_for(config: Config, keys: Lines, plan: Plan, threads: int) -> Effort | None:
    """Return what the search may spend after the optimiser has made a plan, if it is to run."""
    if not keys.improve:
        return None
    if seconds := config.solver.seconds:
        seconds -= min(plan.seconds, 2 * OPTIMISERS_SHARE * seconds)
    return Effort(seconds, config.solver.seed, threads)


def baseline_lines(
    town: Town, designer: Designer, kept: KeptRoutes, instance: Instance, plan: Plan
) -> Baseline:
    """Draw a planner's own routes beside the kept lines, and list the rules that they break.

    Where the plan's lines are improved, so are the buses and any open headways of these.
    """
    config = town.config
    assert config.baseline
    own = baseline_of(config, instance, town.area.places, plan)
    layouts = designer.layouts_of(instance, own, kept.layouts)
    if town.keys.improve:
        routes = read_own_routes(config.baseline, town.area.places)
        free = {route.id: Freedom(not route.headway_minutes, True, False) for route in routes}
        layouts = designer.sized(layouts, free)
    found = designer.judged(layouts)
    # The instance's limits are those left for new lines, and its loads are not the journeys'.
    too_long = [fault for fault in own.reasons if "max_ride_minutes" in fault]
    faults = (*too_long, *broken_rules(found.evaluation))
    own = own.model_copy(update={"status": "unknown" if faults else "feasible", "reasons": faults})
    return Baseline(own, replace(designer.finished(found.layouts), faults=tuple(kept.faults)))
