"""Find the paired stops of all places, and number them as the nodes of the matrices."""

import logging
from typing import Any

import numpy as np
import shapely

from ldfbrd.config.schema import Config
from ldfbrd.errors import counted, some
from ldfbrd.model.baseline import NO_CENTRE
from ldfbrd.model.size import MOST_POINTS
from ldfbrd.places.place import Places, raise_faults
from ldfbrd.stops.numbering import Boarding, Stops, find_stops
from ldfbrd.stops.pairs import ExistingStop, PairedStops
from ldfbrd.stops.shortlist import choose_pairs
from ldfbrd.stops.snapping import Snapper, projected
from ldfbrd.stops.spots import LONGEST_WALK_M, existing_spots
from ldfbrd.stops.stands import stands_of
from ldfbrd.stops.unserved import reasons
from ldfbrd.streets.network import StreetNetwork
from ldfbrd.streets.paths.kerbs import Kerbs, along_streets, kerbs_at
from ldfbrd.streets.paths.positions import Position
from ldfbrd.streets.paths.routing import MatrixNode, Router
from ldfbrd.support.arrays import Floats
from ldfbrd.support.terminal import DETAIL
from ldfbrd.walking.footpaths import PAVEMENT_M, Footpaths
from ldfbrd.walking.router import ShortWalks, Walks, short_walks
from ldfbrd.walking.searches import together

log = logging.getLogger(__name__)

# A point with no stop within the walk is offered those that are little farther than its nearest.
BEYOND_THE_NEAREST_M = 100
STANDS_AT_A_STATION, STANDS_AT_A_CENTRE = 24, 4
NO_STAND = (
    "no street within network.max_snap_m ({:g} m) lets a bus arrive and then leave again. Move "
    "it to where buses can turn, or raise that key."
)


def find_pairs(router: Router, places: Places, config: Config, footpaths: Footpaths) -> PairedStops:
    network, riding, max_m = router.network, places.riding(), config.walking.max_m
    assert max_m
    nearest = find_stops(network, places, config, None)
    ends = projected([place.lon_lat for place in (*places.centres, *places.stations)], network)
    stands = stands_of(network, ends, config.network.max_snap_m)
    at_stations = [own[:STANDS_AT_A_STATION] for own in stands[len(places.centres) :]]
    stands = [own[:STANDS_AT_A_CENTRE] for own in stands[: len(places.centres)]] + at_stations
    if lost := [place for place, own in zip(places.stations, at_stations, strict=True) if not own]:
        fault = NO_STAND.format(config.network.max_snap_m)
        whys = zip(lost, reasons(Snapper(network, route_ends=False), lost), strict=True)
        raise_faults([(one, fault + f" The nearest road {why}." * bool(why)) for one, why in whys])
    points = projected([place.lon_lat for place in riding], network)
    existing = _existing(network, places, config, points)
    names = _candidates(network, config, points, nearest, existing)
    kerbs = kerbs_at(network, list(names))
    walks = short_walks(footpaths, shapely.get_coordinates(points))
    walker = WalksToKerbs(walks, kerbs, max_m)
    doors = _as_xy(kerbs_at(network, [own[0].position for own in at_stations]))
    entrances = footpaths.join_entrances(
        shapely.get_coordinates(ends[len(places.centres) :]), walks.least_piece
    )
    station_m = walks.to_homes(together([walks.access(doors, PAVEMENT_M), entrances])).tolist()
    if walker.stranded:
        log.warning(
            "No footpath leads to a stop within %s m of %s, so the walk is taken as a straight "
            "line: %s.",
            f"{LONGEST_WALK_M:,}",
            counted(len(walker.stranded), "point"),
            some([riding[n].id for n in sorted(walker.stranded)], 5),
            extra=DETAIL,
        )
    for own, station in zip(at_stations, ends[len(places.centres) :], strict=True):
        xy = _as_xy(kerbs_at(network, [stand.position for stand in own]))
        walks_m = _walks_from_stands(walks, xy, shapely.get_coordinates(station))
        own[:] = [stand._replace(walk_m=m) for stand, m in zip(own, walks_m, strict=True)]
    goals = [stand for own in at_stations for stand in own]
    riders = np.array([place.passengers for place in riding])
    exists = np.array([position in existing for position in names], np.bool_)
    chosen = choose_pairs(
        router, kerbs, exists, goals, walker.walks, riders, config.walking.choices
    )
    chosen = _few_enough(chosen)
    numbers = {pair: n for n, pair in enumerate(dict.fromkeys(p for own in chosen for p in own))}

    def boardings(side: int) -> dict[str, list[Boarding]]:
        return {
            place.id: [
                walker.boarding(point, pair[side], config.traffic.side)._replace(
                    node=numbers[pair], name=names[kerbs.position(pair[side])]
                )
                for pair in pairs
            ]
            for point, (place, pairs) in enumerate(zip(riding, chosen, strict=True))
        }

    nodes = [MatrixNode([kerbs.position(kerb)], [kerbs.position(kerb)]) for kerb, _ in numbers]

    def numbered(own: dict[str, int]) -> dict[str, int]:
        nodes.extend(nearest.nodes[node] for node in own.values())
        return {name: n for n, name in enumerate(own, len(nodes) - len(own))}

    depots, termini = numbered(nearest.centres), numbered(nearest.centres)
    if not places.centres:
        depots = {NO_CENTRE: len(nodes)}
        nodes.append(MatrixNode([], []))
    stations = numbered(nearest.stations)
    return PairedStops(
        nodes=nodes,
        demand=boardings(0),
        centres=depots,
        stations=stations,
        dwell_minutes=nearest.dwell_minutes,
        braking_minutes=nearest.braking_minutes,
        home=[kerbs.position(kerb) for _, kerb in numbers],
        home_walks=boardings(1),
        termini=termini,
        stands=dict(zip([*termini.values(), *stations.values()], stands, strict=True)),
        max_walk_m=max_m,
        station_walk_m={
            place.id: round(metres, 1) if metres < np.inf else None
            for place, metres in zip(riding, station_m, strict=True)
        },
        existing=[ExistingStop(*one) for one in existing.items()],
        xy=[
            *((at.real, at.imag) for at in kerbs.xy[[kerb for kerb, _ in numbers]].tolist()),
            *[(0.0, 0.0)] * (len(nodes) - len(numbers) - len(stations)),
            *(end.coords[0] for end in ends[len(places.centres) :]),
        ],
    )


