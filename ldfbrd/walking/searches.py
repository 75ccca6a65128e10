"""Dijkstra's algorithm for short walks. A search costs only as much as the part that it visits."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ldfbrd.compiled.decorators import as_index, helper, kernel, unsigned
from ldfbrd.compiled.heap import pop, push
from ldfbrd.support.arrays import Floats, Indices

NONE = -1
LONGEST_M = 1e12


class Connectors(NamedTuple):
    """How places join the footpaths: for each, the nodes on either side and the walks to them."""

    nodes: Indices
    metres: Floats
    off_path_m: Floats  # the straight part of both walks


class Links(NamedTuple):
    """A graph in CSR form: the links of node `n` are those from `first[n]` to `first[n + 1]`."""

    first: NDArray[np.int32]
    node: NDArray[np.int32]  # at each link's other end
    metres: Floats


class Joined(NamedTuple):
    """Places that may each join the footpaths in several ways, in CSR form."""

    first: Indices  # by place
    ways: Connectors


class Ends(NamedTuple):
    """Places to look for, listed by node."""

    places: int  # how many
    at_node: Links  # from each node to the places on its edges
    # Each way in which a place joins an edge, in CSR form by the edge's first node.
    beside: Joined
    place: Indices  # of each of those ways


class Search(NamedTuple):
    """One thread's work arrays. `metres` is infinite but at the nodes that `visited` lists."""

    metres: Floats
    before: NDArray[np.int32]
    visited: NDArray[np.int32]
    visits: Indices  # holds one number, the length of that list
    heap_metres: Floats
    heap_node: NDArray[np.int32]


class Found(NamedTuple):
    """The ends near each start, in CSR form."""

    first: Indices
    end: Indices
    metres: Floats
    slot: Indices  # where each end was last written


def links_of(size: int, source: Indices, target: Indices, metres: Floats) -> Links:
    size = max(size, 1)  # a place that joins no footpath has node 0, at an infinite walk
    order, first = np.argsort(source, kind="stable"), _row_starts(source, size)
    return Links(first.astype(np.int32), target[order].astype(np.int32), metres[order])


def rows_of(first: NDArray[Any], rows: Indices) -> tuple[Indices, Indices]:
    """Select rows of a CSR table. Return their new row starts, and the entries to keep."""
    counts = first[rows + 1] - first[rows]
    starts = np.append(0, counts.cumsum())
    return starts, np.repeat(first[rows] - starts[:-1], counts) + np.arange(starts[-1])


def chosen(access: Connectors, rows: Indices | list[int] | slice) -> Connectors:
    return Connectors(access.nodes[rows], access.metres[rows], access.off_path_m[rows])


def together(parts: list[Connectors]) -> Connectors:
    return Connectors._make(map(np.concatenate, zip(*parts, strict=True)))


def singly(places: Connectors) -> Joined:
    """Take each row as a place of its own."""
    return Joined(np.arange(len(places.nodes) + 1), places)


def new_search(links: Links) -> Search:
    size = len(links.first) - 1
    room = size + len(links.node)  # each node as a seed, and each link, enters the heap once
    return Search(
        np.full(size, np.inf),
        np.empty(size, np.int32),
        np.empty(size, np.int32),
        np.zeros(1, np.int64),
        np.empty(room),
        np.empty(room, np.int32),
    )


def ends_of(places: Joined, size: int) -> Ends:
    count, ways = len(places.first) - 1, places.ways
    place = np.repeat(np.arange(count), np.diff(places.first))
    kept = np.flatnonzero(np.isfinite(ways.metres[:, 0]))
    kept = kept[np.argsort(ways.nodes[kept, 0], kind="stable")]
    ways, place = chosen(ways, kept), place[kept]
    pairs, pair = np.unique((ways.nodes << 32 | place[:, None]).ravel(), return_inverse=True)
    metres = np.full(len(pairs), np.inf)
    np.minimum.at(metres, pair, ways.metres.ravel())
    at_node = links_of(size, pairs >> 32, pairs & (2**32 - 1), metres)
    return Ends(count, at_node, Joined(_row_starts(ways.nodes[:, 0], size), ways), place)


def ends_near(
    links: Links, search: Search, starts: Joined, ends: Ends, most_m: float
) -> tuple[Indices, Indices, Floats]:
    """Return the ends within a walk of each start, in CSR form: row starts, ends and metres."""
    first, slot = np.zeros(len(starts.first), np.int64), np.full(ends.places, NONE, np.int64)
    found, row = Found(first, np.empty(0, np.int64), np.empty(0), slot), 0
    while row < len(first) - 1:
        used, more = first[row], 2 * (first[row] + ends.places)
        found = found._replace(
            end=np.append(found.end[:used], np.empty(more, np.int64)),
            metres=np.append(found.metres[:used], np.empty(more)),
        )
        row = _gather(links, search, starts, ends, min(float(most_m), LONGEST_M), row, found)
    return first, found.end[: first[-1]], found.metres[: first[-1]]


