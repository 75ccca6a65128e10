"""Make the walking graph from OSM's ways."""

import numpy as np
from scipy.sparse import csgraph, csr_array

from ldfbrd.osm.extract import Extract
from ldfbrd.streets.obstacles import obstacle_xy
from ldfbrd.support.arrays import Floats, Indices, Marks
from ldfbrd.walking.footpaths import Footpaths
from ldfbrd.walking.searches import links_of
from ldfbrd.walking.segment_grid import grid_of
from ldfbrd.walking.ways import walkable_segments

# A piece of network shorter than this that joins nothing else is a gap in the map, not a way out.
SHORTEST_PIECE_M = 400
# Where everyone must reach a station, only pieces with this share of the largest's length serve.
MAIN_PIECE_SHARE = 0.1


def build_footpaths(extract: Extract, crs: str) -> Footpaths:
    """Return the footpaths of an extract, in a metric `crs`."""
    xy, ends, on_ground = walkable_segments(extract, crs)
    once = np.sort(np.unique(_pair_keys(ends), return_index=True)[1])
    ends, on_ground = ends[once], on_ground[once]
    metres = np.hypot(*(xy[ends[:, 0]] - xy[ends[:, 1]]).T)
    piece = _pieces(ends, len(xy))[ends[:, 0]]
    piece_m = np.bincount(piece, metres).astype(float)[piece]

    first = _first_segments(ends)
    nodes, edges = np.unique(_edge_ends(ends, first), return_inverse=True)
    edges, start_m = edges.reshape(-1, 2), np.append(0, metres.cumsum())
    source, target = np.concatenate([edges, edges[:, ::-1]]).T
    links = links_of(len(nodes), source, target, np.tile(np.diff(start_m[first]), 2))
    return Footpaths(
        crs=crs,
        segments=grid_of(xy[ends]),
        start_m=start_m,
        joinable=on_ground & _in_large_pieces(piece_m, 0),
        main=on_ground & _in_large_pieces(piece_m, MAIN_PIECE_SHARE),
        first_segment=first,
        edges=edges,
        to_homes=links,
        from_homes=links,
        obstacles=grid_of(obstacle_xy(extract, crs)),
    )


def _pair_keys(ends: Indices) -> Indices:
    """Return a number for each pair of nodes, whichever of the two comes first."""
    return np.asarray(np.minimum(*ends.T) << 32 | np.maximum(*ends.T))


def _pieces(ends: Indices, size: int) -> Indices:
    """Return the connected component of each node."""
    links = csr_array((np.ones(len(ends)), tuple(ends.T)), shape=(size, size))
    return np.asarray(csgraph.connected_components(links, directed=False)[1], np.int64)


def _in_large_pieces(piece_m: Floats, least_share: float) -> Marks:
    longest = piece_m.max(initial=0)
    return np.asarray(piece_m >= min(max(SHORTEST_PIECE_M, least_share * longest), longest))


def _first_segments(ends: Indices) -> Indices:
    """Return the segment with which each edge begins, and at last the number of segments.

    An edge runs from junction to junction. A loop, or one of several edges between the same two
    junctions, is cut near both its ends, so that two nodes always tell an edge.
    """
    begins = np.ones(len(ends) + 1, np.bool_)
    arms = np.bincount(ends.ravel())
    begins[1:-1] = (ends[1:, 0] != ends[:-1, 1]) | (arms[ends[1:, 0]] != 2)
    edges = _edge_ends(ends, first := np.flatnonzero(begins))
    _, pair, count = np.unique(_pair_keys(edges), return_inverse=True, return_counts=True)
    unclear = (count[pair] > 1) | (edges[:, 0] == edges[:, 1])
    begins[first[:-1][unclear] + 1] = begins[first[1:][unclear] - 1] = True
    return np.flatnonzero(begins)


def _edge_ends(ends: Indices, first: Indices) -> Indices:
    return np.column_stack([ends[first[:-1], 0], ends[first[1:] - 1, 1]])
