"""Sets of routes as arrays: the master's columns, and what the search and the proof exchange."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ldfbrd.compiled.decorators import kernel
from ldfbrd.model.plan import Itinerary
from ldfbrd.solvers.problem import Problem
from ldfbrd.solvers.segments import SEGMENT, boarding, cost_at, join, place, save
from ldfbrd.support.arrays import Indices, Marks, Records

PADDING = -1


class Routes(NamedTuple):
    """A row for each route. `stops` indexes the problem's stops, and is padded at the end."""

    centre: Indices
    station: Indices
    level: Indices
    stops: NDArray[np.int32]
    cost: NDArray[np.float64]

    def take(self, rows: Any) -> "Routes":
        return Routes._make(column[rows] for column in self)

    def points(self, problem: Problem) -> NDArray[np.int32]:
        """Return each stop's point. Padding becomes one past the last point."""
        return np.append(problem.stops["point"], len(problem.points)).astype(np.int32)[self.stops]

    def visits(self, problem: Problem) -> NDArray[np.int8]:
        """Count each route's visits to each point, with a row for each point."""
        counts = np.zeros((len(problem.points) + 1, len(self.cost)), np.int8)
        for column in self.points(problem).T:
            counts[column, np.arange(len(column))] += 1
        return counts[:-1]

    def cyclic(self, problem: Problem) -> Marks:
        """Mark the routes that visit a point twice."""
        points = np.sort(self.points(problem), axis=1)
        twice = (points[:, 1:] == points[:, :-1]) & (points[:, 1:] < len(problem.points))
        return np.asarray(twice.any(axis=1))

    def keys(self) -> NDArray[np.int64]:
        """Return a number for each route, which another route is most unlikely to share."""
        parts = np.column_stack([self.centre, self.station, self.level, self.stops + 1])
        return np.asarray(parts @ np.cumprod(np.full(parts.shape[1], 0x2545F4914F6CDD1D)))

    def cheapest_per_point_set(self, problem: Problem) -> "Routes":
        """Keep one route for each centre, count of buses and set of points."""
        ordered = self.take(np.argsort(self.cost, kind="stable"))
        points = np.sort(ordered.points(problem), axis=1)
        counts = np.unique(problem.levels["buses"], return_inverse=True)[1]
        kinds = np.column_stack([ordered.centre, counts[ordered.level], points])
        packed = np.ascontiguousarray(kinds, np.int16).view(f"V{2 * kinds.shape[1]}")
        return ordered.take(np.sort(np.unique(packed, return_index=True)[1]))

    def itineraries(self, problem: Problem) -> list[Itinerary]:
        stops = [problem.stops[row[row != PADDING]] for row in self.stops]
        levels = problem.levels["position"][self.level].tolist()
        ends = zip(self.centre.tolist(), self.station.tolist(), levels, strict=True)
        return [
            Itinerary(centre, own["point"].tolist(), own["node"].tolist(), station, level)
            for (centre, station, level), own in zip(ends, stops, strict=True)
        ]

    def measured(self, problem: Problem) -> tuple["Routes", Records]:
        """Return the routes with their costs worked out, and the figures of each."""
        routes = Routes._make(column.copy() for column in self)
        figures = np.zeros(len(self.cost), SEGMENT)
        measure_all(problem, routes, figures)
        return routes, figures


@kernel
def measure_all(problem: Problem, routes: Routes, figures: Records) -> None:
    for row in range(len(figures)):
        segment = place(problem.centres[routes.centre[row]].node)
        for stop in routes.stops[row]:
            if stop != PADDING:
                segment = join(problem, segment, boarding(problem, stop))
        segment = join(problem, segment, place(problem.station_nodes[routes.station[row]]))
        save(figures[row], segment)
        routes.cost[row] = cost_at(problem.levels[routes.level[row]], segment)


def joined(parts: Sequence[Routes]) -> Routes:
    """Concatenate sets of routes. With none, return the empty set."""
    width = max((part.stops.shape[1] for part in parts), default=1)
    stops = np.full((sum(len(part.cost) for part in parts), width), PADDING, np.int32)
    row = 0
    for part in parts:
        stops[row : row + len(part.cost), : part.stops.shape[1]] = part.stops
        row += len(part.cost)
    return Routes(
        centre=np.concatenate([np.zeros(0, np.int64), *(part.centre for part in parts)]),
        station=np.concatenate([np.zeros(0, np.int64), *(part.station for part in parts)]),
        level=np.concatenate([np.zeros(0, np.int64), *(part.level for part in parts)]),
        stops=stops,
        cost=np.concatenate([np.zeros(0), *(part.cost for part in parts)]),
    )
