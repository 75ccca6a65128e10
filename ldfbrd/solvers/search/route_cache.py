"""A fixed-size hash table in which the kernels collect good routes for the route pool."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ldfbrd.compiled.decorators import helper
from ldfbrd.solvers.partition.routes import PADDING, Routes
from ldfbrd.solvers.problem import Problem
from ldfbrd.solvers.search.state import Solution
from ldfbrd.support.arrays import Records

# The table's size: its most slots, and the most visits of a route in it.
MOST_SLOTS = 1 << 15
LONGEST_ROUTE = 48
ENTRY = np.dtype(
    [("key", "u8"), ("cost", "f8"), ("plan_cost", "f8")]
    + [(name, "i8") for name in ("centre", "station", "level")]
)


class RouteCache(NamedTuple):
    """Routes, keyed by centre, buses and set of points. In a clash, the better plan's stays.

    Row `i` of `stops` holds the stops of `entries[i]` in order, padded. A key of zero is a free
    slot.
    """

    entries: Records
    stops: NDArray[np.int32]

    def routes(self) -> tuple[Routes, NDArray[np.float64]]:
        """Return the routes, and the cost of the best solution that each was seen in."""
        used = self.entries["key"] != 0
        entries, stops = self.entries[used], self.stops[used]
        stops = stops[:, : max(1, (stops != PADDING).sum(axis=1).max(initial=0))]
        ends = entries["centre"], entries["station"]
        return Routes(*ends, entries["level"], stops, entries["cost"]), entries["plan_cost"]


def new_route_cache(problem: Problem, max_points: int) -> RouteCache:
    """Return a cache that, beyond `max_points` points, has room for no route."""
    points = len(problem.points)
    width = min(LONGEST_ROUTE, points) * (points <= max_points)
    slots = min(MOST_SLOTS, 8 * points**2)
    return RouteCache(np.zeros(slots, ENTRY), np.zeros((slots, width), np.int32))


@helper
def cache_route(route_cache: RouteCache, solution: Solution, index: int, plan_cost: float) -> None:
    """Store route `index`, of a solution that costs `plan_cost`, if it breaks no rule."""
    route = solution.routes[index]
    if route.broken or not 0 < route.size <= route_cache.stops.shape[1]:
        return
    kind = route.centre + len(solution.dispatched) * route.buses
    key, point = _hash(len(solution.visits) + kind), route.first
    for _ in range(route.size):
        key ^= _hash(point)
        point = solution.visits[point].next
    slot = key % np.uint64(len(route_cache.entries))
    entry = route_cache.entries[slot]
    if entry.key == key:
        entry.plan_cost = min(entry.plan_cost, plan_cost)
        if route.cost >= entry.cost:
            return
    elif entry.key != 0 and entry.plan_cost < plan_cost:
        return
    else:
        entry.key, entry.plan_cost = key, plan_cost
    entry.cost, entry.centre, entry.station = route.cost, route.centre, route.station
    entry.level, point = route.level, route.first
    for position in range(route_cache.stops.shape[1]):
        route_cache.stops[slot, position] = PADDING
        if position < route.size:
            route_cache.stops[slot, position], point = (
                solution.visits[point].stop,
                solution.visits[point].next,
            )


@helper
def _hash(number: int) -> np.uint64:
    """Mix an integer's bits, so that the exclusive or of several identifies their set."""
    mixed = np.uint64(number + 1) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
    return mixed ^ (mixed >> np.uint64(29))
