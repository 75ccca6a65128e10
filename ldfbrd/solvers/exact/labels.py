"""The data of the labelling algorithm: labels, graphs, the settings of a pass, and its buffers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ldfbrd.solvers.problem import Floats32
from ldfbrd.support.arrays import Floats, Indices, Marks, Records

Bits = NDArray[np.uint64]

NONE = -1
# A `cost` is a reduced cost, and `extra` is the part of it that is due to legs' extras and to cuts.
# `per_minute` is what the bus and the riders aboard pay, and `deadline` the minute by which they
# must arrive. `rank` adds the least that they will still pay, and is what dominance compares.
# `retired` is 1 once the label is dominated, and 2 once its route has been extracted.
LABEL = np.dtype(
    [(name, "f8") for name in ("cost", "rank", "load", "minutes", "km", "extra")]
    + [("per_minute", "f8"), ("deadline", "f8")]
    + [(name, "i4") for name in ("stop", "parent", "root")]
    + [("visits", "i2"), ("retired", "i2")]
)
# A label that may dominate later ones. `signature` is its ng-memory, folded into one word.
ENTRY = np.dtype([("rank", "f8"), ("minutes", "f8"), ("signature", "u8"), ("label", "i8")])
# `extra` is what the duals add to a leg's cost, and infinity for an impossible leg.
LEG = np.dtype([(name, "f8") for name in ("extra", "km", "minutes")])
# `km_left` and `minutes_left` bound the rest of any route from below, and `direct` the minutes of
# any way to a station. Growing from a centre, a stop's riders have their ride ahead of them:
# `per_minute`, `ride_left` and `longest_ride`. Growing from a station it is known already:
# `per_minute_so_far` and `latest`.
GRAPH_STOP = np.dtype(
    [(name, "f8") for name in ("cost", "load", "km_left", "minutes_left", "direct", "ride_left")]
    + [(name, "f8") for name in ("per_minute", "longest_ride", "per_minute_so_far", "latest")]
    + [("point", "i8"), ("node", "i8")]
)
# A level that a route may end at. They come in order of their buses.
FAMILY_LEVEL = np.dtype(
    [(name, "f8") for name in ("cost", "capacity", "max_minutes")]
    + [("buses", "i8"), ("level", "i8")]
)
# A complete route: its last label, and the end and the level that it was closed at.
FOUND = np.dtype(
    [("cost", "f8")] + [(name, "i4") for name in ("label", "end", "level", "root", "visits")],
    align=True,
)
COUNTERS = np.dtype([(name, "i8") for name in ("labels", "waiting", "found", "traced", "steps")])

# What a pass keeps of the routes that it finds: no route, the best through each point, or the
# cheapest through each set of points.
NO_ROUTES, BEST_ROUTES, ALL_ROUTES = range(3)
# How a pass ends. An ENDLESS one met a cycle that uses nothing up.
DONE, OVERFLOWED, ENDLESS = range(3)


class PricingGraph(NamedTuple):
    """Routes grow from roots to ends: from centres to stations, or the other way."""

    stops: Records
    km: Floats  # by nodes, the way that a bus drives
    minutes: Floats
    leg_duals: Floats  # from point to point, or a single zero
    km_f32: Floats32  # by stops, as labels grow, rounded down. Infinite where a leg is barred
    minutes_f32: Floats32
    leg_duals_f32: Floats32  # by point and stop, or a single row of zeros
    starts: Records  # from each root to each stop
    ends: Records  # from each stop to each end
    levels: Records  # of the family that is being priced
    runs: Indices  # the roots to grow from, in turn. NONE stands for all of them at once
    point_duals: Floats  # by run and point
    may_end: Marks  # by run and end
    ng_sets: Bits  # by stop, the points of its ng-neighbourhood


class PassSettings(NamedTuple):
    """The costs, the limits and the dominance rule of one labelling pass.

    Every level costs at least `per_route`, and `per_minute` for each minute of the route. The `by_`
    fields say what a label must be no worse in, to dominate another.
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
    minute_step: float  # if not 0, each arrival is rounded up to a multiple of it
    relax_deadlines: bool  # a label heeds only the deadline of its own stop
    by_load: bool
    by_time: bool
    by_memory: bool
    by_visits: bool
    by_real_cost: bool  # as well as, or if not `by_rank` in place of, the reduced cost
    by_rank: bool
    use_dominators: bool  # the prefilter also tests dominance: see `update_dominator`
    margin: float  # a label is dropped even if it is this much cheaper than its dominator
    max_cut_load: float  # beyond this load, subset rows are ignored
    extraction: int  # NO_ROUTES, BEST_ROUTES or ALL_ROUTES
    enough_routes: int  # after finding so many routes, seek only much better ones
    max_steps: int


class CompletionBounds(NamedTuple):
    """Lower bounds on the reduced cost of the rest of a route, for a pass in the other
    direction."""

    costs: Floats32  # by the capacity left before a stop, a label's ride factor, and the stop
    per_passenger: float  # bins along the first axis, for each passenger
    per_ride_factor: float  # bins along the second, for each unit of ride factor
    # If not 0, the second axis is instead the time still needed for a minimum, in these steps.
    minute_step: float = 0.0


class LabelStore(NamedTuple):
    """The buffers that a pass works in and leaves its results in. Kernels allocate nothing."""

    labels: Records
    memory: Bits  # by label, its ng-memory: the points that it may not visit next
    cut_states: Bits  # by label, the subset rows that its next visit would pay for
    heap_keys: Floats
    heap_items: NDArray[np.int32]
    buckets: Records  # lists of entries in order of rank, as a rule one for each stop
    sizes: Indices  # of those lists
    stop_table: Floats32  # what the prefilter needs to know of each stop
    flags: NDArray[np.uint8]  # the stops that passed it
    flag_words: Bits  # the same bytes
    least: Floats  # the least cost of a route from each centre
    best_by_point: Records  # the best route through each point
    found: Records
    traced: NDArray[np.int32]  # their stops, one route after another
    counters: Records
