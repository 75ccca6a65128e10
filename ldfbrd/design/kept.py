"""Lay a planner's kept lines on legal streets, with a stand at a station and a way home."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ldfbrd.config.lines import Lines
from ldfbrd.design.layouts import VIA, LineFault, LineLayout, Waypoint
from ldfbrd.design.stop_placement import with_stops
from ldfbrd.design.study_area import KM_PER_M_FROM_STAND, LineArea
from ldfbrd.errors import InputError, closest, raise_problems, some
from ldfbrd.gis.coordinates import WGS84, transform
from ldfbrd.network.bus_network import CENTRE, STATION, STOP, Vehicle
from ldfbrd.network.levels import Levels
from ldfbrd.places.kept_lines import KeptLine, KeptStop
from ldfbrd.stops.pairs import Stand
from ldfbrd.streets.paths.matching import Candidate, MapMatcher
from ldfbrd.streets.paths.positions import Position, point_at
from ldfbrd.streets.paths.tracing import traced
from ldfbrd.streets.profile import Stopping
from ldfbrd.support.arrays import Floats

log = logging.getLogger(__name__)

# A stop is moved this far to a street without a word, and this far onto a stop that exists.
NEAR_A_STREET_M, ON_AN_EXISTING_STOP_M, ACROSS_FROM_EXISTING_M = 50, 10, 70
# A row this near one of the stands of a station or a terminus is where the line ends there.
AT_A_STAND_M = 30
# A stop adds a long loop if it adds these km, beyond this many times its detour as the crow flies.
LONG_LOOP_KM, USUAL_DETOUR = 0.4, 2.5
# A line that ends this near a station does not have its longitude and latitude swapped.
IN_THE_TOWN_M = 30_000


class WaypointChoice(NamedTuple):
    """A place on a line, before one of its kerbs is chosen."""

    kerbs: list[Candidate]
    kind: str
    given: KeptStop | None = None
    xy: Floats | None = None  # where the planner put it


class KeptRoutes(NamedTuple):
    layouts: list[LineLayout]
    faults: list[LineFault]


def route_kept(lines: Sequence[KeptLine], area: LineArea, levels: Levels) -> KeptRoutes:
    """Route the kept lines, and give stops to those that were drawn."""
    if not lines:
        return KeptRoutes([], [])
    routing = KeptLayouts(area, levels)
    layouts, problems = dict[str, LineLayout](), list[str]()
    for line in lines:
        problems += routing.unknown_names(line)
        try:
            layouts[line.id] = routing.layout(line)
        except InputError as error:
            problems.append(str(error))
    raise_problems(problems)
    drawn = [layouts[line.id] for line in lines if line.drawn]
    others = [stop for line in lines if not line.drawn for stop in layouts[line.id].stops]
    spacing_m = levels.keys.stop_spacing_m or Lines.model_fields["stop_spacing_m"].default
    layouts |= {
        one.id: one for one in with_stops(drawn, area, others, {}, spacing_m, lambda _: True)
    }
    return KeptRoutes(list(layouts.values()), routing.faults)


class KeptLayouts:
    def __init__(self, area: LineArea, levels: Levels) -> None:
        self.area, self.stops, self.levels, self.router = area, area.stops, levels, area.router
        self.max_walk_m = area.catchment.max_walk_m
        self.at_stops = MapMatcher(area.router, area.side, Stopping.LAST_RESORT)
        self.anywhere = MapMatcher(area.router, area.side, Stopping.NEVER)
        self.faults: list[LineFault] = []
        self._existing_on = defaultdict[int, list[float]](list)  # by arc: how far along it
        for stop, _ in self.stops.existing:
            self._existing_on[self.router.network.arc[stop.state]].append(stop.fraction)

    def layout(self, line: KeptLine) -> LineLayout:
        """Return a line with the planner's own stops. One that was drawn has only its first."""
        inward, home = self._inward(line), self._options(line, line.homeward)
        station, centre = self._nearest_station(inward[-1]), self._centre(line, inward[0])
        inward = self._ending_at(inward, self.stops.stations[station], STATION)
        if is_terminus := bool(centre and self.levels.keys.centres_are == "termini"):
            inward = self._ending_at(inward[::-1], self.stops.termini[centre or ""], CENTRE)[::-1]
        if all(option.kind != STOP for option in inward):
            raise InputError(
                f"{line.source}: a bus can reach none of its stops besides the station. Move them "
                "to a street, or delete the line."
            )
        way_in = self._chosen(line, inward)
        stand, first = way_in[-1], next(w for w in way_in if w.kind != VIA)
        # The way home begins at the stand, whether or not a row says so.
        if home and self._is_at(home[0], stand):
            del home[0]
        if is_terminus and home and self._is_at(home[-1], first):
            del home[-1]
        if all(option.kind != STOP for option in home):
            calls = way_in[way_in.index(first) + is_terminus : -1]
            home = [self._opposite(waypoint) for waypoint in reversed(calls)]
        ends = (WaypointChoice([Candidate(w.position, 0, 0)], w.kind) for w in (stand, way_in[0]))
        *way_home, start = self._chosen(line, [next(ends), *home, next(ends)])
        way_home += [start] * (start.kind == CENTRE)
        # Points to pass through beyond the outer stops belong to the turning loop.
        loop = list[Position]()
        while way_home[-1].kind == VIA:
            loop.insert(0, way_home.pop().position)
        while way_in[0].kind == VIA:
            loop.append(way_in.pop(0).position)
        return LineLayout(
            line.id,
            (tuple(way_in), tuple(way_home)),
            self._bus(line),
            line.headway_minutes or self.levels.keys.headways[0],
            station,
            centre,
            tuple(loop),
            line,
            line.station_minute,
        )

    def unknown_names(self, line: KeptLine) -> Iterator[str]:
        """Yield a problem for a centre, and for a bus type, that the config does not have."""
        ids = [centre.id for centre in self.area.places.centres]
        if line.centre and line.centre not in ids:
            fix = "The config has no centres, so empty that field"
            fix = f"Use one of: {some(ids)}" if ids else fix
            yield f"{line.source}: there is no centre '{line.centre}'. {fix}."
        types = [bus.name for bus in self.levels.vehicles]
        if line.bus_type and line.bus_type not in types:
            meant = closest(line.bus_type, types)
            fix = f"Did you mean {meant}?" if meant else f"It has: {some(types)}."
            yield f"{line.source}: lines.bus_types has no '{line.bus_type}'. {fix}"

    def _inward(self, line: KeptLine) -> list[WaypointChoice]:
        """Return the way in. A line that is given from the station outwards is turned round."""
        stations = np.array(list(self.area.catchment.stations_xy.values()))
        given = line.drawn or [stop.lon_lat for stop in line.inward]
        xy = transform(given, WGS84, self.area.crs).clip(-2e7, 2e7)
        from_start, from_end = (np.hypot(*(stations - end).T).min() for end in xy[[0, -1]])
        outwards = not line.homeward and from_start < min(self.max_walk_m, from_end / 2)
        if outwards:
            log.warning("%s begins at a station, so it is read from its other end.", line.source)
        order = slice(None, None, -1 if outwards else 1)
        if line.drawn:
            options = self._traced(line, xy[order])
        else:
            options = self._options(line, line.inward[order])
        if not options:
            fix = "Check its position, and that longitude and latitude are not swapped"
            if min(from_start, from_end) < IN_THE_TOWN_M:
                fix = "If it lies beyond our streets, delete it, or give streets that reach it"
            raise InputError(f"{line.source} lies on no street that a bus can use. {fix}.")
        return options

    def _traced(self, line: KeptLine, xy: Floats) -> list[WaypointChoice]:
        positions, strays = traced(xy, self.anywhere, self.at_stops)
        for stray in strays[:1]:
            self._fault(
                line, "leaves the streets that a bus can use, so the bus goes another way", stray
            )
        kinds = [STOP, *[VIA] * (len(positions) - 1)]
        return [
            WaypointChoice([Candidate(p, 0, 0)], kind)
            for p, kind in zip(positions, kinds, strict=False)
        ]

    def _options(self, line: KeptLine, stops: Sequence[KeptStop]) -> list[WaypointChoice]:
        xy, options = (
            transform([s.lon_lat for s in stops], WGS84, self.area.crs).clip(-2e7, 2e7),
            [],
        )
        for stop, at in zip(stops, xy, strict=True):
            matcher = self.anywhere if stop.via else self.at_stops
            kerbs = matcher.at_the_kerbside(at) or matcher.candidates(at[None], self.max_walk_m)[0]
            if not kerbs:
                self._fault(
                    line,
                    f"{stop.label} is left out, as no bus can get within {self.max_walk_m:g} "
                    "m of it",
                    at,
                )
                continue
            if (metres := min(kerb.metres for kerb in kerbs)) > NEAR_A_STREET_M:
                self._fault(
                    line,
                    f"no bus can reach {stop.label}, so it is moved {metres:.0f} m to a street",
                    at,
                )
            options.append(WaypointChoice(kerbs, VIA if stop.via else STOP, stop, at))
        return options

    def _opposite(self, waypoint: Waypoint) -> WaypointChoice:
        matcher = self.anywhere if waypoint.kind == VIA else self.at_stops
        kerbs = matcher.opposite(waypoint.position, 0.6 * self.max_walk_m)
        return WaypointChoice(kerbs, waypoint.kind)

    def _chosen(self, line: KeptLine, options: Sequence[WaypointChoice]) -> list[Waypoint]:
        chain, waypoints = (
            self.at_stops.chain([option.kerbs for option in options]),
            list[Waypoint](),
        )
        for number, (option, kerb) in enumerate(zip(options, chain, strict=True)):
            if 0 < number < len(options) - 1 and option.given and kerb.cost:
                self._check_kerb(
                    line, option, *(one.position for one in chain[number - 1 : number + 2])
                )
            position, name = kerb.position, option.given.name if option.given else ""
            if option.kind == STOP and kerb.cost:
                position = self._onto_existing(
                    position, ON_AN_EXISTING_STOP_M if option.given else ACROSS_FROM_EXISTING_M
                )
            elif option.kind == STOP:
                position = self._onto_existing(position, 0.2)
            waypoints.append(Waypoint(position, option.kind, name))
        return waypoints

    def _check_kerb(
        self,
        line: KeptLine,
        option: WaypointChoice,
        before: Position,
        chosen: Position,
        after: Position,
    ) -> None:
        """Name a stop that adds a long loop, or that would on the side where it was put."""
        assert option.given
        network, between = self.router.network, self.router.between

        def loop_km(position: Position) -> float:
            a, b, c = (point_at(network, own) for own in (before, position, after))
            added = (
                between(before, position).km
                + between(position, after).km
                - between(before, after).km
            )
            straight = (a.distance(b) + b.distance(c) - a.distance(c)) / 1000
            return added if added > LONG_LOOP_KM + USUAL_DETOUR * straight else 0.0

        if km := loop_km(chosen):
            problem = f"adds a loop of {km:.1f} km. If it is on the wrong kerb, move it across"
        elif km := loop_km(option.kerbs[0].position):
            problem = f"would add a loop of {km:.1f} km on that kerb, so the bus stops on the other"
        else:
            return
        self._fault(line, f"{option.given.label} {problem}", option.xy)

    def _onto_existing(self, position: Position, within_m: float) -> Position:
        network = self.router.network
        arc, street_m = network.arc[position.state], 1000 * network.km[position.state]
        near = [
            (metres, fraction)
            for fraction in self._existing_on[arc]
            if (metres := street_m * abs(fraction - position.fraction)) <= within_m
        ]
        return position._replace(fraction=min(near)[1]) if near else position

    def _ending_at(
        self, options: list[WaypointChoice], node: int, kind: str
    ) -> list[WaypointChoice]:
        """End a way at a station or a terminus: at its own last stop if that is there already."""
        stands, last = self.stops.stands[node], options[-1]
        if len(options) > 1 and last.given and last.kind == STOP and self._is_at_one(last, stands):
            return [*options[:-1], last._replace(kind=kind)]
        if not last.given and len(options) > 1 and self._is_at_one(last, stands):
            options = options[:-1]
        kerbs = [Candidate(s.position, 0, KM_PER_M_FROM_STAND * s.farther_m) for s in stands]
        return [*options, WaypointChoice(kerbs, kind)]

    def _is_at_one(self, option: WaypointChoice, stands: Sequence[Stand]) -> bool:
        at = self._xy(option.kerbs[0].position)
        return any(math.dist(at, self._xy(stand.position)) <= AT_A_STAND_M for stand in stands)

    def _is_at(self, option: WaypointChoice, end: Waypoint) -> bool:
        kerb = option.kerbs[0]
        metres = math.dist(self._xy(kerb.position), self._xy(end.position))
        # One of our own stops may lie close to a stand, and is known by having no cost.
        return option.kind == STOP and metres <= (AT_A_STAND_M if kerb.cost else 0.2)

    def _nearest_station(self, option: WaypointChoice) -> str:
        at = self._xy(option.kerbs[0].position)
        return min(
            self.stops.stations,
            key=lambda name: min(
                math.dist(at, self._xy(s.position))
                for s in self.stops.stands[self.stops.stations[name]]
            ),
        )

    def _centre(self, line: KeptLine, first: WaypointChoice) -> str | None:
        """Return a line's centre: its own, or else the nearest, a required one if there are any."""
        centres = self.area.places.centres
        if not centres:
            return None
        if any(centre.id == line.centre for centre in centres):
            return line.centre
        options, at = (
            [centre for centre in centres if centre.required] or centres,
            self._xy(first.kerbs[0].position),
        )
        return options[int(np.hypot(*(self.area.xy_of(options) - at).T).argmin())].id

    def _bus(self, line: KeptLine) -> Vehicle:
        buses = self.levels.vehicles
        return next((bus for bus in buses if bus.name == line.bus_type), buses[0])

    def _xy(self, position: Position) -> tuple[float, float]:
        at = point_at(self.router.network, position)
        return at.x, at.y

    def _fault(self, line: KeptLine, problem: str, xy: Floats | None) -> None:
        assert xy is not None
        self.faults.append(LineFault(line.id, problem, (float(xy[0]), float(xy[1]))))
