"""Bounds on the rest of a route, from the labels that grew the other way.

Two labels that meet at a stop cost their ranks, less what both count of that stop, plus the product
of their excesses. That of a label from a centre is what the riders from earlier stops pay a minute.
That of a label from a station is its minutes beyond the direct way.
"""

import math

import numpy as np

from ldfbrd.compiled.decorators import as_index, helper, kernel
from ldfbrd.solvers.exact.labels import NONE, Graph, Outlook, Store, Terms
from ldfbrd.solvers.exact.screen import down


@kernel
def tabulate(graph: Graph, terms: Terms, store: Store, outlook: Outlook) -> None:
    """Fill in what a finished pass from all its roots proves."""
    costs = outlook.costs
    for index in range(store.tally[0].labels):
        label = store.labels[index]
        if label.spent or label.stop == NONE:
            continue
        stop, excess = graph.stops[label.stop], excess_of(graph, terms, store, index)
        cost = label.rank - stop.cost + graph.prizes[NONE, stop.point]
        cost -= (terms.per_minute + stop.per_minute + stop.per_minute_so_far) * stop.direct
        room = min(int(label.load * outlook.per_passenger), len(costs) - 1)
        for place in range(costs.shape[1]):
            bound = down(cost + excess * place / outlook.per_excess)
            costs[room, place, label.stop] = min(costs[room, place, label.stop], bound)
    for room in range(1, len(costs)):
        for place in range(costs.shape[1]):
            lighter, own = costs[room - 1, place], costs[room, place]
            for number in range(len(own)):
                own[number] = min(own[number], lighter[number])


@helper
def excess_of(graph: Graph, terms: Terms, store: Store, index: int) -> float:
    label = store.labels[index]
    stop = graph.stops[label.stop]
    if terms.backward:
        return float(max(0.0, label.minutes - stop.direct))
    return float(max(0.0, label.per_minute - terms.per_minute - stop.per_minute))


@helper
def room_of(terms: Terms, outlook: Outlook, load: float) -> int:
    if terms.capacity == math.inf:
        return len(outlook.costs) - 1
    room = terms.capacity - load + 1e-9
    return min(as_index(room * outlook.per_passenger), len(outlook.costs) - 1)


@helper
def rest_of(outlook: Outlook, room: int, stop: int, excess: float) -> float:
    """The least of straight lines is concave, so a chord of it is a bound too."""
    costs, position = outlook.costs, excess * outlook.per_excess
    if position >= costs.shape[1] - 1:
        return np.float64(costs[room, -1, stop])
    place = as_index(position)
    low, high = np.float64(costs[room, place, stop]), np.float64(costs[room, place + 1, stop])
    return low + (high - low) * (position - place)
