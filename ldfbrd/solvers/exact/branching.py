"""Choose how to split a node whose relaxation is not a plan.

The centres and the counts come first. Once they are whole, a split says whether a point is served
from a centre, or whether two points follow each other.
"""

import math
from typing import NamedTuple

import numpy as np

from ldfbrd.solvers.partition.branch import EACH_CENTRE, ROUTE_COUNT, Branch, profile
from ldfbrd.solvers.partition.cuts import HOMES, LINKS, Homes, Links
from ldfbrd.solvers.partition.gliding import Gliding
from ldfbrd.solvers.partition.master import Master
from ldfbrd.solvers.partition.rows import limit_counts
from ldfbrd.solvers.partition.separation import home_flows, link_flows
from ldfbrd.support.arrays import Floats

# A figure is taken as whole within this much: in a rough solution, and in an exact one.
ROUGHLY, EXACTLY = 0.04, 1e-4
# How many splits of each kind are tried on a rough master, and for how many steps.
PROFILES_TRIED, HOMES_TRIED, LINKS_TRIED, TRIAL_STEPS = 4, 4, 6, 100


class Choice(NamedTuple):
    """One row, and whether a plan counts in it."""

    kind: int
    cut: Homes | Links
    taken: bool


class Side(NamedTuple):
    """One part of a split."""

    branch: Branch
    choice: Choice | None = None


Split = tuple[Side, ...]


def has_whole_profile(master: Master) -> bool:
    return not _by_profile(master, ROUGHLY)


def split(master: Master) -> Split:
    """Return no sides if nothing is in doubt."""
    rough = isinstance(master.solver, Gliding)
    least = ROUGHLY if rough else EXACTLY
    splits = _by_profile(master, least)[:PROFILES_TRIED]
    if not splits and not master.unmet:
        splits = _by_homes(master, 2 * least) + _by_links(master, 2 * least)
    if rough and len(splits) > 1:
        return splits[int(np.argmax(_gains(master, splits)))]
    return splits[0] if splits else ()


def _by_profile(master: Master, least: float) -> list[Split]:
    """The count of centres comes first, then that of routes, then the weightiest centres."""
    branch, costs = master.branch, master.problem.centres["cost"] / master.unit
    values = np.clip(profile(master.opened, master.values.sum()), branch.low, branch.high)
    if master.unmet:
        values[ROUTE_COUNT] = branch.low[ROUTE_COUNT]
    doubt, below = np.abs(values - values.round()), np.floor(values)
    weights = np.append(costs + 0.1 * costs.mean() + 1e-9, [3 * costs.max() + 1, costs.mean() + 1])
    return [
        (Side(branch.narrowed(n, high=below[n])), Side(branch.narrowed(n, low=below[n] + 1)))
        for n in np.argsort(-doubt * weights, kind="stable").tolist()
        if doubt[n] >= least
    ]


def _by_homes(master: Master, least: float) -> list[Split]:
    problem, (routes, used) = master.problem, master.used()
    shape = len(problem.centres), len(problem.points)
    flows = home_flows(routes.centre, routes.points(problem), used, shape)
    flows[master.cuts.homes] = 0
    prizes = np.abs(master.rows["price"][master.fixed.points]) / master.unit
    return _choices(master, HOMES, _doubt(flows, least) * (prizes + 1e-9), HOMES_TRIED)


def _by_links(master: Master, least: float) -> list[Split]:
    problem, (routes, used) = master.problem, master.used()
    flows = np.triu(link_flows(routes.points(problem), used, len(problem.points)), 1)
    flows[master.cuts.links] = 0
    nodes = problem.stops["node"][problem.points["first_stop"]]
    km = problem.km[np.ix_(nodes, nodes)]
    return _choices(
        master, LINKS, _doubt(flows, least) * (np.minimum(km, km.T) + 1e-9), LINKS_TRIED
    )


def _doubt(flows: Floats, least: float) -> Floats:
    doubt = np.minimum(flows, 1 - flows)
    return np.where(doubt > least, doubt, 0)


def _choices(master: Master, kind: int, scores: Floats, most: int) -> list[Split]:
    ones, others = np.nonzero(scores)
    make = Homes if kind == HOMES else Links
    return [
        tuple(
            Side(master.branch, Choice(kind, make(ones[[n]], others[[n]]), taken))
            for taken in (False, True)
        )
        for n in np.argsort(-scores[ones, others], kind="stable")[:most]
    ]


def _gains(master: Master, splits: list[Split]) -> list[float]:
    """Try each split on the master's own routes, and return the product of its sides' gains."""
    solver = Gliding(master.solver.meter)
    trial = Master(master.problem, master.branch, master.penalty, solver, master.saved())
    trial.glide(TRIAL_STEPS)
    centres, scale, places = solver.columns[: len(master.opened)], trial.typical_prize(), []
    for sides in splits:
        places.append(len(trial.rows))
        if (choice := sides[0].choice) is not None:
            trial.add_cuts(choice.kind, choice.cut)

    def gain(side: Side, place: int) -> float:
        rows, branch = trial.rows.copy(), side.branch
        limit_counts(rows, trial.fixed, branch)
        centres["low"], centres["high"] = branch.low[EACH_CENTRE], branch.high[EACH_CENTRE]
        if side.choice is not None:
            rows["low" if side.choice.taken else "high"][place] = side.choice.taken
        prices = rows["price"] / trial.unit
        cost = trial.unit * solver.glide(rows, trial.solution, prices, TRIAL_STEPS, scale)[2]
        return max((cost - trial.cost) / trial.penalty, 1e-5)

    return [
        math.prod(gain(side, place) for side in sides)
        for sides, place in zip(splits, places, strict=True)
    ]
