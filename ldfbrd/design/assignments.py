"""Give each demand point of the instance its stops and its rides, or its reason for having none."""

from collections.abc import Sequence

import numpy as np

from ldfbrd.design.fixed_network import FixedNetwork
from ldfbrd.design.layouts import VIA, LineLayout
from ldfbrd.design.stop_placement import BoardingPoint
from ldfbrd.design.unserved import reasons_for_unserved
from ldfbrd.evaluation.ridership import HAS_A_BUS_TODAY, Assignment, PointTrip
from ldfbrd.formulation.instances import LEAST_WALKERS
from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Plan
from ldfbrd.network.bus_network import FROM_STATION, TO_STATION, Line
from ldfbrd.stops.numbering import Boarding
from ldfbrd.streets.paths.positions import Position
from ldfbrd.walking.footpaths import WALK_M_PER_MINUTE

# A stop takes the name of a demand point that has one and lies this close.
AT_THE_DOOR_M = 100


class Assigner:
    def __init__(self, instance: Instance, plan: Plan, given: FixedNetwork) -> None:
        self.instance, self.plan, self.given, self.area = instance, plan, given, given.area
        self.points = {point.id: point for point in instance.demand}
        self.wholes = {point.id: point.part_of or point.id for point in instance.demand}
        self.boarders = {
            name: BoardingPoint(
                point.passengers or LEAST_WALKERS, self.area.home_of[self.wholes[name]]
            )
            for name, point in self.points.items()
        }
        self.nodes = {visit.demand: visit.node for route in plan.routes for visit in route.visits}
        self.walks: dict[tuple[str, int], Boarding] = {}  # by point and direction

    def walk_to_stops(self, layouts: Sequence[LineLayout]) -> None:
        """Note each served point's walks: the optimiser's, unless its stop has moved."""
        stops = self.given.stops
        for direction, way in (way for layout in layouts for way in enumerate(layout.ways)):
            for position, point in ((w.position, point) for w in way for point in w.points):
                pairs = stops.walks(self.wholes[point])
                walk = next(pair for pair in pairs if pair[0].node == self.nodes[point])[direction]
                if position != stops.kerb(walk.node, direction):
                    walk = self.area.walk_to(self.boarders[point].home, position)._replace(
                        node=walk.node
                    )
                self.walks[point, direction] = walk

    def doors(self, layouts: Sequence[LineLayout]) -> dict[Position, str]:
        """Return the stops that are at the door of a named demand point, with its name."""
        return {
            waypoint.position: title
            for layout in layouts
            for direction, way in enumerate(layout.ways)
            for waypoint in way
            for point in reversed(waypoint.points)
            if (title := self.area.title("demand", self.wholes[point]))
            and self.walks[point, direction].walk_m <= AT_THE_DOOR_M
        }

    def assignments(
        self, lines: Sequence[Line], layouts: Sequence[LineLayout]
    ) -> dict[str, Assignment]:
        """Return each demand point's line, walks and rides, by its id.

        A point that no new line serves is on the quickest kept line that covers it, if any.
        """
        given, found = self.given, self._on_kept_lines(lines[: len(self.given.kept)], layouts)
        for line, layout in zip(lines, layouts, strict=True):
            boards, alights = (
                {point: call for call, waypoint in enumerate(way) for point in waypoint.points}
                for way in layout.ways
            )
            found |= {
                point: self._served(point, line, boards[point], alights[point]) for point in boards
            }
        left = [point for point in self.points.values() if point.id not in found]
        today = {point.id for point in left if given.covered_today[self.boarders[point.id].home]}
        asked = [point for point in left if point.id not in today]
        reasons = reasons_for_unserved(
            given.settings, given.setting, self.instance, self.plan, given.stops, asked
        )
        for point in left:
            reason = reasons.get(point.id, HAS_A_BUS_TODAY)
            found[point.id] = Assignment(
                point.passengers, None, None, None, None, *self._direct(point.id), reason
            )
        return {name: found[name] for name in self.points}

    def _direct(self, point: str) -> tuple[float, float]:
        nodes = (
            [self.nodes[point]]
            if point in self.nodes
            else [s.node for s in self.points[point].stops]
        )
        return min((self.given.stops.direct[node] for node in nodes), key=lambda ride: ride[1])

    def _served(self, point: str, line: Line, boards: int, alights: int) -> Assignment:
        assert line.homeward
        onward, home = line.inward.legs[boards:], line.homeward.legs[:alights]
        in_minutes, home_minutes = (
            sum(leg.minutes for leg in onward),
            line.homeward.calls[alights].arrival_minutes,
        )
        return Assignment(
            self.points[point].passengers,
            line.id,
            PointTrip(
                self.walks[point, TO_STATION], boards, sum(leg.km for leg in onward), in_minutes
            ),
            PointTrip(
                self.walks[point, FROM_STATION], alights, sum(leg.km for leg in home), home_minutes
            ),
            line.headway_minutes / 2,
            *self._direct(point),
        )

    def _on_kept_lines(
        self, lines: Sequence[Line], layouts: Sequence[LineLayout]
    ) -> dict[str, Assignment]:
        names = [name for name in self.points if name not in self.nodes]
        homes, best = (
            [self.boarders[name].home for name in names],
            dict[str, tuple[float, int, int, int]](),
        )
        for number, line in enumerate(lines):
            (walk_m, boards), (home_m, alights) = (
                self.area.nearest_call(p, self.area.max_walk_m) for p in line.patterns
            )
            rides = line.inward.minutes - np.array(
                [call.departure_minutes for call in line.inward.calls]
            )
            minutes = walk_m / WALK_M_PER_MINUTE + line.headway_minutes / 2 + rides[boards]
            for name, home in zip(names, homes, strict=True):
                option = minutes[home], number, int(boards[home]), int(alights[home])
                if np.isfinite(minutes[home] + home_m[home]):
                    best[name] = min(best.get(name, option), option)
        found = {}
        for name, (_, number, *calls) in best.items():
            for direction, (way, call) in enumerate(zip(layouts[number].ways, calls, strict=True)):
                position = [w for w in way if w.kind != VIA][call].position
                self.walks[name, direction] = self.area.walk_to(self.boarders[name].home, position)
            found[name] = self._served(name, lines[number], *calls)
        return found
