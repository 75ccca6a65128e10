"""The prefilter: rule out most of a label's extensions at once, in loops that compile to SIMD.

It works in single precision, with each figure rounded so as to let a doubtful stop through.
"""

import math

import numpy as np

from ldfbrd.compiled.bits import lowest_bit
from ldfbrd.compiled.decorators import helper
from ldfbrd.solvers.exact.labels import LabelStore, PassSettings, PricingGraph
from ldfbrd.solvers.partition.cuts import SubsetRowDuals
from ldfbrd.solvers.problem import Floats32

# The relative error that is allowed for in single precision.
FLOAT32_MARGIN = 1e-5
HUGE = 1e30
# The rows of `LabelStore.stop_table`.
STOP_TABLE_ROWS = 10
COST, LOAD, RIDE, SO_FAR, LATEST, LEFT, DETOUR, DOMINATOR, DOMINATOR_MINUTES, DOMINATOR_RATE = (
    range(STOP_TABLE_ROWS)
)


@helper
def round_down(value: float) -> np.float32:
    return np.float32(value * (1 - FLOAT32_MARGIN if value > 0 else 1 + FLOAT32_MARGIN))


@helper
def round_up(value: float) -> np.float32:
    return np.float32(value * (1 + FLOAT32_MARGIN if value > 0 else 1 - FLOAT32_MARGIN))


@helper
def fill_stop_table(
    graph: PricingGraph, settings: PassSettings, store: LabelStore, run: int
) -> None:
    """Write each stop's figures for a run, with no dominator yet."""
    stop_table = store.stop_table
    for number in range(len(graph.stops)):
        stop = graph.stops[number]
        own = stop.cost - graph.point_duals[run, stop.point] + stop.per_minute * stop.ride_left
        stop_table[COST, number], stop_table[LOAD, number] = round_down(own), round_down(stop.load)
        stop_table[RIDE, number], stop_table[LEFT, number] = (
            round_down(stop.ride_left),
            round_down(stop.minutes_left),
        )
        stop_table[SO_FAR, number], stop_table[LATEST, number] = (
            round_down(stop.per_minute_so_far),
            round_up(stop.latest),
        )
        longest = min(stop.longest_ride, settings.max_minutes, HUGE)
        stop_table[DETOUR, number] = round_up(max(0.0, longest - stop.ride_left))
        stop_table[DOMINATOR, number], stop_table[DOMINATOR_MINUTES, number] = math.inf, 0.0
        stop_table[DOMINATOR_RATE, number] = 0.0


@helper
def update_dominator(
    graph: PricingGraph,
    subset_rows: SubsetRowDuals,
    settings: PassSettings,
    store: LabelStore,
    index: int,
) -> None:
    """Make a label its stop's dominator, if it is the cheapest there whose ng-memory holds only the
    stop's own point.

    Such a label can dominate whatever the other's memory, so the prefilter can test against it.
    """
    label, stop_table = store.labels[index], store.stop_table
    rank, stop = label.rank - settings.margin, graph.stops[label.stop]
    if settings.by_memory:
        for word in range(store.memory.shape[1]):
            own = np.uint64(word == stop.point >> 6) << np.uint64(stop.point & 63)
            if store.memory[index, word] != own:
                return
        for word in range(store.cut_states.shape[1]):
            owed = store.cut_states[index, word]
            while owed:
                rank += subset_rows.penalties[64 * word + lowest_bit(owed)]
                owed &= owed - np.uint64(1)
    if rank < stop_table[DOMINATOR, label.stop]:
        stop_table[DOMINATOR, label.stop] = round_up(rank)
        stop_table[DOMINATOR_MINUTES, label.stop] = (
            round_up(label.minutes) if settings.by_time else np.float32(0)
        )
        stop_table[DOMINATOR_RATE, label.stop] = round_up(
            label.per_minute - settings.per_minute - stop.per_minute
        )


@helper
def prefilter(
    graph: PricingGraph,
    settings: PassSettings,
    store: LabelStore,
    index: int,
    rest: Floats32,
    allowed: float,
) -> None:
    """Set `store.flags` for the stops that the label `index` may be worth extending to.

    There it keeps the limits, is not beaten by the stop's dominator, and costs less than `allowed`
    with `rest`, the completion bounds by stop.
    """
    here, stop_table, flags = store.labels[index], store.stop_table, store.flags
    km, per_km = graph.km_f32[here.stop], np.float32(settings.per_km)
    leg_duals = graph.leg_duals_f32[min(graph.stops[here.stop].point, len(graph.leg_duals_f32) - 1)]
    so_far, limit, room = (
        round_down(here.cost),
        round_up(allowed),
        round_up(settings.capacity - here.load + 1e-9),
    )
    own, load, dominator = stop_table[COST], stop_table[LOAD], stop_table[DOMINATOR]
    if not settings.timed:
        for stop in range(len(km)):
            cost = so_far + per_km * km[stop] - leg_duals[stop] + own[stop]
            flags[stop] = (
                (cost + rest[stop] < limit) & (cost < dominator[stop]) & (load[stop] <= room)
            )
        return
    minutes, now, deadline = (
        graph.minutes_f32[here.stop],
        round_down(here.minutes),
        round_up(here.deadline),
    )
    rate, riders = round_down(here.per_minute), round_down(here.per_minute - settings.per_minute)
    bus, later = (
        round_up(settings.per_minute * settings.by_time),
        np.float32(1 + 4 * FLOAT32_MARGIN),
    )
    ride, paid, latest, left = (
        stop_table[RIDE],
        stop_table[SO_FAR],
        stop_table[LATEST],
        stop_table[LEFT],
    )
    detour, dominator_minutes, dominator_rate = (
        stop_table[DETOUR],
        stop_table[DOMINATOR_MINUTES],
        stop_table[DOMINATOR_RATE],
    )
    for stop in range(len(km)):
        arrival = now + minutes[stop]
        cost = so_far + per_km * km[stop] - leg_duals[stop] + own[stop]
        cost += rate * (minutes[stop] + ride[stop]) + paid[stop] * arrival
        beaten_at = (
            dominator[stop] + max(np.float32(0), dominator_rate[stop] - riders) * detour[stop]
        )
        beaten_at += bus * (arrival * later - dominator_minutes[stop])
        flags[stop] = (
            (cost + rest[stop] < limit)
            & ((cost < beaten_at) | (arrival < dominator_minutes[stop]))
            & (load[stop] <= room)
            & (arrival <= latest[stop])
            & (arrival + left[stop] <= deadline)
        )
