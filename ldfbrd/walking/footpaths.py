"""The walking network, and the shortest walks over it from points to spots on the streets."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.sparse import csgraph, csr_array

from ldfbrd.gis.coordinates import WGS84, transform
from ldfbrd.osm.extract import Extract, as_array
from ldfbrd.osm.obstacles import on_the_ground
from ldfbrd.osm.tags import Tags
from ldfbrd.streets.obstacles import Obstacles, obstacle_xy
from ldfbrd.support.arrays import Floats, Indices, Marks
from ldfbrd.walking.searches import Connectors as Connectors

WALKABLE = (
    "trunk", "primary", "secondary", "tertiary", "unclassified", "residential", "living_street",
    "road", "service", "pedestrian", "track", "footway", "path", "steps", "cycleway", "bridleway",
    "corridor", "platform",
)  # fmt: skip
ALLOWED = ("yes", "designated", "permissive", "official", "destination")
BARRED = ("no", "private", "use_sidepath", "military")
# A piece of network shorter than this that joins nothing else is a gap in the map, not a way out.
SHORTEST_PIECE_M = 400
# The pavement of a street may be drawn as a way of its own, up to this far from its centre line.
PAVEMENT_M = 25
# A point may leave by any way that is at most this much farther than the nearest.
OTHER_DOORS_M = 20
# If the nearest lies across an obstacle, another is sought this much farther.
OTHER_SIDE_M = 400
SOURCES_PER_PASS = 64
WALK_M_PER_MINUTE = 80.0
# Where everyone must reach a station, only pieces with this share of the largest's length serve.
MAIN_PIECE_SHARE = 0.1
# Longer than any segment, so that a segment's number and a distance along it make one sort key.
SEGMENT_KEY_M = 1e6


def may_walk(tags: Tags) -> bool:
    if (foot := tags.get("foot")) in (*ALLOWED, *BARRED):
        return foot in ALLOWED and tags["highway"] not in ("construction", "proposed")
    if tags.get("access") in BARRED or tags.get("motorroad") == "yes":
        return False
    return tags["highway"].removesuffix("_link") in WALKABLE


class WalkTree(NamedTuple):
    """The walks from one point: the spots in reach, the metres to each, and how to draw them."""

    spots: Indices
    metres: Floats
    before: dict[int, int]


class Footpaths:
    """The walking graph. Its nodes are OSM's, then the joins, then the points and the stops."""

    def __init__(
        self, extract: Extract, crs: str, points: Floats, spots: Floats, *, join_all: bool = False
    ) -> None:
        """Join `points` and candidate stops (`spots`), both in the metric `crs`, to the footpaths.

        With `join_all`, every point joins a large connected component, whatever lies between.
        """
        xy, ends, at_grade = _segments(extract, crs)
        lines = shapely.linestrings(xy[ends]) if len(ends) else np.array([], dtype=object)
        usable = np.flatnonzero(at_grade & _in_large_pieces(xy, ends, MAIN_PIECE_SHARE * join_all))
        tree, doors, kerbs = shapely.STRtree(lines[usable]), *map(shapely.points, (points, spots))
        self._tree, self._usable = tree, usable
        obstacles = Obstacles(obstacle_xy(extract, crs))
        owner, exits = _ways_out(doors, tree, obstacles)
        if join_all:
            cut_off = np.setdiff1d(np.arange(len(doors)), owner)
            found, nearest = tree.query_nearest(doors[cut_off], all_matches=False)
            owner, exits = np.append(owner, cut_off[found]), np.append(exits, nearest)
        served, entries = tree.query_nearest(kerbs, max_distance=PAVEMENT_M, all_matches=False)
        free = ~_blocked(kerbs[served], tree.geometries[entries], obstacles)
        served, entries = served[free], entries[free]

        segment = usable[np.concatenate([exits, entries])]
        along = shapely.line_locate_point(lines[segment], np.append(doors[owner], kerbs[served]))
        joints = shapely.get_coordinates(shapely.line_interpolate_point(lines[segment], along))
        joint = len(xy) + np.arange(len(joints))
        self.first_point = len(xy) + len(joints)
        self.first_spot = self.first_point + len(points)
        self.xy = np.concatenate([xy, joints, points, spots])

        # Each segment becomes a chain through its joints, in their order along it.
        each = np.arange(len(ends))
        owners = np.concatenate([each, segment, each])
        alongs = np.concatenate([each * 0, along, shapely.length(lines)])
        order = np.lexsort((alongs, owners))
        chain = np.concatenate([ends[:, 0], joint, ends[:, 1]])[order]
        self._chain, self._keys = chain, (SEGMENT_KEY_M * owners + alongs)[order]
        links = np.column_stack([chain[:-1], chain[1:]])[np.diff(owners[order]) == 0]
        leaving = np.column_stack([self.first_point + owner, joint[: len(owner)]])
        arriving = np.column_stack([joint[len(owner) :], self.first_spot + served])
        size, links = len(self.xy), np.concatenate([links, links[:, ::-1], leaving, arriving])
        links = np.column_stack(np.divmod(np.unique(links @ [size, 1]), size))
        # SciPy would take a length of 0 for no link.
        metres = np.hypot(*(self.xy[links[:, 0]] - self.xy[links[:, 1]]).T) + 1e-9
        self.graph = csr_array((metres, tuple(links.T)), shape=(size, size))

    def access(self, xy: Floats) -> Connectors:
        """Join more places to their nearest footpaths. With no footpath, the walks are infinite."""
        places, count = shapely.points(np.reshape(xy, (-1, 2))), len(xy)
        if not len(self._usable):
            return Connectors(
                np.zeros((count, 2), np.int64), np.full((count, 2), np.inf), np.zeros(count)
            )
        (_, nearest), off_path_m = self._tree.query_nearest(
            places, all_matches=False, return_distance=True
        )
        start = SEGMENT_KEY_M * self._usable[nearest]
        keys = start + shapely.line_locate_point(self._tree.geometries[nearest], places)
        after = np.maximum(self._keys.searchsorted(keys - 1e-3), self._keys.searchsorted(start) + 1)
        sides = np.column_stack([after - 1, after])
        metres = off_path_m[:, None] + abs(self._keys[sides] - keys[:, None])
        return Connectors(self._chain[sides], metres, off_path_m)

    def walks(self, points: Indices, most_m: float) -> Iterator[WalkTree]:
        for start in range(0, len(points), SOURCES_PER_PASS):
            sources = self.first_point + points[start : start + SOURCES_PER_PASS]
            found = csgraph.dijkstra(
                self.graph, indices=sources, limit=most_m, return_predecessors=True
            )
            for metres, before in zip(*found, strict=True):
                spots = np.flatnonzero(np.isfinite(metres[self.first_spot :]))
                reached = np.flatnonzero(before >= 0)
                steps = dict(zip(reached.tolist(), before[reached].tolist(), strict=True))
                yield WalkTree(spots, metres[self.first_spot + spots], steps)

    def walk(self, walks: WalkTree, spot: int) -> tuple[float, list[list[float]]]:
        """Return the metres to a spot, and the line there."""
        nodes = [self.first_spot + spot]
        while nodes[-1] in walks.before:
            nodes.append(walks.before[nodes[-1]])
        return float(walks.metres[walks.spots == spot][0]), self.xy[nodes[::-1]].round(2).tolist()


