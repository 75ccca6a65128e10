"""Put removed points back, each at its cheapest place, stop and station."""

import math

from ldfbrd.compiled.chance import below, uniform
from ldfbrd.compiled.decorators import as_index, helper, unsigned
from ldfbrd.solvers.problem import Problem
from ldfbrd.solvers.search.insertion import Place, best_in_route, best_new_route
from ldfbrd.solvers.search.routes import (
    connect,
    count_route,
    settle,
    sum_up,
    touch,
)
from ldfbrd.solvers.search.service import draw_keenness, drop_unprofitable, leave_out
from ldfbrd.solvers.search.state import LEFT_OUT, NONE, Solution, Workspace

FEW_ROUTES = 12
NEIGHBOURS_SCANNED = 20
STRANGERS_SCANNED = 3
ROUTES_SCANNED_WHEN_FULL = 4  # on average


@helper
def recreate(problem: Problem, solution: Solution, work: Workspace, allowance: float) -> bool:
    """Return False, with points still waiting, as soon as they cost more than `allowance`."""
    limits, counters = problem.limits, work.counters
    count = counters[0].removed
    _sort_removed(problem, work)
    # A half-built route is under the minimum time as a matter of course, so some steps make
    # little of that until their last point.
    early_urgency = uniform(counters) ** 3
    eager = uniform(counters) < work.moves[0].new_route_chance
    keenness = draw_keenness(work) if limits.points_to_choose else 1.0
    dropping = limits.points_to_choose and (eager or keenness > 1)
    for position in range(count):
        point, routes = work.removed[position], solution.tally[0].routes
        urgency = 1.0 if position == count - 1 else early_urgency
        best = Place(math.inf, NONE, NONE, NONE, NONE, NONE)
        left_out, buses = keenness * problem.points[point].left_out, solution.tally[0].buses
        if routes < limits.min_routes or (eager and position == 0):
            best = best_new_route(problem, solution, work, point, urgency, best)
        if best.stop == NONE:
            most = math.inf if dropping or solution.tally[0].bus_price else allowance
            best = Place(min(left_out, most), NONE, NONE, NONE, NONE, NONE)
            best = _best_place(problem, solution, work, point, urgency, best)
        if best.stop != NONE:
            _insert(problem, solution, work, point, best)
        elif best.price == left_out:
            leave_out(problem, solution, work, point)
        else:
            return False
        allowance -= best.price - solution.tally[0].bus_price * (solution.tally[0].buses - buses)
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
    urgency: float,
    best: Place,
) -> Place:
    """Try the ruined routes and those of the point's neighbours, or all where there are few.

    A few routes at random are tried too: one from far away may pass by on a long leg.
    """
    counters, tally, listed = work.counters, solution.tally[0], as_index(0)
    counters[0].scan += 1
    for index in work.touched[: counters[0].touched]:
        listed = _list_route(work, index if solution.routes[index].size else NONE, listed)
    if tally.routes > FEW_ROUTES:
        for neighbour in problem.neighbours[point, :NEIGHBOURS_SCANNED]:
            listed = _list_route(work, solution.visits[unsigned(neighbour)].route, listed)
        for _ in range(STRANGERS_SCANNED):
            stranger = below(counters, len(problem.points))
            listed = _list_route(work, solution.visits[stranger].route, listed)
    for everywhere in range(2):
        if everywhere:
            if tally.routes > FEW_ROUTES and _will_do(problem, solution, work, point, best):
                break
            listed = as_index(0)
            for slot in range(tally.slots):
                listed = _list_route(work, slot if solution.routes[slot].size else NONE, listed)
        _put_roomy_first(problem, solution, work, point, listed)
        for index in work.to_scan[:listed]:
            best = best_in_route(problem, solution, work, point, index, urgency, best)
        if not everywhere:
            best = best_new_route(problem, solution, work, point, urgency, best)
    return best


@helper
def _put_roomy_first(
    problem: Problem, solution: Solution, work: Workspace, point: int, listed: int
) -> None:
    """A good place found early rules out the full routes by their overload alone."""
    roomy, most = unsigned(0), problem.limits.capacity - problem.points[point].passengers
    for position in range(listed):
        index = work.to_scan[position]
        work.to_scan[position], work.to_scan[roomy] = work.to_scan[roomy], index
        roomy += unsigned(solution.routes[unsigned(index)].load <= most)


@helper
def _list_route(work: Workspace, index: int, listed: int) -> int:
    """List a route unless this scan has it already, with no branch for the processor to guess."""
    scan, mark = work.counters[0].scan, unsigned(index - LEFT_OUT)
    is_new = (index >= 0) & (work.scanned_at[mark] != scan)
    work.to_scan[unsigned(listed)], work.scanned_at[mark] = index, scan
    return as_index(listed + is_new)


@helper
def _will_do(
    problem: Problem, solution: Solution, work: Workspace, point: int, place: Place
) -> bool:
    own = problem.points[point]
    if place.price == math.inf:
        return False
    if place.route != NONE:
        if solution.routes[place.route].load + own.passengers <= problem.limits.capacity:
            return True
    elif place.stop != NONE or place.price >= own.left_out:
        return True
    # Where all the buses nearby are full, only some steps pay for a look at the whole city.
    return bool(uniform(work.counters) > ROUTES_SCANNED_WHEN_FULL / solution.tally[0].routes)


@helper
def _insert(problem: Problem, solution: Solution, work: Workspace, point: int, at: Place) -> None:
    index = at.route
    if index == NONE:
        index = 0
        while solution.routes[index].size > 0:
            index += 1
        solution.tally[0].slots = max(solution.tally[0].slots, index + 1)
    touch(solution, work, index)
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
    sum_up(problem, solution, index, point, point)
    settle(problem, solution, index)
