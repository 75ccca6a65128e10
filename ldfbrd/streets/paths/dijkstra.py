"""Dijkstra's algorithm on the turn graph, carrying km and minutes along the same paths."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ldfbrd.compiled.decorators import as_index, kernel
from ldfbrd.compiled.heap import pop, push
from ldfbrd.support.arrays import Records

# A turn's figures include the street that it leaves, so a label holds at the start of a street.
TURN = np.dtype([("weight", "f8"), ("km", "f8"), ("minutes", "f8"), ("target", "i8")])
PATH_LABEL = np.dtype([("weight", "f8"), ("km", "f8"), ("minutes", "f8"), ("before", "i8")])
SEED = np.dtype([*PATH_LABEL.descr, ("state", "i8")])
# A position on a street, with the figures of the whole street, and the node that it belongs to.
SPOT = np.dtype([*PATH_LABEL.descr[:3], ("fraction", "f8"), ("state", "i8"), ("owner", "i8")])
# The best path to a node. `direct_from` is a departure earlier on the same street, or -1.
PATH = np.dtype([*PATH_LABEL.descr[:3], ("arrival", "i8"), ("direct_from", "i8")])


class CsrGraph(NamedTuple):
    """The turns in CSR form: those out of state `s` begin at `turns[first_turn[s]]`."""

    first_turn: NDArray[np.int32]
    turns: Records


class DijkstraSearch(NamedTuple):
    """One thread's work arrays: a label for each state, and a 4-ary heap."""

    labels: Records
    heap_weight: NDArray[np.float64]
    heap_state: NDArray[np.int32]


def new_search(graph: CsrGraph, seeds: int) -> DijkstraSearch:
    room = len(graph.turns) + seeds + 1  # each turn and each seed enters the heap at most once
    labels = np.zeros(len(graph.first_turn) - 1, PATH_LABEL)
    return DijkstraSearch(labels, np.zeros(room), np.zeros(room, np.int32))


@kernel
def spread(
    graph: CsrGraph,
    search: DijkstraSearch,
    seeds: Records,
    wanted: NDArray[np.bool_],
    stop_early: bool,
    limit: float,
) -> None:
    """Label states outwards from the seeds: all, or until the wanted ones are settled.

    No path goes on from a state whose weight is above `limit`.
    """
    labels, waiting, size = search.labels, 0, as_index(0)
    for state in range(len(labels)):
        labels[state].weight = math.inf
        waiting += wanted[state]
    for seed in seeds:
        label = labels[seed.state]
        if seed.weight < label.weight:
            label.weight, label.km, label.minutes = seed.weight, seed.km, seed.minutes
            label.before = seed.before
            push(search.heap_weight, search.heap_state, size, seed.weight, seed.state)
            size += 1
    while size > 0 and (waiting > 0 or not stop_early) and search.heap_weight[0] <= limit:
        weight, state = search.heap_weight[0], as_index(search.heap_state[0])
        size -= 1
        pop(search.heap_weight, search.heap_state, size)
        here = labels[state]
        if weight > here.weight:
            continue
        waiting -= wanted[state]
        for index in range(graph.first_turn[state], graph.first_turn[state + 1]):
            turn = graph.turns[index]
            label = labels[turn.target]
            if weight + turn.weight < label.weight:
                label.weight, label.before = weight + turn.weight, state
                label.km, label.minutes = here.km + turn.km, here.minutes + turn.minutes
                push(search.heap_weight, search.heap_state, size, label.weight, turn.target)
                size += 1


@kernel
def arrive(labels: Records, departures: Records, arrivals: Records, paths: Records) -> None:
    """Fill in `paths` to the arrivals, from the labels of a finished search.

    A path enters the arrival's street at its start, or runs straight on from a departure on it.
    """
    for path in paths:
        path.weight = path.km = path.minutes = math.inf
    for number in range(len(arrivals)):
        spot = arrivals[number]
        label, path = labels[spot.state], paths[spot.owner]
        weight, km, minutes = label.weight, label.km, label.minutes
        share, direct_from = spot.fraction, -1
        for origin in range(len(departures)):
            ahead = spot.fraction - departures[origin].fraction
            if departures[origin].state == spot.state and ahead >= 0:
                weight, km, minutes, share, direct_from = 0.0, 0.0, 0.0, ahead, origin
        if weight + share * spot.weight < path.weight:
            path.weight, path.km = weight + share * spot.weight, km + share * spot.km
            path.minutes = minutes + share * spot.minutes
            path.arrival, path.direct_from = number, direct_from
