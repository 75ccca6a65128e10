"""How near each point is to the centres and the stations, at best."""

import numpy as np
from numpy.typing import NDArray

from ldfbrd.model.instance import Instance, Matrix


def least_through_each_point(instance: Instance, matrix: Matrix) -> NDArray[np.float64]:
    """Bound the route through each point from below.

    Without the triangle inequality a leg may be longer than a chain of legs, so the bound is
    made of shortest paths through other stops.
    """
    stops = np.unique([stop.node for point in instance.demand for stop in point.stops])
    centres = [centre.node for centre in instance.centres]
    stations = [station.node for station in instance.stations]
    through = shortest_from(centres, stops, matrix) + shortest_from(stations, stops, matrix.T)
    return np.array([min(through[stop.node] for stop in point.stops) for point in instance.demand])


def shortest_from(sources: list[int], via: NDArray[np.int64], matrix: Matrix) -> Matrix:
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
