"""Put a line together from parts of others, and give the new stretches their stops."""

from collections.abc import Sequence
from functools import cache, cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from ldfbrd.config.lines import DETOUR_MINUTES, Lines
from ldfbrd.design.layouts import VIA, LineLayout, Way, Waypoint
from ldfbrd.design.stop_sites import StopSites
from ldfbrd.design.stop_spacing import DUPLICATE_STOP_M, StopChoice
from ldfbrd.design.study_area import LineArea
from ldfbrd.network.bus_network import CENTRE, STATION, STOP, Line
from ldfbrd.streets.paths.positions import Position
from ldfbrd.streets.paths.routing import PathTree
from ldfbrd.support.arrays import Floats, Indices

# A line is led to one of this many pairs of stops that lie nearest to where it is changed.
NEAR_PAIRS = 48
MOST_PASSAGES_KEPT, MOST_LINES_KEPT = 50_000, 1000
# A line passes a stop if it has none of its own this near. A gap is short below this share of the
# spacing, unless both its stops exist already.
PASSING_M, SHORT_GAP = 60, 0.5


class Part(NamedTuple):
    """A stretch of a line: its waypoints on the way in, and those on the way home."""

    inward: Way
    homeward: Way


class Outline(NamedTuple):
    """Where a layout can be cut. Each array is by the waypoints of its way in."""

    xy: list[complex]
    opposite: list[int]  # the waypoint of the way home that lies nearest
    sites: Indices  # of all its stops, in both directions


