"""The compiled entry points: annealing from a fixed set of centres, and re-homing routes."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ldfbrd.compiled.chance import below, uniform
from ldfbrd.compiled.decorators import as_index, helper, kernel
from ldfbrd.solvers.pieces import OVERLOADED, TOO_MANY_BUSES
from ldfbrd.solvers.problem import Problem
from ldfbrd.solvers.search.archive import Archive, remember
from ldfbrd.solvers.search.recreate import recreate
from ldfbrd.solvers.search.refit import move_route, price_from, refit
from ldfbrd.solvers.search.routes import count_route, measure, undo
from ldfbrd.solvers.search.ruin import ruin
from ldfbrd.solvers.search.service import take_up
from ldfbrd.solvers.search.state import LEFT_OUT, NONE, Solution, Workspace
from ldfbrd.support.arrays import Indices, Records

# The routes of solutions within this share of the best are archived.
WORTH_REMEMBERING = 0.02
DRAWS_FOR_A_BREACH = 20
# The least that a step hopes to gain from refitting, in legs. One in ten hopes for ten times that.
LEAST_HOPE = 0.3
REFIT_CHANCE_IF_UNCHANGED = 0.1


class Record(NamedTuple):
    """The cheapest solution seen that keeps every rule."""

    cost: NDArray[np.float64]
    visits: Records
    routes: Records


@kernel
def anneal(
    problem: Problem,
    solution: Solution,
    work: Workspace,
    archive: Archive,
    record: Record,
    opened: Indices,
    focus: Indices,
    steps: int,
    temperature: float,
    leg_cost: float,
) -> None:
    """Ruin around points of `focus` and recreate, accepting by the Metropolis rule.

    The first step puts back any points that are on no route, and is always accepted. Any other
    is given up as soon as it costs more than could be accepted, even after refitting.
    """
    counters, tally, limits = work.counters[0], solution.tally[0], problem.limits
    for centre in range(len(work.bays)):
        work.bays[centre] = 0
    for centre in opened:
        work.bays[centre] = problem.centres[centre].limit
    _recount(problem, solution)
    counters.removed = 0
    for point in range(len(problem.points)):
        if solution.visits[point].route == NONE:
            work.removed[counters.removed] = point
            counters.removed += 1
    if counters.removed == 0:
        _keep_if_best(problem, solution, record, opened)
    for _ in range(steps):
        counters.step += 1
        counters.touched = counters.taken_up = 0
        counters.unserved, buses = 0.0, tally.buses
        # The first routes to be rebuilt would take every spare bus, if those were always free.
        if limits.max_buses > 0:
            share = min(1.0, max(0.0, 2 * uniform(work.counters) - 0.5))
            tally.bus_price = share * solution.weights[TOO_MANY_BUSES]
        threshold = allowance = math.inf
        if counters.removed == 0:
            seed = _choose_seed(solution, work, focus)
            ruin(problem, solution, work, seed)
            if limits.points_to_choose:
                take_up(problem, solution, work, seed)
            threshold = -temperature * math.log(1 - uniform(work.counters))
            if _can_only_rise(problem, solution, work):
                hope = LEAST_HOPE * leg_cost / (1 - uniform(work.counters))
                allowance = (
                    threshold + work.moves[0].refit * hope - _rise(problem, solution, work, buses)
                )
        kept = recreate(problem, solution, work, allowance)
        counters.removed, tally.bus_price = 0, 0.0
        if kept:
            unchanged = abs(_rise(problem, solution, work, buses)) < 1e-9 * leg_cost
            if work.moves[0].refit and (
                not unchanged or uniform(work.counters) < REFIT_CHANCE_IF_UNCHANGED
            ):
                refit(problem, solution, work, opened)
            _book_changes(problem, solution, work, tally.buses, 1)
            # Even a step that is about to be refused may hold the best solution within the rules.
            cost = _keep_if_best(problem, solution, record, opened)
            kept = _rise(problem, solution, work, buses) <= threshold
            if not kept:
                _book_changes(problem, solution, work, buses, -1)
            elif cost < (1 + WORTH_REMEMBERING) * record.cost[0]:
                for position in range(counters.touched):
                    remember(archive, solution, work.touched[position], cost)
        if not kept:
            undo(problem, solution, work)
        for rule in range(len(solution.breaches)):
            work.breaches_seen[rule] += solution.breaches[rule]


@kernel
def price_homes(problem: Problem, solution: Solution, prices: NDArray[np.float64]) -> None:
    """Fill in what each route's price would be from each centre."""
    for index in range(solution.tally[0].slots):
        if solution.routes[index].size > 0:
            for centre in range(len(problem.centres)):
                prices[index, centre] = price_from(problem, solution, index, centre, math.inf)[0]


