"""The random-key coding and the fitness of Sun, Wei and Yang (2024), sections 4.1 and 4.2.

A bacterium has a key from 0 to 1 for each centre, then each demand point, then each route. A
centre's key says whether it is open, and the others, sorted, give the routes.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ldfbrd.compiled.decorators import helper, kernel
from ldfbrd.model.stop_choice import Chain
from ldfbrd.solvers.problem import Problem
from ldfbrd.solvers.segments import cost_at, fit_stops, link, new_chain
from ldfbrd.support.arrays import Indices, Records

Keys = NDArray[np.float64]

NONE = -1
OPEN_ABOVE = 0.5
# A route is the stretch of the sorted keys from `start`, which is its own key, with `size` points.
DECODED_ROUTE = np.dtype([(name, "i8") for name in ("start", "size", "centre", "station")])
DECODING_COUNTERS = np.dtype([("random", "u8"), ("evaluations", "i8"), ("broken", "f8")])


class PenaltyParams(NamedTuple):
    """Whether an empty route breaks a rule, and the price of breaking one by its whole limit."""

    exact_routes: bool
    breach: float


class Decoding(NamedTuple):
    """Where a bacterium is decoded. Afterwards it holds that bacterium's routes."""

    counters: Records
    order: Indices  # points, and routes numbered on from them, by rising key
    routes: Records
    stop_of: Indices
    room: Indices
    chain: Chain


def new_decoding(problem: Problem, routes: int, seed: int) -> Decoding:
    points = len(problem.points)
    return Decoding(
        counters=np.array(
            [(np.random.default_rng(seed).integers(1, 2**63), 0, 0)], DECODING_COUNTERS
        ),
        order=np.arange(points + routes),
        routes=np.zeros(routes, DECODED_ROUTE),
        stop_of=np.zeros(points, np.int64),
        room=np.zeros(len(problem.centres), np.int64),
        chain=new_chain(problem),
    )


@kernel
def fitness(problem: Problem, penalty: PenaltyParams, decoding: Decoding, keys: Keys) -> float:
    """Return the objective (1), plus a penalty if the bacterium breaks a rule."""
    centres = problem.centres
    cost = broken = opened = 0.0
    for centre in range(len(centres)):
        decoding.room[centre] = 0
        if keys[centre] > OPEN_ABOVE or centres[centre].required:
            decoding.room[centre] = centres[centre].limit
            cost += centres[centre].cost
            opened += 1
    broken += _excess(cost, problem.limits.budget) + _excess(
        opened, float(problem.limits.max_centres)
    )
    _split_into_routes(problem, decoding, keys)
    for index in range(len(decoding.routes)):
        route = decoding.routes[index]
        if route.size == 0:
            broken += penalty.exact_routes
            continue
        route.centre = _nearest_centre(problem, decoding, index, True)
        if route.centre == NONE:
            route.centre = _nearest_centre(problem, decoding, index, False)
            broken += 1
        decoding.room[route.centre] -= 1
        running, breach = _cost_route(problem, decoding, index)
        cost += running
        broken += breach
    decoding.counters[0].evaluations += 1
    decoding.counters[0].broken = broken
    return cost + penalty.breach * broken


@helper
def _excess(value: float, limit: float) -> float:
    """Measure a breach as a share of its limit, with a floor so that no breach comes free."""
    return 0.02 + (value - limit) / abs(value) if value > limit else 0.0


@helper
def point_at(decoding: Decoding, start: int, offset: int) -> int:
    """Return the item `offset` places after the route key at `start`, wrapping round the end."""
    position = start + 1 + offset
    return int(decoding.order[position - len(decoding.order) * (position >= len(decoding.order))])


@helper
def _split_into_routes(problem: Problem, decoding: Decoding, keys: Keys) -> None:
    """Sort the keys. A route's key opens it, and points before the first such key end the last."""
    order, skip, points = decoding.order, len(problem.centres), len(problem.points)
    # An insertion sort, since one bacterium's order is seldom far from the last one's.
    for end in range(1, len(order)):
        item, hole = order[end], end
        while hole > 0 and (keys[skip + order[hole - 1]], order[hole - 1]) > (
            keys[skip + item],
            item,
        ):
            order[hole] = order[hole - 1]
            hole -= 1
        order[hole] = item
    for start in range(len(order)):
        if order[start] >= points:
            size = 0
            while point_at(decoding, start, size) < points:
                size += 1
            route = decoding.routes[order[start] - points]
            route.start, route.size = start, size


@helper
def _nearest_centre(problem: Problem, decoding: Decoding, index: int, needs_room: bool) -> int:
    """Choose the centre from which the route's first and last legs are shortest."""
    route = decoding.routes[index]
    first = problem.points[point_at(decoding, route.start, 0)]
    last = problem.points[point_at(decoding, route.start, route.size - 1)].first_stop
    best, best_km = NONE, math.inf
    for centre in range(len(problem.centres)):
        if needs_room and decoding.room[centre] <= 0:
            continue
        station = problem.station_nodes[problem.nearest_station[centre, last]]
        last_leg = problem.km[problem.stops[last].node, station]
        for stop in range(first.first_stop, first.end_stop):
            km = problem.km[problem.centres[centre].node, problem.stops[stop].node] + last_leg
            if km < best_km:
                best, best_km = centre, km
    return best


@helper
def _cost_route(problem: Problem, decoding: Decoding, index: int) -> tuple[float, float]:
    """Give a route its cheapest stops and its nearest station. Return its cost and its breaches."""
    route, chain, limits = decoding.routes[index], decoding.chain, problem.limits
    for offset in range(route.size):
        link(problem, chain, offset, point_at(decoding, route.start, offset))
    whole, route.station = fit_stops(problem, chain, route.size, limits.cost_per_km, route.centre)
    for offset in range(route.size):
        decoding.stop_of[point_at(decoding, route.start, offset)] = chain.chosen[offset]
    broken = _excess(whole.load, limits.capacity) + _excess(whole.km, limits.max_km)
    broken += _excess(whole.minutes, limits.max_minutes)
    return cost_at(problem.levels[0], whole), broken + _excess(limits.min_minutes, whole.minutes)
