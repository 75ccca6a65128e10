"""The compiled entry points: steps of annealing, and moving routes between centres.

A step is the ruin and recreate of SISR (Christiaens and Vanden Berghe, 2020), and then a refit of
the routes that it changed.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ldfbrd.compiled.chance import below, uniform
from ldfbrd.compiled.decorators import as_index, helper, kernel
from ldfbrd.solvers.problem import Problem
from ldfbrd.solvers.search.optional_points import reconsider_left_out
from ldfbrd.solvers.search.recreate import recreate
from ldfbrd.solvers.search.refit import move_route, price_from, refit
from ldfbrd.solvers.search.route_cache import RouteCache, cache_route
from ldfbrd.solvers.search.routes import count_route, evaluate_route, undo
from ldfbrd.solvers.search.ruin import ruin
from ldfbrd.solvers.search.state import LEFT_OUT, NONE, Solution, Workspace
from ldfbrd.solvers.segments import OVERLOADED, TOO_MANY_BUSES
from ldfbrd.support.arrays import Indices, Records

# The routes of solutions within this share of the best are cached.
MAX_GAP_CACHED = 0.02
# The most further draws of a seed, in search of a route that breaks a rule.
DRAWS_FOR_A_BREACH = 20
# The least gain from refitting that a step allows for, in legs. One in ten allows ten times that.
MIN_REFIT_GAIN = 0.3
# A step that only rebuilt the same routes seldom gains by refitting them.
REFIT_CHANCE_IF_UNCHANGED = 0.1


class BestFeasible(NamedTuple):
    """The cheapest solution seen that keeps every rule."""

    cost: NDArray[np.float64]
    visits: Records
    routes: Records


@kernel
def anneal_steps(
    problem: Problem,
    solution: Solution,
    work: Workspace,
    route_cache: RouteCache,
    best_feasible: BestFeasible,
    opened: Indices,
    focus: Indices,
    steps: int,
    temperature: float,
    leg_cost: float,
) -> None:
    """Make `steps` steps of ruin and recreate, accepting each by the Metropolis rule.

    Ruins start at points of `focus`, and routes start at the `opened` centres. `temperature` and
    `leg_cost`, that of a typical leg, are in units of cost. If any points are on no route, the
    first step inserts them and is always accepted. Any other step is given up as soon as it costs
    more than could be accepted, even after refitting.
    """
    counters, totals, limits = work.counters[0], solution.totals[0], problem.limits
    for centre in range(len(work.route_limits)):
        work.route_limits[centre] = 0
    for centre in opened:
        work.route_limits[centre] = problem.centres[centre].limit
    _recount(problem, solution)
    counters.removed = 0
    for point in range(len(problem.points)):
        if solution.visits[point].route == NONE:
            work.removed[counters.removed] = point
            counters.removed += 1
    if counters.removed == 0:
        _keep_if_best(problem, solution, best_feasible, opened)
    for _ in range(steps):
        counters.step += 1
        counters.touched = counters.reconsidered = 0
        counters.left_out_change, buses = 0.0, totals.buses
        # The first routes to be rebuilt would take every spare bus, if those were always free.
        if limits.max_buses > 0:
            share = min(1.0, max(0.0, 2 * uniform(work.counters) - 0.5))
            totals.bus_price = share * solution.weights[TOO_MANY_BUSES]
        threshold = allowance = math.inf
        if counters.removed == 0:
            seed = _choose_seed(solution, work, focus)
            ruin(problem, solution, work, seed)
            if limits.points_to_choose:
                reconsider_left_out(problem, solution, work, seed)
            threshold = -temperature * math.log(1 - uniform(work.counters))
            if _insertions_only_add_cost(problem, solution, work):
                refit_gain = MIN_REFIT_GAIN * leg_cost / (1 - uniform(work.counters))
                allowance = (
                    threshold
                    + work.moves[0].refit * refit_gain
                    - _cost_change(problem, solution, work, buses)
                )
        kept = recreate(problem, solution, work, allowance)
        counters.removed, totals.bus_price = 0, 0.0
        if kept:
            unchanged = abs(_cost_change(problem, solution, work, buses)) < 1e-9 * leg_cost
            if work.moves[0].refit and (
                not unchanged or uniform(work.counters) < REFIT_CHANCE_IF_UNCHANGED
            ):
                refit(problem, solution, work, opened)
            _apply_changes(problem, solution, work, totals.buses, 1)
            # Even a step that is about to be refused may hold the best solution within the rules.
            cost = _keep_if_best(problem, solution, best_feasible, opened)
            kept = _cost_change(problem, solution, work, buses) <= threshold
            if not kept:
                _apply_changes(problem, solution, work, buses, -1)
            elif cost < (1 + MAX_GAP_CACHED) * best_feasible.cost[0]:
                for position in range(counters.touched):
                    cache_route(route_cache, solution, work.touched[position], cost)
        if not kept:
            undo(problem, solution, work)
        for rule in range(len(solution.breaches)):
            work.breaches_seen[rule] += solution.breaches[rule]


@kernel
def price_assignments(problem: Problem, solution: Solution, prices: NDArray[np.float64]) -> None:
    """Set `prices[route, centre]` to the route's penalised cost if it ran from that centre."""
    for index in range(solution.totals[0].slots):
        if solution.routes[index].size > 0:
            for centre in range(len(problem.centres)):
                prices[index, centre] = price_from(problem, solution, index, centre, math.inf)[0]


