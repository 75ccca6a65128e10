"""The randomised construction of the first population: Sun, Wei and Yang (2024), section 4.3."""

import numpy as np
from numpy.typing import NDArray

from ldfbrd.solvers.foraging.coding import OPEN_ABOVE, Keys, PenaltyParams
from ldfbrd.solvers.problem import Problem
from ldfbrd.support.arrays import Indices


def construct(
    problem: Problem, penalty: PenaltyParams, routes: int, random: np.random.Generator
) -> Keys:
    """Draw centres within the limits, and fill one route after another with random points that fit.

    Points that are left when the routes run out join the last route, which is then infeasible.
    """
    limits, centres = problem.limits, problem.centres
    opened, room = centres["required"].copy(), centres["limit"].copy()
    waiting = np.arange(len(problem.points))
    sequence: list[int] = []
    for route in range(routes):
        sequence.append(len(problem.points) + route)
        if not len(waiting):
            continue
        centre = _random_centre(problem, opened, room, random)  # step 2
        opened[centre] = True
        room[centre] -= 1
        keep_back = (routes - route - 1) * penalty.exact_routes
        node, load, km, minutes = centres["node"][centre], 0.0, 0.0, 0.0
        while len(waiting) > keep_back:  # step 3
            stops = problem.points["first_stop"][waiting]
            nodes = problem.stops["node"][stops]
            ends = problem.station_nodes[problem.nearest_station[centre, stops]]
            loads = load + problem.points["passengers"][waiting]
            kms, times = km + problem.km[node, nodes], minutes + problem.minutes[node, nodes]
            fitting = np.flatnonzero(
                (loads <= limits.capacity)
                & (kms + problem.km[nodes, ends] <= limits.max_km)
                & (times + problem.minutes[nodes, ends] <= limits.max_minutes)
            )
            if not len(fitting):
                break
            chosen = fitting[random.integers(len(fitting))]
            node, load, km, minutes = nodes[chosen], loads[chosen], kms[chosen], times[chosen]
            sequence.append(int(waiting[chosen]))
            waiting = np.delete(waiting, chosen)  # step 4
    return _encode(opened, np.array([*sequence, *waiting]), random)


def _random_centre(
    problem: Problem,
    opened: NDArray[np.bool_],
    room: Indices,
    random: np.random.Generator,
) -> int:
    costs = problem.centres["cost"]
    affordable = costs[opened].sum() + costs <= problem.limits.budget
    affordable &= opened.sum() < problem.limits.max_centres
    choices = np.flatnonzero((room > 0) & (opened | affordable))
    return int(random.choice(choices if len(choices) else len(costs)))


def _encode(opened: NDArray[np.bool_], sequence: Indices, random: np.random.Generator) -> Keys:
    """Return random keys that decode to these centres and this sequence of routes and points."""
    order_keys = np.empty(len(sequence))
    order_keys[sequence] = np.sort(random.random(len(sequence)))
    return np.concatenate([OPEN_ABOVE * (opened + random.random(len(opened))), order_keys])