def _blocked(points: Any, lines: Any, obstacles: Obstacles) -> Marks:
    steps = shapely.get_coordinates(shapely.shortest_line(points, lines))
    return obstacles.between(steps[::2], steps[1::2])


def _ways_out(doors: Any, tree: Any, obstacles: Obstacles) -> tuple[Indices, Indices]:
    """Pair each point with the nearest segments on its own side of any obstacle."""
    (found, _), nearest_m = tree.query_nearest(doors, all_matches=False, return_distance=True)
    owner, exits = tree.query(doors[found], "dwithin", distance=nearest_m + OTHER_DOORS_M)
    free = ~_blocked(doors[found[owner]], tree.geometries[exits], obstacles)
    owners, ways = [found[owner[free]]], [exits[free]]
    for n in np.setdiff1d(np.arange(len(found)), owner[free]):
        others, metres = obstacles.reachable(doors[found[n]], tree, nearest_m[n] + OTHER_SIDE_M)
        ways.append(others[metres <= metres.min(initial=np.inf) + OTHER_DOORS_M])
        owners.append(np.full(len(ways[-1]), found[n]))
    return np.concatenate(owners), np.concatenate(ways)


def _segments(extract: Extract, crs: str) -> tuple[Floats, Indices, Any]:
    """Return the nodes, each straight piece's two ends, and whether it lies on the ground."""
    number = {node: n for n, node in enumerate(extract.positions)}
    pieces = [
        (number[a], number[b], on_the_ground(way.tags))
        for way in extract.ways
        if may_walk(way.tags)
        for a, b in pairwise(way.nodes)
        if a != b and a in number and b in number
    ]
    table = np.array(pieces, np.int64).reshape(-1, 3)
    xy = transform(as_array(extract.positions.values()), WGS84, crs)
    return xy, table[:, :2], table[:, 2] == 1


def _in_large_pieces(xy: Floats, ends: Indices, least_share: float) -> Any:
    links = csr_array((np.ones(len(ends)), tuple(ends.T)), shape=(len(xy), len(xy)))
    piece = csgraph.connected_components(links, directed=False)[1][ends[:, 0]]
    metres = np.bincount(piece, np.hypot(*(xy[ends[:, 0]] - xy[ends[:, 1]]).T))
    longest = metres.max(initial=0)
    return metres[piece] >= min(max(SHORTEST_PIECE_M, least_share * longest), longest)
