"""The walking graph, and how homes, stops and stations join it."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ldfbrd.support.arrays import Floats, Indices, Marks
from ldfbrd.walking.searches import Connectors as Connectors
from ldfbrd.walking.searches import Joined, Links
from ldfbrd.walking.segment_grid import NONE, SegmentGrid, Steps, all_steps, nearest_steps

WALK_M_PER_MINUTE = 80.0
# The pavement of a street may be drawn as a way of its own, up to this far from its centre line.
PAVEMENT_M = 25
# A home may be left by any way that is at most this much farther than the nearest.
OTHER_DOORS_M = 20
# If the nearest lies across an obstacle, another is sought this much farther.
OTHER_SIDE_M = 400


@dataclass(frozen=True)
class Footpaths:
    """Edges between junctions, each a run of straight segments. Places are not part of the graph.

    No two edges have the same two nodes.
    """

    crs: str
    segments: SegmentGrid
    # By segment.
    start_m: Floats  # the length of all the segments before it
    joinable: Marks  # it is on the ground, and in no scrap of the network
    main: Marks  # it is on the ground, and in one of the largest pieces of the network
    # By edge.
    first_segment: Indices
    edges: Indices  # its two nodes
    # The graph, for a search that ends at homes and for one that begins there.
    to_homes: Links
    from_homes: Links
    obstacles: SegmentGrid

    @property
    def size(self) -> int:
        """The number of nodes. There is at least one, for the places that join no footpath."""
        return len(self.to_homes.first) - 1

    def join_homes(self, xy: Floats, *, join_all: bool) -> Joined:
        """Join each home to the nearest segments on its own side of any obstacle.

        With `join_all`, every home joins one of the largest pieces, whatever lies between.
        """
        usable = self.main if join_all else self.joinable
        nearest = nearest_steps(self.segments, usable, xy)
        farthest_m = nearest.metres + OTHER_SIDE_M
        free_m = nearest_steps(self.segments, usable, xy, self.obstacles, farthest_m).metres
        least_m = np.where(free_m <= nearest.metres + OTHER_DOORS_M, nearest.metres, free_m)
        most_m = np.minimum(least_m + OTHER_DOORS_M, farthest_m)
        steps = all_steps(self.segments, usable, xy, self.obstacles, most_m)
        if join_all:
            cut_off = nearest.only(np.isinf(free_m))
            steps = Steps._make(map(np.append, steps, cut_off))
            steps = steps.only(np.argsort(steps.place, kind="stable"))
        return Joined(steps.place.searchsorted(np.arange(len(xy) + 1)), self._connectors(steps))

    def join_stops(self, xy: Floats, farthest_m: float, *, join_all: bool) -> Connectors:
        """Join each stop to its nearest segment. Beyond `farthest_m`, its walks are infinite."""
        usable = self.main if join_all else self.joinable
        steps = nearest_steps(self.segments, usable, xy, most_m=farthest_m)
        if not join_all and farthest_m == PAVEMENT_M:
            free = nearest_steps(self.segments, usable, xy, self.obstacles, farthest_m)
            steps.metres[free.metres > steps.metres] = np.inf
        return self._connectors(steps)

    def line(self, start: Connectors, nodes: list[int], end: Connectors) -> Floats:
        """Return the vertices of a walk from where one place joins an edge to where another does.

        It passes the `nodes`, or none if both places are on one edge.
        """
        (first, from_m), (last, to_m) = self._position(start), self._position(end)
        if not nodes:
            return self._stretch(from_m, to_m, first)
        parts = [self._stretch(from_m, self._end_m(first, nodes[0]), first)]
        for one, other in pairwise(nodes):
            edge = self._edge_of[min(one, other), max(one, other)]
            parts.append(self._stretch(self._end_m(edge, one), self._end_m(edge, other), edge)[1:])
        parts.append(self._stretch(self._end_m(last, nodes[-1]), to_m, last)[1:])
        return np.vstack(parts)

    def _connectors(self, steps: Steps) -> Connectors:
        count, joined = len(steps.place), steps.segment != NONE
        nodes, along_m = np.zeros((count, 2), np.int64), np.zeros((count, 2))
        edge = self.first_segment.searchsorted(steps.segment[joined], "right") - 1
        at_m = self.start_m[steps.segment[joined]] + steps.along_m[joined]
        nodes[joined] = self.edges[edge]
        along_m[joined] = abs(
            self.start_m[self.first_segment[edge[:, None] + [0, 1]]] - at_m[:, None]
        )
        off_path_m = np.where(joined, steps.metres, 0)
        return Connectors(nodes, steps.metres[:, None] + along_m, off_path_m)

    @cached_property
    def _edge_of(self) -> dict[tuple[int, int], int]:
        pairs = zip(*np.sort(self.edges).T.tolist(), strict=True)
        return dict(zip(pairs, range(len(self.edges)), strict=True))

    def _position(self, place: Connectors) -> tuple[int, float]:
        """Return the edge that one place joins, and where, on the scale of `start_m`."""
        edge = self._edge_of[place.nodes.min(), place.nodes.max()]
        along_m = place.metres[0, 0] - place.off_path_m[0]
        return edge, float(self.start_m[self.first_segment[edge]] + along_m)

    def _end_m(self, edge: int, node: int) -> float:
        return float(self.start_m[self.first_segment[edge + int(self.edges[edge, 1] == node)]])

    def _stretch(self, from_m: float, to_m: float, edge: int) -> Floats:
        """Return the vertices of an edge from one position on it to another."""
        first, last = self.first_segment[edge : edge + 2]
        xy, own_m = self.segments.xy[first:last], self.start_m[first : last + 1]
        vertices = np.append(xy[:, 0] + 1j * xy[:, 1], complex(*xy[-1, 2:]))
        passed = own_m[(own_m > min(from_m, to_m)) & (own_m < max(from_m, to_m))]
        wanted = np.hstack([from_m, passed if from_m < to_m else passed[::-1], to_m])
        found = np.interp(wanted, own_m, vertices)
        return np.column_stack([found.real, found.imag])
