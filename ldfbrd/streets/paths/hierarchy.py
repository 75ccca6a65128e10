"""Contraction hierarchies, for fast one-to-many shortest paths between stops.

States are contracted one by one, as in Geisberger, Sanders, Schultes and Delling (2008),
"Contraction hierarchies". A search then runs upwards from its source and sweeps down once to the
targets, as in Delling, Goldberg and Werneck (2011), "Faster batched shortest paths in road
networks". States that are left uncontracted are searched in the plain way, so any share of
contraction gives exact paths.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ldfbrd.compiled.decorators import as_index, helper, kernel, unsigned
from ldfbrd.compiled.heap import pop, push
from ldfbrd.streets.paths.dijkstra import TURN, CsrGraph, DijkstraSearch, new_search
from ldfbrd.support.arrays import Indices, Marks, Records

NO_LINK = -1
LINK = np.dtype(
    [(name, "f8") for name in ("weight", "km", "minutes")]
    + [(name, "i4") for name in ("source", "target", "next_out", "next_in")]
)
STATE = np.dtype(
    [("distance", "f8")]
    + [(n, "i4") for n in ("first_out", "first_in", "outs", "ins", "depth", "rank", "seen", "goal")]
)
LINKS_PER_TURN = 8
WITNESS_STATES = 30
# A state with more pairs of neighbours than this would add more shortcuts than it saves.
MOST_LINK_PAIRS = 600


class Hierarchy(NamedTuple):
    upward: CsrGraph
    downward: Records  # links, highest target first


class Contraction(NamedTuple):
    states: Records
    links: Records
    counts: NDArray[np.int64]  # of links, and of witness searches
    witness: DijkstraSearch


def flat(graph: CsrGraph) -> Hierarchy:
    """Return the hierarchy in which nothing is contracted."""
    return Hierarchy(graph, np.zeros(0, LINK))


def with_shortcuts(graph: CsrGraph) -> tuple[Records, NDArray[np.int32]]:
    """Return the links with their shortcuts, and each state's rank in the order of contraction.

    The states that are left uncontracted share the highest rank, which is the number of states.
    """
    size = len(graph.first_turn) - 1
    states = np.zeros(size, STATE)
    states["first_out"] = states["first_in"] = NO_LINK
    states["rank"] = size
    links = np.zeros(LINKS_PER_TURN * len(graph.turns) + MOST_LINK_PAIRS, LINK)
    work = Contraction(states, links, np.zeros(2, np.int64), new_search(graph, len(links)))
    _contract_all(graph, work, new_search(graph, size))
    return links[: work.counts[0]], states["rank"]


def contract(graph: CsrGraph) -> Hierarchy:
    links, rank = with_shortcuts(graph)
    rising = rank[links["source"]] <= rank[links["target"]]
    up, down = links[rising], links[~rising]
    up = up[np.argsort(up["source"], kind="stable")]
    turns = np.zeros(len(up), TURN)
    for field in ("weight", "km", "minutes", "target"):
        turns[field] = up[field]
    first_turn = np.searchsorted(up["source"], np.arange(len(rank) + 1)).astype(np.int32)
    down = down[np.argsort(-rank[down["target"]], kind="stable")]
    return Hierarchy(CsrGraph(first_turn, turns), down)


def narrowed(hierarchy: Hierarchy, starts: Indices, targets: Marks) -> tuple[Hierarchy, Indices]:
    """Keep what lies above the starts and what leads down to a target, and return it with each
    state's new number. They are numbered as a sweep meets them, so that it stays in the cache."""
    down, needed = hierarchy.downward, targets.copy()
    while not needed[feeders := down["source"][needed[down["target"]]]].all():
        needed[feeders] = True
    down = down[needed[down["target"]]]
    first_turn, up = hierarchy.upward
    source = np.repeat(np.arange(len(needed)), np.diff(first_turn))
    above, higher = np.isin(np.arange(len(needed)), starts), up["target"].copy()
    while not above[reached := higher[above[source]]].all():
        above[reached] = True

    kept, turn_of = np.flatnonzero(needed | above), np.full(len(needed), -1)
    turn_of[down["target"]] = np.arange(len(down))
    number = np.full(len(needed), -1)
    number[kept[np.argsort(turn_of[kept], kind="stable")]] = np.arange(len(kept))
    for end in ("source", "target"):
        down[end] = number[down[end]]
    up, source = up[above[source]], number[source[above[source]]]
    up["target"], order = number[up["target"]], np.argsort(source, kind="stable")
    first_turn = np.searchsorted(source[order], np.arange(len(kept) + 1)).astype(np.int32)
    return Hierarchy(CsrGraph(first_turn, up[order]), down), number


@kernel
def sweep(downward: Records, labels: Records) -> None:
    """Carry the labels of an upward search down to the targets."""
    for link in downward:
        here, there = labels[unsigned(link.source)], labels[unsigned(link.target)]
        if here.weight + link.weight < there.weight:
            there.weight = here.weight + link.weight
            there.km, there.minutes = here.km + link.km, here.minutes + link.minutes


