"""The labelling algorithm for shortest paths with resource constraints (Irnich and Desaulniers,
2005).

It extends partial routes stop by stop, in the graph's direction, and drops those that are dominated
or that completion bounds rule out. Routes are ng-routes (Baldacci, Mingozzi and Roberti, 2011): one
may return to a point only once that has left its memory. Labels sit at stops and not at nodes, and
nothing here assumes the triangle inequality.
"""

import math

import numpy as np

from ldfbrd.compiled.bits import lowest_bit
from ldfbrd.compiled.decorators import as_index, helper, kernel
from ldfbrd.compiled.heap import pop, push
from ldfbrd.solvers.exact.completion_bounds import (
    bound_with_time,
    completion_bound,
    load_bin_of,
    ride_factor_of,
)
from ldfbrd.solvers.exact.dominance import insert_undominated
from ldfbrd.solvers.exact.extraction import close_label, extract_routes
from ldfbrd.solvers.exact.labels import (
    DONE,
    ENDLESS,
    NONE,
    OVERFLOWED,
    CompletionBounds,
    LabelStore,
    PassSettings,
    PricingGraph,
)
from ldfbrd.solvers.exact.prefilter import fill_stop_table, prefilter, update_dominator
from ldfbrd.solvers.partition.cuts import SubsetRowDuals

# How the kernel counts its effort, in steps: for a label, for an extension, and for the prefilter.
STEPS_PER_LABEL, STEPS_PER_TRY, STOPS_PER_STEP = 30, 6, 16


@kernel
def run_labelling(
    graph: PricingGraph,
    subset_rows: SubsetRowDuals,
    settings: PassSettings,
    store: LabelStore,
    bounds: CompletionBounds,
) -> int:
    """Find the routes of negative reduced cost, from each root of `graph.runs` in turn.

    They are left in `store`, with each centre's least reduced cost. Return DONE, OVERFLOWED or
    ENDLESS.
    """
    counters, labels, stops = store.counters[0], store.labels, len(graph.stops)
    counters.found = counters.traced = counters.steps = 0
    for run in graph.runs:
        _start_run(graph, settings, store, run)
        first, cutoff, least, routes = counters.found, 0.0, math.inf, 0
        while counters.waiting > 0:
            index = as_index(store.heap_items[0])
            counters.waiting -= 1
            pop(store.heap_keys, store.heap_items, counters.waiting)
            here = labels[index]
            if here.retired:
                continue
            counters.steps += STEPS_PER_LABEL + stops // STOPS_PER_STEP
            if counters.labels + stops >= len(labels) or counters.steps > settings.max_steps:
                return OVERFLOWED
            if here.visits > len(store.best_by_point):
                if settings.by_memory and not settings.by_visits:
                    return ENDLESS
                continue
            if here.stop != NONE and not settings.relax_deadlines:
                cost = close_label(graph, settings, store, run, index, cutoff)
                least, routes = min(least, cost), routes + (cost < cutoff)
                if routes > settings.enough_routes:
                    cutoff = 0.5 * least
            _extend(
                graph, subset_rows, settings, store, bounds, run, index, cutoff - settings.per_route
            )
        for centre in range(len(store.least)):
            if cutoff < 0 and (run == NONE) | (run == centre):
                store.least[centre] = min(store.least[centre], cutoff)
        if not extract_routes(settings, store, first):
            return OVERFLOWED
    return DONE


@helper
def _start_run(graph: PricingGraph, settings: PassSettings, store: LabelStore, run: int) -> None:
    """Empty the store, and queue a label for the root `run`, or one for every root."""
    counters = store.counters[0]
    counters.labels = counters.waiting = len(graph.starts) if run == NONE else 1
    for index in range(counters.labels):
        root = store.labels[index]
        root.cost = root.extra = root.load = root.km = root.minutes = 0.0
        root.per_minute, root.deadline = settings.per_minute, settings.max_minutes
        root.stop, root.root, root.visits, root.retired = NONE, index if run == NONE else run, 0, 0
        for word in range(store.memory.shape[1]):
            store.memory[index, word] = 0
        for word in range(store.cut_states.shape[1]):
            store.cut_states[index, word] = 0
        store.heap_keys[index], store.heap_items[index] = -math.inf, index
    for bucket in range(len(store.sizes)):
        store.sizes[bucket] = 0
    fill_stop_table(graph, settings, store, run)


