"""When one partial route makes another needless.

Labels that are compared by load grow in order of it, so a new one never has less than those that
reached its stop before. A stop's front therefore need only hold the labels that are best in the
other respects, and it stays short.
"""

import math

import numpy as np

from ldfbrd.compiled.bits import lowest_bit
from ldfbrd.compiled.decorators import as_index, helper
from ldfbrd.solvers.exact.labels import ALL_ROUTES, Graph, Store, Terms
from ldfbrd.solvers.partition.cuts import Subsets

# Hasty passes overlook a difference of this share in the minutes towards a minimum.
NEARLY = 0.04


@helper
def admit(graph: Graph, subsets: Subsets, terms: Terms, store: Store, index: int) -> bool:
    """Put a new label in its front, unless one there dominates it. Drop those that it dominates."""
    mine = store.labels[index]
    own, sign = _front_of(terms, store, index)
    front, size = store.fronts[own], store.sizes[own]
    rank = mine.rank if terms.by_rank else mine.rank - mine.extra
    minutes = mine.minutes if terms.by_time else 0.0
    place = kept = as_index(0)
    # One loop asks both ways, as each use of `_dominates` is compiled anew.
    for turn in range(2):
        kept = place
        for position in range(place, size):
            other = front[position]
            if turn == 0:
                if other.rank > rank + terms.margin:
                    break
                place += other.rank < rank
                likely = (other.minutes <= minutes) & ((other.sign & ~sign) == 0)
                first, second, margin = other.label, index, terms.margin
            else:
                likely = (other.minutes >= minutes) & ((sign & ~other.sign) == 0)
                first, second, margin = index, other.label, 0.0
            store.tally[0].steps += 1
            if likely and _dominates(graph, subsets, terms, store, first, second, margin):
                if turn == 0:
                    return False
                if not terms.by_load or store.labels[second].load >= mine.load - 1e-11:
                    store.labels[second].spent = 1
            elif turn == 1:
                front[kept] = other
                kept += 1
    # A full front forgets its dearest entry, which can only spare a label.
    if place < len(front):
        kept = min(kept, len(front) - 1)
        for position in range(kept, place, -1):
            front[position] = front[position - 1]
        new = front[place]
        new.rank, new.minutes, new.sign, new.label = rank, minutes, sign, index
        store.sizes[own] = kept + 1
    return True


@helper
def _front_of(terms: Terms, store: Store, index: int) -> tuple[int, np.uint64]:
    """Return where a label's rivals are kept, and its sign."""
    stop, sign = as_index(store.labels[index].stop), np.uint64(0)
    if terms.keeping != ALL_ROUTES:
        for word in range(store.memory.shape[1] if terms.by_memory else 0):
            sign |= store.memory[index, word]
        return stop, sign
    mixed = np.uint64(stop)
    for word in range(store.memory.shape[1]):
        mixed = (mixed * np.uint64(0xD6E8FEB86659FD93)) ^ store.memory[index, word]
        mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0x9E3779B97F4A7C15)
    return as_index((mixed >> np.uint64(24)) % np.uint64(len(store.sizes))), mixed


@helper
def _dominates(
    graph: Graph, subsets: Subsets, terms: Terms, store: Store, one: int, two: int, margin: float
) -> bool:
    first, second = store.labels[one], store.labels[two]
    lead, stop = second.rank + margin - first.rank, graph.stops[second.stop]
    if terms.timed:
        if first.per_minute > second.per_minute * (1 + 1e-12):
            # Its riders pay more for any detour, but a deadline keeps that within bounds.
            detour = max(0.0, second.deadline - second.minutes - stop.ride_left)
            lead -= (first.per_minute - second.per_minute) * detour
        if terms.by_time:
            # The minutes that it has saved may not save a bus.
            lead -= terms.per_minute * (second.minutes - first.minutes)
            if first.deadline - first.minutes < second.deadline - second.minutes - 1e-11:
                return False
        # Under a minimum time a quicker label is not a better one, until both are sure to reach it.
        needed = min(second.minutes, terms.min_minutes - stop.minutes_left)
        if first.minutes < (needed if terms.by_memory else needed - NEARLY * abs(needed)):
            return False
    if (
        (terms.by_real_cost and lead + first.extra - second.extra < 0)
        or (terms.by_visits and first.visits > second.visits)
        or (first.km > second.km and terms.max_km < math.inf)
        or first.stop != second.stop
    ):
        return False
    if terms.by_memory:
        for word in range(store.owing.shape[1] if terms.by_rank else 0):
            owed = store.owing[one, word] & ~store.owing[two, word]
            while owed and lead >= 0:
                lead -= subsets.prices[64 * word + lowest_bit(owed)]
                owed &= owed - np.uint64(1)
        if lead < 0 and terms.by_rank:
            return False
        for word in range(store.memory.shape[1]):
            apart = store.memory[one, word] ^ store.memory[two, word]
            if apart if terms.keeping == ALL_ROUTES else apart & store.memory[one, word]:
                return False
    return bool(lead >= 0 or not terms.by_rank)
