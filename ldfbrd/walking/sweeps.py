"""Walks of any length, by sweeps over a contraction hierarchy.

A search climbs from its starts to the top of the hierarchy, and then sweeps down over the nodes
that lead to its targets. Several searches run side by side, one in each lane of a node's label.
These are PHAST and RPHAST, of Delling, Goldberg, Nowatzyk and Werneck (2011), "PHAST:
hardware-accelerated shortest path trees", and Delling, Goldberg and Werneck (2011), "Faster
batched shortest paths in road networks".
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ldfbrd.compiled.decorators import as_index, helper, kernel, unsigned
from ldfbrd.compiled.heap import pop, push
from ldfbrd.streets.paths.dijkstra import TURN, CsrGraph
from ldfbrd.streets.paths.hierarchy import with_shortcuts
from ldfbrd.support.arrays import Floats, Indices, Marks
from ldfbrd.walking.searches import Connectors, Ends, Links, along_one_edge, links_of, rows_of

MOST_LANES = 32
# A label is one integer: the metres in fixed point, and below them the number of its start. So one
# comparison finds both the shortest walk and where it began.
START_BITS, STEPS_PER_M = 20, 2.0**18
UNREACHED = 2**62
UNSEEN, QUEUED, CLIMBED = range(3)


class Shortcuts(NamedTuple):
    """The hierarchy. Its own numbers run from the top down, and its lengths are labels."""

    number: Indices  # of each node of the footpaths
    up: Links  # out of each node
    down: Links  # into each node
    core: int  # how many nodes at the top are uncontracted


class Targets(NamedTuple):
    """Some places, and the part of the hierarchy that leads down to them."""

    ends: Ends
    swept: Indices  # nodes, from the top down
    down: Links  # into each of those
    last: Links  # into each place


class Lanes(NamedTuple):
    """One thread's work arrays."""

    labels: Indices  # by node and lane, with a spare row
    state: NDArray[np.uint8]
    climbed: NDArray[np.int32]
    heap_key: Floats
    heap_node: NDArray[np.int32]


def shortcuts_of(links: Links) -> Shortcuts:
    turns, size = np.zeros(len(links.node), TURN), len(links.first) - 1
    turns["weight"], turns["target"] = links.metres, links.node
    found, rank = with_shortcuts(CsrGraph(links.first, turns))
    number = np.empty(size, np.int64)
    number[np.argsort(-rank, kind="stable")] = np.arange(size)
    source, target = number[found["source"]], number[found["target"]]
    rising = rank[found["source"]] <= rank[found["target"]]
    steps = _as_labels(found["weight"])
    return Shortcuts(
        number,
        links_of(size, source[rising], target[rising], steps[rising]),
        links_of(size, target[~rising], source[~rising], steps[~rising]),
        int((rank == size).sum()),
    )


def targets_of(shortcuts: Shortcuts, ends: Ends) -> Targets:
    down, at_node = shortcuts.down, ends.at_node
    own = np.repeat(shortcuts.number, np.diff(at_node.first))
    needed = np.zeros(len(shortcuts.number), np.bool_)
    needed[own] = True
    _mark_above(down, needed)
    first, kept = rows_of(down.first, swept := np.flatnonzero(needed))
    down = Links(first.astype(np.int32), down.node[kept], down.metres[kept])
    last = links_of(ends.places, at_node.node.astype(np.int64), own, _as_labels(at_node.metres))
    return Targets(ends, swept, down, last)


def nearest_starts(
    shortcuts: Shortcuts, targets: Targets, lanes: Lanes, starts: Connectors, handicaps_m: Floats
) -> tuple[Floats, Indices]:
    """Return the least of a handicap plus a walk, and its start, by target and column."""
    handicaps_m, rows = np.ascontiguousarray(handicaps_m, float), len(lanes.labels)
    columns = handicaps_m.shape[1]
    shape = targets.ends.places, columns
    metres, nearest = np.empty(shape), np.empty(shape, np.int64)
    for first in range(0, columns, MOST_LANES):
        width = min(MOST_LANES, columns - first)
        own = lanes._replace(labels=lanes.labels.ravel()[: rows * width].reshape(rows, width))
        _search(shortcuts, targets, own, starts, handicaps_m, first, metres, nearest)
    return metres, nearest


def _as_labels(metres: Floats) -> Any:
    return np.rint(metres * STEPS_PER_M).astype(np.int64) << START_BITS


def new_lanes(size: int) -> Lanes:
    return Lanes(
        np.empty((size + 1, MOST_LANES), np.int64),
        np.full(size, UNSEEN, np.uint8),
        np.empty(size, np.int32),
        np.empty(size),
        np.empty(size, np.int32),
    )


