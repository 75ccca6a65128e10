"""Find the stops of a place: positions along directed streets."""

from cmath import phase
from collections.abc import Callable
from math import degrees
from typing import Any, NamedTuple

import numpy as np
import shapely

from ldfbrd.gis.coordinates import WGS84, transform
from ldfbrd.stops.stubs import Stubs
from ldfbrd.streets.arcs import deflection
from ldfbrd.streets.network import ARRIVING, CORE, LEAVING, StreetNetwork
from ldfbrd.streets.obstacles import Obstacles
from ldfbrd.streets.paths.positions import SETBACK_M, Position, point_at
from ldfbrd.streets.profile import Stopping
from ldfbrd.support.arrays import Floats

OPPOSITE_DEGREES = 120


class Kerb(NamedTuple):
    """A position on one side of a street, as seen from the place that it serves."""

    position: Position
    walk_m: float
    heading: float
    on_left: bool  # the place lies to the left of the bus

    def across_street(self, side: str) -> bool:
        """Tell whether the place lies across from the doors of a bus that keeps to `side`."""
        return self.on_left != (side == "left")


class BoardingOption(NamedTuple):
    """A kerb at which a demand point may board, and the walk to it."""

    kerb: Kerb
    walk_m: float
    line: list[list[float]] | None = None
    name: str = ""


