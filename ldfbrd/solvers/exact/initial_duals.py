"""Initial duals for PDHG at the root, made by sharing the incumbent's cost among its points."""

import numpy as np

from ldfbrd.solvers.effort import Meter
from ldfbrd.solvers.exact.incumbent import Incumbent
from ldfbrd.solvers.params import MasterParams
from ldfbrd.solvers.partition.branch import root_branch
from ldfbrd.solvers.partition.master import Master
from ldfbrd.solvers.partition.pdhg import Pdhg
from ldfbrd.solvers.partition.routes import Routes
from ldfbrd.support.arrays import Floats


def root_master(
    incumbent: Incumbent,
    known: Routes,
    building: float,
    meter: Meter,
    params: MasterParams,
    *,
    with_plan: bool,
) -> Master:
    """Return a master with the `known` routes. `with_plan`: PDHG starts from the incumbent."""
    problem, penalty = incumbent.problem, params.penalty_factor * incumbent.cost
    master = Master(problem, root_branch(problem), penalty, Pdhg(meter))
    master.spend_at_least(building)
    master.add(known)
    if with_plan and (plan := incumbent.routes) is not None:
        master.rows["dual"] = initial_duals(master, plan, params.initial_dual_flat_share)
        master.opened[:] = incumbent.built(plan)
        master.values[:] = np.isin(known.keys(), plan.keys())
    return master


def initial_duals(master: Master, plan: Routes, flat_share: float) -> Floats:
    """Return a dual for each row of the master, such that a plan's points pay for it.

    Each point pays for its own stop, wait and direct ride. It shares the rest of its route's cost
    and its centre's by load times distance, plus `flat_share` of that by load alone.
    """
    problem, row_duals = master.problem, np.zeros(len(master.rows))
    centres, stops, loads = problem.centres, problem.stops, problem.points["passengers"]
    rents = np.where(centres["required"], 0, centres["cost"] / np.maximum(centres["limit"], 1))
    row_duals[master.fixed.centres] = -rents
    weights = loads * problem.points["remoteness"] + 1e-9
    weights += flat_share * weights.mean() * loads / (loads.mean() or 1)
    direct = problem.minutes[np.ix_(stops["node"], problem.station_nodes)].min(axis=1)
    boarding = stops["cost"] + problem.points["per_minute"][stops["point"]] * direct
    points, per_passenger = plan.points(problem), problem.levels["per_passenger"][plan.level]
    own = np.append(boarding, 0)[plan.stops] + np.append(loads, 0)[points] * per_passenger[:, None]
    shares, common = np.append(weights, 0)[points], plan.cost + rents[plan.centre] - own.sum(axis=1)
    paid = np.append(problem.points["left_out"], 0)
    paid[points] = own + shares * (common / shares.sum(axis=1))[:, None]
    row_duals[master.fixed.points] = paid[:-1]
    return row_duals
