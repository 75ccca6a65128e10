"""The stops of all places, numbered as the nodes of the matrices."""

import logging
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from ldfbrd.config.schema import Config
from ldfbrd.errors import counted, some
from ldfbrd.places.place import Place, Places, raise_faults
from ldfbrd.stops.snapping import BoardingOption, Kerb, Snapper, projected
from ldfbrd.stops.stubs import driven_stubs
from ldfbrd.stops.unserved import WORTH_A_WORD_M, reasons, warn_of_unserved_roads
from ldfbrd.stops.within_walk import walking_offers
from ldfbrd.streets.network import ARRIVING, LEAVING, StreetNetwork
from ldfbrd.streets.paths.positions import Position, point_at
from ldfbrd.streets.paths.routing import MatrixNode, Router
from ldfbrd.support.arrays import Floats
from ldfbrd.support.files import read_json, write_compact_json
from ldfbrd.walking.footpaths import Footpaths

log = logging.getLogger(__name__)

Fault = tuple[Place, str]


class Boarding(NamedTuple):
    """One of a demand point's stops."""

    node: int
    walk_m: float
    crosses_street: bool
    line: list[list[float]] | None  # the walk, where it is not taken as a straight line
    name: str  # of an existing stop


@dataclass(frozen=True)
class Stops:
    """The nodes, and which of them belong to each place's id. Demand stops come first."""

    nodes: list[MatrixNode]
    demand: dict[str, list[Boarding]]
    centres: dict[str, int]
    stations: dict[str, int]
    dwell_minutes: float
    braking_minutes: float = field(default=0.0, kw_only=True)  # and pulling away again

    def matrices(self, router: Router, threads: int) -> tuple[Floats, Floats]:
        """Return km, and minutes with the time lost at the stop reached."""
        km, minutes = router.matrices(self.nodes, threads)
        boarding = len(self.nodes) - len(self.centres) - len(self.stations)
        minutes[:, :boarding] += self.dwell_minutes + self.braking_minutes
        np.fill_diagonal(minutes, 0)
        return km, minutes

    def save(self, path: Path) -> None:
        write_compact_json(path, vars(self))

    @classmethod
    def load(cls, path: Path) -> "Stops":
        return cls(**cls.parsed(read_json(path)))

    @staticmethod
    def parsed(content: dict[str, Any]) -> dict[str, Any]:
        nodes = [
            MatrixNode(*([Position(*p) for p in side] for side in node))
            for node in content["nodes"]
        ]
        demand = {key: [Boarding(*b) for b in stops] for key, stops in content["demand"].items()}
        return content | {"nodes": nodes, "demand": demand}


def braking_minutes(config: Config) -> float:
    return config.bus.braking_seconds / 60 * config.traffic.delays(config.bus)