def _existing(
    network: StreetNetwork, places: Places, config: Config, points: Any
) -> dict[Position, str]:
    """Return the kerbs that are stops today, with their names."""
    if not places.bus_stops and not config.walking.existing_stops_only:
        return {}
    snapper, xy = Snapper(network, route_ends=False), shapely.get_coordinates(points)
    found: dict[Position, str] = {}
    for spot in existing_spots(places.bus_stops, snapper, xy, config):
        found |= {kerb.position: found.get(kerb.position) or spot.name for kerb in spot.kerbs}
    return found


def _candidates(
    network: StreetNetwork, config: Config, points: Any, nearest: Stops, names: dict[Position, str]
) -> dict[Position, str]:
    """Return the kerbs at which a point may board. `names` are those of the existing stops."""
    walking = config.walking
    if walking.existing_stops_only:
        return names
    own = [nearest.nodes[b.node].arrivals[0] for stops in nearest.demand.values() for b in stops]
    # Twice the walk, for the points that have no stop within it.
    spaced = along_streets(network, points, 2 * (walking.max_m or 0))
    return dict.fromkeys([*spaced, *own], "") | names


def _few_enough(chosen: list[list[tuple[int, int]]]) -> list[list[tuple[int, int]]]:
    choices = most = max(map(len, chosen))
    while choices > 1 and len({pair for own in chosen for pair in own[:choices]}) > MOST_POINTS:
        choices -= 1
    if choices < most:
        log.warning("walking.choices is held to %d, or the matrices would be too large.", choices)
    return [own[:choices] for own in chosen]


class WalksToKerbs:
    """The walks from the points to the kerbs at which they may board."""

    def __init__(self, router: ShortWalks, kerbs: Kerbs, max_m: float) -> None:
        self.router, self.kerbs, self._xy = router, kerbs, _as_xy(kerbs)
        joined = router.access(self._xy, PAVEMENT_M)
        self.walks = router.from_homes(np.arange(len(router.homes)), joined, max_m)
        beyond = np.flatnonzero([not len(walks.spots) for walks in self.walks])
        self.stranded = set[int]()
        for point, walks in zip(
            beyond, router.from_homes(beyond, joined, LONGEST_WALK_M), strict=True
        ):
            if not len(walks.spots):
                self.stranded.add(int(point))
                walks = Walks(
                    np.arange(len(kerbs.xy)), abs(kerbs.xy - complex(*router.homes[point]))
                )
            least_m = walks.metres.min()
            limit = min(least_m + BEYOND_THE_NEAREST_M, max_m if least_m <= max_m else np.inf)
            self.walks[point] = walks.only(walks.metres <= limit)

    def boarding(self, point: int, kerb: int, side: str) -> Boarding:
        start, metres = self.router.homes[point], self.walks[point].to(kerb)
        line = [start.tolist(), self._xy[kerb].tolist()]
        if point not in self.stranded:
            _, line = self.router.drawn(point, self._xy[kerb], metres + 1)
        return Boarding(0, metres, self.kerbs.is_across(kerb, complex(*start), side), line, "")


def _as_xy(kerbs: Kerbs) -> Floats:
    return np.column_stack([kerbs.xy.real, kerbs.xy.imag])


def _walks_from_stands(router: ShortWalks, stands: Floats, station: Floats) -> list[float]:
    """Return the metres to a station. Where no footpath leads there, they are straight."""
    start, ends = router.entrances(station), router.access(stands)
    metres, straight = router.between(start, ends, LONGEST_WALK_M), np.hypot(*(stands - station).T)
    return list(np.where(np.isinf(metres), straight, metres).round(1).tolist())
