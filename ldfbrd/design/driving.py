"""Route each `LineLayout` along the streets, to make timed lines with named stops."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, cached_property, lru_cache, partial
from itertools import pairwise

import numpy as np
import shapely
from scipy.spatial import KDTree

from ldfbrd.design.layouts import VIA, LineLayout, Waypoint
from ldfbrd.design.names import DASH, UnnamedStop, line_names
from ldfbrd.design.patterns import StopList, timed_pattern
from ldfbrd.design.study_area import LineArea
from ldfbrd.gis.polylines import joined
from ldfbrd.network.bus_network import CENTRE, STATION, STOP, BusStop, Leg, Line
from ldfbrd.network.levels import Levels
from ldfbrd.stops.spots import LONGEST_WALK_M
from ldfbrd.streets.paths.positions import Position, kerbside, point_at
from ldfbrd.streets.paths.routing import Drive, at
from ldfbrd.streets.straightness import turn_counts
from ldfbrd.walking.footpaths import WALK_M_PER_MINUTE

AT_THE_DOOR_M = 100
MOST_LEGS_KEPT = 200_000


class LineBuilder:
    """Makes lines of layouts. Each drive is measured once."""

    def __init__(self, area: LineArea) -> None:
        self.area, self.router, stops = area, area.router, area.stops
        self.dwell, self.halt = stops.dwell_minutes, stops.halt_minutes
        self._existing = {self._kerb(position): name for position, name in stops.existing}
        self._sketched_leg = lru_cache(MOST_LEGS_KEPT)(partial(self._leg, drawn=False))
        self._unnamed = cache(self._stop_at)
        self._platform_walk = cache(self._walk_from)
        self._depot_drives = cache(self._to_and_from)

    def sketch(self, layout: LineLayout, levels: Levels) -> Line:
        """Return a line with all that the judge needs, but with no names and no geometry."""
        return self._line(layout, levels, lambda w: self._unnamed(w.position, w.kind), drawn=False)

    def lines(self, layouts: Sequence[LineLayout], levels: Levels) -> list[Line]:
        """Return the lines of a network, drawn along the streets and named."""
        names, stops = self._stop_names(layouts), StopList(self.router.network, self.area.side)

        def stop(layout: LineLayout, waypoint: Waypoint) -> BusStop:
            position, kind, *_ = waypoint
            if kind == STOP:
                kerb = self._kerb(position)
                return stops.at(position, kind, names[kerb], exists=kerb in self._existing)
            if kind == STATION:
                name = self.area.title("stations", layout.station_id) or layout.station_id
            else:
                name = self.area.title("centres", centre := layout.centre_id or "") or centre
            return stops.at(position, kind, name)

        lines = [self._line(one, levels, partial(stop, one), drawn=True) for one in layouts]
        return self._named(lines, [layout.kept and layout.kept.line_name for layout in layouts])

    def _line(
        self,
        layout: LineLayout,
        levels: Levels,
        stop: Callable[[Waypoint], BusStop],
        *,
        drawn: bool,
    ) -> Line:
        leg_of = partial(self._leg, drawn=True) if drawn else self._sketched_leg
        patterns, turns = [], 0.0
        first, last = layout.ways[0][0].position, layout.ways[1][-1].position
        for direction, way in enumerate(layout.ways):
            stops, legs, passed = [stop(way[0])], [], [way[0].position]
            for waypoint in way[1:]:
                passed.append(waypoint.position)
                if waypoint.kind != VIA:
                    leg, own = leg_of(waypoint.kind == STOP, *passed)
                    stops.append(stop(waypoint))
                    legs.append(leg)
                    passed, turns = [waypoint.position], turns + own
            kinds = [waypoint.kind for waypoint in way if waypoint.kind != VIA]
            patterns.append(timed_pattern(direction, stops, kinds, legs, self.dwell))
        if len(set(loop := [last, *layout.loop, first])) > 1:
            empty_run, own = leg_of(True, *loop)
            patterns[1], turns = replace(patterns[1], empty_run=empty_run), turns + own
        has_depot = layout.centre_id and layout.ways[0][0].kind != CENTRE
        drives = self._depot_drives(layout.centre_id, first, last) if has_depot else []
        line = Line(
            layout.id,
            "",
            layout.bus,
            tuple(patterns),
            station_id=layout.station_id,
            centre_id=layout.centre_id,
            depot_runs=tuple(Leg(d.km, d.minutes, d.line if drawn else None) for d in drives),
            platform_walk_minutes=self._platform_walk(
                layout.ways[0][-1].position, layout.station_id
            ),
            turns=turns,
            is_kept=layout.kept is not None,
        )
        return timed_as(line, layout, levels)

    def _leg(self, halts: bool, *positions: Position, drawn: bool) -> tuple[Leg, float]:
        """Return the drive through some positions, with any halt at its end, and its turns."""
        drives, path = [self.router.between(*ends) for ends in pairwise(positions)], None
        if drawn:
            lines = [drive.line for drive in drives]
            path = joined([*map(shapely.get_coordinates, lines)]) if len(lines) > 1 else lines[0]
        minutes = sum(drive.minutes for drive in drives) + (self.halt if halts else 0)
        turns = sum(map(self._turns, drives)) if self.area.counts_turns else 0.0
        return Leg(sum(drive.km for drive in drives), minutes, path), turns

    def _turns(self, drive: Drive) -> float:
        (along, between), states = self._turn_counts, drive.states.tolist()
        unused = along[states[0]] * drive.departure.fraction
        unused += along[states[-1]] * (1 - drive.arrival.fraction)
        turning = sum(between[pair] for pair in pairwise(states))
        return float(sum(along[state] for state in states) - unused + turning)

    @cached_property
    def _turn_counts(self) -> tuple[list[float], dict[tuple[int, int], float]]:
        """The turns that are counted along each state's street, and from it into the next."""
        network = self.router.network
        along, between = turn_counts(network)
        sources = np.repeat(np.arange(len(along)), np.diff(network.first_turn))
        pairs = zip(sources.tolist(), network.turn_target.tolist(), strict=True)
        return along.tolist(), dict(zip(pairs, between.tolist(), strict=True))

    def _stop_at(self, position: Position, kind: str) -> BusStop:
        network = self.router.network
        xy, beside = (
            point_at(network, position).coords[0],
            kerbside(network, position, self.area.side),
        )
        return BusStop("", "", xy, beside, kind)

    def _to_and_from(self, centre: str, first: Position, last: Position) -> list[Drive]:
        """Return a bus's runs from its depot to a line's first stop, and back from its last."""
        depot = self.area.stops.nodes[self.area.stops.centres[centre]]
        return [*filter(None, self.router.drives([(depot, at(first)), (at(last), depot)]))]

    def _walk_from(self, stand: Position, station_id: str) -> float:
        catchment, xy = self.area.catchment, self._unnamed(stand, STATION).kerbside_xy
        entrances = catchment.walks.entrances(catchment.stations_xy[station_id][None])
        kerb = catchment.walks.access(np.array([xy]))
        (metres,) = catchment.walks.between(entrances, kerb, LONGEST_WALK_M)
        return float(metres / WALK_M_PER_MINUTE) if np.isfinite(metres) else 0.0

    def _stop_names(self, layouts: Sequence[LineLayout]) -> dict[tuple[int, float], str]:
        network, stops = self.router.network, dict[tuple[int, float], UnnamedStop]()
        for layout in layouts:
            for position, _, name, _ in (w for way in layout.ways for w in way if w.kind == STOP):
                kerb, xy = self._kerb(position), self._unnamed(position, STOP).xy
                given = (
                    name or (kerb in stops and stops[kerb].given) or self._existing.get(kerb, "")
                )
                stops[kerb] = UnnamedStop(xy, network.street_at(position.state), given)
        unnamed, points = list(stops.values()), self.area.catchment.points
        # A demand point that has a name lends it to the stop at its door.
        named = [point for point in points if self.area.title("demand", point.id)]
        if named and unnamed:
            metres, nearest = KDTree([stop.xy for stop in unnamed]).query(self.area.xy_of(named))
            for n in metres.argsort(kind="stable")[::-1]:
                if metres[n] <= AT_THE_DOOR_M:
                    unnamed[nearest[n]] = unnamed[nearest[n]]._replace(suggested=named[n].name)
        return dict(zip(stops, self.area.namer.stops(unnamed), strict=True))

    def _named(self, lines: Sequence[Line], given: Sequence[str | None]) -> list[Line]:
        namer, firsts = self.area.namer, [line.inward.calls[0].stop for line in lines]
        plain = [(first.name if first.exists else first.street) or first.name for first in firsts]
        outer = namer.ends(np.reshape([first.xy for first in firsts], (-1, 2)), plain)
        ends = [
            (
                (first.kind == CENTRE and self.area.title("centres", line.centre_id or "")) or end,
                line.inward.calls[-1].stop.name,
            )
            for line, first, end in zip(lines, firsts, outer, strict=True)
        ]
        ways = [
            [
                *namer.streets_along(line.inward.line),
                *(call.stop.name for call in line.inward.calls),
            ]
            for line in lines
        ]
        named = zip(lines, line_names(ends, ways, given), ends, strict=True)
        # A name that was given begins with the outer end, if it is like one of ours.
        return [
            replace(line, name=name, terminus=name.partition(DASH)[0] if DASH in name else terminus)
            for line, name, (terminus, _) in named
        ]

    def _kerb(self, position: Position) -> tuple[int, float]:
        """Return a position as an arc and a share of it, whichever turn-graph state it is on."""
        return self.router.network.arc.item(position.state), position.fraction


def timed_as(line: Line, layout: LineLayout, levels: Levels) -> Line:
    """Give a line a layout's bus and timing, and the buses that it needs or the planner gave."""
    needed = levels.buses_for(layout.headway_minutes, line.running_minutes)
    return replace(
        line,
        vehicle=layout.bus,
        headway_minutes=layout.headway_minutes,
        buses=max(needed, (layout.kept and layout.kept.buses) or 0),
        station_minute=layout.station_minute,
    )
