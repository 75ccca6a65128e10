"""Search all paths of nodes, depth first from each station, and lower the duals until none gains.

On a given path each point boards at its best node, and who boards is a knapsack, of which the
fractional optimum is taken. When a path gains, its riders' duals are lowered until it does not.
That leaves every earlier path and every completion bound valid, so one search ends with duals that
no route beats.
"""

import math

from ldfbrd.compiled.decorators import as_index, helper, kernel
from ldfbrd.solvers.shared_stops.completion import Completions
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


@kernel
def search_paths(
    network: StopNetwork, gains: Gains, bounds: Completions, path: Path, station: int, steps: int
) -> bool:
    """Return whether the search ended before `counters.steps` passed `steps`.

    It begins at `counters.root_arc`, the arc into a station at which the last search stopped.
    """
    counters, depth, root = path.counters[0], as_index(0), path.visits[0]
    root.node = len(network.latest) + station
    root.arc = max(network.first_arc[root.node], counters.root_arc)
    while depth >= 0:
        if counters.steps > steps:
            path.visits[depth].arc = len(network.arcs)
        elif depth == 0:
            counters.root_arc = root.arc
        if not extend(network, path, depth):
            depth -= 1
            continue
        new = path.visits[depth + 1]
        period, needed = int(new.minutes / network.period), gains.per_km * new.km
        including, after = bounds.including[new.node, period], bounds.after[new.node, period]
        if new.km > network.max_km or not _may_gain(path.worth[depth], including, needed):
            continue
        weigh(network, gains, path, depth + 1)
        if _may_gain(path.worth[depth + 1], after, needed) and not (
            depth and is_detour(network, gains, path, depth)
        ):
            depth += 1
            board(network, gains, path, depth)
            _begin_here(network, gains, path, depth, station)
    return bool(counters.steps <= steps)


@helper
def _may_gain(worth: Floats, rest: Floats, needed: float) -> bool:
    least = math.inf
    for price in range(SEAT_PRICES):
        least = min(least, worth[price] + rest[price])
    return least > needed


@helper
def _begin_here(network: StopNetwork, gains: Gains, path: Path, depth: int, station: int) -> None:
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
    network: StopNetwork, gains: Gains, path: Path, depth: int, capacity: float, cost: float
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
def _rank(network: StopNetwork, gains: Gains, path: Path, depth: int) -> int:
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
def _keep_column(network: StopNetwork, path: Path, count: int, room: float) -> None:
    counters = path.counters[0]
    place, aboard = counters.columns % len(path.columns), 0
    column, stops = path.columns[place], path.column_stops[place]
    column.cost, counters.columns = 0.0, counters.columns + 1
    for position in range(len(stops)):
        stops[position] = -1
    for rider in path.ranked[:count]:
        if rider.load <= room and aboard < len(stops):
            choice = path.choices[rider.point]
            stops[aboard] = network.boardings[choice.boarding].stop
            column.cost = column.cost + choice.cost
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
