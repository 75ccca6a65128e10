"""The walking graph, and how homes, stops and stations join it."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ldfbrd.support.arrays import Floats, Indices, Marks
from ldfbrd.walking.entrances import Entrances
from ldfbrd.walking.searches import Connectors as Connectors
from ldfbrd.walking.searches import Joined, Links, chosen, together
from ldfbrd.walking.segment_grid import NONE, SegmentGrid, Steps, all_steps, nearest_steps

WALK_M_PER_MINUTE = 80.0
# The pavement of a street may be drawn as a way of its own, up to this far from its centre line.
PAVEMENT_M = 25
# A home may be left by any way that is at most this much farther than the nearest.
OTHER_DOORS_M = 20
# If the nearest lies across an obstacle, another is sought this much farther.
OTHER_SIDE_M = 400
# A home lives on a public way unless a private one is nearer by more than this.
AS_NEAR_M = 2
# The farthest that a station's entrance may be from a footpath.
ENTRANCE_TO_PATH_M = 100


class PieceSize(IntEnum):
    """How much public path a connected piece of the network has. A private piece has none."""

    SCRAP = 0
    SMALL = 1  # enough for walks to nearby stops
    MAIN = 2


@dataclass(frozen=True)
class Footpaths:
    """Edges between junctions, each a run of straight segments. Places are not part of the graph.

    No two edges have the same two nodes.
    """

    crs: str
    segments: SegmentGrid
    # By segment.
    start_m: Floats  # the length of all the segments before it, and at last of all
    on_ground: Marks
    own_size: NDArray[np.int8]  # of its piece of the network, as a `PieceSize`
    outer_size: NDArray[np.int8]  # of the piece to which it leads, by private paths if need be
    # By edge.
    first_segment: Indices
    edges: Indices  # its two nodes
    # The graph, for a search that ends at homes and for one that begins there.
    to_homes: Links
    from_homes: Links
    obstacles: SegmentGrid
    entrances: Entrances

    @property
    def size(self) -> int:
        """The number of nodes. There is at least one, for the places that join no footpath."""
        return len(self.to_homes.first) - 1

    def join_homes(self, xy: Floats, least: PieceSize) -> Joined:
        """Join each home to the nearest segments on its own side of any obstacle.

        Only pieces of at least a size serve. If that is `MAIN`, a home with none on its own side
        joins the nearest all the same. Private paths serve if one is the home's nearest way.
        """
        usable = self.on_ground & (self.outer_size >= least)
        nearest = nearest_steps(self.segments, usable, xy)
        farthest_m = nearest.metres + OTHER_SIDE_M
        free = nearest_steps(self.segments, usable, xy, self.obstacles, farthest_m)
        is_near = free.metres <= nearest.metres + OTHER_DOORS_M
        most_m = np.where(is_near, nearest.metres, free.metres) + OTHER_DOORS_M
        steps = all_steps(self.segments, usable, xy, self.obstacles, np.fmin(most_m, farthest_m))
        is_public = self.own_size[steps.segment] >= least
        is_own = steps.metres <= free.metres[steps.place] + AS_NEAR_M
        steps = steps.only(is_public | ~np.isin(steps.place, steps.place[is_public & is_own]))
        if least == PieceSize.MAIN:
            steps = Steps._make(map(np.append, steps, nearest.only(free.segment == NONE)))
            steps = steps.only(np.argsort(steps.place, kind="stable"))
        return Joined(steps.place.searchsorted(np.arange(len(xy) + 1)), self._connectors(steps))

    def join_stops(self, xy: Floats, least: PieceSize, farthest_m: float) -> Connectors:
        """Join each stop to the nearest public segment on its own side of any obstacle.

        With none within `farthest_m`, its walks are infinite.
        """
        xy, (on_ground, public) = np.reshape(xy, (-1, 2)), self._public[least]
        nearest = nearest_steps(self.segments, on_ground, xy, most_m=farthest_m)
        most_m = np.minimum(nearest.metres, farthest_m)
        free = nearest_steps(self.segments, on_ground, xy, self.obstacles, most_m)
        # A stop with an obstacle before the nearest path on the ground may stand on a bridge.
        if len(blocked := np.flatnonzero(free.segment != nearest.segment)):
            other = nearest_steps(self.segments, public, xy[blocked], self.obstacles, farthest_m)
            for values, others in zip(free[1:], other[1:], strict=True):
                values[blocked] = others
        return self._connectors(free)

    def join_stations(self, xy: Floats, least: PieceSize) -> Connectors:
        """Join each station to its nearest segment, and then to one at each of its entrances.

        A station's position often lies among the tracks, so obstacles do not count for the first.
        """
        nearest = nearest_steps(self.segments, self._public[least][0], xy)
        return together([self._connectors(nearest), self.join_entrances(xy, least)])

    def join_entrances(self, stations: Floats, least: PieceSize) -> Connectors:
        """Join the stations' entrances. The walks include the straight line on to the station."""
        found = [self.entrances.of(station) for station in np.reshape(stations, (-1, 2))]
        xy = np.vstack([np.zeros((0, 2)), *(xy for xy, _ in found)])
        inside_m = np.hstack([np.zeros(0), *(metres for _, metres in found)])
        nodes, metres, off_path_m = self.join_stops(xy, least, ENTRANCE_TO_PATH_M)
        joined = Connectors(nodes, metres + inside_m[:, None], off_path_m + inside_m)
        return chosen(joined, np.flatnonzero(np.isfinite(metres[:, 0])))

    def line(self, start: Connectors, nodes: list[int], end: Connectors) -> Floats:
        """Return the vertices of a walk from where one place joins an edge to where another does.

        It passes the `nodes`, or none if both places are on one edge.
        """
        (first, from_m), (last, to_m) = self._position(start), self._position(end)
        line = [self._point(first, from_m)]
        if nodes:
            line += self._passed(from_m, at_m := self._end_m(first, nodes[0]))
            line.append(self._point(first, at_m))
            from_m = self._end_m(last, nodes[-1])
        for one, other in pairwise(nodes):
            # Where two pieces of the network meet, no edge lies between their nodes.
            if (edge := self._edge_of.get((min(one, other), max(one, other)))) is not None:
                line += self._passed(self._end_m(edge, one), at_m := self._end_m(edge, other))
                line.append(self._point(edge, at_m))
        return np.array([*line, *self._passed(from_m, to_m), self._point(last, to_m)])

    def _connectors(self, steps: Steps) -> Connectors:
        count, joined = len(steps.place), steps.segment != NONE
        nodes, along_m = np.zeros((count, 2), np.int64), np.zeros((count, 2))
        edge = self.first_segment.searchsorted(steps.segment[joined], "right") - 1
        at_m = self.start_m[steps.segment[joined]] + steps.along_m[joined]
        nodes[joined] = self.edges[edge]
        ends_m = self.start_m[self.first_segment[edge[:, None] + [0, 1]]]
        along_m[joined] = abs(ends_m - at_m[:, None])
        off_path_m = np.where(joined, steps.metres, 0)
        return Connectors(nodes, steps.metres[:, None] + along_m, off_path_m)

    @cached_property
    def _public(self) -> dict[PieceSize, tuple[Marks, Marks]]:
        """The public segments of pieces of at least each size: those on the ground, and all."""
        marks = {least: self.own_size >= least for least in (PieceSize.SMALL, PieceSize.MAIN)}
        return {least: (own & self.on_ground, own) for least, own in marks.items()}

    @cached_property
    def _edge_of(self) -> dict[tuple[int, int], int]:
        pairs = zip(*np.sort(self.edges).T.tolist(), strict=True)
        return dict(zip(pairs, range(len(self.edges)), strict=True))

    def _position(self, place: Connectors) -> tuple[int, float]:
        """Return the edge that one place joins, and where, on the scale of `start_m`."""
        edge = self._edge_of[place.nodes.min(), place.nodes.max()]
        along_m = max(place.metres[0, 0] - place.off_path_m[0], 0)
        return edge, float(self.start_m[self.first_segment[edge]] + along_m)

    def _end_m(self, edge: int, node: int) -> float:
        is_last = self.edges.item(edge, 1) == node
        return float(self.start_m.item(self.first_segment.item(edge + is_last)))

    def _passed(self, from_m: float, to_m: float) -> list[list[float]]:
        """Return the vertices between two positions on one edge."""
        first = self.start_m.searchsorted(min(from_m, to_m), "right")
        last = self.start_m.searchsorted(max(from_m, to_m))
        return list(self.segments.xy[first:last, :2].tolist()[:: 1 if from_m < to_m else -1])

    def _point(self, edge: int, at_m: float) -> list[float]:
        segment = int(self.start_m.searchsorted(at_m, "right")) - 1
        segment = min(segment, self.first_segment.item(edge + 1) - 1)
        x, y, to_x, to_y = self.segments.xy[segment].tolist()
        low_m, high_m = self.start_m[segment : segment + 2].tolist()
        share = (at_m - low_m) / (high_m - low_m) if high_m > low_m else 0
        return [x + share * (to_x - x), y + share * (to_y - y)]