@kernel
def _contract_all(graph: CsrGraph, work: Contraction, queue: DijkstraSearch) -> None:
    size = len(work.states)
    for state in range(size):
        for index in range(graph.first_turn[state], graph.first_turn[state + 1]):
            turn = graph.turns[index]
            _link(work, state, turn.target, turn.weight, turn.km, turn.minutes)
    for state in range(size):
        push(queue.heap_weight, queue.heap_state, state, _priority(work.states, state), state)
    rank = 0
    while size > 0 and work.counts[0] + MOST_LINK_PAIRS <= len(work.links):
        queued, state = queue.heap_weight[0], as_index(queue.heap_state[0])
        size -= 1
        pop(queue.heap_weight, queue.heap_state, size)
        priority, here = _priority(work.states, state), work.states[state]
        if priority > queued:
            push(queue.heap_weight, queue.heap_state, size, priority, state)
            size += 1
        elif here.ins * here.outs <= MOST_LINK_PAIRS:
            here.rank = rank
            rank += 1
            _bypass(work, state)


@helper
def _priority(states: Records, state: int) -> float:
    """Take first the states that add few links, and spread the contractions evenly."""
    here = states[state]
    return float(here.ins * here.outs - here.ins - here.outs + 2 * here.depth)


@helper
def _link(
    work: Contraction, source: int, target: int, weight: float, km: float, minutes: float
) -> None:
    """Add a link, or improve the one that is there."""
    states, links = work.states, work.links
    if source == target:
        return
    index = states[source].first_out
    while index != NO_LINK and links[index].target != target:
        index = links[index].next_out
    if index == NO_LINK:
        index = work.counts[0]
        work.counts[0] += 1
        link = links[index]
        link.source, link.target, link.weight = source, target, math.inf
        link.next_out, states[source].first_out = states[source].first_out, index
        link.next_in, states[target].first_in = states[target].first_in, index
        states[source].outs += 1
        states[target].ins += 1
    link = links[index]
    if weight < link.weight:
        link.weight, link.km, link.minutes = weight, km, minutes


@helper
def _bypass(work: Contraction, state: int) -> None:
    """Take a state out, with a shortcut for each best path that ran through it."""
    states, links = work.states, work.links
    _detach(work, state)
    entry = states[state].first_in
    while entry != NO_LINK:
        first = links[entry]
        _seek_witnesses(work, as_index(first.source), state, first.weight)
        out = states[state].first_out
        while out != NO_LINK:
            second = links[out]
            weight, there = first.weight + second.weight, states[second.target]
            if there.seen != work.counts[1] or there.distance > weight:
                km, minutes = first.km + second.km, first.minutes + second.minutes
                _link(work, as_index(first.source), as_index(second.target), weight, km, minutes)
            out = second.next_out
        entry = first.next_in


@helper
def _detach(work: Contraction, state: int) -> None:
    """Drop a state's links from its neighbours' lists. They stay in its own."""
    states, links = work.states, work.links
    index = states[state].first_in
    while index != NO_LINK:
        other = states[links[index].source]
        other.outs -= 1
        other.depth = max(other.depth, states[state].depth + 1)
        before = other.first_out
        if before == index:
            other.first_out = links[index].next_out
        else:
            while links[before].next_out != index:
                before = links[before].next_out
            links[before].next_out = links[index].next_out
        index = links[index].next_in
    index = states[state].first_out
    while index != NO_LINK:
        other = states[links[index].target]
        other.ins -= 1
        other.depth = max(other.depth, states[state].depth + 1)
        before = other.first_in
        if before == index:
            other.first_in = links[index].next_in
        else:
            while links[before].next_in != index:
                before = links[before].next_in
            links[before].next_in = links[index].next_in
        index = links[index].next_out


@helper
def _seek_witnesses(work: Contraction, source: int, state: int, entry_weight: float) -> None:
    """Look a little way from `source` for paths to the state's successors that avoid it."""
    states, links, heap = work.states, work.links, work.witness
    work.counts[1] += 1
    stamp, reach, waiting = work.counts[1], 0.0, 0
    index = states[state].first_out
    while index != NO_LINK:
        reach = max(reach, entry_weight + links[index].weight)
        states[links[index].target].goal = stamp
        waiting += 1
        index = links[index].next_out
    states[source].seen, states[source].distance = stamp, 0.0
    heap.heap_weight[0], heap.heap_state[0] = 0.0, source
    size, settled = as_index(1), 0
    while size > 0 and waiting > 0 and settled < WITNESS_STATES:
        distance, here = heap.heap_weight[0], states[heap.heap_state[0]]
        size -= 1
        pop(heap.heap_weight, heap.heap_state, size)
        if distance > here.distance:
            continue
        settled += 1
        waiting -= here.goal == stamp
        index = here.first_out
        while index != NO_LINK:
            link = links[index]
            there, further = states[link.target], distance + link.weight
            if further <= reach and (there.seen != stamp or further < there.distance):
                there.seen, there.distance = stamp, further
                push(heap.heap_weight, heap.heap_state, size, further, as_index(link.target))
                size += 1
            index = link.next_out
