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
    STEPS_TO_WEIGH,
    Gains,
    Path,
    board,
    has_open_arc,
    is_detour,
    step_back,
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
) -> int:
    """Fill in the bounds, and return the steps taken. Each bound may spend `look_ahead` steps."""
    steps, first = 0, as_index(1)
    for period in range(bounds.after.shape[1] - 2, -1, -1):
        for node in range(len(network.latest)):
            minutes = max(period * network.period, network.earliest[node])
            if minutes > network.latest[node] or minutes > (period + 1.001) * network.period:
                continue
            weigh(network, gains, path, first, node, 0.0, minutes)
            own, best = path.worth[first], bounds.including[node, period]
            # Only a path that beats the best of the next bucket is worth following.
            for price in range(SEAT_PRICES):
                best[price] = own[price] + bounds.after[node, period + 1, price]
            steps += _look_ahead(network, gains, bounds, path, period, best, look_ahead)
            for price in range(SEAT_PRICES):
                bounds.after[node, period, price] = best[price] - own[price]
    return steps


@helper
def _look_ahead(
    network: StopNetwork,
    gains: Gains,
    bounds: Completions,
    path: Path,
    period: int,
    best: Floats,
    most_steps: int,
) -> int:
    """Raise `best` to the gains of all paths on from the node at depth 1. Return the steps.

    Once `most_steps` are spent, the paths that are still open count at their bounds.
    """
    steps, depth = 0, as_index(1)
    board(network, gains, path, depth)
    _begin_here(network, gains, path, depth, best)
    while depth:
        here = path.visits[depth]
        if not has_open_arc(network, here):
            step_back(path, depth)
            depth -= 1
            continue
        arc = network.arcs[here.arc]
        here.arc += 1
        steps += 1
        km, minutes = here.km + arc.km, here.minutes + arc.minutes
        later, cost = max(period + 1, int(minutes / network.period)), gains.per_km * km
        if not _beats(
            path.worth[depth], bounds.including[arc.source, later], cost, best, as_index(0)
        ):
            continue
        steps += STEPS_TO_WEIGH
        weigh(network, gains, path, depth + 1, arc.source, km, minutes)
        if depth > 1 and is_detour(network, gains, path, depth):
            continue
        worth, rest = path.worth[depth + 1], bounds.after[arc.source, later]
        if steps < most_steps and _beats(worth, rest, cost, best, as_index(FIRST_TIGHTENED)):
            depth += 1
            board(network, gains, path, depth)
            _begin_here(network, gains, path, depth, best)
        else:
            for price in range(SEAT_PRICES):
                best[price] = max(best[price], worth[price] + rest[price] - cost)
    return steps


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
