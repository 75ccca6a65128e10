"""The recreate step: insert the removed points one by one, each where it costs the least.

This is the greedy insertion with blinks of SISR (Christiaens and Vanden Berghe, 2020), which here
also chooses a stop and a station, or leaves an optional point out.
"""

import math

from ldfbrd.compiled.chance import below, uniform
from ldfbrd.compiled.decorators import as_index, helper, unsigned
from ldfbrd.solvers.problem import Problem
from ldfbrd.solvers.search.insertion import Insertion, best_in_route, best_new_route
from ldfbrd.solvers.search.optional_points import draw_overvaluation, drop_unprofitable, leave_out
from ldfbrd.solvers.search.routes import (
    connect,
    count_route,
    journal_route,
    price_route,
    update_pieces,
)
from ldfbrd.solvers.search.state import LEFT_OUT, NONE, Solution, Workspace

# Up to this many routes, an insertion scans them all. With more, it scans those of so many
# neighbours and so many random points, and a few more where those are full.
FEW_ROUTES = 12
NEIGHBOURS_SCANNED = 20
RANDOM_ROUTES_SCANNED = 3
ROUTES_SCANNED_WHEN_FULL = 4  # on average


@helper
def recreate(problem: Problem, solution: Solution, work: Workspace, allowance: float) -> bool:
    """Insert `work.removed`. Stop and return False once that costs more than `allowance`."""
    limits, counters = problem.limits, work.counters
    count = counters[0].removed
    _sort_removed(problem, work)
    # A half-built route is under the minimum time as a matter of course, so some steps make
    # little of that until their last point.
    early_urgency = uniform(counters) ** 3
    opens_route = uniform(counters) < work.moves[0].new_route_chance
    overvaluation = draw_overvaluation(work) if limits.points_to_choose else 1.0
    dropping = limits.points_to_choose and (opens_route or overvaluation > 1)
    for position in range(count):
        point, routes = work.removed[position], solution.totals[0].routes
        min_time_weight = 1.0 if position == count - 1 else early_urgency
        best = Insertion(math.inf, NONE, NONE, NONE, NONE, NONE)
        left_out, buses = overvaluation * problem.points[point].left_out, solution.totals[0].buses
        if routes < limits.min_routes or (opens_route and position == 0):
            best = best_new_route(problem, solution, work, point, min_time_weight, best)
        if best.stop == NONE:
            most = math.inf if dropping or solution.totals[0].bus_price else allowance
            best = Insertion(min(left_out, most), NONE, NONE, NONE, NONE, NONE)
            best = _best_place(problem, solution, work, point, min_time_weight, best)
        if best.stop != NONE:
            _insert(problem, solution, work, point, best)
        elif best.price == left_out:
            leave_out(problem, solution, work, point)
        else:
            return False
        allowance -= best.price - solution.totals[0].bus_price * (solution.totals[0].buses - buses)
        if allowance < 0 and not dropping:
            return False
    if dropping:
        drop_unprofitable(problem, solution, work)
    return True


@helper
def _sort_removed(problem: Problem, work: Workspace) -> None:
    """Order the points at random, or the fullest, the farthest or the nearest first."""
    draw = uniform(work.counters)
    for position in range(work.counters[0].removed):
        index = work.removed[position]
        if draw < 0.45:
            key = uniform(work.counters)
        elif draw < 0.7:
            key = -problem.points[index].passengers * (1 + 0.1 * uniform(work.counters))
        else:
            key = problem.points[index].remoteness * (-1 if draw < 0.92 else 1)
        while position > 0 and work.sort_keys[position - 1] > key:
            work.sort_keys[position] = work.sort_keys[position - 1]
            work.removed[position] = work.removed[position - 1]
            position -= 1
        work.sort_keys[position], work.removed[position] = key, index


