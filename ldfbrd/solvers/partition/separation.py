"""Find the rows that the master's solution breaks, and add them.

`points` are those of the routes that it uses, padded, and `values` how much it uses each.
"""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ldfbrd.solvers.partition.cuts import (
    NEGLIGIBLE,
    REGIONS,
    TIES,
    TRIPLES,
    Homes,
    Regions,
    Triples,
    taken,
)
from ldfbrd.solvers.partition.master import Master
from ldfbrd.support.arrays import Floats, Indices, Marks

MOST_NEW_REGIONS, LARGEST_REGION = 15, 120
MOST_ROWS_OF_A_POINT, MOST_PAIRS = 4, 4000
SLIGHT = 0.05


def add_ties(master: Master) -> bool:
    routes, values = master.used()
    points, count = routes.points(master.problem), len(master.problem.points)
    excess = home_flows(routes.centre, points, values, (len(master.opened), count))
    ties = _violated_ties(excess - master.opened[:, None], master.cuts.ties)
    return master.add_cuts(TIES, ties, -np.eye(len(master.opened))[ties.centre], high=0)


def add_regions(master: Master) -> bool:
    routes, values = master.used()
    own, capacity = master.problem.points, master.problem.limits.capacity
    loads = np.where(np.isinf(own["left_out"]), own["passengers"], 0)
    if not loads.any():
        return False
    regions = _violated_regions(routes.points(master.problem), values, loads, capacity)
    regions = _new_sets(regions, master.cuts.regions)
    needed = _buses_needed(regions.inside[:, :-1] @ loads, capacity)
    return master.add_cuts(REGIONS, regions, low=needed)


def add_subsets(master: Master, most: int, *, brief: bool) -> bool:
    routes, values = master.used()
    points, count = routes.points(master.problem), len(master.problem.points)
    triples = _violated_subsets(points, values, count, most, brief=brief)
    triples = _new_sets(triples, master.cuts.triples)
    return master.add_cuts(TRIPLES, triples, high=1)


def home_flows(centres: Indices, points: Any, values: Floats, shape: tuple[int, int]) -> Floats:
    """Return how much each centre serves each point."""
    flow = np.zeros((shape[0], shape[1] + 1))
    np.add.at(flow, (centres[:, None], points), values[:, None])
    return flow[:, :-1]


def _violated_ties(excess: Floats, known: Homes) -> Homes:
    excess[known] = 0
    broken = np.flatnonzero(excess > 0.02)
    worst = np.argsort(-excess.flat[broken], kind="stable")[: max(100, int(1.5 * excess.shape[1]))]
    return Homes(*np.unravel_index(broken[worst], excess.shape))


def _new_sets(found: Any, known: Any) -> Any:
    """A rough solution may break a row that is there already."""
    there = {row.tobytes() for row in np.hstack(known)}
    return taken(found, np.array([row.tobytes() not in there for row in np.hstack(found)], bool))


def link_flows(points: Any, values: Floats, count: int) -> Floats:
    """Return how much each two points follow each other, in either order."""
    flow = np.zeros((count + 1, count + 1))
    np.add.at(flow, (points[:, :-1], points[:, 1:]), values[:, None])
    return np.asarray((flow + flow.T)[:count, :count])


def _buses_needed(loads: Any, capacity: float) -> Any:
    return np.ceil(loads / capacity - 1e-7)


def _violated_regions(points: Any, values: Floats, loads: Floats, capacity: float) -> Regions:
    """Grow a region from many points, by the strongest link, and keep the most violated ones."""
    count = len(loads)
    links, served = link_flows(points, values, count), np.zeros(count + 1)
    np.add.at(served, points, values[:, None])
    seeds = np.arange(0, count, 1 + count // 300)
    rows = np.arange(len(seeds))
    inside, pull = np.eye(count, dtype=bool)[seeds], links[seeds]
    pull[inside] = -np.inf
    load, entering = loads[seeds], served[seeds]
    best, worst = inside.copy(), np.zeros(len(seeds))
    for _ in range(min(count - 2, LARGEST_REGION)):
        joining = pull.argmax(axis=1)
        entering += served[joining] - pull[rows, joining]
        inside[rows, joining], pull[rows, joining] = True, -np.inf
        pull += links[joining]
        load += loads[joining]
        violation = _buses_needed(load, capacity) - entering
        better = violation > worst + NEGLIGIBLE
        best[better], worst[better] = inside[better], violation[better]
    chosen: list[Any] = []
    for seed in np.argsort(-worst, kind="stable")[: np.count_nonzero(worst > SLIGHT)]:
        if len(chosen) < MOST_NEW_REGIONS and all(
            (best[seed] != other).sum() > 2 for other in chosen
        ):
            chosen.append(best[seed])
    return Regions(np.pad(np.array(chosen, dtype=bool).reshape(-1, count), ((0, 0), (0, 1))))


def _violated_subsets(
    points: Any, values: Floats, count: int, most: int, *, brief: bool
) -> Triples:
    """Find the most violated rows of three points, with no point in more than a few of them.

    If `brief`, each remembers only what it must to be violated as much.
    """
    on = np.zeros((count + 1, len(values)), np.float32)
    on[points, np.arange(len(values))[:, None]] = 1
    on, weights = on[:count], values.astype(np.float32)
    sparse = csr_array(on.T)
    pairs = (on * weights) @ sparse
    ones, others = np.nonzero(np.triu((pairs > 0.02) & (pairs < 0.98), 1))
    chosen = np.argsort(np.abs(pairs[ones, others] - 0.5), kind="stable")[:MOST_PAIRS]
    ones, others = ones[chosen], others[chosen]
    all_three = (on[ones] * on[others] * weights) @ sparse
    loads = pairs[ones, others][:, None] + pairs[ones] + pairs[others] - 2 * all_three
    loads[np.arange(len(ones)), ones] = loads[np.arange(len(ones)), others] = 0
    triples = np.sort(np.column_stack([ones, others, loads.argmax(axis=1)]), axis=1)
    violations = loads.max(axis=1, initial=0).round(4) - 1
    order = np.argsort(-violations, kind="stable")[: np.count_nonzero(violations > SLIGHT)]
    uses, found = [0] * count, list[tuple[int, ...]]()
    for triple in dict.fromkeys(map(tuple, triples[order].tolist())):
        if len(found) < most and all(uses[point] < MOST_ROWS_OF_A_POINT for point in triple):
            found.append(triple)
            for point in triple:
                uses[point] += 1
    members = np.zeros((len(found), count + 1), np.bool_)
    np.put_along_axis(members, np.array(found, np.int64).reshape(-1, 3), True, axis=1)
    return Triples(members, _between(members, points) if brief else np.ones_like(members))


def _between(members: Marks, points: Any) -> Marks:
    """Add to each row's points those that a route passes between a first visit and a second."""
    visits = members[:, points].cumsum(axis=2, dtype=np.int8)
    rows, routes, places = np.nonzero((visits % 2 == 1) & (visits < visits[..., -1:]))
    recalls = members.copy()
    recalls[rows, points[routes, places]] = True
    return recalls
