"""Draw the plan on the streets."""

import logging
import shutil

import pandas as pd

from ldfbrd.config.schema import Config
from ldfbrd.errors import NoPlanError, raise_problems
from ldfbrd.gis.files import replacing_geopackage, write_geopackage
from ldfbrd.model.check import check_plan
from ldfbrd.model.cycles import Cycle, cycle
from ldfbrd.model.formats import read_instance, read_plan, write_plan
from ldfbrd.outputs.figures.bad_days import bad_day_summary, reliability_table
from ldfbrd.outputs.figures.costly import charges_for_turns, warn_of_costly_points
from ldfbrd.outputs.figures.headline import against, illustrative_notice
from ldfbrd.outputs.figures.line_summary import summarise_lines
from ldfbrd.outputs.figures.meetings import trains_summary, warn_of_misfits
from ldfbrd.outputs.figures.summary import baseline_verdict, estimate_notice, saving, summarise
from ldfbrd.outputs.layers.line_map import LineMap
from ldfbrd.outputs.layers.plan import Layers, PlanMap, sources_layer
from ldfbrd.outputs.layers.u_turns import u_turn_layer, warn_of_unmapped
from ldfbrd.outputs.qgis.styles import style_table
from ldfbrd.stages.export.drawing import Drawing
from ldfbrd.stages.optimise.instances import baseline_of
from ldfbrd.stages.results import Results
from ldfbrd.stages.timing import illustrative_keys
from ldfbrd.support.files import write_text
from ldfbrd.timetable.day import Timing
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
    drawn, places, own = drawing.map_of(instance, plan, config.lines), drawing.places, None
    layers = drawn.layers()
    layers["u_turns"] = "Point", u_turn_layer(drawing.router.network, drawn.route_layers)
    warn_of_unmapped(layers["u_turns"][1])
    if not charges_for_turns(config):
        warn_of_costly_points(instance, plan)
    if drawing.sources:
        layers["sources"] = "Point", sources_layer(drawing.sources)
    if config.baseline:
        own = drawing.map_of(instance, baseline_of(config, instance, places), config.lines)
        write_plan(own.plan, results.baseline)
        for name in (name for name in own.route_layers if name.endswith("routes")):
            layers[f"baseline_{name}"] = "LineString", own.route_layers[name].drop(columns="colour")
    if isinstance(drawn, LineMap):
        summary = _finish_lines(drawn, own, layers)
    else:
        summary = _finish_routes(drawn, own, layers, config)
    if drawing.timing:
        summary += _finish_timetable(drawing.timing, config, drawn, layers)
    summary.append(
        estimate_notice(*(any(p.estimated for p in t) for t in (places.demand, places.centres)))
    )
    summary.append(illustrative_notice(illustrative_keys(config)))

    layers = {n: (kind, f.to_crs(drawing.crs) if kind else f) for n, (kind, f) in layers.items()}
    styles = style_table({name: frame for name, (_, frame) in layers.items()}, config.traffic.side)
    # The later stages read a copy of their own, which the user's QGIS never touches.
    write_geopackage(results.drawn, layers | {"layer_styles": ("", styles)})
    with replacing_geopackage(results.layers) as scratch:
        shutil.copyfile(results.drawn, scratch)
    log.info("Layers: %s.", results.layers)
    for section, path in ((config.baseline, results.baseline), (config.service, results.gtfs)):
        if section is None and path.exists():
            log.warning("%s is from an earlier plan. Delete it.", path, extra={"passing": True})
    write_text(results.summaries["export_layers"], "\n".join(filter(None, summary)) + "\n")


def _finish_timetable(timing: Timing, config: Config, drawn: PlanMap, layers: Layers) -> list[str]:
    """Add the table of simulated days to the layers, and return the summary."""
    frames = {name: frame for name, (_, frame) in layers.items()}
    timetable, places = timing.timetable(frames), drawn.instance.rules.bus_capacity
    warn_of_short_headways(timing.service, [day.route for day in timetable.days])
    warn_of_misfits(timetable)
    table = reliability_table(timetable, frames, config.simulation, places)
    layers["reliability"] = "", table
    return [trains_summary(timetable, frames["routes"]), bad_day_summary(table)]


def _finish_lines(drawn: LineMap, own: PlanMap | None, layers: Layers) -> list[str]:
    """Add the table of headline figures to the layers, and return the summary."""
    figures = {"plan": drawn.figures()}
    frames = {name: frame for name, (_, frame) in layers.items()}
    summary = [summarise_lines(drawn.plan, figures["plan"], frames)]
    if isinstance(own, LineMap):
        figures["baseline"] = own.figures()
        summary.append(f"Baseline {against(*figures.values())}. {baseline_verdict(own.plan)}")
    table = pd.DataFrame(figures.values(), dtype=float).astype({"lines": int, "buses": int})
    table.insert(0, "of", list(figures))
    layers["figures"] = "", table
    return summary


def _finish_routes(
    drawn: PlanMap, own: PlanMap | None, layers: Layers, config: Config
) -> list[str]:
    """Add the buses that a timetable needs to the routes, and return the summary."""
    instance, plan = drawn.instance, drawn.plan
    summary = [summarise(instance, plan)]
    if own:
        verdict = f"{saving(plan, own.plan)}. {baseline_verdict(own.plan)}"
        summary.append(f"Baseline {own.plan.total_cost:,.2f}. {verdict}")
    if (service := config.service) and service.headway_minutes:
        times = service.headway_minutes, service.layover_minutes
        cycles = [cycle(instance, route, *times) for route in plan.routes]
        for key, values in zip(Cycle._fields, zip(*cycles, strict=True), strict=True):
            layers["routes"][1][key] = values
        buses = sum(one.buses for one in cycles)
        summary.append(f"Buses    {buses}, for one every {times[0]:g} minutes on each route")
    return summary