@kernel
def rehome(problem: Problem, solution: Solution, routes: Indices, centres: Indices) -> None:
    """Send routes from other centres. A route whose centre is NONE is broken up."""
    for position in range(len(routes)):
        index, centre = routes[position], centres[position]
        route = solution.routes[index]
        if centre != NONE:
            station = price_from(problem, solution, index, centre, math.inf)[1]
            move_route(problem, solution, index, centre, station)
            continue
        point = route.first
        while point != NONE:
            solution.visits[point].route, point = NONE, solution.visits[point].next
        route.size = 0
        count_route(solution, route.centre, -1)


@helper
def _choose_seed(solution: Solution, work: Workspace, focus: Indices) -> int:
    """Draw a point, and now and then draw again to favour the routes that break a rule."""
    seed = as_index(0)
    for _ in range(1 + (DRAWS_FOR_A_BREACH if uniform(work.counters) < 0.3 else 0)):
        seed = focus[below(work.counters, len(focus))]
        index = solution.visits[seed].route
        if index != LEFT_OUT and solution.routes[index].broken:
            break
    return seed


@helper
def _can_only_rise(problem: Problem, solution: Solution, work: Workspace) -> bool:
    """Say that no breach is left by the ruin, or is to come, that a further visit could mend."""
    broken = 0
    for position in range(work.counters[0].touched):
        broken |= solution.routes[work.touched[position]].broken
    return broken <= 1 << OVERLOADED and problem.limits.min_minutes <= 0


@helper
def _recount(problem: Problem, solution: Solution) -> None:
    """Total the routes afresh, as the weights may have changed and running sums drift."""
    tally = solution.tally[0]
    tally.cost = tally.penalty = 0.0
    for rule in range(len(solution.breaches)):
        solution.breaches[rule] = 0
    for index in range(tally.slots):
        measure(problem, solution, index)
        _book(solution, solution.routes, index, 1)
    solution.breaches[TOO_MANY_BUSES] = max(0, tally.buses - problem.limits.max_buses)
    for point in range(len(solution.visits)):
        if solution.visits[point].route == LEFT_OUT:
            tally.cost += problem.points[point].left_out


@helper
def _book(solution: Solution, routes: Records, index: int, sign: int) -> None:
    solution.tally[0].cost += sign * routes[index].cost
    solution.tally[0].penalty += sign * routes[index].penalty
    for rule in range(TOO_MANY_BUSES):
        solution.breaches[rule] += sign * (routes[index].broken >> rule & 1)


@helper
def _book_changes(
    problem: Problem, solution: Solution, work: Workspace, buses: int, sign: int
) -> None:
    solution.tally[0].cost += sign * work.counters[0].unserved
    solution.breaches[TOO_MANY_BUSES] = max(0, buses - problem.limits.max_buses)
    for position in range(work.counters[0].touched):
        _book(solution, solution.routes, work.touched[position], sign)
        _book(solution, work.old_routes, work.touched[position], -sign)


@helper
def _rise(problem: Problem, solution: Solution, work: Workspace, old_buses: int) -> float:
    most = problem.limits.max_buses
    too_many = max(solution.tally[0].buses, most) - max(old_buses, most)
    rise = work.counters[0].unserved + solution.weights[TOO_MANY_BUSES] * too_many
    for position in range(work.counters[0].touched):
        new, old = solution.routes[work.touched[position]], work.old_routes[work.touched[position]]
        rise += new.cost + new.penalty - old.cost - old.penalty
    return float(rise)


@helper
def _keep_if_best(problem: Problem, solution: Solution, record: Record, opened: Indices) -> float:
    """Return the solution's cost with its centres and penalties."""
    cost, breaches = solution.tally[0].cost, 0
    for centre in opened:
        if solution.dispatched[centre] > 0 or problem.centres[centre].required:
            cost += problem.centres[centre].cost
    for count in solution.breaches:
        breaches += count
    enough = solution.tally[0].routes >= problem.limits.min_routes
    if breaches == 0 and enough and cost < record.cost[0] * (1 - 1e-12):
        record.cost[0] = cost
        for point in range(len(solution.visits)):
            record.visits[point] = solution.visits[point]
        for index in range(solution.tally[0].slots):
            record.routes[index] = solution.routes[index]
    too_many = solution.weights[TOO_MANY_BUSES] * solution.breaches[TOO_MANY_BUSES]
    return float(cost + solution.tally[0].penalty + too_many)
