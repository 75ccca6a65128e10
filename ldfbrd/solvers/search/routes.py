"""Editing routes, keeping their segments and prices current, and undoing the edits.

A route's price is its cost with its penalties. Each visit holds the segments before and after it,
so that an insertion is priced in constant time (see `segments`). A step journals only the routes
that it touches, so that its cost does not grow with the size of the city.
"""

import math

from ldfbrd.compiled.decorators import as_index, helper
from ldfbrd.solvers.problem import Problem
from ldfbrd.solvers.search.state import LEFT_OUT, NONE, Solution, Workspace
from ldfbrd.solvers.segments import (
    TOO_QUICK,
    Penalties,
    Segment,
    boarding,
    join,
    price_at_best_level,
    price_of_buses,
    save,
    saved,
    whole_route,
)


@helper
def head(solution: Solution, index: int, point: int) -> Segment:
    """Return the segment of route `index` from its first visit to `point`."""
    first = solution.visits[solution.routes[index].first].node
    return saved(solution.heads[point], first, solution.visits[point].node)


@helper
def tail(solution: Solution, index: int, point: int) -> Segment:
    """Return the segment of route `index` from `point` to its last visit."""
    last = solution.visits[solution.routes[index].last].node
    return saved(solution.tails[point], solution.visits[point].node, last)


@helper
def body(solution: Solution, index: int) -> Segment:
    """Return the segment of all a route's visits, without its centre and station."""
    return head(solution, index, solution.routes[index].last)


@helper
def penalties_for(
    problem: Problem, solution: Solution, own_buses: int, min_time_weight: float
) -> Penalties:
    """Return the penalties and spare buses for repricing a route that now has `own_buses`."""
    totals = solution.totals[0]
    spare = max(0, problem.limits.max_buses - totals.buses + own_buses)
    return Penalties(solution.weights, min_time_weight, totals.bus_price, spare)


@helper
def price_now(solution: Solution, index: int, penalties: Penalties) -> float:
    """Return a route's price as it stands, comparable with what `price_at_best_level` gives for a
    change.
    """
    route = solution.routes[index]
    spared = (
        (1 - penalties.min_time_weight) * penalties.weights[TOO_QUICK] * route.excess[TOO_QUICK]
    )
    return float(route.cost + route.penalty - spared + price_of_buses(penalties, route.buses))


@helper
def evaluate_route(problem: Problem, solution: Solution, index: int) -> None:
    """Work out a route's segments and price afresh from its visits."""
    route = solution.routes[index]
    if route.size > 0:
        update_pieces(problem, solution, index, route.first, route.last)
    price_route(problem, solution, index)


@helper
def update_pieces(
    problem: Problem, solution: Solution, index: int, earliest: int, latest: int
) -> None:
    """Renew the segments that hold any of the visits from `earliest` to `latest`."""
    visits, before = solution.visits, solution.visits[earliest].previous
    segment = boarding(problem, visits[earliest].stop)
    if before != NONE:
        segment = join(problem, head(solution, index, before), segment)
    save(solution.heads[earliest], segment)
    later = visits[earliest].next
    while later != NONE:
        segment = join(problem, segment, boarding(problem, visits[later].stop))
        save(solution.heads[later], segment)
        later = visits[later].next

    segment, after = boarding(problem, visits[latest].stop), visits[latest].next
    if after != NONE:
        segment = join(problem, segment, tail(solution, index, after))
    save(solution.tails[latest], segment)
    earlier = visits[latest].previous
    while earlier != NONE:
        segment = join(problem, boarding(problem, visits[earlier].stop), segment)
        save(solution.tails[earlier], segment)
        earlier = visits[earlier].previous


@helper
def price_route(problem: Problem, solution: Solution, index: int) -> None:
    """Give a route whose segments are current its level and its price."""
    route, buses = solution.routes[index], as_index(0)
    route.cost, route.penalty, route.broken = 0.0, 0.0, 0
    if route.size > 0:
        whole = whole_route(problem, route.centre, body(solution, index), route.station)
        closed = price_at_best_level(
            problem, penalties_for(problem, solution, route.buses, 1.0), whole, math.inf
        )
        save(route, whole)
        route.level, route.cost, route.penalty = closed.level, closed.cost, closed.penalty
        for rule, excess in enumerate(closed.excess):
            route.excess[rule] = excess
            route.broken |= (excess > 0) << rule
        buses = problem.levels[closed.level].buses
    solution.totals[0].buses += buses - route.buses
    route.buses = buses


@helper
def journal_route(solution: Solution, work: Workspace, index: int) -> None:
    """Journal a route before this step first changes it."""
    counters = work.counters[0]
    if work.touched_at[index] == counters.step:
        return
    work.touched_at[index] = counters.step
    work.touched[counters.touched] = index
    counters.touched += 1
    work.old_routes[index] = solution.routes[index]
    point = solution.routes[index].first
    for _ in range(solution.routes[index].size):
        work.old_visits[point] = solution.visits[point]
        point = solution.visits[point].next


@helper
def undo(problem: Problem, solution: Solution, work: Workspace) -> None:
    """Restore the solution from this step's journal."""
    for position in range(work.counters[0].reconsidered):
        solution.visits[work.reconsidered[position]].route = LEFT_OUT
    for position in range(work.counters[0].touched):
        index = work.touched[position]
        new, old = solution.routes[index], work.old_routes[index]
        if new.size > 0:
            count_route(solution, new.centre, -1)
        solution.totals[0].buses += old.buses - new.buses
        solution.routes[index] = old
        point = old.first
        for _ in range(old.size):
            solution.visits[point] = work.old_visits[point]
            point = solution.visits[point].next
        if old.size > 0:
            count_route(solution, old.centre, 1)
            update_pieces(problem, solution, index, old.first, old.last)


@helper
def count_route(solution: Solution, centre: int, change: int) -> None:
    solution.dispatched[centre] += change
    solution.totals[0].routes += change


@helper
def connect(solution: Solution, index: int, before: int, after: int) -> None:
    """Make `after` follow `before` in a route. NONE stands for the route's ends."""
    if before == NONE:
        solution.routes[index].first = after
    else:
        solution.visits[before].next = after
    if after == NONE:
        solution.routes[index].last = before
    else:
        solution.visits[after].previous = before


@helper
def remove_visit(solution: Solution, point: int) -> None:
    """Take a point off its route. The caller must then call `evaluate_route`."""
    visit = solution.visits[point]
    route = solution.routes[visit.route]
    connect(solution, visit.route, visit.previous, visit.next)
    visit.route = NONE
    route.size -= 1
    if route.size == 0:
        count_route(solution, route.centre, -1)
