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
# The steps that it takes to weigh a node's riders. A look at an arc is one.
STEPS_TO_WEIGH = 10

# A node on the path. `km` and `minutes` are those from it to the station, `added` is the most that
# its riders add to the gain, and `arc` is the next to try. The counts are those of `Path.riders`
# and `Path.changes` so far.
PATH_NODE = np.dtype(
    [(name, "f8") for name in ("km", "minutes", "added")]
    + [(name, "i8") for name in ("node", "arc", "riders", "changes")]
)
# A point's best boarding on the path: what that costs, and its index in the network, or -1.
BEST_BOARDING = np.dtype([("cost", "f8"), ("boarding", "i8"), ("point", "i8")])


class Gains(NamedTuple):
    """A route's gain is its reduced cost with the sign reversed, here for one family of levels."""

    duals: Floats  # by point
    start: Floats  # by centre, what a route gains by starting there
    per_km: float
    per_passenger: float
    levels: Records  # as `LevelFamily.levels`
    seat_prices: Floats


class Path(NamedTuple):
    """The path in hand. Its visit at depth 0 has no riders."""

    visits: Records  # by depth
    worth: Floats  # by depth and seat price, the gain of the riders so far, less their seats
    choices: Records  # by point
    changes: Records  # earlier choices, to put back
    riders: Indices  # the points that have a choice


def new_path(network: StopNetwork, points: int) -> Path:
    depth = 4 + int(network.latest.max() / network.period)
    choices = np.zeros(points, BEST_BOARDING)
    choices["boarding"] = -1
    return Path(
        visits=np.zeros(depth, PATH_NODE),
        worth=np.zeros((depth, SEAT_PRICES)),
        choices=choices,
        changes=np.zeros(depth * (1 + np.diff(network.first_boarding).max()), BEST_BOARDING),
        riders=np.zeros(points, np.int64),
    )


@helper
def gain_of(gains: Gains, boarding: Any, minutes: float) -> float:
    """Return what a point gains by boarding so many minutes from the station."""
    own = boarding.cost + gains.per_passenger * boarding.load + boarding.per_minute * minutes
    return float(gains.duals[boarding.point] - own) if minutes <= boarding.latest else -math.inf


@helper
def has_open_arc(network: StopNetwork, visit: Any) -> bool:
    """Tell whether the next arc into a visit comes from a node that is still within its time."""
    if visit.arc == network.first_arc[visit.node + 1]:
        return False
    arc = network.arcs[visit.arc]
    return bool(arc.minutes - network.latest[arc.source] <= -visit.minutes)


@helper
def weigh(
    network: StopNetwork, gains: Gains, path: Path, depth: int, node: int, km: float, minutes: float
) -> None:
    """Put a node at this depth, and work out the path's worth with it. Nobody boards yet."""
    visit, worth = path.visits[depth], path.worth[depth]
    visit.node, visit.km, visit.minutes, visit.arc = node, km, minutes, network.first_arc[node]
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
    visit.added = worth[0] - path.worth[depth - 1, 0]


@helper
def board(network: StopNetwork, gains: Gains, path: Path, depth: int) -> None:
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
def step_back(path: Path, depth: int) -> None:
    """Undo `board` at this depth."""
    for number in range(path.visits[depth].changes - 1, path.visits[depth - 1].changes - 1, -1):
        path.choices[path.changes[number].point] = path.changes[number]


@helper
def is_detour(network: StopNetwork, gains: Gains, path: Path, depth: int) -> bool:
    """Tell whether the path is surely no worse without its last node but one, at `depth`."""
    before, skipped, new = path.visits[depth - 1], path.visits[depth], path.visits[depth + 1]
    source, target = network.nodes[new.node], network.nodes[before.node]
    saved_km = new.km - before.km - network.km[source, target]
    is_quicker = before.minutes + network.minutes[source, target] <= new.minutes
    return bool(is_quicker and saved_km >= 0 and gains.per_km * saved_km >= skipped.added)