class Splicer:
    """Knows the stops on offer and the sites between them."""

    def __init__(self, area: LineArea, keys: Lines, layouts: Sequence[LineLayout]) -> None:
        """`layouts` are those that the search starts from, whose stops are sites too."""
        self.area, self.keys, stops, network = area, keys, area.stops, area.router.network
        self.pairs = [
            Part((Waypoint(stops.inward(node)),), (Waypoint(home),))
            for node, home in enumerate(stops.home)
        ]
        self.pairs_xy = [complex(*xy) for xy in stops.xy[: len(self.pairs)]]
        self._pair_tree = KDTree(stops.xy[: len(self.pairs)])
        own = [
            w for part in (*self.pairs, *(one.ways for one in layouts)) for way in part for w in way
        ]
        own += [Waypoint(s.position, STATION) for stands in stops.stands.values() for s in stands]
        homes = shapely.multipoints(area.catchment.walks.homes).envelope
        edges = network.tree.query(homes, "dwithin", distance=area.catchment.max_walk_m)
        self.sites = StopSites(area, np.flatnonzero(np.isin(network.arc // 2, edges)), own)
        self.near_pairs = cache(self._near_pairs)
        self.alongside = cache(self._alongside)
        self._longest_ride = cache(self._allowed_minutes)
        self._leg = lru_cache(MOST_PASSAGES_KEPT)(self._between_stops)
        self._along = lru_cache(MOST_LINES_KEPT)(self._sites_along)
        self._passage = lru_cache(MOST_PASSAGES_KEPT)(self.sites.passage)

    def outline(self, layout: LineLayout) -> Outline:
        inward, home = ([self.sites.number(w.position) for w in way] for way in layout.ways)
        xy, last = self.sites.kerbs.xy, len(home) - 1
        opposite = (1 + abs(xy[inward][:, None] - xy[home[1:]]).argmin(axis=1)).tolist()
        opposite[0], opposite[-1] = last, 0
        return Outline(xy[inward].tolist(), opposite, np.array([*inward, *home]))

    def pair(self, node: int, users: Indices, *, turned: bool = False) -> Part:
        """Return a pair of stops on offer, or the stops in use that stand for them."""
        ways = [self._shared(way[0].position, users) for way in self.pairs[node]]
        return Part(*((Waypoint(position),) for position in (ways[::-1] if turned else ways)))

    def stand(self, station_id: str, node: int) -> Part:
        """Return the stand that suits a line which comes from a pair of stops."""
        stops = self.area.stops
        return end_at(stops.stand(stops.stations[station_id], node), STATION)

    def terminus(self, centre_id: str | None, node: int) -> list[Part]:
        """Return the part with which a line begins at a centre. From a depot there is none."""
        stops = self.area.stops
        if not centre_id or self.keys.centres_are != "termini":
            return []
        return [end_at(stops.stand(stops.termini[centre_id], node), CENTRE)]

    def joined(
        self, parts: Sequence[Part], users: Indices, through: Part | None = None
    ) -> tuple[Way, Way] | None:
        """Join parts, from the outer end to the station, or return `None` if that is no line.

        The last join leads `through` a pair of stops, without having to call there. `users` counts
        the lines that stop at each site.
        """
        if through and not self.keys.stop_spacing_m:
            parts, through = [*parts[:-1], through, parts[-1]], None
        inward, home = list(parts[0].inward), list(parts[-1].homeward)
        for part in parts[1:]:
            via = through.inward if through and part is parts[-1] else ()
            inward += self.between(inward[-1], via, part.inward, users)
        users = users.copy()
        users[[self.sites.number(waypoint.position) for waypoint in inward]] += 1
        for part in reversed(parts[:-1]):
            via = through.homeward if through and part is parts[-2] else ()
            home += self.between(home[-1], via, part.homeward, users)
        return self.as_ways(inward, home)

    def between(self, start: Waypoint, via: Way, onward: Way, users: Indices) -> Way:
        """Return the stops from one waypoint on to the first of some more, and then those."""
        if onward and start.position == onward[0].position:
            return onward[1:] if onward[0].kind == STOP else onward
        if not onward or not (spacing_m := self.keys.stop_spacing_m):
            return onward
        passage = self._passage(tuple(w.position for w in (start, *via, onward[0])))
        calls = StopChoice(self.sites.table, passage, spacing_m).best(users)
        return (*(Waypoint(passage.position(call)) for call in calls[1:-1]), *onward)

    def as_ways(
        self, inward: Sequence[Waypoint], home: Sequence[Waypoint]
    ) -> tuple[Way, Way] | None:
        """Return two directions as a layout's, unless one has no stop or calls at a kerb twice."""
        for way in (inward, home):
            sites = {self.sites.number(waypoint.position) for waypoint in way}
            if len(sites) < len(way) or all(waypoint.kind != STOP for waypoint in way):
                return None
        return None if VIA in (inward[0].kind, home[-1].kind) else (tuple(inward), tuple(home))

    def stop_faults(self, layouts: Sequence[LineLayout]) -> int:
        """Count the stops that lines pass without calling, and the gaps that are far too short."""
        if not layouts or not self.keys.stop_spacing_m:
            return 0
        found = [self._along(layout.ways) for layout in layouts]
        is_used = np.zeros(len(self.sites.xy), np.bool_)
        is_used[np.concatenate([own for own, _, _ in found])] = True
        return sum(int(is_used[passed].sum()) + short for _, passed, short in found)

    def _sites_along(self, ways: tuple[Way, Way]) -> tuple[Indices, Indices, int]:
        """Return a line's stops, the sites that it passes clear of them, and its short gaps."""
        legs = [self._leg(a.position, b.position) for way in ways for a, b in pairwise(way)]
        stops = [self.sites.number(w.position) for way in ways for w in way if w.kind == STOP]
        passed, short = zip(*legs, strict=True)
        return np.array(stops), np.concatenate(passed), sum(short)

    def _between_stops(self, start: Position, end: Position) -> tuple[Indices, bool]:
        sites, _, _, metres, _ = self.sites.passage([start, end])
        is_clear = (metres > PASSING_M) & (metres < metres[-1] - PASSING_M)
        is_new = not self.sites.table.exists[sites[[0, -1]]].all()
        return sites[is_clear], bool(
            is_new and metres[-1] < SHORT_GAP * (self.keys.stop_spacing_m or 0)
        )

    def unserved_near(self, uncovered: Floats) -> Floats:
        """Return for each pair of stops the riders around it, given each home's who lack a line."""
        return np.asarray(self._homes_of_pairs @ uncovered)

    @cached_property
    def _homes_of_pairs(self) -> csr_array:
        catchment = self.area.catchment
        kerbs = catchment.walks.access(self._pair_tree.data)
        first, homes, _ = catchment.walks.homes_near(kerbs, catchment.max_walk_m)
        return csr_array(
            (np.ones(len(homes)), homes, first), (len(self.pairs), len(catchment.riders))
        )

    def detour_minutes(self, layout: LineLayout, line: Line) -> float:
        """Return by how much a line's longest rides pass `max_detour`, as a mean of both ways."""
        if not self.keys.max_detour:
            return 0.0
        inward, home = ([w for w in way if w.kind != VIA] for way in layout.ways)
        whole = line.inward.minutes
        longest_in = max(
            whole - call.departure_minutes - self._longest_ride(waypoint.position, True)
            for waypoint, call in zip(inward, line.inward.calls, strict=True)
            if waypoint.kind == STOP
        )
        longest_home = max(
            call.arrival_minutes - self._longest_ride(waypoint.position, False)
            for waypoint, call in zip(home, line.patterns[1].calls, strict=True)
            if waypoint.kind == STOP
        )
        return max(0.0, (longest_in + longest_home) / 2)

    def _allowed_minutes(self, stop: Position, towards: bool) -> float:
        halts, minutes = self._direct[towards].km_and_minutes(stop)
        stopping = halts * self.area.stops.halt_minutes
        return (self.keys.max_detour or 1) * minutes + stopping + DETOUR_MINUTES

    @cached_property
    def _direct(self) -> dict[bool, PathTree]:
        """The direct rides to and from the stations. Their `km` count the stops on the way."""
        area, network, spacing_m = self.area, self.area.router.network, self.keys.stop_spacing_m
        halts = area.built_up.halts(network, spacing_m) if spacing_m else np.zeros(len(network.km))
        router = area.router.measuring(halts, network.minutes, network.turn_minutes)
        return {towards: area.station_tree(router, towards=towards) for towards in (True, False)}

    def _near_pairs(self, xy: complex) -> list[int]:
        count = min(NEAR_PAIRS, len(self.pairs))
        return list(np.ravel(self._pair_tree.query([xy.real, xy.imag], count)[1]).tolist())

    def _alongside(self, site: int) -> list[int]:
        """Return the sites near one that face its way and may have a stop, the nearest first."""
        sites = self.sites
        near = np.array(sites.tree.query_ball_point(sites.xy[site], DUPLICATE_STOP_M))
        steps = (sites.kerbs.xy[near] - sites.kerbs.xy[site]) / sites.kerbs.heading[site]
        alike = (sites.kerbs.heading[near] / sites.kerbs.heading[site]).real > 0.7
        fits = alike & (abs(steps.imag) < 25) & sites.table.may_stop[near]
        return list(near[fits][np.lexsort((near[fits], abs(steps[fits])))].tolist())

    def _shared(self, position: Position, users: Indices) -> Position:
        site = self.sites.number(position)
        used = next((other for other in self.alongside(site) if users[other]), site)
        return position if used == site else self.sites.positions[used]


def end_at(position: Position, kind: str) -> Part:
    return Part((Waypoint(position, kind),), (Waypoint(position, kind),))


def outer_part(layout: LineLayout, outline: Outline, last: int) -> Part:
    """Return a line from its outer end up to a waypoint of its way in."""
    return Part(layout.ways[0][: last + 1], layout.ways[1][outline.opposite[last] :])


def inner_part(layout: LineLayout, outline: Outline, first: int) -> Part:
    """Return a line from a waypoint of its way in on to the station."""
    return Part(layout.ways[0][first:], layout.ways[1][: outline.opposite[first] + 1])


def stretch_of(layout: LineLayout, outline: Outline, first: int, last: int) -> Part:
    """Return a line between two waypoints of its way in. Its way home may have none there."""
    homeward = layout.ways[1][outline.opposite[last] : outline.opposite[first] + 1]
    return Part(layout.ways[0][first : last + 1], homeward)
