"""Combinatorial bounds on a plan's cost. They need no linear program, and so serve at any size."""

import numpy as np

from ldfbrd.model.fleet import cheapest_centres
from ldfbrd.model.instance import Instance
from ldfbrd.model.reach import Reach
from ldfbrd.solvers.problem import Problem
from ldfbrd.support.arrays import Floats


def min_centre_cost(instance: Instance, problem: Problem) -> float:
    """Return a lower bound on what the open centres cost."""
    centres = cheapest_centres(instance, problem.limits.min_routes)
    return 0.0 if centres is None else float(problem.centres["cost"][centres].sum())


def cost_floor(problem: Problem, reach: Reach, building: float, *, radial: bool = True) -> float:
    """Return a lower bound on any plan's cost. `building` is the least that the centres cost."""
    per_minute = problem.points["per_minute"][problem.stops["point"]]
    direct = np.where(per_minute > 0, reach.minutes.after, 0) if per_minute.any() else 0
    own = np.minimum.reduceat(
        problem.stops["cost"] + per_minute * direct, problem.points["first_stop"]
    )
    own[np.isinf(reach.km.through)] = np.inf
    running = _by_seats(problem, reach, own) if radial else 0.0
    return (building + running) * (1 - 1e-9)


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


def _by_seats(problem: Problem, reach: Reach, own: Floats) -> float:
    """Charge each point for its seats on a full and direct route, at its cheapest level.

    This is the radial bound of Haimovich and Rinnooy Kan (1985). The fleet limit is relaxed with a
    Lagrange multiplier, the best of 60 that are tried. `own` is each point's least cost
    of boarding and riding.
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
    return max([free, *map(bound, scale * np.geomspace(1e-4, 10, 60))])
