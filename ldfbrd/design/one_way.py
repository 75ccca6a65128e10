"""The paper's one-way routes as a bus network. Their km and minutes are those of the matrices."""

from dataclasses import replace
from itertools import groupby, pairwise

from ldfbrd.design.patterns import StopList, timed_pattern
from ldfbrd.design.study_area import StudyArea
from ldfbrd.model.cycles import cycle
from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Plan, Route
from ldfbrd.network.bus_network import (
    CENTRE,
    STATION,
    STOP,
    TO_STATION,
    BusNetwork,
    Leg,
    Line,
    Vehicle,
)
from ldfbrd.stops.numbering import Stops


def draw_routes(instance: Instance, plan: Plan, stops: Stops, area: StudyArea) -> BusNetwork:
    drawing = OneWayDrawing(instance, stops, area)
    lines = tuple(map(drawing.route, plan.routes))
    return BusNetwork(area.crs, area.timing.with_trips(lines) if area.timing.service else lines)


class OneWayDrawing:
    def __init__(self, instance: Instance, stops: Stops, area: StudyArea) -> None:
        self.instance, self.stops, self.area = instance, stops, area
        self.stop_list = StopList(area.router.network, area.side)
        self.existing = {
            (point.id, walk.node): walk.name
            for point in instance.demand
            for walk in stops.demand[point.part_of or point.id]
        }
        places = *area.places.centres, *area.places.stations
        kinds = [CENTRE] * len(area.places.centres) + [STATION] * len(area.places.stations)
        self.titles = {(kind, p.id): p.name or p.id for kind, p in zip(kinds, places, strict=True)}

    def route(self, route: Route) -> Line:
        """Draw a route. Points that follow each other at one stop board together."""
        stops, instance, streets = self.stops, self.instance, self.area.router.network
        calls = [(n, [v.demand for v in own]) for n, own in groupby(route.visits, lambda v: v.node)]
        nodes = [stops.centres[route.centre], *(n for n, _ in calls), stops.stations[route.station]]
        drives = [
            *filter(None, self.area.router.drives([*pairwise(stops.nodes[n] for n in nodes)]))
        ]
        legs = [
            Leg(instance.km.item(ends), instance.minutes.item(ends), drive.line)
            for ends, drive in zip(pairwise(nodes), drives, strict=True)
        ]
        called = [self.stop_list.at(drives[0].departure, CENTRE, self.titles[CENTRE, route.centre])]
        for (node, ids), drive in zip(calls, drives, strict=False):
            given = self.existing[ids[0], node]
            name = given or streets.street_at(drive.arrival.state) or f"Stop for {'; '.join(ids)}"
            called.append(self.stop_list.at(drive.arrival, STOP, name, exists=bool(given)))
        called.append(
            self.stop_list.at(drives[-1].arrival, STATION, self.titles[STATION, route.station])
        )
        kinds, level = [CENTRE, *[STOP] * len(calls), STATION], instance.level(route.level)
        line = Line(
            route.id,
            f"{called[0].name} to {called[-1].name}",
            Vehicle("", level.capacity, 0.0, level.cost_per_km),
            (timed_pattern(TO_STATION, called, kinds, legs, stops.dwell_minutes),),
            station_id=route.station,
            centre_id=route.centre,
        )
        return self._with_buses(line, route)

    def _with_buses(self, line: Line, route: Route) -> Line:
        """Add the headway, the empty return run and the fleet, if the config has a timetable."""
        service = self.area.timing.service
        if not service or not service.headway_minutes:
            return line
        back = cycle(self.instance, route, service.headway_minutes, service.layover_minutes)
        pattern = replace(line.inward, empty_run=Leg(back.return_km, back.return_minutes, None))
        return replace(
            line, patterns=(pattern,), headway_minutes=service.headway_minutes, buses=back.buses
        )
