"""The optimiser's lines as a bus network: both directions, all their stops, trips and riders."""

from collections.abc import Iterator, Sequence

from ldfbrd.buses.network import BusNetwork, Line
from ldfbrd.config.lines import Lines
from ldfbrd.lines.levels import Setting, as_planned
from ldfbrd.lines.pairs import PairedStops
from ldfbrd.lines.unserved import reasons_for_unserved
from ldfbrd.model.instance import Instance
from ldfbrd.model.limits import ceiling
from ldfbrd.model.plan import Plan, Route
from ldfbrd.paths.positions import Position
from ldfbrd.routes.drawn import DrawnLines
from ldfbrd.routes.driving import Driver
from ldfbrd.routes.layouts import Layout, layout_of
from ldfbrd.routes.ridership import Assignment, OneWay
from ldfbrd.routes.room import Operated, with_room
from ldfbrd.routes.stop_placement import Boarder, with_stops
from ldfbrd.routes.study_area import Catchment
from ldfbrd.stops.numbering import Boarding

# A stop takes the name of a demand point that has one and lies this close.
AT_THE_DOOR_M = 100


def draw_lines(
    settings: Lines, instance: Instance, plan: Plan, stops: PairedStops, area: Catchment
) -> DrawnLines:
    """`settings` are those that the instance was made from. The plan may break its rules."""
    trains = area.timing.trains
    setting = Setting(area.timing.spreads, trains.headways if trains else ())
    return LineDrawing(as_planned(settings, setting), instance, stops, area).drawn(plan, setting)


class LineDrawing:
    def __init__(
        self, settings: Lines, instance: Instance, stops: PairedStops, area: Catchment
    ) -> None:
        self.settings, self.instance, self.stops, self.area = settings, instance, stops, area
        self.driver = Driver(area, stops, dict(stops.existing))
        self.wholes = {point.id: point.part_of or point.id for point in instance.demand}
        self.boarders = {
            point.id: Boarder(point.passengers, area.home_of[self.wholes[point.id]])
            for point in instance.demand
        }

    def drawn(self, plan: Plan, setting: Setting) -> DrawnLines:
        settings, area = self.settings, self.area
        layouts = [layout_of(route, settings, self.instance, self.stops) for route in plan.routes]
        if spacing_m := settings.stop_spacing_m:
            existing = [stop.position for stop in self.stops.existing]
            layouts = with_stops(layouts, area, existing, self.boarders, spacing_m, self._fits)
        walks = {
            (point, direction): walk
            for route, layout in zip(plan.routes, layouts, strict=True)
            for point, direction, walk in self._walks(route, layout)
        }
        lines = self.driver.lines(layouts, self._doors(layouts, walks))

        def operated(lines: Sequence[Line]) -> Operated:
            network = BusNetwork(area.crs, area.timing.with_trips(lines))
            return Operated(network, area.journeys(network, settings))

        planned = [layout.running for layout in layouts]
        found = with_room(lines, planned, operated, settings, setting)
        assignments = self._unserved(plan)
        for line, layout in zip(found.network.lines, layouts, strict=True):
            assignments |= self._served(line, layout, walks)
        capacities = [running.level(settings, setting).capacity for running in found.runnings]
        changes = zip(lines, planned, found.runnings, strict=True)
        enlarged = {line.id: was.id for line, was, now in changes if was != now}
        return DrawnLines(
            self.instance, plan, found.network, assignments, found.ridership, settings,
            found.journeys, capacities, enlarged,
        )  # fmt: skip

    def _fits(self, layout: Layout) -> bool:
        by_rule = 2 * ceiling(self.instance.rules.max_route_minutes)
        most = min(layout.running.longest_round_trip(self.settings), by_rule)
        return self.driver.running_minutes(layout) <= ceiling(most)

    def _walks(self, route: Route, layout: Layout) -> Iterator[tuple[str, int, Boarding]]:
        """Yield each point's walk in each direction: the optimiser's, unless its stop has moved."""
        nodes, area = {visit.demand: visit.node for visit in route.visits}, self.area
        for direction, way in enumerate(layout.ways):
            for position, point in ((w.position, point) for w in way for point in w.points):
                pairs = self.stops.walks(self.wholes[point])
                walk = next(pair for pair in pairs if pair[0].node == nodes[point])[direction]
                if position != self.stops.kerb(walk.node, direction):
                    walk = area.walk_to(self.boarders[point].home, position)._replace(
                        node=walk.node
                    )
                yield point, direction, walk

    def _doors(
        self, layouts: Sequence[Layout], walks: dict[tuple[str, int], Boarding]
    ) -> dict[Position, str]:
        return {
            waypoint.position: title
            for layout in layouts
            for direction, way in enumerate(layout.ways)
            for waypoint in way
            for point in reversed(waypoint.points)
            if (title := self.area.title("demand", self.wholes[point]))
            and walks[point, direction].walk_m <= AT_THE_DOOR_M
        }

    def _unserved(self, plan: Plan) -> dict[str, Assignment]:
        reasons, found = reasons_for_unserved(self.settings, self.instance, plan, self.stops), {}
        for point in self.instance.demand:
            km, minutes = min((self.stops.direct[s.node] for s in point.stops), key=lambda d: d[1])
            reason = reasons.get(point.id, "")
            found[point.id] = Assignment(
                point.passengers, None, None, None, None, km, minutes, reason
            )
        return found

    def _served(
        self, line: Line, layout: Layout, walks: dict[tuple[str, int], Boarding]
    ) -> dict[str, Assignment]:
        assert line.homeward
        boards, alights = (
            {point: call for call, waypoint in enumerate(way) for point in waypoint.points}
            for way in layout.ways
        )
        found = {}
        for point, call in boards.items():
            onward, home = line.inward.legs[call:], line.homeward.legs[: alights[point]]
            home_minutes = line.homeward.calls[alights[point]].arrival_minutes
            found[point] = Assignment(
                self.boarders[point].riders,
                line.id,
                OneWay(
                    walks[point, 0],
                    call,
                    sum(leg.km for leg in onward),
                    sum(leg.minutes for leg in onward),
                ),
                OneWay(walks[point, 1], alights[point], sum(leg.km for leg in home), home_minutes),
                line.headway_minutes / 2,
                *self.stops.direct[walks[point, 0].node],
            )
        return found
