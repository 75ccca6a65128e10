"""Remember the routes of good solutions, to be recombined by set partitioning."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ldfbrd.compiled.decorators import helper
from ldfbrd.solvers.partition.routes import PADDING, Routes
from ldfbrd.solvers.problem import Problem
from ldfbrd.solvers.search.state import Solution
from ldfbrd.support.arrays import Records

MOST_SLOTS = 1 << 15
LONGEST_ROUTE = 48
ENTRY = np.dtype(
    [("key", "u8"), ("cost", "f8"), ("plan_cost", "f8")]
    + [(name, "i8") for name in ("centre", "station", "level")]
)


class Archive(NamedTuple):
    """A hash table by centre, buses and points. In a clash, the better plan's route stays."""

    entries: Records
    stops: NDArray[np.int32]

    def routes(self) -> tuple[Routes, NDArray[np.float64]]:
        """Return the routes, and the cost of the best solution that each was seen in."""
        used = self.entries["key"] != 0
        entries, stops = self.entries[used], self.stops[used]
        stops = stops[:, : max(1, (stops != PADDING).sum(axis=1).max(initial=0))]
        ends = entries["centre"], entries["station"]
        return Routes(*ends, entries["level"], stops, entries["cost"]), entries["plan_cost"]


def new_archive(problem: Problem, max_points: int) -> Archive:
    """Return an archive that, beyond `max_points` points, has room for no route."""
    points = len(problem.points)
    width = min(LONGEST_ROUTE, points) * (points <= max_points)
    slots = min(MOST_SLOTS, 8 * points**2)
    return Archive(np.zeros(slots, ENTRY), np.zeros((slots, width), np.int32))


@helper
def remember(archive: Archive, solution: Solution, index: int, plan_cost: float) -> None:
    route = solution.routes[index]
    if route.broken or not 0 < route.size <= archive.stops.shape[1]:
        return
    kind = route.centre + len(solution.dispatched) * route.buses
    key, point = _scrambled(len(solution.visits) + kind), route.first
    for _ in range(route.size):
        key ^= _scrambled(point)
        point = solution.visits[point].next
    slot = key % np.uint64(len(archive.entries))
    entry = archive.entries[slot]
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
    for position in range(archive.stops.shape[1]):
        archive.stops[slot, position] = PADDING
        if position < route.size:
            archive.stops[slot, position], point = (
                solution.visits[point].stop,
                solution.visits[point].next,
            )


@helper
def _scrambled(number: int) -> np.uint64:
    mixed = np.uint64(number + 1) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
    return mixed ^ (mixed >> np.uint64(29))
