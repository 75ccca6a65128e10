"""Choose how to branch at a node whose solution is fractional.

Centres, the count of centres and the count of routes come first. Once they are whole, assignment
branching decides whether a centre serves a point, and edge branching whether two points follow each
other. At a PDHG node, strong branching chooses among the candidates by the product of their
children's gains (Achterberg, 2007).
"""

import math
from typing import NamedTuple

import numpy as np

from ldfbrd.solvers.params import TreeParams
from ldfbrd.solvers.partition.branch import EACH_CENTRE, ROUTE_COUNT, Branch, branch_values
from ldfbrd.solvers.partition.cuts import ASSIGNMENT, EDGE, AssignmentRows, EdgeRows
from ldfbrd.solvers.partition.master import Master
from ldfbrd.solvers.partition.pdhg import Pdhg
from ldfbrd.solvers.partition.rows import limit_counts
from ldfbrd.solvers.partition.separation import assignment_flows, edge_flows
from ldfbrd.support.arrays import Floats

# A value counts as whole within this much: in a solution by PDHG, and in one by the simplex method.
PDHG_TOLERANCE, SIMPLEX_TOLERANCE = 0.04, 1e-4


class BranchingRow(NamedTuple):
    """An assignment or an edge, which a child either forces or forbids."""

    kind: int
    cut: AssignmentRows | EdgeRows
    forced: bool


class Child(NamedTuple):
    """The restrictions of one child: its bounds, and any row that it adds to its parent's."""

    branch: Branch
    row: BranchingRow | None = None


Candidate = tuple[Child, ...]


def has_whole_centres(master: Master) -> bool:
    """Say whether the centres and both counts are nearly whole."""
    return not _centre_candidates(master, PDHG_TOLERANCE)


def choose_children(master: Master, params: TreeParams) -> Candidate:
    """Return the two children, or none if there is nothing fractional to branch on."""
    uses_pdhg = isinstance(master.solver, Pdhg)
    least = PDHG_TOLERANCE if uses_pdhg else SIMPLEX_TOLERANCE
    candidates = _centre_candidates(master, least)[: params.centre_candidates]
    if not candidates and not master.uses_artificials:
        candidates = _assignment_candidates(master, 2 * least, params.assignment_candidates)
        candidates += _edge_candidates(master, 2 * least, params.edge_candidates)
    if uses_pdhg and params.strong_branching and len(candidates) > 1:
        scores = _strong_branching_scores(master, candidates, params.strong_branching_iterations)
        return candidates[int(np.argmax(scores))]
    return candidates[0] if candidates else ()


def _centre_candidates(master: Master, least: float) -> list[Candidate]:
    """Return a candidate for each centre or count that is at least `least` from a whole number.

    They are ranked by fractionality times a weight, which is highest for the count of centres and
    grows with a centre's cost.
    """
    branch, costs = master.branch, master.problem.centres["cost"] / master.unit
    values = np.clip(branch_values(master.opened, master.values.sum()), branch.low, branch.high)
    if master.uses_artificials:
        values[ROUTE_COUNT] = branch.low[ROUTE_COUNT]
    fractionality, below = np.abs(values - values.round()), np.floor(values)
    weights = np.append(costs + 0.1 * costs.mean() + 1e-9, [3 * costs.max() + 1, costs.mean() + 1])
    return [
        (Child(branch.narrowed(n, high=below[n])), Child(branch.narrowed(n, low=below[n] + 1)))
        for n in np.argsort(-fractionality * weights, kind="stable").tolist()
        if fractionality[n] >= least
    ]


def _assignment_candidates(master: Master, least: float, most: int) -> list[Candidate]:
    """Rank the fractional assignments by fractionality times the point's dual."""
    problem, (routes, used) = master.problem, master.used()
    shape = len(problem.centres), len(problem.points)
    flows = assignment_flows(routes.centre, routes.points(problem), used, shape)
    flows[master.cuts.assignments] = 0
    point_duals = np.abs(master.rows["dual"][master.fixed.points]) / master.unit
    return _row_candidates(
        master, ASSIGNMENT, _fractionality(flows, least) * (point_duals + 1e-9), most
    )


def _edge_candidates(master: Master, least: float, most: int) -> list[Candidate]:
    """Rank the fractional edges by fractionality times km."""
    problem, (routes, used) = master.problem, master.used()
    flows = np.triu(edge_flows(routes.points(problem), used, len(problem.points)), 1)
    flows[master.cuts.edges] = 0
    nodes = problem.stops["node"][problem.points["first_stop"]]
    km = problem.km[np.ix_(nodes, nodes)]
    return _row_candidates(
        master, EDGE, _fractionality(flows, least) * (np.minimum(km, km.T) + 1e-9), most
    )


def _fractionality(flows: Floats, least: float) -> Floats:
    fractionality = np.minimum(flows, 1 - flows)
    return np.where(fractionality > least, fractionality, 0)


def _row_candidates(master: Master, kind: int, scores: Floats, most: int) -> list[Candidate]:
    """Return a candidate for each of the `most` highest positive scores in a matrix."""
    ones, others = np.nonzero(scores)
    make = AssignmentRows if kind == ASSIGNMENT else EdgeRows
    return [
        tuple(
            Child(master.branch, BranchingRow(kind, make(ones[[n]], others[[n]]), forced))
            for forced in (False, True)
        )
        for n in np.argsort(-scores[ones, others], kind="stable")[:most]
    ]


def _strong_branching_scores(
    master: Master, candidates: list[Candidate], iterations: int
) -> list[float]:
    """Score each candidate by the product of its children's gains in cost.

    The gains are estimated by a few PDHG iterations on the master's routes, with no pricing.
    """
    solver = Pdhg(master.solver.meter)
    trial = Master(master.problem, master.branch, master.penalty, solver, master.saved())
    trial.run_pdhg(iterations)
    centres, scale, places = solver.columns[: len(master.opened)], trial.mean_point_dual(), []
    for children in candidates:
        places.append(len(trial.rows))
        if (row := children[0].row) is not None:
            trial.add_cuts(row.kind, row.cut)

    def gain(child: Child, place: int) -> float:
        rows, branch = trial.rows.copy(), child.branch
        limit_counts(rows, trial.fixed, branch)
        centres["low"], centres["high"] = branch.low[EACH_CENTRE], branch.high[EACH_CENTRE]
        if child.row is not None:
            rows["low" if child.row.forced else "high"][place] = child.row.forced
        row_duals = rows["dual"] / trial.unit
        cost = trial.unit * solver.iterate(rows, trial.solution, row_duals, iterations, scale)[2]
        return max((cost - trial.cost) / trial.penalty, 1e-5)

    return [
        math.prod(gain(child, place) for child in children)
        for children, place in zip(candidates, places, strict=True)
    ]
