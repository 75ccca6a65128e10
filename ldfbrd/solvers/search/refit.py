"""Re-optimise routes without changing their order of points: stops, centre, station and level.

Stops are chosen by a shortest path through the points' candidates, and centres by relocating one
route or swapping the centres of two.
"""

import math

from ldfbrd.compiled.decorators import helper
from ldfbrd.solvers.problem import Problem
from ldfbrd.solvers.search.routes import (
    body,
    count_route,
    evaluate_route,
    penalties_for,
    price_now,
    price_route,
)
from ldfbrd.solvers.search.state import NONE, Solution, Workspace
from ldfbrd.solvers.segments import (
    OVERLOADED,
    Segment,
    fit_stops,
    link,
    price_at_best_level,
    whole_route,
)
from ldfbrd.support.arrays import Indices

# A change must bring a price below this share of what it was.
BETTER = 1 - 1e-12


@helper
def refit(problem: Problem, solution: Solution, work: Workspace, opened: Indices) -> None:
    """Refit the routes that this step has touched."""
    for position in range(work.counters[0].touched):
        index = work.touched[position]
        if solution.routes[index].size == 0:
            continue
        if problem.limits.max_buses > 0:  # the step's other routes may have freed a bus
            price_route(problem, solution, index)
        _choose_centre(problem, solution, opened, index)
        for earlier in range(max(0, position - 4), position):
            _exchange_centres(problem, solution, index, work.touched[earlier])
        if problem.limits.stops_to_choose:
            _choose_stops(problem, solution, work, index)


@helper
def price_from(
    problem: Problem, solution: Solution, index: int, centre: int, cutoff: float
) -> tuple[float, int]:
    """Return a route's price if it ran from `centre`, or `cutoff`, and its best station then."""
    route, own, visits = solution.routes[index], problem.centres[centre], body(solution, index)
    penalties = penalties_for(problem, solution, route.buses, 1.0)
    nearest = problem.nearest_station[centre, solution.visits[route.last].stop]
    usual = whole_route(problem, centre, visits, nearest)
    best_price, best_station = price_at_best_level(problem, penalties, usual, cutoff).price, nearest
    # The nearest station is the best, unless minutes speak against it.
    for end in range(own.first_end, own.end_end if problem.limits.timed else 0):
        station = problem.ends[end].station
        whole = whole_route(problem, centre, visits, station)
        if station != nearest and _may_beat(problem, whole, usual):
            price = price_at_best_level(problem, penalties, whole, best_price).price
            if price < best_price:
                best_price, best_station = price, station
    return best_price, best_station


@helper
def _may_beat(problem: Problem, one: Segment, other: Segment) -> bool:
    """Say whether the whole route `one` could cost less than `other`, which ends elsewhere."""
    too_quick = other.minutes < problem.limits.min_minutes
    return one.km < other.km or one.minutes < other.minutes or too_quick


@helper
def move_route(problem: Problem, solution: Solution, index: int, centre: int, station: int) -> None:
    route = solution.routes[index]
    count_route(solution, route.centre, -1)
    count_route(solution, centre, 1)
    route.centre, route.station = centre, station
    price_route(problem, solution, index)


@helper
def _to_beat(problem: Problem, solution: Solution, index: int) -> float:
    """Return the price below which a change to a route counts as an improvement."""
    penalties = penalties_for(problem, solution, solution.routes[index].buses, 1.0)
    return BETTER * price_now(solution, index, penalties)


@helper
def _may_gain_from(problem: Problem, solution: Solution, index: int, centre: int) -> bool:
    """Say whether a route could be cheaper from `centre`.

    One that keeps its limits gains nothing from ends that are no shorter and no quicker.
    """
    route, km, minutes, timed = (
        solution.routes[index],
        problem.km,
        problem.minutes,
        problem.limits.timed,
    )
    if route.broken > 1 << OVERLOADED or (timed and centre == route.centre):
        return True
    first, last = solution.visits[route.first].node, solution.visits[route.last]
    old_start, start = problem.centres[route.centre].node, problem.centres[centre].node
    old_end = problem.station_nodes[route.station]
    end = problem.station_nodes[problem.nearest_station[centre, last.stop]]
    if km[start, first] + km[last.node, end] < km[old_start, first] + km[last.node, old_end]:
        return True
    return timed and bool(
        minutes[start, first] < minutes[old_start, first]
        or minutes[last.node, end] < minutes[last.node, old_end]
    )


@helper
def _choose_centre(problem: Problem, solution: Solution, opened: Indices, index: int) -> None:
    best_price, best, best_station = _to_beat(problem, solution, index), NONE, NONE
    for centre in opened:
        has_room = solution.dispatched[centre] < problem.centres[centre].limit
        is_own = centre == solution.routes[index].centre
        if (has_room or is_own) and _may_gain_from(problem, solution, index, centre):
            price, station = price_from(problem, solution, index, centre, best_price)
            if price < best_price:
                best_price, best, best_station = price, centre, station
    if best != NONE:
        move_route(problem, solution, index, best, best_station)


@helper
def _exchange_centres(problem: Problem, solution: Solution, one: int, other: int) -> None:
    mine, theirs = solution.routes[one].centre, solution.routes[other].centre
    if solution.routes[other].size == 0 or mine == theirs:
        return
    if not (
        _may_gain_from(problem, solution, one, theirs)
        or _may_gain_from(problem, solution, other, mine)
    ):
        return
    price, my_station = price_from(problem, solution, one, theirs, math.inf)
    cutoff = _to_beat(problem, solution, one) + _to_beat(problem, solution, other) - price
    price, their_station = price_from(problem, solution, other, mine, cutoff)
    if price < cutoff:
        move_route(problem, solution, one, theirs, my_station)
        move_route(problem, solution, other, mine, their_station)


@helper
def _choose_stops(problem: Problem, solution: Solution, work: Workspace, index: int) -> None:
    """Take the cheapest stops for this order of points, unless that breaks a limit by more."""
    route, visits, chain = solution.routes[index], solution.visits, work.chain
    point = route.first
    for position in range(route.size):
        link(problem, chain, position, point)
        point = visits[point].next
    per_km = problem.levels[route.level].per_km
    whole, station = fit_stops(problem, chain, route.size, per_km, route.centre)
    cutoff = _to_beat(problem, solution, index)
    if (
        price_at_best_level(
            problem, penalties_for(problem, solution, route.buses, 1.0), whole, cutoff
        ).price
        < cutoff
    ):
        for stop in chain.chosen[: route.size]:
            visit = visits[problem.stops[stop].point]
            visit.stop, visit.node = stop, problem.stops[stop].node
        route.station = station
        evaluate_route(problem, solution, index)