def find_stops(
    network: StreetNetwork, places: Places, config: Config, footpaths: Footpaths | None
) -> Stops:
    """Snap every place to its stops, and number them as the nodes of the matrices.

    The footpaths are needed only where people may walk to other stops.
    """
    keys = config.network

    def kerbs_of(table: list[Place], snapper: Snapper) -> tuple[list[list[Kerb]], list[Fault]]:
        table = [place for place in table if place.lon_lat]
        points = projected([place.lon_lat for place in table], network)
        found = [snapper.kerbs(p, keys.max_snap_m, keys.opposite_stop_m) for p in points]
        far = [place for place, kerbs in zip(table, found, strict=True) if not kerbs]
        return found, [
            (place, _too_far(place, snapper, keys.max_snap_m, reason))
            for place, reason in zip(far, reasons(snapper, far), strict=True)
        ]

    ends, far_ends = kerbs_of(
        [*places.centres, *places.stations], Snapper(network, route_ends=True)
    )
    stubs = None
    # A line has to come back, so it cannot call at a stub.
    if not config.lines and config.traffic.dead_end_u_turns is not False:
        centres, stations = ends[: len(places.centres)], ends[len(places.centres) :]
        at_ends = (
            [kerb.position for kerbs in own for kerb in kerbs] for own in (centres, stations)
        )
        stubs = driven_stubs(network, *at_ends)
    riding, snapper = places.riding(), Snapper(network, route_ends=False, stubs=stubs)
    own, far_points = kerbs_of(riding, snapper)
    raise_faults([(p, p.problem) for p in places if p.problem] + far_points + far_ends)
    far = [p for p, kerbs in zip(riding, own, strict=True) if kerbs[0].walk_m > WORTH_A_WORD_M]
    warn_of_unserved_roads(snapper, far, "far from a stop", sum(p.passengers for p in riding) / 100)
    if not config.walking.max_m:
        _warn_of_crossings(snapper, riding, own)
    if footpaths is None:
        offers = [[BoardingOption(kerb, kerb.walk_m) for kerb in kerbs] for kerbs in own]
    else:
        offers = walking_offers(footpaths, snapper, places, own, config)

    numbers: dict[Position, int] = {}
    stops = Stops([], {}, {}, {}, config.bus.dwell_minutes, braking_minutes=braking_minutes(config))
    for place, its_offers in zip(riding, offers, strict=True):
        boardings: dict[int, Boarding] = {}
        for kerb, walk_m, line, name in its_offers:
            node = numbers.setdefault(kerb.position, len(numbers))
            crosses = kerb.across_street(config.traffic.side)
            boardings.setdefault(node, Boarding(node, walk_m, crosses, line, name))
        stops.demand[place.id] = sorted(boardings.values(), key=lambda b: b.crosses_street)
    stops.nodes.extend(MatrixNode([position], [position]) for position in numbers)
    numbered = [stops.centres] * len(places.centres) + [stops.stations] * len(places.stations)
    for place, table, kerbs in zip(
        [*places.centres, *places.stations], numbered, ends, strict=True
    ):
        positions = [kerb.position for kerb in kerbs]
        table[place.id] = len(stops.nodes)
        stops.nodes.append(
            MatrixNode(
                departures=[p for p in positions if network.phase[p.state] != ARRIVING],
                arrivals=[p for p in positions if network.phase[p.state] != LEAVING],
            )
        )
    return stops


def _warn_of_crossings(snapper: Snapper, places: list[Place], own: list[list[Kerb]]) -> None:
    points = projected([place.lon_lat for place in places], snapper.network)
    stops = [point_at(snapper.network, kerbs[0].position) for kerbs in own]
    crossing = snapper.obstacles.between(*map(shapely.get_coordinates, (points, stops)))
    if across := [places[n].id for n in np.flatnonzero(crossing)]:
        log.warning(
            "Water, a railway or a motorway lies between %s and every street within "
            "network.max_snap_m, so the nearest is used all the same: %s. Set walking.max_m to "
            "measure the walk over bridges and paths.",
            counted(len(across), "point"),
            some(across, 5),
        )


def _too_far(place: Place, snapper: Snapper, max_snap_m: float, reason: str) -> str:
    assert place.lon_lat
    metres, swapped_m = snapper.nearest_m(
        projected([place.lon_lat, place.lon_lat[::-1]], snapper.network)
    )
    if metres == float("inf"):
        return "the study area has no street where a bus can stop. Widen the area."
    skip = ", or set demand.skip_unreachable" if place.passengers else " or remove it"
    remedies = f"raise network.max_snap_m (now {max_snap_m:g}){skip}"
    if reason:
        fix = f"The nearest road {reason}. You can also move it, {remedies}."
    elif swapped_m <= max_snap_m:
        fix = "Longitude and latitude look swapped."
    else:
        fix = (
            f"Move it, {remedies}. If a street is nearer, the left_out layer of "
            "work/network.gpkg may show why it is not used."
        )
    distance = f"{metres:,.0f} m" if metres < 2000 else f"{metres / 1000:,.1f} km"
    return f"{distance} from the nearest street where a bus can stop. {fix}"
