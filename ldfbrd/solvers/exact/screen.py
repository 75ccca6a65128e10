"""Rule out most of a label's next stops at once, in loops that a processor runs many abreast.

The figures are in single precision, each rounded so as to let a doubtful stop through.
"""

import math

import numpy as np

from ldfbrd.compiled.bits import lowest_bit
from ldfbrd.compiled.decorators import helper
from ldfbrd.solvers.exact.labels import Graph, Store, Terms
from ldfbrd.solvers.partition.cuts import Subsets
from ldfbrd.solvers.problem import Rough

ROUNDING = 1e-5
HUGE = 1e30
LANES = 10
COST, LOAD, RIDE, SO_FAR, LATEST, LEFT, DETOUR, GUARD, GUARD_MINUTES, GUARD_RATE = range(LANES)


@helper
def down(value: float) -> np.float32:
    return np.float32(value * (1 - ROUNDING if value > 0 else 1 + ROUNDING))


@helper
def up(value: float) -> np.float32:
    return np.float32(value * (1 + ROUNDING if value > 0 else 1 - ROUNDING))


@helper
def lay_lanes(graph: Graph, terms: Terms, store: Store, run: int) -> None:
    lanes = store.lanes
    for number in range(len(graph.stops)):
        stop = graph.stops[number]
        own = stop.cost - graph.prizes[run, stop.point] + stop.per_minute * stop.ride_left
        lanes[COST, number], lanes[LOAD, number] = down(own), down(stop.load)
        lanes[RIDE, number], lanes[LEFT, number] = down(stop.ride_left), down(stop.minutes_left)
        lanes[SO_FAR, number], lanes[LATEST, number] = down(stop.per_minute_so_far), up(stop.latest)
        longest = min(stop.longest_ride, terms.max_minutes, HUGE)
        lanes[DETOUR, number] = up(max(0.0, longest - stop.ride_left))
        lanes[GUARD, number], lanes[GUARD_MINUTES, number] = math.inf, 0.0
        lanes[GUARD_RATE, number] = 0.0


@helper
def post_guard(graph: Graph, subsets: Subsets, terms: Terms, store: Store, index: int) -> None:
    """Make a label its stop's guard, if it is the best that remembers no other point."""
    label, lanes = store.labels[index], store.lanes
    rank, stop = label.rank - terms.margin, graph.stops[label.stop]
    if terms.by_memory:
        for word in range(store.memory.shape[1]):
            own = np.uint64(word == stop.point >> 6) << np.uint64(stop.point & 63)
            if store.memory[index, word] != own:
                return
        for word in range(store.owing.shape[1]):
            owed = store.owing[index, word]
            while owed:
                rank += subsets.prices[64 * word + lowest_bit(owed)]
                owed &= owed - np.uint64(1)
    if rank < lanes[GUARD, label.stop]:
        lanes[GUARD, label.stop] = up(rank)
        lanes[GUARD_MINUTES, label.stop] = up(label.minutes) if terms.by_time else np.float32(0)
        lanes[GUARD_RATE, label.stop] = up(label.per_minute - terms.per_minute - stop.per_minute)


@helper
def screen(
    graph: Graph, terms: Terms, store: Store, index: int, rest: Rough, allowed: float
) -> None:
    """Flag each stop at which a label may fit, pass the guard, and cost less than is allowed."""
    here, lanes, flags = store.labels[index], store.lanes, store.flags
    km, per_km = graph.rough_km[here.stop], np.float32(terms.per_km)
    bonuses = graph.rough_bonuses[min(graph.stops[here.stop].point, len(graph.rough_bonuses) - 1)]
    so_far, limit, room = down(here.cost), up(allowed), up(terms.capacity - here.load + 1e-9)
    own, load, guard = lanes[COST], lanes[LOAD], lanes[GUARD]
    if not terms.timed:
        for stop in range(len(km)):
            cost = so_far + per_km * km[stop] - bonuses[stop] + own[stop]
            flags[stop] = (cost + rest[stop] < limit) & (cost < guard[stop]) & (load[stop] <= room)
        return
    minutes, now, deadline = graph.rough_minutes[here.stop], down(here.minutes), up(here.deadline)
    rate, riders = down(here.per_minute), down(here.per_minute - terms.per_minute)
    bus, later = up(terms.per_minute * terms.by_time), np.float32(1 + 4 * ROUNDING)
    ride, paid, latest, left = lanes[RIDE], lanes[SO_FAR], lanes[LATEST], lanes[LEFT]
    detour, guard_minutes, guard_rate = lanes[DETOUR], lanes[GUARD_MINUTES], lanes[GUARD_RATE]
    for stop in range(len(km)):
        arrival = now + minutes[stop]
        cost = so_far + per_km * km[stop] - bonuses[stop] + own[stop]
        cost += rate * (minutes[stop] + ride[stop]) + paid[stop] * arrival
        bar = guard[stop] + max(np.float32(0), guard_rate[stop] - riders) * detour[stop]
        bar += bus * (arrival * later - guard_minutes[stop])
        flags[stop] = (
            (cost + rest[stop] < limit)
            & ((cost < bar) | (arrival < guard_minutes[stop]))
            & (load[stop] <= room)
            & (arrival <= latest[stop])
            & (arrival + left[stop] <= deadline)
        )
