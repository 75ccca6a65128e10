"""Estimate the best set of centres for a solution's routes, as a facility-location problem."""

import numpy as np
from numpy.typing import NDArray

from ldfbrd.solvers.effort import Meter
from ldfbrd.solvers.highs import Program, solve_mip
from ldfbrd.solvers.problem import Indices, Problem
from ldfbrd.solvers.search.state import Solution

Prices = NDArray[np.float64]

CENTRES_PER_ROUTE = 12
# A good answer soon is worth more here than the best one.
QUICK = {
    "mip_max_nodes": 20,
    "mip_allow_restart": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}


def district_prices(problem: Problem, solution: Solution, live: Indices) -> Prices:
    """Price each route from each centre by the mean way through its points.

    Unlike the price of the route as it runs, this does not favour the centre that shaped it.
    """
    nodes, stops = solution.visits["node"], solution.visits["stop"]
    ends = problem.station_nodes[problem.nearest_station[:, stops]]
    through = problem.km[np.ix_(problem.centres["node"], nodes)] + problem.km[nodes, ends]
    sums = np.zeros((len(solution.routes), len(problem.centres)))
    np.add.at(sums, solution.visits["route"], through.T)
    return np.asarray(problem.limits.cost_per_km * sums[live] / solution.routes["size"][live, None])


def best_sites(
    problem: Problem, prices: Prices, homes: Indices, avoided: list[frozenset[int]], meter: Meter
) -> frozenset[int] | None:
    """Return the set that sends out the routes most cheaply, other than the `avoided` ones."""
    centres, limits = problem.centres, problem.limits
    near = prices.argsort(axis=1, kind="stable").argsort(axis=1) < CENTRES_PER_ROUTE
    near[np.arange(len(homes)), homes] = True
    program = Program()
    built = [program.binary("", float(c["cost"]), forced=c["required"]) for c in centres]
    sent: list[list[tuple[int, float]]] = [[] for _ in centres]
    for route, choices in enumerate(near):
        shares = {c: program.continuous("", cost=prices[route, c]) for c in np.flatnonzero(choices)}
        program.equal("", [(share, 1) for share in shares.values()], 1)
        for centre, share in shares.items():
            program.at_most("", [(share, 1), (built[centre], -1)], 0)
            sent[centre].append((share, 1))
    for site, terms, limit in zip(built, sent, centres["limit"].tolist(), strict=True):
        program.at_most("", [*terms, (site, -limit)], 0)
    program.at_most("", zip(built, centres["cost"].tolist(), strict=True), limits.budget)
    program.at_most("", [(site, 1) for site in built], limits.max_centres)
    for other in avoided:
        program.at_most("", [(site, 1 if site in other else -1) for site in built], len(other) - 1)
    values = solve_mip(program.to_highs(), meter.seconds_left, **QUICK, mip_rel_gap=0.003).values
    return None if values is None else frozenset(np.flatnonzero(values[built] > 0.5).tolist())
