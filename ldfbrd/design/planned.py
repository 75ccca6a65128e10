"""The optimiser's routes as layouts, with stops all along the way."""

from collections.abc import Sequence
from itertools import groupby

from ldfbrd.design.driving import LineBuilder
from ldfbrd.design.layouts import LineLayout, Waypoint
from ldfbrd.design.stop_placement import BoardingPoint, with_stops
from ldfbrd.formulation.instances import LEAST_WALKERS
from ldfbrd.formulation.levels import service_level
from ldfbrd.model.baseline import NO_CENTRE
from ldfbrd.model.instance import Instance
from ldfbrd.model.limits import ceiling
from ldfbrd.model.plan import Plan, Route
from ldfbrd.network.bus_network import CENTRE, FROM_STATION, STATION, TO_STATION
from ldfbrd.network.levels import Levels, ServiceLevel
from ldfbrd.stops.pairs import PairedStops


def planned_layouts(
    builder: LineBuilder, levels: Levels, instance: Instance, plan: Plan, kept: Sequence[LineLayout]
) -> list[LineLayout]:
    """Return a plan's routes with stops all along the way, as far as their levels have time."""
    keys, area = levels.keys, builder.area
    planned = {r.id: service_level(levels, instance.level(r.level)) for r in plan.routes}
    termini = keys.centres_are == "termini"
    layouts = [_layout_of(r, planned[r.id], area.stops, termini=termini) for r in plan.routes]
    if not keys.stop_spacing_m:
        return layouts
    # A route of a baseline may be too long for any level, and then has the buses that it needs.
    for route in plan.routes:
        level = planned[route.id]
        needed = levels.buses_for(level.headway_minutes, 2 * route.minutes - 1e-5)
        planned[route.id] = level._replace(buses=max(level.buses, needed))

    def fits(layout: LineLayout) -> bool:
        by_rule = 2 * ceiling(instance.rules.max_route_minutes)
        most = min(levels.longest_round_trip(planned[layout.id]), by_rule)
        return builder.sketch(layout, levels).running_minutes <= ceiling(most)

    home_of = area.catchment.home_of
    boarders = {
        point.id: BoardingPoint(
            point.passengers or LEAST_WALKERS, home_of[point.part_of or point.id]
        )
        for point in instance.demand
    }
    others = [stop for layout in kept for stop in layout.stops]
    return with_stops(layouts, area, others, boarders, keys.stop_spacing_m, fits)


def _layout_of(
    route: Route, level: ServiceLevel, stops: PairedStops, *, termini: bool
) -> LineLayout:
    """Return a route of the optimiser's, which calls only where its points board."""

    def calls(direction: int) -> list[Waypoint]:
        kerbs = [stops.kerb(visit.node, direction) for visit in route.visits]
        together = groupby(zip(kerbs, route.visits, strict=True), lambda pair: pair[0])
        return [
            Waypoint(kerb, points=tuple(visit.demand for _, visit in own)) for kerb, own in together
        ]

    station = Waypoint(stops.stand(stops.stations[route.station], route.visits[-1].node), STATION)
    centre, outer_end = None if route.centre == NO_CENTRE else route.centre, []
    if centre and termini:
        outer_end = [Waypoint(stops.stand(stops.termini[centre], route.visits[0].node), CENTRE)]
    inward = (*outer_end, *calls(TO_STATION), station)
    homeward = (station, *reversed(calls(FROM_STATION)), *outer_end)
    return LineLayout(
        route.id, (inward, homeward), level.bus, level.headway_minutes, route.station, centre
    )
