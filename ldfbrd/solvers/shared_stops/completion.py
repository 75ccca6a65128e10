"""Completion bounds: the most that the rest of a path can gain, by dynamic programming.

Three things are relaxed. Time is rounded down to its bucket. Capacity is replaced by a price on
each seat, for several prices, any of which gives a bound. And a point is kept from gaining twice
only at two nodes in a row.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ldfbrd.compiled.decorators import helper, kernel
from ldfbrd.solvers.shared_stops.network import StopNetwork
from ldfbrd.support.arrays import Floats, Records

SEAT_PRICES = 6  # a constant, so that the loops over them are unrolled


class Gains(NamedTuple):
    """A route's gain is its reduced cost with the sign reversed, here for one family of levels."""

    duals: Floats  # by point
    start: Floats  # by centre, what a route gains by starting there
    per_km: float
    per_passenger: float
    levels: Records  # as `LevelFamily.levels`
    seat_prices: Floats


class Completions(NamedTuple):
    """Bounds on the gain from a node on, by node, time bucket and seat price."""

    after: Floats  # without the points that board at the node
    including: Floats  # with them
    at_node: Floats  # by point, room for its boarding cost at the node in hand


@helper
def gain_of(gains: Gains, boarding: Any, minutes: float) -> float:
    """Return what a point gains by boarding so many minutes from the station."""
    own = boarding.cost + gains.per_passenger * boarding.load + boarding.per_minute * minutes
    return float(gains.duals[boarding.point] - own) if minutes <= boarding.latest else -math.inf


@kernel
def bound_completions(network: StopNetwork, gains: Gains, bounds: Completions) -> None:
    for period in range(bounds.after.shape[1] - 1, -1, -1):
        for node in range(len(network.latest)):
            minutes = max(period * network.period, network.earliest[node])
            if minutes > network.latest[node] or minutes > (period + 1.001) * network.period:
                continue
            after, including = bounds.after[node, period], bounds.including[node, period]
            _begin_here(network, gains, node, minutes, after)
            first, end = network.first_boarding[node], network.first_boarding[node + 1]
            for number in range(first, end):
                bounds.at_node[network.boardings[number].point] = network.boardings[number].cost
            for number in range(network.first_arc[node], network.first_arc[node + 1]):
                _come_from(network, gains, bounds, network.arcs[number], minutes, period, after)
            for price in range(SEAT_PRICES):
                including[price] = after[price]
            for number in range(first, end):
                boarding = network.boardings[number]
                bounds.at_node[boarding.point] = math.inf
                gain = gain_of(gains, boarding, minutes)
                for price in range(SEAT_PRICES):
                    including[price] += max(0.0, gain - gains.seat_prices[price] * boarding.load)


@helper
def _begin_here(
    network: StopNetwork, gains: Gains, node: int, minutes: float, best: Floats
) -> None:
    """Set `best` to the gains of a route whose first stop is this node."""
    for price in range(SEAT_PRICES):
        best[price] = -math.inf
    for centre in range(len(gains.start)):
        km, whole = network.start_km[node, centre], minutes + network.start_minutes[node, centre]
        for level in gains.levels:
            if km < math.inf and whole <= level.max_minutes:
                gain = gains.start[centre] - level.cost - gains.per_km * km
                for price in range(SEAT_PRICES):
                    best[price] = max(best[price], gain + gains.seat_prices[price] * level.capacity)


@helper
def _come_from(
    network: StopNetwork,
    gains: Gains,
    bounds: Completions,
    arc: Any,
    minutes: float,
    period: int,
    best: Floats,
) -> None:
    """Raise `best` to the gains of the paths that reach the node in hand by this arc."""
    minutes += arc.minutes
    if minutes > network.latest[arc.source]:
        return
    later, cost = max(period + 1, int(minutes / network.period)), gains.per_km * arc.km
    if later >= bounds.after.shape[1]:
        return
    first, end = network.first_boarding[arc.source], network.first_boarding[arc.source + 1]
    for price in range(SEAT_PRICES):
        if bounds.including[arc.source, later, price] - cost <= best[price]:
            continue
        total = bounds.after[arc.source, later, price] - cost
        for number in range(first, end):
            boarding = network.boardings[number]
            gain = gain_of(gains, boarding, minutes) - gains.seat_prices[price] * boarding.load
            saved = (
                bounds.at_node[boarding.point] - boarding.cost - boarding.per_minute * arc.minutes
            )
            total += max(0.0, min(gain, saved))
        best[price] = max(best[price], total)


def new_completions(network: StopNetwork, points: int) -> Completions:
    shape = len(network.latest), 2 + int(network.latest.max() / network.period), SEAT_PRICES
    return Completions(np.full(shape, -np.inf), np.full(shape, -np.inf), np.full(points, np.inf))
