"""Completion bounds: lower bounds on the rest of a route, from a pass in the other direction.

A forward and a backward label that meet at a stop cost their ranks, less what both count of that
stop, plus the product of their ride factors. A forward label's ride factor is what the riders from
earlier stops pay for a minute. A backward label's is its minutes beyond the direct way to a
station.

Under a minimum time, a short completion is no use to a label that is still far below it. The bounds
then go by the time that is still needed. The backward pass rounds its minutes up to a bucket, which
keeps its labels few and its bounds valid.
"""

import math

import numpy as np

from ldfbrd.compiled.decorators import as_index, helper, kernel
from ldfbrd.solvers.exact.labels import (
    NONE,
    CompletionBounds,
    LabelStore,
    PassSettings,
    PricingGraph,
)
from ldfbrd.solvers.exact.prefilter import round_down


@kernel
def tabulate_bounds(
    graph: PricingGraph, settings: PassSettings, store: LabelStore, bounds: CompletionBounds
) -> None:
    """Fill in `bounds` from the labels of a finished pass from all the roots."""
    costs = bounds.costs
    for index in range(store.counters[0].labels):
        label = store.labels[index]
        if label.retired or label.stop == NONE:
            continue
        stop, ride_factor = graph.stops[label.stop], ride_factor_of(graph, settings, store, index)
        ride_factor *= not bounds.minute_step
        cost = label.rank - stop.cost + graph.point_duals[NONE, stop.point]
        cost -= (settings.per_minute + stop.per_minute + stop.per_minute_so_far) * stop.direct
        load_bin = min(int(label.load * bounds.per_passenger), len(costs) - 1)
        places = costs.shape[1]
        if bounds.minute_step:  # it serves any label that needs no more time than it takes
            places = min(places, as_index(label.minutes / bounds.minute_step + 1.5))
        for place in range(places):
            bound = round_down(cost + ride_factor * place / bounds.per_ride_factor)
            costs[load_bin, place, label.stop] = min(costs[load_bin, place, label.stop], bound)
    for load_bin in range(1, len(costs)):
        for place in range(costs.shape[1]):
            lighter, own = costs[load_bin - 1, place], costs[load_bin, place]
            for number in range(len(own)):
                own[number] = min(own[number], lighter[number])


@helper
def ride_factor_of(
    graph: PricingGraph, settings: PassSettings, store: LabelStore, index: int
) -> float:
    label = store.labels[index]
    stop = graph.stops[label.stop]
    if settings.backward:
        return float(max(0.0, label.minutes - stop.direct))
    return float(max(0.0, label.per_minute - settings.per_minute - stop.per_minute))


@helper
def load_bin_of(settings: PassSettings, bounds: CompletionBounds, load: float) -> int:
    """Return the bin of the capacity that a label with this load has left."""
    if settings.capacity == math.inf:
        return len(bounds.costs) - 1
    load_bin = settings.capacity - load + 1e-9
    return min(as_index(load_bin * bounds.per_passenger), len(bounds.costs) - 1)


@helper
def completion_bound(
    bounds: CompletionBounds, load_bin: int, stop: int, ride_factor: float
) -> float:
    """Return the completion bound at a stop, interpolated between two ride factors.

    The true bound is a minimum of straight lines, and so concave: a chord of it is a bound too.
    """
    costs, position = bounds.costs, ride_factor * bounds.per_ride_factor
    if position >= costs.shape[1] - 1:
        return np.float64(costs[load_bin, -1, stop])
    place = as_index(position)
    low, high = (
        np.float64(costs[load_bin, place, stop]),
        np.float64(costs[load_bin, place + 1, stop]),
    )
    return low + (high - low) * (position - place)


@helper
def bound_with_time(bounds: CompletionBounds, load_bin: int, stop: int, needed: float) -> float:
    """Return the bound on the completions from a stop that take at least `needed` minutes."""
    place = min(max(0.0, np.ceil(needed / bounds.minute_step - 1e-6)), bounds.costs.shape[1] - 1)
    return np.float64(bounds.costs[load_bin, as_index(place), stop])
