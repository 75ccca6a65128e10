"""Grow partial routes stop by stop, dropping those that are dominated or that cost too much.

The graph says which way they grow. A partial route may return to a point only once it has
forgotten it, as in the ng-routes of Baldacci, Mingozzi and Roberti (2011). Labels sit at stops and
not at nodes, and nothing here assumes the triangle inequality.
"""

import math

import numpy as np

from ldfbrd.compiled.bits import lowest_bit
from ldfbrd.compiled.decorators import as_index, helper, kernel
from ldfbrd.compiled.heap import pop, push
from ldfbrd.solvers.exact.dominance import admit
from ldfbrd.solvers.exact.harvest import finish, gather
from ldfbrd.solvers.exact.labels import (
    DONE,
    ENDLESS,
    NONE,
    OVERFLOWED,
    Graph,
    Outlook,
    Store,
    Terms,
)
from ldfbrd.solvers.exact.outlook import excess_of, rest_of, room_of
from ldfbrd.solvers.exact.screen import lay_lanes, post_guard, screen
from ldfbrd.solvers.partition.cuts import Subsets

STEPS_PER_LABEL, STEPS_PER_TRY, STOPS_PER_STEP = 30, 6, 16


@kernel
def grow(graph: Graph, subsets: Subsets, terms: Terms, store: Store, outlook: Outlook) -> int:
    """Find the routes that cost less than nothing, run by run, and return how the pass ended."""
    tally, labels, stops = store.tally[0], store.labels, len(graph.stops)
    tally.found = tally.traced = tally.steps = 0
    for run in graph.runs:
        _plant(graph, terms, store, run)
        first, bar, least, routes = tally.found, 0.0, math.inf, 0
        while tally.waiting > 0:
            index = as_index(store.heap_items[0])
            tally.waiting -= 1
            pop(store.heap_keys, store.heap_items, tally.waiting)
            here = labels[index]
            if here.spent:
                continue
            tally.steps += STEPS_PER_LABEL + stops // STOPS_PER_STEP
            if tally.labels + stops >= len(labels) or tally.steps > terms.max_steps:
                return OVERFLOWED
            if here.visits > len(store.champions):
                if terms.by_memory and not terms.by_visits:
                    return ENDLESS
                continue
            if here.stop != NONE and not terms.lax:
                cost = finish(graph, terms, store, run, index, bar)
                least, routes = min(least, cost), routes + (cost < bar)
                if routes > terms.plenty:
                    bar = 0.5 * least
            _extend(graph, subsets, terms, store, outlook, run, index, bar - terms.per_route)
        for centre in range(len(store.least)):
            if bar < 0 and (run == NONE) | (run == centre):
                store.least[centre] = min(store.least[centre], bar)
        if not gather(terms, store, first):
            return OVERFLOWED
    return DONE


@helper
def _plant(graph: Graph, terms: Terms, store: Store, run: int) -> None:
    tally = store.tally[0]
    tally.labels = tally.waiting = len(graph.starts) if run == NONE else 1
    for index in range(tally.labels):
        root = store.labels[index]
        root.cost = root.extra = root.load = root.km = root.minutes = 0.0
        root.per_minute, root.deadline = terms.per_minute, terms.max_minutes
        root.stop, root.root, root.visits, root.spent = NONE, index if run == NONE else run, 0, 0
        for word in range(store.memory.shape[1]):
            store.memory[index, word] = 0
        for word in range(store.owing.shape[1]):
            store.owing[index, word] = 0
        store.heap_keys[index], store.heap_items[index] = -math.inf, index
    for front in range(len(store.sizes)):
        store.sizes[front] = 0
    lay_lanes(graph, terms, store, run)


