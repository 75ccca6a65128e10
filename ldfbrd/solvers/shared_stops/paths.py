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
from ldfbrd.solvers.shared_stops.completion import SEAT_PRICES, Completions, Gains, gain_of
from ldfbrd.solvers.shared_stops.network import StopNetwork
from ldfbrd.support.arrays import Floats, Indices, Records

# A node on the path. `km` and `minutes` are those from it to the station, and `added` is the most
# that its riders add to the gain. The counts are those of `PathState.riders` and
# `PathState.changes` so far.
PATH_NODE = np.dtype(
    [(name, "f8") for name in ("km", "minutes", "added")]
    + [(name, "i8") for name in ("node", "arc", "riders", "changes")]
)
# A point's best boarding on the path: what that costs, and its index in the network, or -1.
BEST_BOARDING = np.dtype([("cost", "f8"), ("boarding", "i8"), ("point", "i8")])
RIDER = np.dtype([("gain", "f8"), ("load", "f8"), ("point", "i8")])
PATH_COLUMN = np.dtype([("cost", "f8")] + [(name, "i8") for name in ("centre", "station", "level")])
PATH_COUNTERS = np.dtype([("excess", "f8"), ("steps", "i8"), ("columns", "i8")])


class PathState(NamedTuple):
    """The path in hand, and what the search has found."""

    visits: Records
    worth: Floats  # by depth and seat price, the gain of the riders so far, less their seats
    choices: Records  # by point
    changes: Records  # earlier choices, to put back
    riders: Indices  # the points that have a choice
    ranked: Records  # room to sort them
    columns: Records  # routes that gained, in a ring
    column_stops: Indices  # and their stops, padded with -1
    counters: Records  # `excess` is the most that a route gains with no rider at all


def new_path(network: StopNetwork, points: int, columns: int) -> PathState:
    depth = 3 + int(network.latest.max() / network.period)
    choices = np.zeros(points, BEST_BOARDING)
    choices["boarding"] = -1
    return PathState(
        visits=np.zeros(depth, PATH_NODE),
        worth=np.zeros((depth, SEAT_PRICES)),
        choices=choices,
        changes=np.zeros(depth * (1 + np.diff(network.first_boarding).max()), BEST_BOARDING),
        riders=np.zeros(points, np.int64),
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
    path: PathState,
    station: int,
    most_steps: int,
) -> bool:
    """Return whether the search ended within its steps."""
    counters, depth, root = path.counters[0], 0, path.visits[0]
    root.node = len(network.latest) + station
    root.arc, root.added, last_step = (
        network.first_arc[root.node],
        math.inf,
        counters.steps + most_steps,
    )
    while depth >= 0:
        here = path.visits[depth]
        if here.arc == network.first_arc[here.node + 1] or counters.steps > last_step:
            depth -= 1
            for number in range(here.changes - 1, path.visits[max(depth, 0)].changes - 1, -1):
                path.choices[path.changes[number].point] = path.changes[number]
            continue
        arc = network.arcs[here.arc]
        here.arc += 1
        counters.steps += 1
        km, minutes = here.km + arc.km, here.minutes + arc.minutes
        if minutes > network.latest[arc.source] or km > network.max_km:
            continue
        period, needed = int(minutes / network.period), gains.per_km * km
        if not _may_gain(path.worth[depth], bounds.including[arc.source, period], needed):
            continue
        counters.steps += 10
        new = path.visits[depth + 1]
        new.node, new.km, new.minutes, new.arc = (
            arc.source,
            km,
            minutes,
            network.first_arc[arc.source],
        )
        new.added = _weigh(network, gains, path, depth + 1)
        if _may_gain(path.worth[depth + 1], bounds.after[arc.source, period], needed) and not (
            depth and _is_detour(network, gains, path, depth)
        ):
            depth += 1
            _board(network, gains, path, depth)
            _begin_here(network, gains, path, depth, station)
    return bool(counters.steps <= last_step)


@helper
def _may_gain(worth: Floats, rest: Floats, needed: float) -> bool:
    least = math.inf
    for price in range(SEAT_PRICES):
        least = min(least, worth[price] + rest[price])
    return least > needed


@helper
def _weigh(network: StopNetwork, gains: Gains, path: PathState, depth: int) -> float:
    """Work out the path's worth with its newest node, and return what that node adds."""
    visit, worth = path.visits[depth], path.worth[depth]
    for price in range(SEAT_PRICES):
        worth[price] = path.worth[depth - 1, price]
    for number in range(network.first_boarding[visit.node], network.first_boarding[visit.node + 1]):
        boarding = network.boardings[number]
        gain, choice = gain_of(gains, boarding, visit.minutes), path.choices[boarding.point]
        saved = gain if choice.boarding < 0 else gain - gains.duals[boarding.point] + choice.cost
        if min(gain, saved) > 0:
            for price in range(SEAT_PRICES):
                worth[price] += max(
                    0.0, min(saved, gain - gains.seat_prices[price] * boarding.load)
                )
    return float(worth[0] - path.worth[depth - 1, 0])


