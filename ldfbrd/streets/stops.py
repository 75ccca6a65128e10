"""The stops of all places, numbered as the nodes of the matrices."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from ldfbrd.config.schema import Bus, Network, Traffic
from ldfbrd.errors import raise_problems
from ldfbrd.files import read_json, write_compact_json
from ldfbrd.geo import WGS84, Floats, transform
from ldfbrd.places.place import Place, Places
from ldfbrd.streets.network import ARRIVING, LEAVING, BusNetwork
from ldfbrd.streets.routing import Node, Router
from ldfbrd.streets.snapping import Kerb, Position, Snapper


class Boarding(NamedTuple):
    """One of a demand point's stops."""

    node: int
    walk_m: float
    crosses_street: bool


@dataclass(frozen=True)
class Stops:
    """The nodes, and which of them belong to each place's id. Demand stops come first."""

    nodes: list[Node]
    demand: dict[str, list[Boarding]]
    centres: dict[str, int]
    stations: dict[str, int]
    dwell_minutes: float

    def matrices(self, router: Router, threads: int) -> tuple[Floats, Floats]:
        """Return km, and minutes with the dwell at the stop reached."""
        km, minutes = router.matrices(self.nodes, threads)
        minutes[:, : len(self.nodes) - len(self.centres) - len(self.stations)] += self.dwell_minutes
        np.fill_diagonal(minutes, 0)
        return km, minutes

    def save(self, path: Path) -> None:
        write_compact_json(path, vars(self))

    @classmethod
    def load(cls, path: Path) -> "Stops":
        content = read_json(path)
        nodes = [
            Node(*([Position(*p) for p in side] for side in node)) for node in content["nodes"]
        ]
        demand = {key: [Boarding(*b) for b in stops] for key, stops in content["demand"].items()}
        return cls(**content | {"nodes": nodes, "demand": demand})


def find_stops(
    network: BusNetwork, places: Places, settings: Network, bus: Bus, traffic: Traffic
) -> Stops:
    problems = []

    def kerbs_of(place: Place, snapper: Snapper) -> list[Kerb]:
        point = _projected(place.lon_lat, network)
        kerbs = snapper.kerbs(point, settings.max_snap_m, settings.opposite_stop_m)
        if not kerbs:
            problems.append(_too_far(place, snapper, settings.max_snap_m))
        return kerbs

    snapper = Snapper(network, route_ends=False)
    numbers: dict[Position, int] = {}
    demand = {}
    for place in places.riding():
        boardings = [
            Boarding(
                numbers.setdefault(kerb.position, len(numbers)),
                kerb.walk_m,
                crosses_street=kerb.on_left != (traffic.side == "left"),
            )
            for kerb in kerbs_of(place, snapper)
        ]
        demand[place.id] = sorted(boardings, key=lambda boarding: boarding.crosses_street)
    stops = Stops(
        [Node([position], [position]) for position in numbers], demand, {}, {}, bus.dwell_minutes
    )

    snapper = Snapper(network, route_ends=True)
    for table, numbered in ((places.centres, stops.centres), (places.stations, stops.stations)):
        for place in table:
            positions = [kerb.position for kerb in kerbs_of(place, snapper)]
            numbered[place.id] = len(stops.nodes)
            stops.nodes.append(
                Node(
                    departures=[p for p in positions if network.phase[p.state] != ARRIVING],
                    arrivals=[p for p in positions if network.phase[p.state] != LEAVING],
                )
            )
    raise_problems(problems)
    return stops


def _projected(lon_lat: Any, network: BusNetwork) -> Any:
    # A place on the far side of the Earth has no finite coordinates in the network's zone.
    return shapely.Point(transform(lon_lat, WGS84, network.crs)[0].clip(-2e7, 2e7))


def _too_far(place: Place, snapper: Snapper, max_snap_m: float) -> str:
    assert place.lon_lat
    metres = snapper.nearest_m(_projected(place.lon_lat, snapper.network))
    if metres == float("inf"):
        return f"{place.source}: the study area has no street where a bus can stop. Widen the area."
    if snapper.nearest_m(_projected(place.lon_lat[::-1], snapper.network)) <= max_snap_m:
        fix = "Longitude and latitude look swapped."
    else:
        fix = (
            f"Move it, or raise network.max_snap_m (now {max_snap_m:g}). If a street is nearer, "
            "the left_out layer of work/network.gpkg may show why it is not used."
        )
    distance = f"{metres:,.0f} m" if metres < 2000 else f"{metres / 1000:,.1f} km"
    return f"{place.source}: {distance} from the nearest street where a bus can stop. {fix}"
