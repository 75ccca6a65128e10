"""Cheapest insertion of a point, on a new route or on a given one.

Now and then a position is passed over, so that the same ruin is not always repaired the same way:
the "blinks" of Christiaens and Vanden Berghe (2020). Each function takes the `best` insertion so
far and returns it or a cheaper one. `min_time_weight`, from 0 to 1, scales the penalty for a route
under the minimum time.
"""

import math
from typing import NamedTuple

from ldfbrd.compiled.chance import uniform
from ldfbrd.compiled.decorators import as_index, helper, unsigned
from ldfbrd.solvers.problem import Problem
from ldfbrd.solvers.search.routes import head, penalties_for, price_now, tail
from ldfbrd.solvers.search.state import NONE, Solution, Workspace
from ldfbrd.solvers.segments import (
    OVERLOADED,
    Segment,
    boarding,
    join,
    price_at_best_level,
    whole_route,
)


class Insertion(NamedTuple):
    """Where to insert a point, and the `price` that this adds to the penalised cost.

    It follows the point `after`, or comes first if that is NONE. A `route` of NONE is a new route
    from `centre`. With a `stop` of NONE, the point is left out.
    """

    price: float
    route: int
    after: int
    stop: int
    centre: int
    station: int


@helper
def best_new_route(
    problem: Problem,
    solution: Solution,
    work: Workspace,
    point: int,
    min_time_weight: float,
    best: Insertion,
) -> Insertion:
    """Try each stop from the centre that is nearest to it, of those with room for a route."""
    penalties, own = (
        penalties_for(problem, solution, as_index(0), min_time_weight),
        problem.points[point],
    )
    if (
        solution.totals[0].routes >= problem.limits.max_routes
        or work.single_route_bound[point] >= best.price
    ):
        return best
    for stop in range(own.first_stop, own.end_stop):
        nearest = as_index(NONE)
        for centre in problem.nearest_centres[stop]:
            if solution.dispatched[centre] < work.route_limits[centre]:
                nearest = centre
                if not _blinks(work, True):
                    break
        if nearest != NONE:
            station = problem.nearest_station[nearest, stop]
            whole = whole_route(problem, nearest, boarding(problem, stop), station)
            price = price_at_best_level(problem, penalties, whole, best.price).price
            if price < best.price and not _blinks(work, best.stop != NONE):
                best = Insertion(price, NONE, NONE, stop, nearest, station)
    return best


@helper
def best_in_route(
    problem: Problem,
    solution: Solution,
    work: Workspace,
    point: int,
    index: int,
    min_time_weight: float,
    best: Insertion,
) -> Insertion:
    """Try route `index`: the least detour first, and then only those that could still beat it.

    Detours are costed at the rates of the route's own level, as one point seldom makes another
    level the cheaper.
    """
    route, limits = solution.routes[index], problem.limits
    passengers, level = problem.points[point].passengers, problem.levels[route.level]
    # A detour may mend any breach but an overload.
    removable_penalty = route.penalty if route.broken > 1 << OVERLOADED else 0.0
    overload = min(passengers, max(0.0, route.load + passengers - limits.capacity))
    for_load = (
        level.per_passenger * passengers
        + solution.weights[OVERLOADED] * overload
        - removable_penalty
    )
    if for_load >= best.price:
        return best
    count, likeliest = _list_places(problem, solution, work, point, index)
    if for_load + work.options[likeliest].detour >= best.price:
        return best
    penalties = penalties_for(problem, solution, route.buses, min_time_weight)
    now = price_now(solution, index, penalties)
    if len(problem.levels) > 1 and route.load + passengers > level.capacity:
        laden = Segment(
            0, 0, route.km, route.minutes, route.load + passengers, route.paid, 0.0, route.slack
        )
        cutoff = now + removable_penalty + best.price - work.options[likeliest].detour
        laden_price = price_at_best_level(problem, penalties, laden, cutoff).price
        if laden_price >= cutoff:
            return best
        for_load = laden_price - now - removable_penalty
    for turn in range(-1, count):
        option = work.options[likeliest if turn < 0 else turn]
        if for_load + option.detour >= best.price:
            continue
        option.detour = math.inf
        visits, station = boarding(problem, option.stop), route.station
        following = route.first
        if option.after != NONE:
            visits = join(problem, head(solution, index, option.after), visits)
            following = solution.visits[option.after].next
        if following == NONE:
            station = problem.nearest_station[route.centre, option.stop]
        else:
            visits = join(problem, visits, tail(solution, index, following))
        whole, cutoff = whole_route(problem, route.centre, visits, station), now + best.price
        price = price_at_best_level(problem, penalties, whole, cutoff).price
        if price < cutoff and not _blinks(work, best.stop != NONE):
            best = Insertion(price - now, index, option.after, option.stop, route.centre, station)
    return best


@helper
def _list_places(
    problem: Problem, solution: Solution, work: Workspace, point: int, index: int
) -> tuple[int, int]:
    """Fill `work.options` with each position and stop on a route, and the cost of its detour.

    Return their count and the index of the cheapest.
    """
    route, own, timed = solution.routes[index], problem.points[point], problem.limits.timed
    per_km, per_minute, options = problem.levels[route.level].per_km, own.per_minute, work.options
    count, likeliest, least = as_index(0), as_index(0), math.inf
    for stop in range(own.first_stop, own.end_stop):
        node, stop_cost = problem.stops[stop].node, problem.stops[stop].cost
        km_in, km_out = problem.km_in[node], problem.km[node]
        after, following, start = (
            as_index(NONE),
            route.first,
            unsigned(problem.centres[route.centre].node),
        )
        aboard, to_go = 0.0, route.minutes
        while True:
            if following == NONE:
                old = unsigned(problem.station_nodes[route.station])
                end = unsigned(problem.station_nodes[problem.nearest_station[route.centre, stop]])
            else:
                old = end = unsigned(solution.visits[unsigned(following)].node)
            detour = stop_cost + per_km * (km_in[start] + km_out[end] - problem.km[start, old])
            if timed:
                skipped, onward = problem.minutes[start, old], problem.minutes[node, end]
                to_go -= skipped
                detour += aboard * (problem.minutes_in[node, start] + onward - skipped)
                detour += per_minute * (onward + to_go)
                aboard += problem.points[following].per_minute
            option = options[unsigned(count)]
            option.detour, option.after, option.stop = detour, after, stop
            likeliest, least = count if detour < least else likeliest, min(least, detour)
            count += 1
            if following == NONE:
                break
            after, following, start = following, solution.visits[unsigned(following)].next, old
    return count, likeliest


@helper
def _blinks(work: Workspace, has_another: bool) -> bool:
    return has_another and uniform(work.counters) < work.moves[0].blink_chance
