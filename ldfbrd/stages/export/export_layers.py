"""Draw the plan on the streets."""

import logging
import shutil
from dataclasses import replace

from ldfbrd.config.schema import Config
from ldfbrd.errors import NoPlanError, raise_problems
from ldfbrd.gis.files import replacing_geopackage, write_geopackage
from ldfbrd.model.check import check_plan
from ldfbrd.model.formats import read_instance, read_plan, write_plan
from ldfbrd.outputs.figures.costly_stops import charges_for_turns, warn_of_costly_points
from ldfbrd.outputs.figures.headline import illustrative_notice
from ldfbrd.outputs.figures.reliability import bad_day_summary, reliability_table
from ldfbrd.outputs.figures.residents import is_unmapped, residents_notice
from ldfbrd.outputs.figures.route_overview import route_overview
from ldfbrd.outputs.figures.summary import estimate_notice, summarise
from ldfbrd.outputs.figures.train_connections import trains_summary, warn_of_misfits
from ldfbrd.outputs.layers.landmarks import landmark_layers
from ldfbrd.outputs.layers.lines import LineLayers
from ldfbrd.outputs.layers.plan import Layers, PlanLayers, sources_layer
from ldfbrd.outputs.layers.u_turns import u_turn_layer, warn_of_unmapped
from ldfbrd.outputs.qgis.styles import style_table
from ldfbrd.stages.export.drawing import Drawing
from ldfbrd.stages.export.line_outputs import checked_overview, since_the_last_run, write_editable
from ldfbrd.stages.optimise.instances import baseline_of
from ldfbrd.stages.results import Results
from ldfbrd.stages.timing import illustrative_keys
from ldfbrd.support.files import write_text
from ldfbrd.timetable.periods import warn_of_short_headways

log = logging.getLogger(__name__)


def run(config: Config, threads: int) -> None:
    results = Results(config.name)
    instance, plan = read_instance(results.instance), read_plan(results.plan)
    if not plan.found:
        stale = f"\nThe layers and report in {results.folder} are from an earlier run."
        raise NoPlanError(summarise(instance, plan) + stale * results.layers.exists())
    raise_problems([f"{results.plan}: {fault}" for fault in check_plan(instance, plan)])
    drawing = Drawing(config)
    ours, places, own = drawing.layers_of(instance, plan), drawing.area.places, None
    layers = ours.layers()
    layers["u_turns"] = "Point", u_turn_layer(drawing.area.router.network, ours.routes)
    warn_of_unmapped(layers["u_turns"][1])
    if not charges_for_turns(config):
        warn_of_costly_points(instance, plan)
    if drawing.sources:
        layers["sources"] = "Point", sources_layer(drawing.sources)
        if unmapped := [row for row in drawing.sources if is_unmapped(row)]:
            layers["unmapped"] = "Point", sources_layer(unmapped)
    if isinstance(ours, LineLayers):
        layers |= landmark_layers(ours.area.landmarks(), ours.area.neighbourhoods())
    if config.baseline:
        baseline = baseline_of(config, instance, places, plan)
        write_plan(baseline, results.baseline)
        own = drawing.layers_of(instance, baseline)
        for name in (name for name in own.routes if name.endswith("routes")):
            layers[f"baseline_{name}"] = "LineString", own.routes[name].drop(columns="colour")
    if isinstance(ours, LineLayers):
        overview = checked_overview(ours, own, layers, config)
    else:
        overview = route_overview(ours, own)
    overview = replace(overview, residents=residents_notice(drawing.sources))
    summary = overview.summary + _finish_timetable(ours, config, layers)
    if isinstance(ours, LineLayers):
        summary.append(since_the_last_run(ours, results))
    summary.append(
        estimate_notice(*(any(p.estimated for p in t) for t in (places.demand, places.centres)))
    )
    summary += [overview.residents, illustrative_notice(illustrative_keys(config))]

    layers = drawing.projected(layers)
    styles = style_table({name: frame for name, (_, frame) in layers.items()}, config.traffic.side)
    # The later stages read a copy of their own, which the user's QGIS never touches.
    write_geopackage(results.drawn, layers | {"layer_styles": ("", styles)})
    with replacing_geopackage(results.layers) as scratch:
        shutil.copyfile(results.drawn, scratch)
    if isinstance(ours, LineLayers):
        write_editable(ours, drawing)
    ours.drawn.network.without_trips().save(results.buses)
    overview.save(results.overview)
    log.info("Layers: %s.", results.layers)
    write_text(results.summaries["export_layers"], "\n".join(filter(None, summary)) + "\n")


def _finish_timetable(ours: PlanLayers, config: Config, layers: Layers) -> list[str]:
    """Add the table of simulated days to the layers, and return the summary."""
    if (timetable := ours.area.timing.timetable(ours.drawn.network.lines)) is None:
        return []
    warn_of_short_headways(timetable.service, [day.route for day in timetable.days])
    warn_of_misfits(timetable)
    table = reliability_table(timetable, ours.drawn, config.simulation)
    layers["reliability"] = "", table
    return [trains_summary(timetable, ours.routes["routes"]), bad_day_summary(table)]