@kernel
def _mark_above(down: Links, needed: Marks) -> None:
    for node in range(len(needed) - 1, -1, -1):
        if needed[node]:
            for link in range(down.first[node], down.first[node + 1]):
                needed[down.node[link]] = True


@kernel
def _search(
    shortcuts: Shortcuts,
    targets: Targets,
    lanes: Lanes,
    starts: Connectors,
    handicaps_m: Floats,
    first: int,
    metres: Floats,
    nearest: Indices,
) -> None:
    """Fill in one column for each lane, from the column `first` on."""
    labels, width, ends = lanes.labels, lanes.labels.shape[1], targets.ends
    climbed = _climb(
        shortcuts, lanes, _seed(shortcuts, lanes, starts, handicaps_m, first, width), width
    )
    for place in range(len(targets.swept)):
        node = targets.swept[place]
        _descend(targets.down, place, labels, node, lanes.state[node] == UNSEEN)
    for visit in range(climbed):
        lanes.state[lanes.climbed[visit]] = UNSEEN
    spare = len(labels) - 1
    for place in range(ends.places):
        _descend(targets.last, place, labels, spare, True)
        own_m, own_start = metres[place, first:], nearest[place, first:]
        for lane in range(width):
            label = labels[spare, lane]
            own_m[lane] = (label >> START_BITS) / STEPS_PER_M if label < UNREACHED else math.inf
            own_start[lane] = label & (2**START_BITS - 1)
    for start in range(len(starts.nodes)):
        node = starts.nodes[start, 0]
        for way in range(ends.beside.first[node], ends.beside.first[node + 1]):
            walk_m, place = along_one_edge(starts, start, ends.beside.ways, way), ends.place[way]
            for column in range(first, first + width if walk_m < math.inf else first):
                if walk_m + handicaps_m[start, column] < metres[place, column]:
                    metres[place, column] = walk_m + handicaps_m[start, column]
                    nearest[place, column] = start


@helper
def _seed(
    shortcuts: Shortcuts,
    lanes: Lanes,
    starts: Connectors,
    handicaps_m: Floats,
    first: int,
    width: int,
) -> int:
    """Label and queue the nodes of the starts, for `width` columns. Return how many there are."""
    seeds = as_index(0)
    for start in range(len(starts.nodes)):
        for side in range(2):
            node = shortcuts.number[starts.nodes[start, side]]
            for lane in range(width):
                metres = starts.metres[start, side] + handicaps_m[start, first + lane]
                if metres * STEPS_PER_M < UNREACHED >> START_BITS:
                    if lanes.state[node] == UNSEEN:
                        lanes.labels[node, :width] = UNREACHED
                        lanes.state[node], lanes.climbed[seeds] = QUEUED, node
                        push(lanes.heap_key, lanes.heap_node, seeds, float(-node), node)
                        seeds += 1
                    label = (as_index(round(metres * STEPS_PER_M)) << START_BITS) + start
                    lanes.labels[node, lane] = min(lanes.labels[node, lane], label)
    return seeds


@helper
def _climb(shortcuts: Shortcuts, lanes: Lanes, seeds: int, width: int) -> int:
    """Carry the labels upwards, lowest node first, and return how many nodes that reaches.

    The core has no order, so a node of it is queued again, last, whenever its label improves.
    """
    up, size, climbed, turn = shortcuts.up, seeds, seeds, 0.0
    while size > 0:
        node = as_index(lanes.heap_node[0])
        size -= 1
        pop(lanes.heap_key, lanes.heap_node, size)
        lanes.state[node], here = CLIMBED, lanes.labels[node]
        for link in range(up.first[node], up.first[node + 1]):
            higher, steps = as_index(up.node[link]), up.metres[link]
            there, improves = lanes.labels[unsigned(higher)], False
            if lanes.state[higher] == UNSEEN:
                there[:width] = UNREACHED
                lanes.state[higher], lanes.climbed[climbed] = CLIMBED, higher
                climbed += 1
            for lane in range(width):
                improves |= here[lane] + steps < there[lane]
                there[lane] = min(there[lane], here[lane] + steps)
            if improves and lanes.state[higher] != QUEUED:
                lanes.state[higher], turn = QUEUED, turn + 1
                key = turn if higher < shortcuts.core else float(-higher)
                push(lanes.heap_key, lanes.heap_node, size, key, higher)
                size += 1
    return climbed


@helper
def _descend(links: Links, row: int, labels: Indices, node: int, is_unset: bool) -> None:
    """Improve the labels of a node by the links of one row, which lead down into it."""
    here = labels[unsigned(node)]
    if is_unset:
        for lane in range(len(here)):
            here[lane] = UNREACHED
    for link in range(links.first[row], links.first[row + 1]):
        above, steps = labels[unsigned(links.node[unsigned(link)])], links.metres[unsigned(link)]
        for lane in range(len(here)):
            here[lane] = min(here[lane], above[lane] + steps)
