"""Cut the footpaths into pieces at locked gates and private paths, and order the pieces.

Each piece is all public or all private. The longest public one lies outermost, and any other lies
as many steps further in as there are pieces between the two. A walk to a home may only go inwards,
so a private path serves the homes on it and behind it, and is no short cut for anyone else.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_array

from ldfbrd.osm.on_foot import FootAccess
from ldfbrd.support.arrays import Floats, Indices
from ldfbrd.walking.footpaths import PieceSize
from ldfbrd.walking.ways import Segments

# A piece shorter than this that joins nothing else is a gap in the map, not a way out.
SHORTEST_PIECE_M = 400
# Where everyone must reach a station, only pieces with this share of the longest's length serve.
MAIN_PIECE_SHARE = 0.1


class Pieces(NamedTuple):
    """The segments' ends, numbered anew so that no two pieces share a node."""

    ends: Indices
    inward: Indices  # pairs of nodes at one position, from an outer piece to the next
    # By segment, as a `PieceSize`: its own piece, and the outermost one that leads to it.
    own_size: NDArray[np.int8]
    outer_size: NDArray[np.int8]


def pieces_of(segments: Segments, metres: Floats) -> Pieces:
    ends, meetings = _cut(segments)
    piece = _components(ends, 1 + np.append(ends, meetings).max(initial=0))
    own, count = piece[ends[:, 0]], piece.max() + 1
    public_m = np.bincount(own, np.where(segments.kind["is_private"], 0, metres), count)
    longest_m = public_m.max()
    size = np.full(count, PieceSize.SCRAP, np.int8)
    size[public_m >= min(SHORTEST_PIECE_M, longest_m)] = PieceSize.SMALL
    size[public_m >= min(max(SHORTEST_PIECE_M, MAIN_PIECE_SHARE * longest_m), longest_m)] = (
        PieceSize.MAIN
    )

    group, by_length = _components(piece[meetings], count), np.argsort(-public_m, kind="stable")
    outermost = by_length[np.unique(group[by_length], return_index=True)[1]]
    depth = csgraph.dijkstra(
        _graph(piece[meetings], count), False, outermost, unweighted=True, min_only=True
    )[piece[meetings]]
    inward = np.where(depth[:, :1] < depth[:, 1:], meetings, meetings[:, ::-1])
    return Pieces(ends, inward, size[own], size[outermost][group[own]])


def _cut(segments: Segments) -> tuple[Indices, Indices]:
    """Return the segments' ends, and the pairs of a public and a private node that meet.

    Each node gets a private twin, at which its private segments end. At a gate, each public
    segment gets a node of its own, which meets that twin unless the gate is shut to all.
    """
    node, size = segments.ends.ravel(), len(segments.xy)
    kind = segments.kind.repeat(2)

    def at_node(marks: NDArray[np.bool_]) -> Indices:
        return np.bincount(node[marks], minlength=size)[node]

    # A gate that is drawn on a junction is meant for the path, and not for the street it leaves.
    is_spared = ~kind["is_path"] & (at_node(~kind["is_path"]) > 1) & (at_node(kind["is_path"]) > 0)
    is_cut = (segments.barrier[node] != FootAccess.PUBLIC) & ~is_spared
    ends = np.where(is_cut, 2 * size + np.arange(len(node)), node)
    ends = np.where(kind["is_private"], size + node, ends)
    has_twin = (at_node(kind["is_private"]) > 0) | (segments.barrier[node] == FootAccess.PRIVATE)
    meetings = np.column_stack([ends, size + node])[has_twin & ~kind["is_private"]]
    return ends.reshape(-1, 2), np.unique(meetings, axis=0)


def _graph(pairs: Indices, size: int) -> csr_array:
    return csr_array((np.ones(len(pairs)), tuple(pairs.T.astype(np.int32))), shape=(size, size))


def _components(pairs: Indices, size: int) -> Indices:
    labels = csgraph.connected_components(_graph(pairs, size), directed=False)[1]
    return np.asarray(labels, np.int64)
