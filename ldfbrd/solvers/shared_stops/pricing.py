"""Search all paths of nodes, depth first from each station, and lower the duals until none gains.

On a given path each point boards at its best node, and who boards is a knapsack, of which the
fractional optimum is taken. When a path gains, its riders' duals are lowered until it does not.
That leaves every earlier path and every completion bound valid, so one search ends with duals that
no route beats.
"""

import math
from typing import NamedTuple

import numpy as np

from ldfbrd.compiled.decorators import helper, kernel
from ldfbrd.solvers.shared_stops.completion import Completions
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
from ldfbrd.support.arrays import Floats, Indices, Records

RIDER = np.dtype([("gain", "f8"), ("load", "f8"), ("point", "i8")])
PATH_COLUMN = np.dtype([("cost", "f8")] + [(name, "i8") for name in ("centre", "station", "level")])
PATH_COUNTERS = np.dtype(
    [("excess", "f8")] + [(name, "i8") for name in ("steps", "columns", "root_arc")]
)


class Found(NamedTuple):
    """What the search has found."""

    ranked: Records  # room to sort a path's riders
    columns: Records  # routes that gained, in a ring
    column_stops: Indices  # and their stops, padded with -1
    counters: Records  # `excess` is the most that a route gains with no rider at all


def nothing_found(points: int, columns: int) -> Found:
    return Found(
        ranked=np.zeros(points, RIDER),
        columns=np.zeros(columns, PATH_COLUMN),
        column_stops=np.zeros((columns, min(points, 128)), np.int64),
        counters=np.zeros(1, PATH_COUNTERS),
    )


@kernel
def search_paths(
    network: StopNetwork,
    gains: Gains,
    bounds: Completions,
    path: Path,
    found: Found,
    station: int,
    last_step: int,
) -> bool:
    """Return whether the search ended before `counters.steps` passed `last_step`.

    It begins at `counters.root_arc`, the arc into a station at which the last search stopped.
    """
    counters, depth, root = found.counters[0], 0, path.visits[0]
    root.node = len(network.latest) + station
    root.arc = max(network.first_arc[root.node], counters.root_arc)
    while depth >= 0:
        here = path.visits[depth]
        if not has_open_arc(network, here) or counters.steps > last_step:
            if depth:
                step_back(path, depth)
            depth -= 1
            continue
        arc = network.arcs[here.arc]
        if depth == 0:
            counters.root_arc = here.arc
        here.arc += 1
        counters.steps += 1
        km, minutes = here.km + arc.km, here.minutes + arc.minutes
        if km > network.max_km:
            continue
        period, needed = int(minutes / network.period), gains.per_km * km
        if not _may_gain(path.worth[depth], bounds.including[arc.source, period], needed):
            continue
        counters.steps += STEPS_TO_WEIGH
        weigh(network, gains, path, depth + 1, arc.source, km, minutes)
        if _may_gain(path.worth[depth + 1], bounds.after[arc.source, period], needed) and not (
            depth and is_detour(network, gains, path, depth)
        ):
            depth += 1
            board(network, gains, path, depth)
            _begin_here(network, gains, path, found, depth, station)
    return bool(counters.steps <= last_step)


@helper
def _may_gain(worth: Floats, rest: Floats, needed: float) -> bool:
    least = math.inf
    for price in range(SEAT_PRICES):
        least = min(least, worth[price] + rest[price])
    return least > needed


