"""Judge the bus network, and write all that is found as layers, tables and words."""

import logging
from dataclasses import replace

from ldfbrd.config.schema import Config
from ldfbrd.design.design import Designs
from ldfbrd.errors import InputError
from ldfbrd.gis.files import read_own_table
from ldfbrd.model.formats import read_instance, read_plan
from ldfbrd.outputs.evaluation_file import write_evaluation
from ldfbrd.outputs.figures.costly_stops import charges_for_turns, warn_of_costly_points
from ldfbrd.outputs.figures.headline import illustrative_notice, since
from ldfbrd.outputs.figures.overview import Overview
from ldfbrd.outputs.figures.plain_words import in_plain_words
from ldfbrd.outputs.figures.reliability import bad_day_summary
from ldfbrd.outputs.figures.residents import ADVICE, is_unmapped, residents_notice
from ldfbrd.outputs.figures.route_overview import route_overview
from ldfbrd.outputs.figures.summary import estimate_notice
from ldfbrd.outputs.figures.train_connections import trains_summary, warn_of_misfits
from ldfbrd.outputs.layers.plan import Layers, PlanLayers, RouteLayers, projected, sources_layer
from ldfbrd.outputs.layers.streets import streets_layer
from ldfbrd.outputs.layers.u_turns import warn_of_unmapped
from ldfbrd.outputs.qgis.styles import style_table
from ldfbrd.places.place import Place, Places
from ldfbrd.stages.loading import study_area_of
from ldfbrd.stages.results import Results
from ldfbrd.stages.timing import illustrative_keys, timing_of
from ldfbrd.stops.numbering import Stops
from ldfbrd.timetable.periods import warn_of_short_headways

log = logging.getLogger(__name__)

Judged = tuple[PlanLayers, PlanLayers | None, Layers, Overview]  # the second is any baseline's


def run(config: Config, threads: int) -> None:
    results = Results(config.name)
    ours, own, layers, overview = (_lines if config.lines else _one_way)(
        config, Designs.load(results.design)
    )
    area, sources = ours.area, ours.sources
    layers["streets"] = "LineString", streets_layer(area.router.network)
    layers |= _source_layers(sources)
    for name in (name for name in (own.routes if own else ()) if name.endswith("routes")):
        assert own
        layers[f"baseline_{name}"] = "LineString", own.routes[name].drop(columns="colour")
    warn_of_unmapped(layers["u_turns"][1])

    residents, summary = residents_notice(sources), [*overview.summary]
    if timetable := ours.timetable:
        warn_of_short_headways(timetable.service, [day.route for day in timetable.days])
        warn_of_misfits(timetable)
        summary.append(trains_summary(timetable, ours.routes["routes"]))
        summary.append(bad_day_summary(layers["reliability"][1]))
    if config.lines:
        summary.append(_since_the_last_run(layers, results))
    estimated = (any(p.estimated for p in t) for t in (area.places.demand, area.places.centres))
    summary += [
        estimate_notice(*estimated),
        residents and f"{residents} {ADVICE}",
        illustrative_notice(illustrative_keys(config)),
    ]
    overview = replace(
        overview,
        answer=in_plain_words(overview.answer),
        certainty=in_plain_words(overview.certainty),
        residents=residents,
        summary=[*(f"WORSE    {news}" for news in overview.bad_news), *filter(None, summary)],
    )

    layers = projected(layers, config.output.crs or area.crs)
    styles = style_table({name: frame for name, (_, frame) in layers.items()}, config.traffic.side)
    write_evaluation(results.evaluation, layers | {"layer_styles": ("", styles)}, overview)
    log.info("Evaluation: %s.", results.evaluation)


def _one_way(config: Config, designs: Designs) -> Judged:
    results = Results(config.name)
    instance, plan = read_instance(results.instance), read_plan(results.plan)
    area, stops = study_area_of(config, timing_of(config)), Stops.load(results.stops)
    shared = area, stops, Places.load(results.sources).demand, config.simulation, instance
    ours, own = RouteLayers(*shared, designs.plan, plan=plan), None
    if baseline := designs.baseline:
        own = RouteLayers(*shared, baseline.design, plan=baseline.plan)
    warn_of_costly_points(instance, plan)
    return ours, own, ours.layers(), route_overview(ours, own)


def _lines(config: Config, designs: Designs) -> Judged:
    # These are slow to import, and one-way routes have no use for them.
    from ldfbrd.outputs.figures.destinations import with_destinations
    from ldfbrd.outputs.figures.line_checks import warn_of_lines
    from ldfbrd.outputs.figures.line_overview import line_overview
    from ldfbrd.outputs.figures.whole_day import with_the_day
    from ldfbrd.outputs.layers.landmarks import landmark_layers, map_edge_layers
    from ldfbrd.outputs.layers.lines import LineLayers
    from ldfbrd.places.map_edge import MapEdge
    from ldfbrd.stages.town import Town

    town, results = Town(config), Results(config.name)
    instance, plan = read_instance(results.instance), read_plan(results.plan)
    shared, baseline = (town.area, config, instance, town.designer().judge), designs.baseline
    own = LineLayers(*shared, baseline.design) if baseline else None
    ours = LineLayers(*shared, designs.plan, own)
    layers = ours.layers()
    warn_of_lines(ours)
    if not designs.plan.start and not charges_for_turns(config):
        warn_of_costly_points(instance, plan)
    edge = MapEdge.load(results.map_edge)
    layers |= map_edge_layers(edge, town.area.crs)
    layers |= landmark_layers(town.area.names("landmarks"), town.area.names("neighbourhoods"))
    overview = line_overview(ours, plan, baseline.plan if baseline else None)
    overview = with_the_day(overview, ours, edge, town.keys)
    return ours, own, layers, with_destinations(overview, ours.destinations, ours.groups)


def _source_layers(sources: list[Place]) -> Layers:
    rows = {"sources": sources, "unmapped": [row for row in sources if is_unmapped(row)]}
    return {name: ("Point", sources_layer(own)) for name, own in rows.items() if own}


def _since_the_last_run(layers: Layers, results: Results) -> str:
    try:
        last = read_own_table(results.evaluation, "figures")
    except (OSError, InputError):  # there was none, or none of lines
        return ""
    return since(last.iloc[0].to_dict(), layers["figures"][1].iloc[0].to_dict())
