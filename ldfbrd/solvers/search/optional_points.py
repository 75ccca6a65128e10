"""Moves for optional points: serving those that were left out, and dropping the unprofitable.

No single point pays for a new route, or for a further bus. So some steps overvalue the points, and
insert them at more than they are worth. Afterwards, those that still do not pay are dropped.
"""

import math

from ldfbrd.compiled.chance import below, uniform
from ldfbrd.compiled.decorators import helper
from ldfbrd.solvers.problem import Problem
from ldfbrd.solvers.search.routes import (
    evaluate_route,
    head,
    penalties_for,
    price_now,
    remove_visit,
    tail,
)
from ldfbrd.solvers.search.state import LEFT_OUT, NONE, Solution, Workspace
from ldfbrd.solvers.segments import join, price_at_best_level, whole_route

# The most left-out points that one step tries to serve.
MAX_RECONSIDERED = 12


@helper
def reconsider_left_out(problem: Problem, solution: Solution, work: Workspace, seed: int) -> None:
    """Add some of the points that are left out near `seed` to those that wait for a place."""
    counters = work.counters[0]
    most, share = 1 + below(work.counters, MAX_RECONSIDERED), 0.5 + uniform(work.counters)
    for point in problem.neighbours[seed, : 4 * most]:
        if solution.visits[point].route == LEFT_OUT and uniform(work.counters) < share:
            solution.visits[point].route = NONE
            work.reconsidered[counters.reconsidered] = work.removed[counters.removed] = point
            counters.reconsidered += 1
            counters.removed += 1
            counters.left_out_change -= problem.points[point].left_out
            if counters.reconsidered == most:
                break


@helper
def draw_overvaluation(work: Workspace) -> float:
    """Return the factor by which a step overrates the cost of leaving a point out."""
    if uniform(work.counters) < work.moves[0].overvalue_chance:
        return 1 / (1 - uniform(work.counters))
    return 1.0


@helper
def leave_out(problem: Problem, solution: Solution, work: Workspace, point: int) -> None:
    solution.visits[point].route = LEFT_OUT
    work.counters[0].left_out_change += problem.points[point].left_out


@helper
def drop_unprofitable(problem: Problem, solution: Solution, work: Workspace) -> None:
    """Leave out each point that this step has placed, if its route saves more by that."""
    for position in range(work.counters[0].removed):
        point = work.removed[position]
        visit, worth = solution.visits[point], problem.points[point].left_out
        index = visit.route
        if index == LEFT_OUT or worth == math.inf:
            continue
        route = solution.routes[index]
        penalties = penalties_for(problem, solution, route.buses, 1.0)
        cutoff = price_now(solution, index, penalties) - worth
        if route.size == 1:
            pays = cutoff <= 0 or solution.totals[0].routes <= problem.limits.min_routes
        else:
            if visit.previous == NONE:
                rest = tail(solution, index, visit.next)
            else:
                rest = head(solution, index, visit.previous)
                if visit.next != NONE:
                    rest = join(problem, rest, tail(solution, index, visit.next))
            whole = whole_route(problem, route.centre, rest, route.station)
            pays = price_at_best_level(problem, penalties, whole, cutoff).price >= cutoff
        if not pays:
            remove_visit(solution, point)
            leave_out(problem, solution, work, point)
            evaluate_route(problem, solution, index)