@helper
def _is_detour(network: StopNetwork, gains: Gains, path: PathState, depth: int) -> bool:
    """Tell whether the path is surely no worse without its last node but one, at `depth`."""
    before, skipped, new = path.visits[depth - 1], path.visits[depth], path.visits[depth + 1]
    low, high = network.first_arc[before.node], network.first_arc[before.node + 1]
    end = high
    while low < high:  # a node's arcs are in the order of their sources
        middle = (low + high) // 2
        if network.arcs[middle].source < new.node:
            low = middle + 1
        else:
            high = middle
    if low == end or network.arcs[low].source != new.node:
        return False
    direct = network.arcs[low]
    saved_km = new.km - before.km - direct.km
    is_quicker = before.minutes + direct.minutes <= new.minutes
    return bool(is_quicker and saved_km >= 0 and gains.per_km * saved_km >= skipped.added)


@helper
def _board(network: StopNetwork, gains: Gains, path: PathState, depth: int) -> None:
    """Move each point to the newest node, if that is its best."""
    visit, before = path.visits[depth], path.visits[depth - 1]
    visit.riders, visit.changes = before.riders, before.changes
    for number in range(network.first_boarding[visit.node], network.first_boarding[visit.node + 1]):
        boarding = network.boardings[number]
        gain, choice = gain_of(gains, boarding, visit.minutes), path.choices[boarding.point]
        cost = gains.duals[boarding.point] - gain
        if gain > 0 and (choice.boarding < 0 or cost < choice.cost):
            if choice.boarding < 0:
                path.riders[visit.riders] = boarding.point
                visit.riders += 1
            choice.point = boarding.point
            path.changes[visit.changes] = choice
            visit.changes += 1
            choice.cost, choice.boarding = cost, number


@helper
def _begin_here(
    network: StopNetwork, gains: Gains, path: PathState, depth: int, station: int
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
            if _lower_duals(network, gains, path, depth, level.capacity, cost):
                column = path.columns[(path.counters[0].columns - 1) % len(path.columns)]
                column.centre, column.station, column.level = centre, station, level.level
                column.cost += gains.per_km * km
                _reweigh(network, gains, path, depth)


@helper
def _lower_duals(
    network: StopNetwork, gains: Gains, path: PathState, depth: int, capacity: float, cost: float
) -> bool:
    """Lower the riders' duals until the best busload pays no more than `cost`.

    Return whether that was needed, in which case the busload is kept as a column.
    """
    counters, is_first = path.counters[0], True
    counters.excess, cost = max(counters.excess, -cost), max(cost, 0.0)
    while True:
        count = _rank(network, gains, path, depth)
        total, room, aboard = 0.0, capacity, 0
        while aboard < count and (room > 0 or path.ranked[aboard].load == 0):
            rider = path.ranked[aboard]
            total += rider.gain if rider.load <= room else rider.gain * room / rider.load
            room, aboard = max(0.0, room - rider.load), aboard + 1
        if total <= cost:
            return not is_first
        if is_first:
            _keep_column(network, path, count, capacity)
        # A little more than is needed, since others may then take the seats.
        share, is_first = min(1.0, 1 - cost / total + 1e-3) * (1 + 1e-9), False
        for rider in path.ranked[:aboard]:
            gains.duals[rider.point] -= share * rider.gain + 1e-12 * abs(gains.duals[rider.point])


@helper
def _rank(network: StopNetwork, gains: Gains, path: PathState, depth: int) -> int:
    """Sort the riders who gain, by their gain for each passenger, and return how many they are."""
    count = 0
    for point in path.riders[: path.visits[depth].riders]:
        choice = path.choices[point]
        gain, load = gains.duals[point] - choice.cost, network.boardings[choice.boarding].load
        if gain > 0:
            place = count
            while place and path.ranked[place - 1].gain * load < gain * path.ranked[place - 1].load:
                path.ranked[place] = path.ranked[place - 1]
                place -= 1
            path.ranked[place].gain, path.ranked[place].load = gain, load
            path.ranked[place].point, count = point, count + 1
    path.counters[0].steps += 5 * count
    return count


@helper
def _keep_column(network: StopNetwork, path: PathState, count: int, room: float) -> None:
    counters = path.counters[0]
    place, aboard = counters.columns % len(path.columns), 0
    column, stops = path.columns[place], path.column_stops[place]
    column.cost, counters.columns = 0.0, counters.columns + 1
    for position in range(len(stops)):
        stops[position] = -1
    for rider in path.ranked[:count]:
        if rider.load <= room and aboard < len(stops):
            choice = path.choices[rider.point]
            stops[aboard], column.cost = (
                network.boardings[choice.boarding].stop,
                column.cost + choice.cost,
            )
            room, aboard = room - rider.load, aboard + 1


@helper
def _reweigh(network: StopNetwork, gains: Gains, path: PathState, depth: int) -> None:
    """Work out the path's worth anew. That of its earlier parts stays too high, which is safe."""
    for price in range(SEAT_PRICES):
        total = 0.0
        for point in path.riders[: path.visits[depth].riders]:
            choice = path.choices[point]
            seats = gains.seat_prices[price] * network.boardings[choice.boarding].load
            total += max(0.0, gains.duals[point] - choice.cost - seats)
        path.worth[depth, price] = total
