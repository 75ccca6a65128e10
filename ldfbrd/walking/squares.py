"""Straight lines across squares and other open ground.

The lines are a greedy spanner (Althöfer, Das, Dobkin, Joseph and Soares 1993) of the graph of
points that can see each other. So a square needs few of them, and no walk is much too long.
"""

from typing import Any

import numpy as np
import shapely

from ldfbrd.gis.coordinates import WGS84, reproject
from ldfbrd.osm.land import Parcel
from ldfbrd.osm.obstacles import on_the_ground
from ldfbrd.osm.on_foot import FootAccess
from ldfbrd.osm.tags import Tags
from ldfbrd.streets.obstacles import Obstacles
from ldfbrd.support.arrays import Floats, Indices, Marks
from ldfbrd.walking.ways import SEGMENT_KIND, Segments, each_once, kind_of

# A path that ends this near to an area reaches it.
TOUCHING_AREA_M = 1.0
# Places beside a square join its outline, so lines also lead to points of that, this far apart.
OUTLINE_STEP_M = 50
MOST_POINTS = 100  # of each kind, in one square
# A line is added where the walk without it is longer by this many metres, plus a share. The share
# is small from where a path arrives, and larger between two other points of the outline.
DETOUR_M, DETOUR_FROM_PATHS, DETOUR_ELSEWHERE = 3.0, 0.01, 0.1


def with_crossings(
    segments: Segments, squares: list[Parcel], crs: str, obstacles: Obstacles
) -> Segments:
    """Add lines across each square, between the paths that lead into it."""
    shapes = reproject(np.array([square.shape for square in squares], object), WGS84, crs)
    xy, ends, kinds = [segments.xy], [segments.ends], [segments.kind]
    size, nearby = len(segments.xy), NearbySegments(segments)
    for (_, tags, _), shape in zip(squares, shapes, strict=True):
        ways_in = _thinned(nearby.ways_into(shape, _is_at_street_level(tags)))
        if not len(ways_in):
            continue
        bends, others = _outline_points(shape)
        corners = np.vstack([bends, others])
        points = np.vstack([segments.xy[ways_in], corners])
        lines = _spanner(points, len(ways_in) + len(bends), _in_sight(points, shape))
        if on_the_ground(tags):
            lines = lines[~obstacles.between(points[lines[:, 0]], points[lines[:, 1]])]
        xy.append(corners)
        ends.append(np.append(ways_in, size + np.arange(len(corners)))[lines])
        kinds.append(np.array([kind_of(tags)] * len(lines), SEGMENT_KIND))
        size += len(corners)
    barrier = np.append(segments.barrier, np.full(size - len(segments.xy), FootAccess.PUBLIC))
    return each_once(Segments(np.vstack(xy), barrier, np.vstack(ends), np.concatenate(kinds)))


class NearbySegments:
    """Finds where paths lead into areas."""

    def __init__(self, segments: Segments) -> None:
        self._segments = segments
        self.arms = np.bincount(segments.ends.ravel(), minlength=len(segments.xy))
        # Each segment in both directions, sorted by the x of its first node.
        order = np.argsort(segments.xy[segments.ends.ravel(), 0], kind="stable")
        self._node, self._next = segments.ends.ravel()[order], segments.ends[:, ::-1].ravel()[order]
        self._x, self._y = np.ascontiguousarray(segments.xy[self._node].T)
        self._on_ground = segments.kind["on_ground"][order // 2]

    def ways_into(self, shape: Any, at_street_level: bool = True) -> Indices:
        """Return the nodes in an area at which a path enters it, ends or meets another.

        Paths that pass over or under it do not count. If the area is itself above or below the
        street, only the nodes of its own outline do.
        """
        wider, xy = shape.buffer(TOUCHING_AREA_M, quad_segs=2), self._segments.xy
        shapely.prepare(wider)
        west, south, east, north = wider.bounds
        first, last = self._x.searchsorted([west, east])
        near = first + np.flatnonzero(
            (self._y[first:last] >= south) & (self._y[first:last] <= north)
        )
        near = near[shapely.intersects_xy(wider, self._x[near], self._y[near])]
        node = self._node[near]
        leaves = ~shapely.intersects_xy(wider, xy[self._next[near]])
        corners = shapely.get_coordinates(shape) @ [1, 1j]
        is_level = np.isin(xy[node] @ [1, 1j], corners) | (self._on_ground[near] & at_street_level)
        return np.unique(node[is_level & (leaves | (self.arms[node] != 2))])


def _is_at_street_level(tags: Tags) -> bool:
    return on_the_ground(tags) and tags.get("layer", "0") == tags.get("level", "0") == "0"


def _outline_points(shape: Any) -> tuple[Floats, Floats]:
    """Return the corners that a walk may have to go round, and other points of the outline."""
    outline = shapely.simplify(shape, TOUCHING_AREA_M / 2)
    corners, every = (
        np.unique(shapely.get_coordinates(own) @ [1, 1j])
        for own in (outline, shapely.segmentize(outline, OUTLINE_STEP_M))
    )
    bends = np.setdiff1d(corners, shapely.get_coordinates(outline.convex_hull) @ [1, 1j])
    bends, others = _thinned(bends), _thinned(np.setdiff1d(every, bends))
    return np.column_stack([bends.real, bends.imag]), np.column_stack([others.real, others.imag])


def _thinned(points: Any) -> Any:
    return points[:: len(points) // MOST_POINTS + 1]


def _in_sight(points: Floats, shape: Any) -> Marks:
    """Mark the pairs of points whose straight line stays within an area."""
    wider = shape.buffer(1.1 * TOUCHING_AREA_M, quad_segs=2)
    shapely.prepare(wider)
    pairs, seen = np.triu_indices(len(points), 1), np.zeros((len(points),) * 2, np.bool_)
    seen[pairs] = shapely.covers(wider, shapely.linestrings(points[np.column_stack(pairs)]))
    return seen


def _spanner(points: Floats, on_paths: int, in_sight: Marks) -> Indices:
    """Choose lines, shortest first, wherever those so far leave too long a detour.

    The first `on_paths` of the points are those that walks from path to path pass.
    """
    one, other = np.nonzero(in_sight)
    metres = np.hypot(*(points[one] - points[other]).T)
    one, other, metres = one[order := metres.argsort(kind="stable")], other[order], metres[order]
    share = np.where(one < on_paths, DETOUR_FROM_PATHS, DETOUR_ELSEWHERE)
    longest_m = (1 + share) * metres + DETOUR_M
    walks_m, lines = np.where(np.eye(len(points)), 0.0, np.inf), []
    for a, b, own_m, most_m in zip(
        *(v.tolist() for v in (one, other, metres, longest_m)), strict=True
    ):
        if walks_m.item(a, b) > most_m:
            lines.append((a, b))
            by_line = walks_m[a, :, None] + (own_m + walks_m[b])
            np.minimum(walks_m, np.minimum(by_line, by_line.T), out=walks_m)
    return np.array(lines, np.int64).reshape(-1, 2)
