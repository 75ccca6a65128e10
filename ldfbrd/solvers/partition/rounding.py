"""The rounding heuristic: round the master's solution greedily, for the search to complete."""

import math
from typing import NamedTuple

import numpy as np

from ldfbrd.solvers.partition.master import Master
from ldfbrd.solvers.partition.routes import Routes
from ldfbrd.support.arrays import Indices


class PartialSolution(NamedTuple):
    """A partial solution: open centres, routes that share no point, and the points left over."""

    opened: Indices
    routes: Routes
    waiting: Indices  # the points that are on none of them


def round_solution(master: Master) -> PartialSolution | None:
    """Take the most open centres, and then the most used routes that fit together.

    Return `None` if those centres break the budget or the limit on their count.
    """
    problem, (routes, values) = master.problem, master.used()
    if (opened := _likeliest_centres(master)) is None:
        return None
    count, limits = len(problem.points), problem.limits
    room, free = np.zeros(len(problem.centres), np.int64), np.ones(count, np.bool_)
    room[opened] = problem.centres["limit"][opened]
    points, cyclic, chosen = routes.points(problem), routes.cyclic(problem), list[int]()
    for row in np.argsort(-values, kind="stable").tolist():
        own, centre = points[row][points[row] < count], routes.centre[row]
        # Each route that must still be made needs a point of its own.
        enough = np.count_nonzero(free) - len(own) + len(chosen) + 1 >= limits.min_routes
        fits = room[centre] and free[own].all() and not cyclic[row]
        if fits and enough and len(chosen) < limits.max_routes:
            room[centre], free[own] = room[centre] - 1, False
            chosen.append(row)
    return PartialSolution(opened, routes.take(np.array(chosen, np.int64)), np.flatnonzero(free))


def _likeliest_centres(master: Master) -> Indices | None:
    """Open centres, the most open first, until they can send the routes."""
    centres, limits = master.problem.centres, master.problem.limits
    order = np.argsort(-(master.opened + centres["required"]), kind="stable")
    needed = max(1, limits.min_routes, math.ceil(master.values.sum() - 0.5))
    count = 1 + int(np.searchsorted(centres["limit"][order].cumsum(), needed))
    count = max(count, int(np.count_nonzero((master.opened > 0.5) | centres["required"])))
    chosen = np.sort(order[:count])
    if count > min(len(order), limits.max_centres) or centres["cost"][chosen].sum() > limits.budget:
        return None
    return chosen
