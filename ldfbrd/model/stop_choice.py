"""The cheapest stops for points whose order is fixed: a shortest path through layers.

`choose_stops` is plain Python that Numba can compile, so the solvers' kernels use it too.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from ldfbrd.model.instance import Matrix, Stop

# Where distance is free, this price still makes the shorter of two ways win.
LEAST_PER_KM = 1e-30


class Chain(NamedTuple):
    """A sequence of points, in lists or arrays. Each has the stops from `first` up to `end`."""

    node: Any  # by stop, as are the next three
    cost: Any
    label: Any
    before: Any
    first: Any  # by link, as are the rest
    end: Any
    per_minute: Any  # the price of time on the leg that leaves it
    chosen: Any


def choose_stops(
    km: Matrix, minutes: Matrix, chain: Chain, links: int, per_km: float, start: int, ends: Any
) -> int:
    """Fill in `chain.chosen`, and return the position of the best of the nodes `ends`."""
    per_km = max(per_km, LEAST_PER_KM)
    for stop in range(chain.first[0], chain.end[0]):
        chain.label[stop] = per_km * km[start, chain.node[stop]] + chain.cost[stop]
    best, best_end, last = math.inf, 0, chain.first[links - 1]
    for link in range(links):
        first, end, per_minute = chain.first[link], chain.end[link], chain.per_minute[link]
        final = link == links - 1
        onward = range(len(ends)) if final else range(chain.first[link + 1], chain.end[link + 1])
        for target in onward:
            node = ends[target] if final else chain.node[target]
            least, before = math.inf, first
            for stop in range(first, end):
                label = chain.label[stop] + per_km * km[chain.node[stop], node]
                if per_minute > 0:
                    label += per_minute * minutes[chain.node[stop], node]
                if label < least:
                    least, before = label, stop
            if not final:
                chain.label[target], chain.before[target] = least + chain.cost[target], before
            elif least < best:
                best, best_end, last = least, target, before
    for link in range(links - 1, -1, -1):
        chain.chosen[link], last = last, chain.before[last]
    return best_end


def cheapest_nodes(
    km: Matrix,
    minutes: Matrix,
    start: int,
    stops: Sequence[Sequence[Stop]],
    ends: Sequence[int],
    *,
    per_km: float,
    per_minute: Sequence[float] = (),
) -> list[int]:
    """Return the nodes of the cheapest way from `start`, by a stop of each point, to an end.

    `per_minute` is what each point pays for its ride.
    """
    chain, aboard = Chain._make([] for _ in Chain._fields), 0.0
    for link, own in enumerate(stops):
        aboard += per_minute[link] if per_minute else 0.0
        chain.first.append(len(chain.node))
        chain.node.extend(stop.node for stop in own)
        chain.cost.extend(stop.cost for stop in own)
        chain.end.append(len(chain.node))
        chain.per_minute.append(aboard)
    for scratch in (chain.label, chain.before, chain.chosen):
        scratch.extend([0] * len(chain.node))
    end = choose_stops(km, minutes, chain, len(stops), per_km, start, ends)
    return [start, *(chain.node[stop] for stop in chain.chosen[: len(stops)]), ends[end]]
