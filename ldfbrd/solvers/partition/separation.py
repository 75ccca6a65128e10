"""Separation: find the cuts that the master's solution violates, and add them.

Linking cuts are found by inspection, and capacity and subset-row cuts by greedy heuristics. Each
`add_` function returns whether it added any. `points` are the padded points of the routes in use,
and `values` how much each route is used.
"""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ldfbrd.solvers.params import CutParams
from ldfbrd.solvers.partition.cuts import (
    CAPACITY,
    LINKING,
    NEGLIGIBLE,
    SUBSET_ROW,
    AssignmentRows,
    CapacityCuts,
    SubsetRowCuts,
    take_rows,
)
from ldfbrd.solvers.partition.master import Master
from ldfbrd.support.arrays import Floats, Indices, Marks


def add_linking_cuts(master: Master, params: CutParams) -> bool:
    if not params.linking:
        return False
    routes, values = master.used()
    points, count = routes.points(master.problem), len(master.problem.points)
    excess = assignment_flows(routes.centre, points, values, (len(master.opened), count))
    linking = _violated_linking_cuts(excess - master.opened[:, None], master.cuts.linking)
    return master.add_cuts(LINKING, linking, -np.eye(len(master.opened))[linking.centre], high=0)


def add_capacity_cuts(master: Master, params: CutParams) -> bool:
    routes, values = master.used()
    own, capacity = master.problem.points, master.problem.limits.capacity
    loads = np.where(np.isinf(own["left_out"]), own["passengers"], 0)
    if not params.capacity or not loads.any():
        return False
    capacity_cuts = _violated_capacity_cuts(
        routes.points(master.problem), values, loads, capacity, params
    )
    capacity_cuts = _new_sets(capacity_cuts, master.cuts.capacity_cuts)
    needed = _buses_needed(capacity_cuts.inside[:, :-1] @ loads, capacity)
    return master.add_cuts(CAPACITY, capacity_cuts, low=needed)


def add_subset_row_cuts(
    master: Master, params: CutParams, most: int, *, limited_memory: bool
) -> bool:
    if not params.subset_row:
        return False
    routes, values = master.used()
    points, count = routes.points(master.problem), len(master.problem.points)
    subset_row_cuts = _violated_subset_rows(
        points, values, count, most, params, limited_memory=limited_memory
    )
    subset_row_cuts = _new_sets(subset_row_cuts, master.cuts.subset_row_cuts)
    return master.add_cuts(SUBSET_ROW, subset_row_cuts, high=1)


def assignment_flows(
    centres: Indices, points: Any, values: Floats, shape: tuple[int, int]
) -> Floats:
    """Return how much each centre serves each point."""
    flow = np.zeros((shape[0], shape[1] + 1))
    np.add.at(flow, (centres[:, None], points), values[:, None])
    return flow[:, :-1]


def _violated_linking_cuts(excess: Floats, known: AssignmentRows) -> AssignmentRows:
    excess[known] = 0
    broken = np.flatnonzero(excess > 0.02)
    worst = np.argsort(-excess.flat[broken], kind="stable")[: max(100, int(1.5 * excess.shape[1]))]
    return AssignmentRows(*np.unravel_index(broken[worst], excess.shape))


def _new_sets(found: Any, known: Any) -> Any:
    """Leave out the known cuts, which an approximate solution may still violate."""
    there = {row.tobytes() for row in np.hstack(known)}
    return take_rows(
        found, np.array([row.tobytes() not in there for row in np.hstack(found)], bool)
    )


def edge_flows(points: Any, values: Floats, count: int) -> Floats:
    """Return the flow between each two of `count` points, in either order."""
    flow = np.zeros((count + 1, count + 1))
    np.add.at(flow, (points[:, :-1], points[:, 1:]), values[:, None])
    return np.asarray((flow + flow.T)[:count, :count])


def _buses_needed(loads: Any, capacity: float) -> Any:
    return np.ceil(loads / capacity - 1e-7)


