"""Partial routes, the graph that they grow over, and the room that a pass works in."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ldfbrd.solvers.problem import Rough
from ldfbrd.support.arrays import Floats, Indices, Marks, Records

Bits = NDArray[np.uint64]

NONE = -1
# A `cost` is a reduced cost, and `extra` is the part of it that legs' extras and subset rows make.
# `per_minute` is what the bus and the riders aboard pay, and `deadline` the minute by which they
# must arrive. `rank` adds the least that they will still pay.
LABEL = np.dtype(
    [(name, "f8") for name in ("cost", "rank", "load", "minutes", "km", "extra")]
    + [("per_minute", "f8"), ("deadline", "f8")]
    + [(name, "i4") for name in ("stop", "parent", "root")]
    + [("visits", "i2"), ("spent", "i2")]
)
# A label that may dominate later ones. `sign` is its memory, folded into one word.
ENTRY = np.dtype([("rank", "f8"), ("minutes", "f8"), ("sign", "u8"), ("label", "i8")])
# `extra` is what the duals add to a leg's cost, and infinity for an impossible leg.
LEG = np.dtype([(name, "f8") for name in ("extra", "km", "minutes")])
# `km_left` and `minutes_left` bound the rest of any route from below, and `direct` the minutes of
# any way to a station. Growing from a centre, a stop's riders have their ride ahead of them:
# `per_minute`, `ride_left` and `longest_ride`. Growing from a station it is known already:
# `per_minute_so_far` and `latest`.
STOP = np.dtype(
    [(name, "f8") for name in ("cost", "load", "km_left", "minutes_left", "direct", "ride_left")]
    + [(name, "f8") for name in ("per_minute", "longest_ride", "per_minute_so_far", "latest")]
    + [("point", "i8"), ("node", "i8")]
)
# A level that a route may end at. They come in order of their buses.
STEP = np.dtype(
    [(name, "f8") for name in ("cost", "capacity", "max_minutes")]
    + [("buses", "i8"), ("level", "i8")]
)
FOUND = np.dtype(
    [("cost", "f8")] + [(name, "i4") for name in ("label", "end", "level", "root", "visits")],
    align=True,
)
TALLY = np.dtype([(name, "i8") for name in ("labels", "waiting", "found", "traced", "steps")])

# What a pass keeps of the routes that it finds: no route, the best through each point, or the
# cheapest through each set of points.
NO_ROUTES, BEST_ROUTES, ALL_ROUTES = range(3)
# How a pass ends. An ENDLESS one met a cycle that uses nothing up.
DONE, OVERFLOWED, ENDLESS = range(3)


class Graph(NamedTuple):
    """Routes grow from roots to ends: from centres to stations, or the other way."""

    stops: Records
    km: Floats  # by nodes, the way that a bus drives
    minutes: Floats
    bonuses: Floats  # likewise by points, or a single zero
    rough_km: Rough  # by stops, the way that labels grow. Infinite where a leg is barred
    rough_minutes: Rough
    rough_bonuses: Rough  # by point and stop, or a single row of zeros
    starts: Records  # from each root to each stop
    ends: Records  # from each stop to each end
    steps: Records
    runs: Indices  # the roots to grow from, in turn. NONE stands for all of them at once
    prizes: Floats  # by run and point
    may_end: Marks  # by run and end
    remembers: Bits  # the points that a route does not forget at each stop


class Terms(NamedTuple):
    """Each step costs at least `per_route`, and `per_minute` for each minute of the route.

    The `by_` keys say what a label must be no worse in, to dominate another.
    """

    backward: bool
    timed: bool  # minutes bear on a cost or a limit
    per_km: float
    per_route: float
    per_minute: float
    capacity: float
    max_km: float
    min_minutes: float
    max_minutes: float
    lax: bool  # a label heeds only the deadline of its own stop
    by_load: bool
    by_time: bool
    by_memory: bool
    by_visits: bool
    by_real_cost: bool  # as well as, or if not `by_rank` in place of, the reduced cost
    by_rank: bool
    guarded: bool  # a label that remembers nothing may stand guard over its stop
    margin: float  # a label is dropped even if it is this much cheaper than its dominator
    owing_load: float  # beyond this load, subset rows are ignored
    keeping: int
    plenty: int  # after finding so many routes, seek only much better ones
    max_steps: int


class Outlook(NamedTuple):
    """What a pass proves about the rest of any route, for a pass that grows the other way."""

    costs: Rough  # by the room left before a stop, a label's excess, and the stop
    per_passenger: float  # places along the first axis
    per_excess: float  # and along the second


class Store(NamedTuple):
    labels: Records
    memory: Bits
    owing: Bits  # by label, the subset rows that its next visit would pay for
    heap_keys: Floats
    heap_items: NDArray[np.int32]
    fronts: Records  # lists of entries, in order of rank
    sizes: Indices  # of those lists
    lanes: Rough  # what the screen needs to know of each stop
    flags: NDArray[np.uint8]  # the stops that passed it
    flag_words: Bits  # the same bytes
    least: Floats  # the least cost of a route from each centre
    champions: Records  # the best route through each point
    found: Records
    traced: NDArray[np.int32]  # their stops, one route after another
    tally: Records