def traced(
    search: Search, starts: Connectors, end: Connectors, metres: float
) -> tuple[Connectors, list[int]]:
    """Return the start and the nodes of the walk that `to_each_end` has just found to one end."""
    by_nodes = search.metres[end.nodes[0]] + end.metres[0]
    if metres < by_nodes.min():
        apart_m = abs(
            (starts.metres[:, 0] - starts.off_path_m) - (end.metres[0, 0] - end.off_path_m)
        )
        on_the_edge = (starts.nodes == end.nodes).all(axis=1)
        start = np.where(on_the_edge, apart_m + starts.off_path_m, np.inf).argmin()
        return chosen(starts, [int(start)]), []
    nodes = [int(end.nodes[0, by_nodes.argmin()])]
    while (before := search.before.item(nodes[-1])) != NONE:
        nodes.append(before)
    start = np.where(starts.nodes == nodes[-1], starts.metres, np.inf).min(axis=1).argmin()
    return chosen(starts, [int(start)]), nodes[::-1]


def _row_starts(rows: Indices, size: int) -> Indices:
    return np.append(0, np.bincount(rows, minlength=size).cumsum())


@kernel
def to_each_end(
    links: Links,
    search: Search,
    starts: Connectors,
    ends: Connectors,
    most_m: float,
    metres: Floats,
) -> None:
    """Fill in the metres from the nearest start to each end. Beyond `most_m` they are infinite."""
    _spread(links, search, starts, as_index(0), len(starts.nodes), most_m)
    for end in range(len(ends.nodes)):
        walk_m = math.inf
        for side in range(2):
            walk_m = min(walk_m, search.metres[ends.nodes[end, side]] + ends.metres[end, side])
        for start in range(len(starts.nodes)):
            walk_m = min(walk_m, along_one_edge(starts, start, ends, end))
        metres[end] = walk_m if walk_m <= most_m else math.inf


@helper
def _spread(
    links: Links, search: Search, starts: Connectors, first: int, last: int, most_m: float
) -> None:
    """Label the nodes within `most_m` of the starts from `first` up to `last`."""
    labels, visited = search.metres, search.visited
    for visit in range(search.visits[0]):
        labels[unsigned(visited[visit])] = math.inf
    visits = as_index(0)
    for start in range(first, last):
        for side in range(2):
            node, metres = starts.nodes[start, side], starts.metres[start, side]
            if metres <= most_m and metres < labels[node]:
                if labels[node] == math.inf:
                    visited[visits] = node
                    visits += 1
                labels[node], search.before[node] = metres, NONE
    for visit in range(visits):
        push(search.heap_metres, search.heap_node, visit, labels[visited[visit]], visited[visit])
    size = visits
    while size > 0:
        here_m, here = search.heap_metres[0], search.heap_node[0]
        size -= 1
        pop(search.heap_metres, search.heap_node, size)
        if here_m > labels[unsigned(here)]:
            continue
        for link in range(links.first[unsigned(here)], links.first[unsigned(here + 1)]):
            there, there_m = links.node[unsigned(link)], here_m + links.metres[unsigned(link)]
            at = unsigned(there)
            if there_m < labels[at] and there_m <= most_m:
                if labels[at] == math.inf:
                    visited[visits] = there
                    visits += 1
                labels[at], search.before[at] = there_m, here
                push(search.heap_metres, search.heap_node, size, there_m, there)
                size += 1
    search.visits[0] = visits


@kernel
def _gather(
    links: Links, search: Search, starts: Joined, ends: Ends, most_m: float, row: int, found: Found
) -> int:
    """Fill in the rows from `row` on while there is room, and return the first that is left."""
    at_node, beside = ends.at_node, ends.beside
    while row < len(starts.first) - 1 and found.first[row] + ends.places <= len(found.end):
        _spread(links, search, starts.ways, starts.first[row], starts.first[row + 1], most_m)
        begin = used = found.first[row]
        for node in search.visited[: search.visits[0]]:
            for link in range(at_node.first[node], at_node.first[node + 1]):
                walk_m = search.metres[node] + at_node.metres[unsigned(link)]
                if walk_m <= most_m:
                    used = _note(found, begin, used, as_index(at_node.node[unsigned(link)]), walk_m)
        for start in range(starts.first[row], starts.first[row + 1]):
            own = starts.ways.nodes[start, 0]
            for way in range(beside.first[own], beside.first[own + 1]):
                walk_m = along_one_edge(starts.ways, start, beside.ways, way)
                if walk_m <= most_m:
                    used = _note(found, begin, used, ends.place[way], walk_m)
        row += 1
        found.first[row] = used
    return row


@helper
def _note(found: Found, begin: int, used: int, end: int, metres: float) -> int:
    """Add an end to the row that begins at `begin`, or shorten its walk. Return the row's end."""
    slot = found.slot[unsigned(end)]
    if slot >= begin:
        found.metres[unsigned(slot)] = min(found.metres[unsigned(slot)], metres)
        return used
    found.slot[end], found.end[used], found.metres[used] = used, end, metres
    return used + 1


@helper
def along_one_edge(starts: Connectors, start: int, ends: Connectors, end: int) -> float:
    """Return the walk between two places along the edge that both join, if they do."""
    if (
        starts.nodes[start, 0] != ends.nodes[end, 0]
        or starts.nodes[start, 1] != ends.nodes[end, 1]
        or starts.metres[start, 0] == math.inf
    ):
        return math.inf
    start_m, end_m = starts.off_path_m[start], ends.off_path_m[end]
    apart_m = abs(ends.metres[end, 0] - end_m - (starts.metres[start, 0] - start_m))
    return float(apart_m + end_m + start_m)
