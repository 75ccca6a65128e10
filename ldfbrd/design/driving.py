"""Route each `LineLayout` along the streets, to make timed lines with named stops."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ldfbrd.config.lines import BusType
from ldfbrd.design.layouts import VIA, LineLayout, Waypoint
from ldfbrd.design.names import DASH, UnnamedStop, line_names
from ldfbrd.design.study_area import Catchment, StudyArea
from ldfbrd.network.bus_network import (
    CENTRE,
    STATION,
    STOP,
    BusStop,
    Call,
    Leg,
    Line,
    Pattern,
    Vehicle,
    path_of,
)
from ldfbrd.stops.numbering import Stops
from ldfbrd.stops.spots import LONGEST_WALK_M
from ldfbrd.streets.paths.positions import Position, kerbside, point_at
from ldfbrd.streets.paths.routing import Drive, at
from ldfbrd.walking.footpaths import WALK_M_PER_MINUTE


class StopList:
    """Gives each kerb one `BusStop`, and numbers them as they are first asked for."""

    def __init__(self, area: StudyArea) -> None:
        self.area, self._stops = area, dict[tuple[object, ...], BusStop]()

    def at(self, position: Position, kind: str, name: str, *, exists: bool = False) -> BusStop:
        network = self.area.router.network
        key = network.arc.item(position.state), position.fraction, name
        if key not in self._stops:
            self._stops[key] = BusStop(
                f"S{len(self._stops) + 1}",
                name,
                point_at(network, position).coords[0],
                kerbside(network, position, self.area.side),
                kind,
                network.street_at(position.state),
                exists,
            )
        return self._stops[key]


def timed_pattern(
    direction: int,
    stops: Sequence[BusStop],
    kinds: Sequence[str],
    legs: Sequence[Leg],
    dwell: float,
) -> Pattern:
    """Time the calls. A leg to a stop of the kind `STOP` includes the `dwell`, in minutes."""
    calls, time = [Call(stops[0], 0.0, 0.0, boards=kinds[0] != CENTRE, alights=False)], 0.0
    for number, (stop, kind, leg) in enumerate(zip(stops[1:], kinds[1:], legs, strict=True), 1):
        time += leg.minutes
        arrival = time - dwell * (kind == STOP)
        calls.append(Call(stop, arrival, time, number < len(legs), kind != CENTRE))
    return Pattern(direction, tuple(calls), tuple(legs))


def vehicle_of(bus: BusType) -> Vehicle:
    return Vehicle(bus.name, bus.places, bus.cost_per_hour, bus.cost_per_km)


class LineBuilder:
    def __init__(self, area: Catchment, times: Stops, existing: Mapping[Position, str]) -> None:
        """`times` has the dwell and braking minutes, and `existing` today's stops' names."""
        self.area, self.router = area, area.router
        self.dwell, self.halt = times.dwell_minutes, times.dwell_minutes + times.braking_minutes
        self._existing = {self._kerb(position): name for position, name in existing.items()}

    def running_minutes(self, layout: LineLayout) -> float:
        legs = [*(leg for way in layout.ways for leg in self._legs(way)), self._turn(layout)]
        return sum(leg.minutes for leg in legs if leg)

    def lines(self, layouts: Sequence[LineLayout], doors: Mapping[Position, str]) -> list[Line]:
        """Return a line for each layout. `doors` suggests names for stops at named points."""
        names, stops = self._stop_names(layouts, doors), StopList(self.area)
        lines = [self._line(layout, names, stops) for layout in layouts]
        return self._named(lines, [layout.kept and layout.kept.line_name for layout in layouts])

    def _line(
        self, layout: LineLayout, names: Mapping[tuple[int, float], str], stops: StopList
    ) -> Line:
        def stop(waypoint: Waypoint) -> BusStop:
            position, kind, *_ = waypoint
            if kind == STOP:
                kerb = self._kerb(position)
                return stops.at(position, kind, names[kerb], exists=kerb in self._existing)
            table, key = (
                ("stations", layout.station_id)
                if kind == STATION
                else ("centres", layout.centre_id or "")
            )
            return stops.at(position, kind, self.area.title(table, key) or key)

        inward, homeward = (
            timed_pattern(
                n, [*map(stop, calls)], [w.kind for w in calls], self._legs(way), self.dwell
            )
            for n, way in enumerate(layout.ways)
            for calls in [[waypoint for waypoint in way if waypoint.kind != VIA]]
        )
        first, last = layout.ways[0][0].position, layout.ways[1][-1].position
        ends = [(layout.depot, at(first)), (at(last), layout.depot)] if layout.depot else []
        return Line(
            layout.id,
            "",
            vehicle_of(layout.running.bus),
            (inward, replace(homeward, empty_run=self._turn(layout))),
            station_id=layout.station_id,
            centre_id=layout.centre_id,
            headway_minutes=layout.running.headway_minutes,
            buses=layout.running.buses,
            depot_runs=tuple(_leg(drive) for drive in self.router.drives(ends) if drive),
            platform_walk_minutes=self._platform_walk(inward.calls[-1].stop, layout.station_id),
        )

    def _legs(self, way: Sequence[Waypoint]) -> list[Leg]:
        calls = [n for n, waypoint in enumerate(way) if waypoint.kind != VIA]
        return [
            self._through([w.position for w in way[a : b + 1]], self.halt * (way[b].kind == STOP))
            for a, b in pairwise(calls)
        ]

    def _turn(self, layout: LineLayout) -> Leg | None:
        """Return the empty run from the last outbound stop to the first inbound one, if any."""
        positions = [layout.ways[1][-1].position, *layout.loop, layout.ways[0][0].position]
        return None if len(set(positions)) == 1 else self._through(positions, self.halt)

    def _through(self, positions: Sequence[Position], halt_minutes: float) -> Leg:
        legs = [_leg(self.router.between(*ends)) for ends in pairwise(positions)]
        path = path_of(legs) if len(legs) > 1 else legs[0].line
        return Leg(
            sum(leg.km for leg in legs), sum(leg.minutes for leg in legs) + halt_minutes, path
        )

    def _platform_walk(self, stand: BusStop, station_id: str) -> float:
        walks, station = self.area.walks, self.area.stations_xy[station_id]
        (metres,) = walks.between(
            walks.access(station[None], np.inf),
            walks.access(np.array([stand.kerbside_xy])),
            LONGEST_WALK_M,
        )
        return float(metres / WALK_M_PER_MINUTE) if np.isfinite(metres) else 0.0

    def _stop_names(
        self, layouts: Sequence[LineLayout], doors: Mapping[Position, str]
    ) -> dict[tuple[int, float], str]:
        network, stops = self.router.network, dict[tuple[int, float], UnnamedStop]()
        for layout in layouts:
            for position, _, name, _ in (w for way in layout.ways for w in way if w.kind == STOP):
                kerb, xy = self._kerb(position), point_at(network, position).coords[0]
                given = (
                    name or (kerb in stops and stops[kerb].given) or self._existing.get(kerb, "")
                )
                stops[kerb] = UnnamedStop(
                    xy, network.street_at(position.state), given, doors.get(position, "")
                )
        return dict(zip(stops, self.area.namer.stops(list(stops.values())), strict=True))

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


def _leg(drive: Drive) -> Leg:
    return Leg(drive.km, drive.minutes, drive.line)
