"""A path of nodes that grows back from a station, and what its riders gain.

Both depth-first searches work on it: that for the completion bounds, and that for whole routes.
Capacity is replaced by a price on each seat, for several prices, any of which gives a bound.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ldfbrd.compiled.decorators import helper
from ldfbrd.solvers.shared_stops.network import StopNetwork
from ldfbrd.support.arrays import Floats, Indices, Records

SEAT_PRICES = 8  # a constant, so that the loops over them are unrolled

# A node on the path. `km` and `minutes` are those from it to the station, `added` is the most that
# its riders add to the gain, and `arc` is the next to try. The counts are those of `Path.riders`
# and `Path.changes` so far.
PATH_NODE = np.dtype(
    [(name, "f8") for name in ("km", "minutes", "added")]
    + [(name, "i8") for name in ("node", "arc", "riders", "changes")]
)
# A point's best boarding on the path: what that costs, and its index in the network, or -1.
BEST_BOARDING = np.dtype([("cost", "f8"), ("boarding", "i8"), ("point", "i8")])
RIDER = np.dtype([("gain", "f8"), ("load", "f8"), ("point", "i8")])
PATH_COLUMN = np.dtype([("cost", "f8")] + [(name, "i8") for name in ("centre", "station", "level")])
# `excess` is the most that a route gains with no rider at all.
PATH_COUNTERS = np.dtype([("excess", "f8"), ("steps", "i8"), ("columns", "i8"), ("root_arc", "i8")])


class Gains(NamedTuple):
    """A route's gain is its reduced cost with the sign reversed, here for one family of levels."""

    duals: Floats  # by point
    start: Floats  # by centre, what a route gains by starting there
    per_km: float
    per_passenger: float
    levels: Records  # as `LevelFamily.levels`
    seat_prices: Floats


class Path(NamedTuple):
    """The path in hand, and what the search has found. Its visit at depth 0 has no riders."""

    visits: Records  # by depth
    worth: Floats  # by depth and seat price, the gain of the riders so far, less their seats
    choices: Records  # by point
    changes: Records  # earlier choices, to put back
    riders: Indices  # the points that have a choice
    ranked: Records  # room to sort them
    columns: Records  # routes that gained, in a ring
    column_stops: Indices  # and their stops, padded with -1
    counters: Records


def new_path(network: StopNetwork, points: int, columns: int) -> Path:
    depth = 4 + int(network.latest.max() / network.period)
    choices = np.zeros(points, BEST_BOARDING)
    choices["boarding"] = -1
    return Path(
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


@helper
def gain_of(gains: Gains, boarding: Any, minutes: float) -> float:
    """Return what a point gains by boarding so many minutes from the station."""
    own = boarding.cost + gains.per_passenger * boarding.load + boarding.per_minute * minutes
    return float(gains.duals[boarding.point] - own) if minutes <= boarding.latest else -math.inf


@helper
def extend(network: StopNetwork, path: Path, depth: int) -> bool:
    """Put the next node that is still within its time after the one at this depth.

    If there is none, undo `board` at this depth and return `False`.
    """
    here, new = path.visits[depth], path.visits[depth + 1]
    if here.arc < network.first_arc[here.node + 1]:
        arc = network.arcs[here.arc]
        if arc.minutes - network.latest[arc.source] <= -here.minutes:
            new.node, new.km, new.minutes = arc.source, here.km + arc.km, here.minutes + arc.minutes
            here.arc += 1
            path.counters[0].steps += 1
            return True
    for number in range(here.changes - 1, path.visits[max(depth - 1, 0)].changes - 1, -1):
        path.choices[path.changes[number].point] = path.changes[number]
    return False


@helper
def weigh(network: StopNetwork, gains: Gains, path: Path, depth: int) -> None:
    """Work out the path's worth with its newest node. Nobody boards yet."""
    visit, worth = path.visits[depth], path.worth[depth]
    path.counters[0].steps += 10
    for price in range(SEAT_PRICES):
        worth[price] = path.worth[depth - 1, price]
    for number in range(network.first_boarding[visit.node], network.first_boarding[visit.node + 1]):
        boarding = network.boardings[number]
        gain, choice = gain_of(gains, boarding, visit.minutes), path.choices[boarding.point]
        saved = gain if choice.boarding < 0 else gain - gains.duals[boarding.point] + choice.cost
        if min(gain, saved) > 0:
            for price in range(SEAT_PRICES):
                seats = gains.seat_prices[price] * boarding.load
                worth[price] += max(0.0, min(saved, gain - seats))
    visit.added = worth[0] - path.worth[depth - 1, 0]


@helper
def board(network: StopNetwork, gains: Gains, path: Path, depth: int) -> None:
    """Move each point to the newest node, if that is its best."""
    visit, before = path.visits[depth], path.visits[depth - 1]
    visit.riders, visit.changes = before.riders, before.changes
    visit.arc = network.first_arc[visit.node]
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
def is_detour(network: StopNetwork, gains: Gains, path: Path, depth: int) -> bool:
    """Tell whether the path is surely no worse without its last node but one, at `depth`."""
    before, skipped, new = path.visits[depth - 1], path.visits[depth], path.visits[depth + 1]
    source, target = network.nodes[new.node], network.nodes[before.node]
    saved_km = new.km - before.km - network.km[source, target]
    is_quicker = before.minutes + network.minutes[source, target] <= new.minutes
    return bool(is_quicker and saved_km >= 0 and gains.per_km * saved_km >= skipped.added)
