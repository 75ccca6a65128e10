"""Completion bounds: the most that the rest of a path can gain, by dynamic programming.

Time is rounded down to its bucket, and the buckets are filled from the latest. A path that goes
round a few nodes would collect their riders' gains again and again, so each bound looks some way
ahead along real paths, on which a point gains once, and then reads the bounds of later buckets.
"""

import math
from typing import NamedTuple

import numpy as np

from ldfbrd.compiled.decorators import as_index, helper, kernel
from ldfbrd.solvers.shared_stops.network import StopNetwork
from ldfbrd.solvers.shared_stops.path import (
    SEAT_PRICES,
    Gains,
    Path,
    board,
    extend,
    is_detour,
    weigh,
)
from ldfbrd.support.arrays import Floats

# At seat prices before this one the best paths are long, and their bounds seldom prune anything.
FIRST_TIGHTENED = 3


class Completions(NamedTuple):
    """Bounds on the gain from a node on, by node, time bucket and seat price."""

    after: Floats  # without the points that board at the node
    including: Floats  # with them


def new_completions(network: StopNetwork) -> Completions:
    shape = len(network.latest), 2 + int(network.latest.max() / network.period), SEAT_PRICES
    return Completions(np.full(shape, -np.inf), np.full(shape, -np.inf))


@kernel
def bound_completions(
    network: StopNetwork, gains: Gains, bounds: Completions, path: Path, look_ahead: int
) -> None:
    """Fill in the bounds. Each may spend `look_ahead` steps on following real paths."""
    first = path.visits[1]
    for period in range(bounds.after.shape[1] - 2, -1, -1):
        for node in range(len(network.latest)):
            minutes = max(period * network.period, network.earliest[node])
            if minutes > network.latest[node] or minutes > (period + 1.001) * network.period:
                continue
            first.node, first.km, first.minutes = node, 0.0, minutes
            weigh(network, gains, path, as_index(1))
            own, best = path.worth[1], bounds.including[node, period]
            # Only a path that beats the best of the next bucket is worth following.
            for price in range(SEAT_PRICES):
                best[price] = own[price] + bounds.after[node, period + 1, price]
            _look_ahead(network, gains, bounds, path, period, look_ahead)
            for price in range(SEAT_PRICES):
                bounds.after[node, period, price] = best[price] - own[price]


@helper
def _look_ahead(
    network: StopNetwork, gains: Gains, bounds: Completions, path: Path, period: int, steps: int
) -> None:
    """Raise the bound of the node at depth 1 to the gains of all paths on from it.

    Once the `steps` are spent, the paths that are still open count at their bounds.
    """
    counters, best = path.counters[0], bounds.including[path.visits[1].node, period]
    depth, last_step = as_index(1), counters.steps + steps
    board(network, gains, path, depth)
    _begin_here(network, gains, path, depth, best)
    while depth:
        if not extend(network, path, depth):
            depth -= 1
            continue
        new = path.visits[depth + 1]
        later, cost = max(period + 1, int(new.minutes / network.period)), gains.per_km * new.km
        if not _beats(path.worth[depth], bounds.including[new.node, later], cost, best, 0):
            continue
        weigh(network, gains, path, depth + 1)
        if depth > 1 and is_detour(network, gains, path, depth):
            continue
        worth, rest = path.worth[depth + 1], bounds.after[new.node, later]
        if counters.steps < last_step and _beats(worth, rest, cost, best, FIRST_TIGHTENED):
            depth += 1
            board(network, gains, path, depth)
            _begin_here(network, gains, path, depth, best)
        else:
            for price in range(SEAT_PRICES):
                best[price] = max(best[price], worth[price] + rest[price] - cost)


@helper
def _beats(worth: Floats, rest: Floats, cost: float, best: Floats, first: int) -> bool:
    """Tell whether a path may gain more than the best so far, at a seat price from `first` on."""
    for price in range(first, SEAT_PRICES):
        if worth[price] + rest[price] - cost > best[price]:
            return True
    return False


@helper
def _begin_here(network: StopNetwork, gains: Gains, path: Path, depth: int, best: Floats) -> None:
    """Raise `best` to the gains of a route whose first stop is the path's newest node."""
    visit, worth = path.visits[depth], path.worth[depth]
    for centre in range(len(gains.start)):
        km = visit.km + network.start_km[visit.node, centre]
        minutes = visit.minutes + network.start_minutes[visit.node, centre]
        for level in gains.levels:
            if km < math.inf and minutes <= level.max_minutes:
                gain = gains.start[centre] - level.cost - gains.per_km * km
                for price in range(SEAT_PRICES):
                    seats = gains.seat_prices[price] * level.capacity
                    best[price] = max(best[price], worth[price] + gain + seats)