@kernel
def reassign_routes(
    problem: Problem, solution: Solution, routes: Indices, centres: Indices
) -> None:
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
def _insertions_only_add_cost(problem: Problem, solution: Solution, work: Workspace) -> bool:
    """Say whether no breach is left by the ruin, or is to come, that a further visit could mend."""
    broken = 0
    for position in range(work.counters[0].touched):
        broken |= solution.routes[work.touched[position]].broken
    return broken <= 1 << OVERLOADED and problem.limits.min_minutes <= 0


@helper
def _recount(problem: Problem, solution: Solution) -> None:
    """Total the routes afresh, as the weights may have changed and running sums drift."""
    totals = solution.totals[0]
    totals.cost = totals.penalty = 0.0
    for rule in range(len(solution.breaches)):
        solution.breaches[rule] = 0
    for index in range(totals.slots):
        evaluate_route(problem, solution, index)
        _add_to_totals(solution, solution.routes, index, 1)
    solution.breaches[TOO_MANY_BUSES] = max(0, totals.buses - problem.limits.max_buses)
    for point in range(len(solution.visits)):
        if solution.visits[point].route == LEFT_OUT:
            totals.cost += problem.points[point].left_out


@helper
def _add_to_totals(solution: Solution, routes: Records, index: int, sign: int) -> None:
    """Add a route's cost, penalty and breaches to the solution's, or with `sign` -1 remove them."""
    solution.totals[0].cost += sign * routes[index].cost
    solution.totals[0].penalty += sign * routes[index].penalty
    for rule in range(TOO_MANY_BUSES):
        solution.breaches[rule] += sign * (routes[index].broken >> rule & 1)


@helper
def _apply_changes(
    problem: Problem, solution: Solution, work: Workspace, buses: int, sign: int
) -> None:
    """Bring the totals up to date with this step, or with `sign` -1 take it back."""
    solution.totals[0].cost += sign * work.counters[0].left_out_change
    solution.breaches[TOO_MANY_BUSES] = max(0, buses - problem.limits.max_buses)
    for position in range(work.counters[0].touched):
        _add_to_totals(solution, solution.routes, work.touched[position], sign)
        _add_to_totals(solution, work.old_routes, work.touched[position], -sign)


@helper
def _cost_change(problem: Problem, solution: Solution, work: Workspace, old_buses: int) -> float:
    """Return what this step has added to the penalised cost so far."""
    most = problem.limits.max_buses
    too_many = max(solution.totals[0].buses, most) - max(old_buses, most)
    rise = work.counters[0].left_out_change + solution.weights[TOO_MANY_BUSES] * too_many
    for position in range(work.counters[0].touched):
        new, old = solution.routes[work.touched[position]], work.old_routes[work.touched[position]]
        rise += new.cost + new.penalty - old.cost - old.penalty
    return float(rise)


@helper
def _keep_if_best(
    problem: Problem, solution: Solution, best_feasible: BestFeasible, opened: Indices
) -> float:
    """Save the solution if it is the best feasible. Return its cost with centres and penalty."""
    cost, breaches = solution.totals[0].cost, 0
    for centre in opened:
        if solution.dispatched[centre] > 0 or problem.centres[centre].required:
            cost += problem.centres[centre].cost
    for count in solution.breaches:
        breaches += count
    enough = solution.totals[0].routes >= problem.limits.min_routes
    if breaches == 0 and enough and cost < best_feasible.cost[0] * (1 - 1e-12):
        best_feasible.cost[0] = cost
        for point in range(len(solution.visits)):
            best_feasible.visits[point] = solution.visits[point]
        for index in range(solution.totals[0].slots):
            best_feasible.routes[index] = solution.routes[index]
    too_many = solution.weights[TOO_MANY_BUSES] * solution.breaches[TOO_MANY_BUSES]
    return float(cost + solution.totals[0].penalty + too_many)