class Snapper:
    """Snaps places to kerbs.

    Demand points snap to the core, the strongly connected part of the network. Centres and stations
    are at routes' ends, and may lie off it.
    """

    def __init__(
        self, network: StreetNetwork, *, route_ends: bool, stubs: Stubs | None = None
    ) -> None:
        self.network, self._stubs = network, stubs or {}
        self.obstacles = Obstacles(network.obstacle_xy)
        edge_of_state = network.arc // 2
        self._states = np.argsort(edge_of_state, kind="stable")
        if not route_ends:
            is_stub = np.isin(self._states, list(self._stubs))
            self._states = self._states[(network.phase[self._states] == CORE) | is_stub]
        self._edges = edge_of_state[self._states]
        usable = np.intersect1d(
            self._edges[network.phase[self._states] != ARRIVING],
            self._edges[network.phase[self._states] != LEAVING],
        )
        stub_edges = np.unique(edge_of_state[list(self._stubs)])
        self._stub_edges = stub_edges[network.stopping[stub_edges] == Stopping.FREELY]
        usable = np.setdiff1d(
            usable, np.setdiff1d(stub_edges, edge_of_state[network.phase == CORE])
        )
        usable = usable[shapely.length(network.lines[usable]) > 0]
        tiers = [Stopping.LAST_RESORT] if route_ends else [Stopping.FREELY, Stopping.LAST_RESORT]
        self._tiers = [usable[network.stopping[usable] >= tier] for tier in tiers]
        self._walked_to = not route_ends
        self._trees = [shapely.STRtree(network.lines[edges]) for edges in self._tiers]

    def nearest_m(self, points: Any) -> Floats:
        """Return each point's distance to the nearest street on which a bus could stop."""
        (found, _), metres = self._trees[-1].query_nearest(
            points, all_matches=False, return_distance=True
        )
        distances = np.full(len(points), np.inf)
        distances[found] = metres
        return distances

    def reach(self, max_snap_m: float) -> Callable[[Any], Any]:
        """Return a test, for rows of longitude and latitude, of whether a bus can stop nearby."""

        def within_reach(lon_lat: Any) -> Any:
            points = projected(lon_lat, self.network)
            # The margin keeps a point that passes from failing later on a rounded position.
            near = self._trees[-1].query_nearest(points, max_distance=0.999 * max_snap_m)[0]
            return np.isin(np.arange(len(points)), near)

        return within_reach

    def public_streets_near(self, points: Any, metres: float) -> Any:
        near = np.unique(self._trees[0].query(points, "dwithin", distance=metres)[1])
        return self.network.lines[self._tiers[0][near]]

    def kerbs(self, point: Any, max_snap_m: float, opposite_m: float) -> list[Kerb]:
        """Return a kerb for each direction that has one close by. None: the place is too far."""
        kerbs = self._on_the_core(point, max_snap_m, opposite_m)
        if not len(self._stub_edges):
            return kerbs
        # Not every route can call at a stub, so it adds to the choice.
        edge = self._stub_edges[
            shapely.distance(self.network.lines[self._stub_edges], point).argmin()
        ]
        most_m = min((kerb.walk_m for kerb in kerbs), default=max_snap_m)
        return [kerb for kerb in self._kerbs_on(edge, point) if kerb.walk_m < most_m] + kerbs

    def is_across(self, point: Any, kerb: Kerb) -> bool:
        """Tell whether the straight walk to a kerb crosses water, a railway or a motorway."""
        if not self._walked_to or not len(self.network.obstacle_xy):
            return False
        ends = shapely.get_coordinates([point, point_at(self.network, kerb.position)])
        return bool(self.obstacles.between(*ends)[0])

    def _on_the_core(self, point: Any, max_snap_m: float, opposite_m: float) -> list[Kerb]:
        """Return the nearest kerbs on the core, across an obstacle only if there are no others."""
        across: list[Kerb] = []
        for edges, tree in zip(self._tiers, self._trees, strict=True):
            nearest = tree.query_nearest(point, max_distance=max_snap_m)
            if not len(nearest):
                continue
            kerbs = self._kerbs_on(int(edges[nearest.min()]), point)
            if self.is_across(point, kerbs[0]):
                across = across or kerbs
                others = edges[self.obstacles.reachable(point, tree, max_snap_m)[0]]
                choices = (self._kerbs_on(edge, point) for edge in others)
                if not (kerbs := next((k for k in choices if not self.is_across(point, k[0])), [])):
                    continue
            if len({self.network.arc[kerb.position.state] for kerb in kerbs}) == 1:
                stop = point_at(self.network, kerbs[0].position)
                close_by = edges[tree.query(stop, "dwithin", distance=opposite_m)]
                kerbs += self._opposite(kerbs[0], sorted(close_by), point, max_snap_m, opposite_m)
            return kerbs
        return across

    def _opposite(
        self, first: Kerb, edges: list[int], point: Any, max_snap_m: float, opposite_m: float
    ) -> list[Kerb]:
        network, stop = self.network, point_at(self.network, first.position)
        facing = [
            kerb
            for edge in edges
            for kerb in self._kerbs_on(edge, point)
            if abs(deflection(first.heading, kerb.heading)) >= OPPOSITE_DEGREES
            and kerb.walk_m <= max_snap_m
            and point_at(network, kerb.position).distance(stop) <= opposite_m
        ]
        for nearest in sorted(facing, key=lambda kerb: kerb.walk_m):
            if not self.is_across(point, nearest):
                arc = network.arc[nearest.position.state]
                return [kerb for kerb in facing if network.arc[kerb.position.state] == arc]
        return []

    def _kerbs_on(self, edge: int, point: Any) -> list[Kerb]:
        line = self.network.lines[edge]
        length = line.length
        setback = min(SETBACK_M, length / 2)
        along = min(max(line.project(point), setback), length - setback)
        spots = shapely.line_interpolate_point(line, [along - setback, along, along + setback])
        behind, stop, ahead, place = (
            complex(*xy) for xy in shapely.get_coordinates([*spots, point]).tolist()
        )
        forward, towards_place = (degrees(phase(step)) for step in (ahead - behind, place - stop))
        kerbs = []
        for state in self._states[slice(*np.searchsorted(self._edges, [edge, edge + 1]))].tolist():
            backward = self.network.arc[state] % 2
            fraction = 1 - along / length if backward else along / length
            bearing = forward + 180 * backward
            on_left = bool(deflection(bearing, towards_place) > 0)
            # Rounded to a hair's breadth, so that places at one spot share a stop.
            position = Position(state, round(fraction, 9))
            least, most = self._stubs.get(state, (0, 1))
            if least <= fraction <= most:
                kerbs.append(Kerb(position, abs(place - stop), bearing, on_left))
        return kerbs


def projected(lon_lat: Any, network: StreetNetwork) -> Any:
    # A place on the far side of the Earth has no finite coordinates in the network's zone.
    return shapely.points(transform(lon_lat, WGS84, network.crs).clip(-2e7, 2e7))