@helper
def _begin_here(
    network: StopNetwork, gains: Gains, path: Path, found: Found, depth: int, station: int
) -> None:
    """Try the path as a whole route, from each centre and at each level."""
    visit, worth = path.visits[depth], path.worth[depth]
    for centre in range(len(gains.start)):
        km = visit.km + network.start_km[visit.node, centre]
        minutes = visit.minutes + network.start_minutes[visit.node, centre]
        if not network.may_end[station, centre] or km > network.max_km or km == math.inf:
            continue
        for level in gains.levels:
            cost = level.cost + gains.per_km * km - gains.start[centre]
            most = math.inf
            for price in range(SEAT_PRICES):
                most = min(most, worth[price] + gains.seat_prices[price] * level.capacity)
            if most <= cost or minutes > min(level.max_minutes, network.max_minutes):
                continue
            if _lower_duals(network, gains, path, found, depth, level.capacity, cost):
                column = found.columns[(found.counters[0].columns - 1) % len(found.columns)]
                column.centre, column.station, column.level = centre, station, level.level
                column.cost += gains.per_km * km
                _reweigh(network, gains, path, depth)


@helper
def _lower_duals(
    network: StopNetwork,
    gains: Gains,
    path: Path,
    found: Found,
    depth: int,
    capacity: float,
    cost: float,
) -> bool:
    """Lower the riders' duals until the best busload pays no more than `cost`.

    Return whether that was needed, in which case the busload is kept as a column.
    """
    counters, is_first = found.counters[0], True
    counters.excess, cost = max(counters.excess, -cost), max(cost, 0.0)
    while True:
        count = _rank(network, gains, path, found, depth)
        total, room, aboard = 0.0, capacity, 0
        while aboard < count and (room > 0 or found.ranked[aboard].load == 0):
            rider = found.ranked[aboard]
            total += rider.gain if rider.load <= room else rider.gain * room / rider.load
            room, aboard = max(0.0, room - rider.load), aboard + 1
        if total <= cost:
            return not is_first
        if is_first:
            _keep_column(network, path, found, count, capacity)
        # A little more than is needed, since others may then take the seats.
        share, is_first = min(1.0, 1 - cost / total + 1e-3) * (1 + 1e-9), False
        for rider in found.ranked[:aboard]:
            gains.duals[rider.point] -= share * rider.gain + 1e-12 * abs(gains.duals[rider.point])


@helper
def _rank(network: StopNetwork, gains: Gains, path: Path, found: Found, depth: int) -> int:
    """Sort the riders who gain, by their gain for each passenger, and return how many they are."""
    count = 0
    for point in path.riders[: path.visits[depth].riders]:
        choice = path.choices[point]
        gain, load = gains.duals[point] - choice.cost, network.boardings[choice.boarding].load
        if gain > 0:
            place = count
            while (
                place and found.ranked[place - 1].gain * load < gain * found.ranked[place - 1].load
            ):
                found.ranked[place] = found.ranked[place - 1]
                place -= 1
            found.ranked[place].gain, found.ranked[place].load = gain, load
            found.ranked[place].point, count = point, count + 1
    found.counters[0].steps += 5 * count
    return count


@helper
def _keep_column(network: StopNetwork, path: Path, found: Found, count: int, room: float) -> None:
    counters = found.counters[0]
    place, aboard = counters.columns % len(found.columns), 0
    column, stops = found.columns[place], found.column_stops[place]
    column.cost, counters.columns = 0.0, counters.columns + 1
    for position in range(len(stops)):
        stops[position] = -1
    for rider in found.ranked[:count]:
        if rider.load <= room and aboard < len(stops):
            choice = path.choices[rider.point]
            stops[aboard], column.cost = (
                network.boardings[choice.boarding].stop,
                column.cost + choice.cost,
            )
            room, aboard = room - rider.load, aboard + 1


@helper
def _reweigh(network: StopNetwork, gains: Gains, path: Path, depth: int) -> None:
    """Work out the path's worth anew. That of its earlier parts stays too high, which is safe."""
    for price in range(SEAT_PRICES):
        total = 0.0
        for point in path.riders[: path.visits[depth].riders]:
            choice = path.choices[point]
            seats = gains.seat_prices[price] * network.boardings[choice.boarding].load
            total += max(0.0, gains.duals[point] - choice.cost - seats)
        path.worth[depth, price] = total
