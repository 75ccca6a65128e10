"""Where side streets meet bigger ones, and which of a point's spots lie there or on main roads."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import shapely

from ldfbrd.osm.tags import MAIN_RANK, rank_of
from ldfbrd.streets.arcs import both_ways
from ldfbrd.streets.network import CORE, StreetNetwork
from ldfbrd.streets.paths.positions import SETBACK_M
from ldfbrd.streets.profile import Stopping
from ldfbrd.support.arrays import Floats, Indices, Marks
from ldfbrd.walking.router import Walks

MAIN_ROADS_OFFERED = 2
# Two arms of a junction are one road if the cosine of the angle between them is below this.
STRAIGHT_ON = -0.7


class SideStreetJunction(NamedTuple):
    xy: tuple[float, float]
    junction: int


class SideStreets:
    def __init__(self, network: StreetNetwork) -> None:
        self.network = network
        ends = network.xy[both_ways(network.first_vertex[:-1], network.first_vertex[1:] - 1)]
        self._xy, self._tail = np.unique(ends @ np.array([1, 1j]), return_inverse=True)  # by arc
        self._rank = np.array(list(map(rank_of, network.highway.tolist())))
        self._is_street = (self._rank > 0) | (network.stopping == Stopping.FREELY)
        self.dead_end = _dead_ends(self._tail, self._is_street)
        # A street that leads somewhere is bigger than any dead end.
        self._size = self._rank + (self._rank.max() + 1) * ~self.dead_end

    def mouths(self, points: Floats, max_m: float) -> list[SideStreetJunction]:
        """Return a spot on each road that a lesser street joins, just beside the junction."""
        network, tail = self.network, self._tail
        edge = np.arange(len(tail)) // 2
        least = np.full(len(self._xy), self._size.max())
        np.minimum.at(least, tail[self._is_street[edge]], self._size[edge][self._is_street[edge]])
        near = shapely.STRtree(shapely.points(points)).query_nearest(
            shapely.points(self._xy.real, self._xy.imag), max_distance=max_m
        )[0]
        arcs = np.flatnonzero(
            np.isin(tail, near)
            & np.isin(edge, network.arc[network.phase == CORE] // 2)
            & (network.stopping[edge] == Stopping.FREELY)
            & (self._size[edge] > least[tail])
            & (shapely.length(network.lines)[edge] > 2 * SETBACK_M)
        )
        arcs = arcs[np.argsort(-self._size[arcs // 2], kind="stable")]
        along_m = np.where(arcs % 2, -SETBACK_M, SETBACK_M)
        spots = shapely.line_interpolate_point(network.lines[arcs // 2], along_m)
        found, headings = [], defaultdict[int, list[complex]](list)
        for junction, (x, y) in zip(
            tail[arcs].tolist(), shapely.get_coordinates(spots), strict=True
        ):
            heading = (complex(x, y) - self._xy[junction]) / SETBACK_M
            if all(
                (heading * other.conjugate()).real > STRAIGHT_ON for other in headings[junction]
            ):
                headings[junction].append(heading)
                found.append(SideStreetJunction((float(x), float(y)), junction))
        return found

    def promised(self, walks: Walks, edges: Indices, junctions: Indices) -> list[int]:
        """Return the nearest spot on the nearest main roads, and at its own street's mouth.

        `edges` and `junctions` are by spot, with -1 for one that is at no mouth.
        """
        spots = walks.spots[walks.metres.argsort(kind="stable")]
        roads: dict[str, int] = {}
        for spot in spots[self._rank[edges[spots]] >= MAIN_RANK].tolist():
            edge = edges[spot]
            roads.setdefault(self.network.name[edge] or self.network.highway[edge], spot)
        main = list(roads.values())[:MAIN_ROADS_OFFERED]
        on_side_street = len(spots) and self._rank[edges[spots[0]]] < MAIN_RANK
        mouth = self.way_out(walks, edges, junctions) if on_side_street else []
        return [*main[:1], *mouth, *main[1:]]

    def way_out(self, walks: Walks, edges: Indices, junctions: Indices) -> list[int]:
        """Return the spots at the nearest mouth on a street that is bigger than the point's own."""
        spots = walks.spots[walks.metres.argsort(kind="stable")]
        bigger = self._size[edges[spots]] > self._size[edges[spots[0]]]
        mouths = spots[(junctions[spots] >= 0) & bigger]
        return [int(spot) for spot in mouths if junctions[spot] == junctions[mouths[0]]]


def _dead_ends(tail: Indices, is_street: Marks) -> Marks:
    """Mark the edges that lie on no loop of streets, nor between two."""
    ends, alive = tail.reshape(-1, 2), is_street.copy()
    while True:
        arms = np.bincount(ends[alive].ravel(), minlength=tail.max() + 1)
        if not (tips := alive & (arms[ends] == 1).any(axis=1)).any():
            return ~alive
        alive &= ~tips