@helper
def _best_place(
    problem: Problem,
    solution: Solution,
    work: Workspace,
    point: int,
    min_time_weight: float,
    best: Insertion,
) -> Insertion:
    """Try the ruined routes and those of the point's neighbours, or all where there are few.

    A few routes at random are tried too: one from far away may pass by on a long leg.
    """
    counters, totals, listed = work.counters, solution.totals[0], as_index(0)
    counters[0].scan += 1
    for index in work.touched[: counters[0].touched]:
        listed = _list_route(work, index if solution.routes[index].size else NONE, listed)
    if totals.routes > FEW_ROUTES:
        for neighbour in problem.neighbours[point, :NEIGHBOURS_SCANNED]:
            listed = _list_route(work, solution.visits[unsigned(neighbour)].route, listed)
        for _ in range(RANDOM_ROUTES_SCANNED):
            random_point = below(counters, len(problem.points))
            listed = _list_route(work, solution.visits[random_point].route, listed)
    for everywhere in range(2):
        if everywhere:
            if totals.routes > FEW_ROUTES and _is_good_enough(problem, solution, work, point, best):
                break
            listed = as_index(0)
            for slot in range(totals.slots):
                listed = _list_route(work, slot if solution.routes[slot].size else NONE, listed)
        _put_unfilled_first(problem, solution, work, point, listed)
        for index in work.to_scan[:listed]:
            best = best_in_route(problem, solution, work, point, index, min_time_weight, best)
        if not everywhere:
            best = best_new_route(problem, solution, work, point, min_time_weight, best)
    return best


@helper
def _put_unfilled_first(
    problem: Problem, solution: Solution, work: Workspace, point: int, listed: int
) -> None:
    """Scan first the routes with room for the point.

    A good insertion found early rules out the full routes by their overload alone.
    """
    roomy, most = unsigned(0), problem.limits.capacity - problem.points[point].passengers
    for position in range(listed):
        index = work.to_scan[position]
        work.to_scan[position], work.to_scan[roomy] = work.to_scan[roomy], index
        roomy += unsigned(solution.routes[unsigned(index)].load <= most)


@helper
def _list_route(work: Workspace, index: int, listed: int) -> int:
    """Add a route to `work.to_scan` unless it is there, and return the new count.

    It has no branch, as the processor could not predict one.
    """
    scan, mark = work.counters[0].scan, unsigned(index - LEFT_OUT)
    is_new = (index >= 0) & (work.scanned_at[mark] != scan)
    work.to_scan[unsigned(listed)], work.scanned_at[mark] = index, scan
    return as_index(listed + is_new)


@helper
def _is_good_enough(
    problem: Problem, solution: Solution, work: Workspace, point: int, place: Insertion
) -> bool:
    """Say whether to settle for an insertion nearby, rather than scan every route."""
    own = problem.points[point]
    if place.price == math.inf:
        return False
    if place.route != NONE:
        if solution.routes[place.route].load + own.passengers <= problem.limits.capacity:
            return True
    elif place.stop != NONE or place.price >= own.left_out:
        return True
    # Where all the buses nearby are full, only some steps pay for a look at the whole city.
    return bool(uniform(work.counters) > ROUTES_SCANNED_WHEN_FULL / solution.totals[0].routes)


@helper
def _insert(
    problem: Problem, solution: Solution, work: Workspace, point: int, at: Insertion
) -> None:
    index = at.route
    if index == NONE:
        index = 0
        while solution.routes[index].size > 0:
            index += 1
        solution.totals[0].slots = max(solution.totals[0].slots, index + 1)
    journal_route(solution, work, index)
    route, visit = solution.routes[index], solution.visits[point]
    if route.size == 0:
        route.first, route.centre = NONE, at.centre
        count_route(solution, at.centre, 1)
    following = route.first if at.after == NONE else solution.visits[at.after].next
    connect(solution, index, at.after, point)
    connect(solution, index, point, following)
    visit.route, visit.stop, visit.node = index, at.stop, problem.stops[at.stop].node
    route.size += 1
    route.station = at.station
    update_pieces(problem, solution, index, point, point)
    price_route(problem, solution, index)
