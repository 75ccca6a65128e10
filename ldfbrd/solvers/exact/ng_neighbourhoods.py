"""The ng-neighbourhoods: the points that a route remembers at each stop, and so may not return to.

They are those of Baldacci, Mingozzi and Roberti (2011), and grow where the master's routes have
cycles, as in Roberti and Mingozzi (2014).
"""

import threading

import numpy as np

from ldfbrd.compiled.bits import packed
from ldfbrd.solvers.exact.graphs import GraphBuilder
from ldfbrd.solvers.params import PricingParams
from ldfbrd.solvers.partition.routes import PADDING, Routes
from ldfbrd.solvers.problem import Floats32
from ldfbrd.support.arrays import Marks


class NgNeighbourhoods:
    """A stop's neighbourhood starts as the points with the shortest round trip to it.

    `remembered` marks them by stop and point, and `for_pricing` is the same as bit sets.
    `for_bounding` and `for_coarse_bounding` have smaller ones, for completion bounds. `elementary`
    has every point, for enumeration.
    """

    def __init__(self, graphs: GraphBuilder, params: PricingParams) -> None:
        self.max_size, self._lock = params.max_ng_size, threading.Lock()
        self.problem = problem = graphs.problem
        firsts, points = problem.points["first_stop"], problem.stops["point"]
        there, back = (np.minimum.reduceat(km, firsts, axis=1) for km in (graphs.km_in, graphs.km))
        cycles = there + back
        cycles[np.arange(len(points)), points] = -1
        self.remembered = _least(cycles, params.ng_size)
        self.for_pricing = packed(self.remembered)
        self.for_bounding = packed(_least(cycles, min(params.bounding_ng_size, params.ng_size)))
        self.for_coarse_bounding = packed(
            _least(cycles, min(params.coarse_ng_size, params.ng_size))
        )
        self.elementary = ~np.zeros_like(self.for_pricing)

    def forbid_cycles(self, routes: Routes) -> bool:
        """Add each revisited point to the neighbourhoods along its cycle. Say whether any grew."""
        with self._lock:
            return self._grow(routes)

    def _grow(self, routes: Routes) -> bool:
        remembered, before = self.remembered.copy(), self.remembered.sum(axis=1)
        for row in routes.stops[routes.cyclic(self.problem)]:
            stops = row[row != PADDING]
            points = self.problem.stops["point"][stops].tolist()
            for position, point in enumerate(points):
                if point in points[position + 1 :]:
                    between = stops[position + 1 : points.index(point, position + 1)]
                    if (before[between] < self.max_size).all():
                        remembered[between, point] = True
        # In this order, no thread drops a route that its pricing would give again.
        self.for_pricing = packed(remembered)
        self.remembered = remembered
        return bool(remembered.sum() > before.sum())

    def not_ng_routes(self, routes: Routes) -> Marks:
        """Mark the routes that are not ng-routes under the present neighbourhoods."""
        marked, cyclic = np.zeros(len(routes.cost), np.bool_), routes.cyclic(self.problem)
        own, remembered = routes.take(cyclic), np.pad(self.remembered, (0, 1))
        points, returns = own.points(self.problem), marked[cyclic]
        for start in range(points.shape[1]):
            kept = own.stops[:, start] != PADDING
            for later in range(start + 1, points.shape[1]):
                returns |= kept & (points[:, later] == points[:, start])
                kept &= remembered[own.stops[:, later], points[:, start]]
        marked[cyclic] = returns
        return marked


def _least(cycles: Floats32, count: int) -> Marks:
    count, marks = min(count, cycles.shape[1]), np.zeros(cycles.shape, np.bool_)
    np.put_along_axis(marks, np.argpartition(cycles, count - 1, axis=1)[:, :count], True, axis=1)
    return marks
