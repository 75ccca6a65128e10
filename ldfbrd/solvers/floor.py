"""Combinatorial bounds on a plan's cost. They need no linear program, and so serve at any size."""

import numpy as np

from ldfbrd.model.fleet import cheapest_centres
from ldfbrd.model.instance import Instance
from ldfbrd.model.reach import Reach
from ldfbrd.solvers.params import DEFAULT_PARAMS, BoundParams
from ldfbrd.solvers.problem import Problem
from ldfbrd.support.arrays import Floats


def least_building(instance: Instance, problem: Problem) -> float:
    """Return a lower bound on what the open centres cost."""
    centres = cheapest_centres(instance, problem.limits.min_routes)
    return 0.0 if centres is None else float(problem.centres["cost"][centres].sum())


def stop_floors(problem: Problem, reach: Reach) -> Floats:
    """Return the least that boarding at each stop costs, with the riders' direct ride."""
    per_minute = problem.points["per_minute"][problem.stops["point"]]
    direct = np.where(per_minute > 0, reach.minutes.after, 0) if per_minute.any() else 0
    return np.asarray(problem.stops["cost"] + per_minute * direct)


def cost_floor(
    problem: Problem, reach: Reach, building: float, params: BoundParams = DEFAULT_PARAMS.bounds
) -> float:
    """Return a lower bound on any plan's cost. `building` is the least that the centres cost."""
    own = np.minimum.reduceat(stop_floors(problem, reach), problem.points["first_stop"])
    own[np.isinf(reach.km.through)] = np.inf
    by_parts = _by_parts(problem, reach, own) if params.floor_by_parts else 0.0
    by_seats = _by_seats(problem, reach, own, params.bus_prices) if params.floor_by_seats else 0.0
    return (building + max(by_parts, by_seats)) * (1 - 1e-9)


def cost_ceiling(instance: Instance, problem: Problem) -> float:
    """Return a cost above that of any plan."""
    points, levels, routes = problem.points, problem.levels, problem.limits.max_routes
    km, minutes = (m.max(where=np.isfinite(m), initial=0) for m in (instance.km, instance.minutes))
    running = levels["per_km"].max() * km * (len(points) + routes)
    running += routes * levels["per_route"].max() + problem.centres["cost"].sum()
    riders = levels["per_passenger"].max() * points["passengers"].sum()
    riders += points["per_minute"].sum() * minutes * len(points) + problem.stops["cost"].sum()
    riders += points["left_out"].sum(where=np.isfinite(points["left_out"]))
    return float(1.01 * (running + riders)) or 1.0


def _by_parts(problem: Problem, reach: Reach, own: Floats) -> float:
    """Add up the least that the points, the routes and the km can each cost.

    `own` is each point's least cost of boarding and riding.
    """
    limits, points = problem.limits, problem.points
    each = np.minimum(own + limits.cost_per_passenger * points["passengers"], points["left_out"])
    km = max(_km_by_distance(problem, reach), _km_by_neighbours(problem))
    return float(each.sum() + limits.min_routes * limits.cost_per_route + limits.cost_per_km * km)


def _by_seats(problem: Problem, reach: Reach, own: Floats, bus_prices: int) -> float:
    """Charge each point for its seats on a full and direct route, at its cheapest level.

    This is the radial bound of Haimovich and Rinnooy Kan (1985). The fleet limit is relaxed with a
    Lagrange multiplier, the best of `bus_prices` that are tried.
    """
    levels, points, loads = problem.levels, problem.points, problem.points["passengers"][:, None]
    km = np.where(np.isinf(reach.km.through), 0, reach.km.through)[:, None]
    seats = loads / levels["capacity"]
    costs = own[:, None] + loads * levels["per_passenger"]
    costs += seats * (levels["per_route"] + levels["per_km"] * km)
    costs[seats > 1] = np.inf
    if np.isfinite(levels["max_minutes"]).any():
        costs[reach.minutes.through[:, None] * (1 - 1e-12) > levels["max_minutes"]] = np.inf

    def bound(price: float) -> float:
        each = np.minimum((costs + price * seats * levels["buses"]).min(axis=1), points["left_out"])
        return float(each.sum() * (1 - 1e-12) - price * problem.limits.max_buses)

    free = bound(0.0)
    if not levels["buses"].any() or np.isinf(free):
        return free
    scale = free + points["left_out"].sum(where=np.isfinite(points["left_out"]))
    return max([free, *map(bound, scale * np.geomspace(1e-4, 10, bus_prices))])


def _km_by_distance(problem: Problem, reach: Reach) -> float:
    """Each route is as long as the way through its farthest point, and the farthest k busloads
    that must be served need more than k - 1 routes."""
    through, points = reach.km.through, problem.points
    order = np.argsort(-through)
    order = order[np.isinf(points["left_out"][order]) & np.isfinite(through[order])]
    filled = points["passengers"][order].cumsum() / problem.limits.capacity
    buses = np.maximum(1, np.ceil(filled - 1e-9))
    extra = max(0, problem.limits.min_routes - buses.max(initial=0))
    return float(np.diff(buses, prepend=0) @ through[order] + extra * through.min(initial=1e150))


def _km_by_neighbours(problem: Problem) -> float:
    """Each point that must be served is reached by some leg, and each route has a last leg from
    a point of its own."""
    nodes, first_stops = problem.stops["node"], problem.points["first_stop"]
    arrival = problem.km[problem.centres["node"]].min(axis=0)[nodes]
    for point in problem.points:
        own = slice(point["first_stop"], point["end_stop"])
        onward = problem.km[nodes[own]].min(axis=0)[nodes]
        onward[own] = np.inf
        np.minimum(arrival, onward, out=arrival)
    last_legs = problem.km[np.ix_(nodes, problem.station_nodes)].min(axis=1)
    last_legs = np.sort(np.minimum.reduceat(last_legs, first_stops))[: problem.limits.min_routes]
    arrivals = np.minimum.reduceat(arrival, first_stops)[np.isinf(problem.points["left_out"])]
    return float(arrivals.sum() + last_legs.sum())
