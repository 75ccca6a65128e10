"""Dijkstra's algorithm for short walks. A search costs only as much as the part that it visits."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ldfbrd.compiled.decorators import as_index, helper, kernel, unsigned
from ldfbrd.compiled.heap import pop, push
from ldfbrd.support.arrays import Floats, Indices

NONE = -1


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


class Ends(NamedTuple):
    """Places to look for, with a linked list of them at each node.

    An entry of the lists is twice a place's number, plus its side.
    """

    places: Connectors
    first_entry: NDArray[np.int32]  # by node
    next_entry: NDArray[np.int32]


class Search(NamedTuple):
    """One thread's work arrays. `metres` is infinite but at the nodes that `visited` lists."""

    metres: Floats
    before: NDArray[np.int32]
    visited: NDArray[np.int32]
    visits: Indices  # holds one number, the length of that list
    heap_metres: Floats
    heap_node: NDArray[np.int32]


def links_of(size: int, source: Indices, target: Indices, metres: Floats) -> Links:
    order = np.argsort(source, kind="stable")
    first = np.append(0, np.bincount(source, minlength=size).cumsum())
    return Links(first.astype(np.int32), target[order].astype(np.int32), metres[order])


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


def ends_of(places: Connectors, size: int) -> Ends:
    ends = Ends(places, np.full(size, NONE, np.int32), np.empty(places.nodes.size, np.int32))
    _list_ends(ends)
    return ends


def ends_near(
    links: Links, search: Search, starts: Connectors, ends: Ends, most_m: float
) -> tuple[Indices, Indices, Floats]:
    """Return the ends within a walk of each start, in CSR form: row starts, ends and metres."""
    count, row = len(ends.places.nodes), 0
    first, slot = np.zeros(len(starts.nodes) + 1, np.int64), np.full(count, NONE, np.int32)
    found, metres = np.empty(0, np.int64), np.empty(0)
    while row < len(starts.nodes):
        room = 2 * (len(found) + count)
        found, metres = _grown(found, first[row], room), _grown(metres, first[row], room)
        row = _gather(links, search, starts, ends, float(most_m), row, first, found, metres, slot)
    return first, found[: first[-1]], metres[: first[-1]]


def _grown(values: NDArray[np.generic], used: int, room: int) -> NDArray:  # type: ignore[type-arg]
    grown = np.empty(room, values.dtype)
    grown[:used] = values[:used]
    return grown


@kernel
def spread(links: Links, search: Search, nodes: Indices, metres: Floats, most_m: float) -> None:
    """Label the nodes within `most_m` of the seeds, each of which begins with some metres."""
    _spread(links, search, nodes, metres, most_m)


@helper
def _spread(links: Links, search: Search, nodes: Indices, metres: Floats, most_m: float) -> None:
    labels, visited = search.metres, search.visited
    for visit in range(search.visits[0]):
        labels[unsigned(visited[visit])] = math.inf
    visits = as_index(0)
    for seed in range(len(nodes)):
        if metres[seed] <= most_m and metres[seed] < labels[nodes[seed]]:
            if labels[nodes[seed]] == math.inf:
                visited[visits] = nodes[seed]
                visits += 1
            labels[nodes[seed]], search.before[nodes[seed]] = metres[seed], NONE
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
                if links.first[at] < links.first[unsigned(there + 1)]:
                    push(search.heap_metres, search.heap_node, size, there_m, there)
                    size += 1
    search.visits[0] = visits


@kernel
def _list_ends(ends: Ends) -> None:
    for entry in range(len(ends.next_entry)):
        if ends.places.metres[entry >> 1, entry & 1] < math.inf:
            node = ends.places.nodes[entry >> 1, entry & 1]
            ends.next_entry[entry], ends.first_entry[node] = ends.first_entry[node], entry


@kernel
def _gather(
    links: Links,
    search: Search,
    starts: Connectors,
    ends: Ends,
    most_m: float,
    row: int,
    first: Indices,
    found: Indices,
    metres: Floats,
    slot: NDArray[np.int32],
) -> int:
    """Fill in the rows from `row` on while there is room, and return the first that is left.

    `slot` has the place in `found` at which each end was last written.
    """
    places = ends.places
    while row < len(starts.nodes) and first[row] + len(slot) <= len(found):
        _spread(links, search, starts.nodes[row], starts.metres[row], most_m)
        used = first[row]
        # The start's own two nodes come last, as an end between them may be nearer than either.
        for visit in range(search.visits[0] + 1):
            is_own = visit == search.visits[0]
            node = starts.nodes[row, 0] if is_own else as_index(search.visited[visit])
            entry = ends.first_entry[node]
            while entry != NONE:
                end = entry >> 1
                walk_m = search.metres[node] + places.metres[end, entry & 1]
                if is_own:
                    walk_m = _along_one_link(starts, row, places, end)
                if walk_m <= most_m and walk_m < math.inf:
                    if slot[end] < first[row]:
                        slot[end], found[used], metres[used] = used, end, walk_m
                        used += 1
                    metres[slot[end]] = min(metres[slot[end]], walk_m)
                entry = ends.next_entry[entry]
        row += 1
        first[row] = used
    return row


@kernel
def shorten_along_links(starts: Connectors, ends: Connectors, metres: Floats) -> None:
    """Lower the metres to each end that shares its link with a start."""
    for start in range(len(starts.nodes)):
        for end in range(len(ends.nodes)):
            metres[end] = min(metres[end], _along_one_link(starts, start, ends, end))


@helper
def _along_one_link(starts: Connectors, start: int, ends: Connectors, end: int) -> float:
    """Return the walk between two places that lie between the same two nodes, or else infinity."""
    if (
        starts.nodes[start, 0] != ends.nodes[end, 0]
        or starts.nodes[start, 1] != ends.nodes[end, 1]
        or starts.metres[start, 0] == math.inf
    ):
        return math.inf
    start_m, end_m = starts.off_path_m[start], ends.off_path_m[end]
    apart_m = abs(ends.metres[end, 0] - end_m - (starts.metres[start, 0] - start_m))
    return float(apart_m + end_m + start_m)