def _violated_capacity_cuts(
    points: Any, values: Floats, loads: Floats, capacity: float, params: CutParams
) -> CapacityCuts:
    """Grow a set from each of many seeds, adding the point with the most flow to it. Keep the most
    violated sets that differ enough."""
    count = len(loads)
    edges, served = edge_flows(points, values, count), np.zeros(count + 1)
    np.add.at(served, points, values[:, None])
    seeds = np.arange(0, count, 1 + count // 300)
    rows = np.arange(len(seeds))
    inside, flow_to_set = np.eye(count, dtype=bool)[seeds], edges[seeds]
    flow_to_set[inside] = -np.inf
    load, entering = loads[seeds], served[seeds]
    best, worst = inside.copy(), np.zeros(len(seeds))
    for _ in range(min(count - 2, params.capacity_max_points)):
        joining = flow_to_set.argmax(axis=1)
        entering += served[joining] - flow_to_set[rows, joining]
        inside[rows, joining], flow_to_set[rows, joining] = True, -np.inf
        flow_to_set += edges[joining]
        load += loads[joining]
        violation = _buses_needed(load, capacity) - entering
        better = violation > worst + NEGLIGIBLE
        best[better], worst[better] = inside[better], violation[better]
    chosen: list[Any] = []
    for seed in np.argsort(-worst, kind="stable")[: np.count_nonzero(worst > params.min_violation)]:
        if len(chosen) < params.capacity_per_round and all(
            (best[seed] != other).sum() > 2 for other in chosen
        ):
            chosen.append(best[seed])
    return CapacityCuts(np.pad(np.array(chosen, dtype=bool).reshape(-1, count), ((0, 0), (0, 1))))


def _violated_subset_rows(
    points: Any, values: Floats, count: int, most: int, params: CutParams, *, limited_memory: bool
) -> SubsetRowCuts:
    """Find the `most` violated cuts over three points, with no point in more than a few.

    With `limited_memory`, each remembers only the points that it needs to be violated as much.
    """
    on = np.zeros((count + 1, len(values)), np.float32)
    on[points, np.arange(len(values))[:, None]] = 1
    on, weights = on[:count], values.astype(np.float32)
    sparse = csr_array(on.T)
    pairs = (on * weights) @ sparse
    ones, others = np.nonzero(np.triu((pairs > 0.02) & (pairs < 0.98), 1))
    chosen = np.argsort(np.abs(pairs[ones, others] - 0.5), kind="stable")[: params.subset_row_pairs]
    ones, others = ones[chosen], others[chosen]
    all_three = (on[ones] * on[others] * weights) @ sparse
    loads = pairs[ones, others][:, None] + pairs[ones] + pairs[others] - 2 * all_three
    loads[np.arange(len(ones)), ones] = loads[np.arange(len(ones)), others] = 0
    subset_row_cuts = np.sort(np.column_stack([ones, others, loads.argmax(axis=1)]), axis=1)
    violations = loads.max(axis=1, initial=0).round(4) - 1
    violated = np.count_nonzero(violations > params.min_violation)
    order = np.argsort(-violations, kind="stable")[:violated]
    uses, found = [0] * count, list[tuple[int, ...]]()
    for triple in dict.fromkeys(map(tuple, subset_row_cuts[order].tolist())):
        if len(found) < most and all(
            uses[point] < params.subset_rows_sharing_a_point for point in triple
        ):
            found.append(triple)
            for point in triple:
                uses[point] += 1
    members = np.zeros((len(found), count + 1), np.bool_)
    np.put_along_axis(members, np.array(found, np.int64).reshape(-1, 3), True, axis=1)
    return SubsetRowCuts(
        members, _limited_memories(members, points) if limited_memory else np.ones_like(members)
    )


def _limited_memories(members: Marks, points: Any) -> Marks:
    """Return each cut's memory: its members, and the points that a route passes between a first
    visit to them and a second."""
    visits = members[:, points].cumsum(axis=2, dtype=np.int8)
    rows, routes, places = np.nonzero((visits % 2 == 1) & (visits < visits[..., -1:]))
    memory_sets = members.copy()
    memory_sets[rows, points[routes, places]] = True
    return memory_sets
