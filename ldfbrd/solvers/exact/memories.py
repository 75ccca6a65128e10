"""Which points a route remembers at each stop, and so may not return to."""

import numpy as np

from ldfbrd.compiled.bits import packed
from ldfbrd.solvers.exact.graphs import Graphs
from ldfbrd.solvers.partition.routes import PADDING, Routes
from ldfbrd.solvers.problem import Rough
from ldfbrd.support.arrays import Marks

REMEMBERED, BRIEFLY_REMEMBERED = 10, 4
MOST_REMEMBERED = 24


class Memories:
    """At first, the points that it is quickest to leave for that stop and come back to."""

    def __init__(self, graphs: Graphs) -> None:
        self.problem = problem = graphs.problem
        firsts, points = problem.points["first_stop"], problem.stops["point"]
        there, back = (np.minimum.reduceat(km, firsts, axis=1) for km in (graphs.km_in, graphs.km))
        cycles = there + back
        cycles[np.arange(len(points)), points] = -1
        self.remembered = _least(cycles, REMEMBERED)
        self.usual = packed(self.remembered)
        self.brief = packed(_least(cycles, min(BRIEFLY_REMEMBERED, REMEMBERED)))
        self.whole = ~np.zeros_like(self.usual)

    def forbid_cycles(self, routes: Routes) -> bool:
        """Remember each revisited point along its cycle, and say whether anything is new."""
        remembered, before = self.remembered.copy(), self.remembered.sum(axis=1)
        for row in routes.stops[routes.cyclic(self.problem)]:
            stops = row[row != PADDING]
            points = self.problem.stops["point"][stops].tolist()
            for position, point in enumerate(points):
                if point in points[position + 1 :]:
                    between = stops[position + 1 : points.index(point, position + 1)]
                    if (before[between] < MOST_REMEMBERED).all():
                        remembered[between, point] = True
        self.remembered, self.usual = remembered, packed(remembered)
        return bool(remembered.sum() > before.sum())

    def forgetful(self, routes: Routes) -> Marks:
        """Mark the routes that return to a point which they should still remember."""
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


def _least(cycles: Rough, count: int) -> Marks:
    count, marks = min(count, cycles.shape[1]), np.zeros(cycles.shape, np.bool_)
    np.put_along_axis(marks, np.argpartition(cycles, count - 1, axis=1)[:, :count], True, axis=1)
    return marks