@helper
def _extend(
    graph: Graph,
    subsets: Subsets,
    terms: Terms,
    store: Store,
    outlook: Outlook,
    run: int,
    index: int,
    allowed: float,
) -> None:
    here, tally = store.labels[index], store.tally[0]
    room = room_of(terms, outlook, here.load)
    if here.stop == NONE:
        for stop in range(len(graph.stops)):
            store.flags[stop] = outlook.costs[room, 0, stop] < math.inf
    else:
        screen(graph, terms, store, index, outlook.costs[room, 0], allowed)
    for word in range(len(store.flag_words)):
        flags = store.flag_words[word]
        while flags:
            stop = 8 * word + (lowest_bit(flags) >> 3)
            flags &= flags - np.uint64(1)
            tally.steps += STEPS_PER_TRY
            number = tally.labels
            if not _reach(graph, terms, store, run, index, stop):
                continue
            new = store.labels[number]
            rest = rest_of(outlook, room, stop, excess_of(graph, terms, store, number))
            if not new.rank + rest < allowed:
                continue
            _remember(graph, subsets, terms, store, index, number)
            if admit(graph, subsets, terms, store, number):
                if terms.guarded:
                    post_guard(graph, subsets, terms, store, number)
                # Without loads to go by, the labels that are farthest from their end go first.
                key = new.minutes if terms.backward else -graph.stops[stop].direct
                key = new.load if terms.by_load else key
                push(store.heap_keys, store.heap_items, tally.waiting, key, number)
                tally.labels, tally.waiting = number + 1, tally.waiting + 1


@helper
def _reach(graph: Graph, terms: Terms, store: Store, run: int, index: int, stop: int) -> bool:
    """Write a label's step to a stop in the next free place, if the step keeps the limits."""
    here, there, number = store.labels[index], graph.stops[stop], store.tally[0].labels
    point, load = there.point, here.load + there.load
    if load > terms.capacity or store.memory[index, point >> 6] >> np.uint64(point & 63) & 1:
        return False
    if here.stop == NONE:
        leg = graph.starts[here.root, stop]
        extra, km, minutes = leg.extra, leg.km, leg.minutes
    else:
        own, last = graph.stops[here.stop], len(graph.bonuses) - 1
        source, target = (there, own) if terms.backward else (own, there)
        extra = -graph.bonuses[min(source.point, last), min(target.point, last)]
        km = graph.km[source.node, target.node]
        minutes = graph.minutes[source.node, target.node] if terms.timed else 0.0
    arrival, new = here.minutes + minutes, store.labels[number]
    deadline = min(here.deadline, arrival + there.longest_ride)
    if (
        here.km + km + there.km_left > terms.max_km
        or arrival + there.minutes_left > deadline
        or arrival > there.latest
    ):
        return False
    cost = here.cost + terms.per_km * km + extra + there.cost - graph.prizes[run, point]
    new.cost = cost + here.per_minute * minutes + there.per_minute_so_far * arrival
    new.per_minute = here.per_minute + there.per_minute
    new.rank, new.extra = new.cost + new.per_minute * there.ride_left, here.extra + extra
    new.load, new.km, new.minutes = load, here.km + km, arrival
    new.deadline = arrival + min(there.longest_ride, terms.max_minutes) if terms.lax else deadline
    new.stop, new.parent, new.root, new.visits, new.spent = (
        stop,
        index,
        here.root,
        here.visits + 1,
        0,
    )
    return True


@helper
def _remember(
    graph: Graph, subsets: Subsets, terms: Terms, store: Store, index: int, number: int
) -> None:
    """Give a new label its memory, and charge it for the subset rows that fall due at its stop.

    That comes after the test of its cost, since the outlook may have charged for this visit too.
    """
    new = store.labels[number]
    point, paid = graph.stops[new.stop].point, 0.0
    for word in range(store.memory.shape[1]):
        store.memory[number, word] = store.memory[index, word] & graph.remembers[new.stop, word]
    store.memory[number, point >> 6] |= np.uint64(1) << np.uint64(point & 63)
    for word in range(store.owing.shape[1]):
        owing = store.owing[index, word] & subsets.recalls[point, word]
        due = owing & subsets.members[point, word]
        owing ^= subsets.members[point, word]
        store.owing[number, word] = owing if new.load <= terms.owing_load else np.uint64(0)
        while due:
            paid += subsets.prices[64 * word + lowest_bit(due)]
            due &= due - np.uint64(1)
    new.cost, new.rank, new.extra = new.cost + paid, new.rank + paid, new.extra + paid
