"""Dominance between labels: when one partial route makes another needless.

The rule is that of ng-route labelling with subset-row cuts (Pecin, Pessoa, Poggi and Uchoa, 2017),
extended to the cost of riding time. Labels are extended in order of load, so a new one is never
lighter than those that reached its stop before. A stop's bucket therefore need only hold the labels
that are best in the other resources, and it stays short.
"""

import math

import numpy as np

from ldfbrd.compiled.bits import lowest_bit
from ldfbrd.compiled.decorators import as_index, helper
from ldfbrd.solvers.exact.labels import ALL_ROUTES, LabelStore, PassSettings, PricingGraph
from ldfbrd.solvers.partition.cuts import SubsetRowDuals

# Heuristic pricing overlooks a difference of this share in the minutes towards a minimum.
MINUTES_TOLERANCE = 0.04


@helper
def insert_undominated(
    graph: PricingGraph,
    subset_rows: SubsetRowDuals,
    settings: PassSettings,
    store: LabelStore,
    index: int,
) -> bool:
    """Put the label `index` in its bucket and retire those that it dominates, or return `False` if
    one there dominates it."""
    mine = store.labels[index]
    own, signature = _bucket_of(settings, store, index)
    bucket, size = store.buckets[own], store.sizes[own]
    rank = mine.rank if settings.by_rank else mine.rank - mine.extra
    minutes = mine.minutes if settings.by_time else 0.0
    if settings.min_minutes > 0 and not settings.by_time:
        # Then more minutes are better, up to those that are sure to reach the minimum.
        minutes = -min(mine.minutes, settings.min_minutes - graph.stops[mine.stop].minutes_left)
        if not (settings.by_memory or settings.minute_step):
            step = MINUTES_TOLERANCE * settings.min_minutes
            minutes = step * np.ceil(minutes / step)
    place = kept = as_index(0)
    # One loop asks both ways, as each use of `_dominates` is compiled anew.
    for turn in range(2):
        kept = place
        for position in range(place, size):
            other = bucket[position]
            if turn == 0:
                if other.rank > rank + settings.margin:
                    break
                place += other.rank < rank
                likely = (other.minutes <= minutes) & ((other.signature & ~signature) == 0)
                first, second, margin = other.label, index, settings.margin
            else:
                likely = (other.minutes >= minutes) & ((signature & ~other.signature) == 0)
                first, second, margin = index, other.label, 0.0
            store.counters[0].steps += 1
            if likely and _dominates(graph, subset_rows, settings, store, first, second, margin):
                if turn == 0:
                    return False
                if not settings.by_load or store.labels[second].load >= mine.load - 1e-11:
                    store.labels[second].retired = 1
            elif turn == 1:
                bucket[kept] = other
                kept += 1
    # A full bucket forgets its dearest entry, which can only spare a label.
    if place < len(bucket):
        kept = min(kept, len(bucket) - 1)
        for position in range(kept, place, -1):
            bucket[position] = bucket[position - 1]
        new = bucket[place]
        new.rank, new.minutes, new.signature, new.label = rank, minutes, signature, index
        store.sizes[own] = kept + 1
    return True


@helper
def _bucket_of(settings: PassSettings, store: LabelStore, index: int) -> tuple[int, np.uint64]:
    """Return a label's bucket, and a one-word signature of its memory for quick rejection.

    In pricing the bucket is the label's stop. In enumeration it is a hash of the stop and the
    visited points, since only labels that agree in both are compared.
    """
    stop, signature = as_index(store.labels[index].stop), np.uint64(0)
    if settings.extraction != ALL_ROUTES:
        for word in range(store.memory.shape[1] if settings.by_memory else 0):
            signature |= store.memory[index, word]
        return stop, signature
    mixed = np.uint64(stop)
    for word in range(store.memory.shape[1]):
        mixed = (mixed * np.uint64(0xD6E8FEB86659FD93)) ^ store.memory[index, word]
        mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0x9E3779B97F4A7C15)
    return as_index((mixed >> np.uint64(24)) % np.uint64(len(store.sizes))), mixed


@helper
def _dominates(
    graph: PricingGraph,
    subset_rows: SubsetRowDuals,
    settings: PassSettings,
    store: LabelStore,
    one: int,
    two: int,
    margin: float,
) -> bool:
    """Say whether label `one` dominates label `two`, if it may be dearer by up to `margin`.

    The caller has seen to the loads.
    """
    first, second = store.labels[one], store.labels[two]
    lead, stop = second.rank + margin - first.rank, graph.stops[second.stop]
    if settings.timed:
        if first.per_minute > second.per_minute * (1 + 1e-12):
            # Its riders pay more for any detour, but a deadline keeps that within bounds.
            detour = max(0.0, second.deadline - second.minutes - stop.ride_left)
            lead -= (first.per_minute - second.per_minute) * detour
        if settings.by_time:
            # The minutes that it has saved may not save a bus.
            lead -= settings.per_minute * (second.minutes - first.minutes)
            if first.deadline - first.minutes < second.deadline - second.minutes - 1e-11:
                return False
        # Under a minimum time a quicker label is not a better one, until both are sure to reach it.
        needed = min(second.minutes, settings.min_minutes - stop.minutes_left)
        if first.minutes < (
            needed if settings.by_memory else needed - MINUTES_TOLERANCE * abs(needed)
        ):
            return False
    if (
        (settings.by_real_cost and lead + first.extra - second.extra < 0)
        or (settings.by_visits and first.visits > second.visits)
        or (first.km > second.km and settings.max_km < math.inf)
        or first.stop != second.stop
    ):
        return False
    if settings.by_memory:
        for word in range(store.cut_states.shape[1] if settings.by_rank else 0):
            owed = store.cut_states[one, word] & ~store.cut_states[two, word]
            while owed and lead >= 0:
                lead -= subset_rows.penalties[64 * word + lowest_bit(owed)]
                owed &= owed - np.uint64(1)
        if lead < 0 and settings.by_rank:
            return False
        for word in range(store.memory.shape[1]):
            apart = store.memory[one, word] ^ store.memory[two, word]
            if apart if settings.extraction == ALL_ROUTES else apart & store.memory[one, word]:
                return False
    return bool(lead >= 0 or not settings.by_rank)
