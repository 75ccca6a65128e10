"""How near each point is to the centres and the stations, at best.

Without the triangle inequality a leg may be longer than a chain of legs, so these bounds are made
of shortest paths through other stops.
"""

from functools import cached_property

import numpy as np

from ldfbrd.model.instance import Instance, Matrix
from ldfbrd.support.arrays import Floats, Indices


class Span:
    """The least km, or minutes, of any route before and after each stop, in the points' order."""

    def __init__(self, instance: Instance, matrix: Matrix) -> None:
        nodes = [stop.node for point in instance.demand for stop in point.stops]
        centres = [centre.node for centre in instance.centres]
        stations = [station.node for station in instance.stations]
        self.before = shortest_from(centres, np.unique(nodes), matrix)[nodes]
        self.after = shortest_from(stations, np.unique(nodes), matrix.T)[nodes]
        self._firsts = np.cumsum([0, *(len(point.stops) for point in instance.demand[:-1])])

    def by_point(self, by_stop: Floats) -> Floats:
        return np.asarray(np.minimum.reduceat(by_stop, self._firsts))

    @property
    def through(self) -> Floats:
        """The least of a whole route through each point."""
        return self.by_point(self.before + self.after)


class Reach:
    """Each span is worked out once, when it is first needed."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance

    @cached_property
    def km(self) -> Span:
        return Span(self.instance, self.instance.km)

    @cached_property
    def minutes(self) -> Span:
        return Span(self.instance, self.instance.minutes)


def shortest_from(sources: list[int], via: Indices, matrix: Matrix) -> Matrix:
    """Dijkstra's algorithm on a dense matrix, without the copy that a sparse one would need."""
    distance: Matrix = matrix[sources].min(axis=0)
    barred = np.full(len(matrix), np.inf)
    barred[via] = 0
    for _ in via:
        waiting = distance + barred
        nearest = waiting.argmin()
        if np.isinf(waiting[nearest]):
            break
        barred[nearest] = np.inf
        np.minimum(distance, distance[nearest] + matrix[nearest], out=distance)
    return distance