@helper
def _extend(
    graph: PricingGraph,
    subset_rows: SubsetRowDuals,
    settings: PassSettings,
    store: LabelStore,
    bounds: CompletionBounds,
    run: int,
    index: int,
    allowed: float,
) -> None:
    """Extend the label `index` to each stop from which it could end at a cost below `allowed`."""
    here, counters = store.labels[index], store.counters[0]
    load_bin = load_bin_of(settings, bounds, here.load)
    if here.stop == NONE:
        for stop in range(len(graph.stops)):
            store.flags[stop] = bounds.costs[load_bin, 0, stop] < math.inf
    else:
        prefilter(graph, settings, store, index, bounds.costs[load_bin, 0], allowed)
    for word in range(len(store.flag_words)):
        flags = store.flag_words[word]
        while flags:
            stop = 8 * word + (lowest_bit(flags) >> 3)
            flags &= flags - np.uint64(1)
            counters.steps += STEPS_PER_TRY
            number = counters.labels
            if not _extend_to(graph, settings, store, run, index, stop):
                continue
            new = store.labels[number]
            if bounds.minute_step:
                rest = bound_with_time(bounds, load_bin, stop, settings.min_minutes - new.minutes)
            else:
                ride_factor = ride_factor_of(graph, settings, store, number)
                rest = completion_bound(bounds, load_bin, stop, ride_factor)
            if not new.rank + rest < allowed:
                continue
            _update_memories(graph, subset_rows, settings, store, index, number)
            if insert_undominated(graph, subset_rows, settings, store, number):
                if settings.use_dominators:
                    update_dominator(graph, subset_rows, settings, store, number)
                # Without loads to go by, the labels that are farthest from their end go first.
                key = new.minutes if settings.backward else -graph.stops[stop].direct
                key = new.load if settings.by_load else key
                push(store.heap_keys, store.heap_items, counters.waiting, key, number)
                counters.labels, counters.waiting = number + 1, counters.waiting + 1


@helper
def _extend_to(
    graph: PricingGraph, settings: PassSettings, store: LabelStore, run: int, index: int, stop: int
) -> bool:
    """Write the extension of the label `index` to a stop in the next free slot. Return `False` if
    it breaks a limit or the ng-memory."""
    here, there, number = store.labels[index], graph.stops[stop], store.counters[0].labels
    point, load = there.point, here.load + there.load
    if load > settings.capacity or store.memory[index, point >> 6] >> np.uint64(point & 63) & 1:
        return False
    if here.stop == NONE:
        leg = graph.starts[here.root, stop]
        extra, km, minutes = leg.extra, leg.km, leg.minutes
    else:
        own, last = graph.stops[here.stop], len(graph.leg_duals) - 1
        source, target = (there, own) if settings.backward else (own, there)
        extra = -graph.leg_duals[min(source.point, last), min(target.point, last)]
        km = graph.km[source.node, target.node]
        minutes = graph.minutes[source.node, target.node] if settings.timed else 0.0
    arrival, new = here.minutes + minutes, store.labels[number]
    if settings.minute_step:
        arrival = settings.minute_step * np.ceil(arrival / settings.minute_step - 1e-9)
    deadline = min(here.deadline, arrival + there.longest_ride)
    if (
        here.km + km + there.km_left > settings.max_km
        or arrival + there.minutes_left > deadline
        or arrival > there.latest
    ):
        return False
    cost = here.cost + settings.per_km * km + extra + there.cost - graph.point_duals[run, point]
    new.cost = cost + here.per_minute * minutes + there.per_minute_so_far * arrival
    new.per_minute = here.per_minute + there.per_minute
    new.rank, new.extra = new.cost + new.per_minute * there.ride_left, here.extra + extra
    new.load, new.km, new.minutes = load, here.km + km, arrival
    new.deadline = (
        arrival + min(there.longest_ride, settings.max_minutes)
        if settings.relax_deadlines
        else deadline
    )
    new.stop, new.parent, new.root, new.visits, new.retired = (
        stop,
        index,
        here.root,
        here.visits + 1,
        0,
    )
    return True


@helper
def _update_memories(
    graph: PricingGraph,
    subset_rows: SubsetRowDuals,
    settings: PassSettings,
    store: LabelStore,
    index: int,
    number: int,
) -> None:
    """Set the ng-memory and the cut states of the new label `number`, a child of `index`, and
    charge it for the subset-row cuts that it completes.

    This comes after the test of its cost, since the completion bound may include the same charge.
    """
    new = store.labels[number]
    point, paid = graph.stops[new.stop].point, 0.0
    for word in range(store.memory.shape[1]):
        store.memory[number, word] = store.memory[index, word] & graph.ng_sets[new.stop, word]
    store.memory[number, point >> 6] |= np.uint64(1) << np.uint64(point & 63)
    for word in range(store.cut_states.shape[1]):
        cut_states = store.cut_states[index, word] & subset_rows.memory_sets[point, word]
        due = cut_states & subset_rows.members[point, word]
        cut_states ^= subset_rows.members[point, word]
        store.cut_states[number, word] = (
            cut_states if new.load <= settings.max_cut_load else np.uint64(0)
        )
        while due:
            paid += subset_rows.penalties[64 * word + lowest_bit(due)]
            due &= due - np.uint64(1)
    new.cost, new.rank, new.extra = new.cost + paid, new.rank + paid, new.extra + paid
