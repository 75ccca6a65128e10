"""The cheapest whole walk through each point for its weight, from the halves on either side."""

import math
from typing import NamedTuple

from ldfbrd.compiled.decorators import as_index, helper, kernel
from ldfbrd.solvers.ascent.walks import END, Side, Sites, is_at
from ldfbrd.support.arrays import Floats


class Usage(NamedTuple):
    """The walks chosen, each counted by the share of its weight that its point has."""

    rate: Floats  # by point: the least cost per unit of weight of a walk through it
    highest_rate: Floats  # by point: above this, it is left out
    visits: Floats  # by point, with one for being left out
    starts: Floats  # by site
    scratch: Floats


@kernel
def choose_walks(sites: Sites, before: Side, after: Side, usage: Usage) -> None:
    """Join the halves at each point's sites, which are numbered in the order of their points."""
    site = as_index(0)
    for point in range(len(usage.rate)):
        best, chosen, head, tail = math.inf, site, as_index(0), as_index(0)
        while site < len(sites.point) and sites.point[site] == point:
            rate, first, second = _best_join(sites, before, after, site, usage.scratch)
            if rate < best:
                best, chosen, head, tail = rate, site, first, second
            site += 1
        usage.rate[point] = min(best, usage.highest_rate[point])
        if best >= usage.highest_rate[point]:
            usage.visits[point] += 1
            continue
        share = sites.weight[chosen] / (head + tail - sites.weight[chosen])
        one, two = before.labels[head, chosen], after.labels[tail, chosen]
        clash = _clash(sites, one.via, two.via)
        yields = clash and one.other + two.best < one.best + two.other
        usage.visits[point] += share
        usage.starts[_trace(sites, before, chosen, head, yields, share, usage)] += share
        _trace(sites, after, chosen, tail, clash and not yields, share, usage)


@helper
def _clash(sites: Sites, one: int, other: int) -> bool:
    return other != END and is_at(sites, one, sites.point[other])


@helper
def _joined(sites: Sites, before: Side, after: Side, site: int, head: int, tail: int) -> float:
    """Return the cost per unit of weight of the best walk with these weights on either side."""
    one, two = before.labels[head, site], after.labels[tail, site]
    cost = one.best + two.best
    if _clash(sites, one.via, two.via):
        cost = min(one.other + two.best, one.best + two.other)
    return float((cost - sites.cost[site]) / (head + tail - sites.weight[site]))


@helper
def _best_join(
    sites: Sites, before: Side, after: Side, site: int, least: Floats
) -> tuple[float, int, int]:
    """Try full buses and lone half-walks first. Their rate rules out most other pairs at once."""
    own, most = sites.weight[site], len(before.labels) - 1
    best, best_head, best_tail = math.inf, own, own
    for head in range(own, most + 1):
        for full in range(2):
            tail = own + full * (most - head)
            rate = _joined(sites, before, after, site, head, tail)
            if rate < best:
                best, best_head, best_tail = rate, head, tail
    guess, lowest = best, math.inf
    for tail in range(own, most + 1):
        lowest = min(lowest, after.labels[tail, site].best - guess * tail)
        least[tail] = lowest
    for head in range(own, most + 1):
        margin = before.labels[head, site].best - sites.cost[site] - guess * (head - own)
        for tail in range(most + own - head, own - 1, -1):
            if guess < math.inf and margin + least[tail] >= 0:
                break
            rate = _joined(sites, before, after, site, head, tail)
            if rate < best:
                best, best_head, best_tail = rate, head, tail
    return best, best_head, best_tail


@helper
def _trace(
    sites: Sites, side: Side, site: int, total: int, second: bool, share: float, usage: Usage
) -> int:
    """Count the visits of a half-walk beyond `site`, and return the site at its end."""
    while True:
        label = side.labels[total, site]
        via = as_index(label.other_via if second else label.via)
        if via == END:
            return site
        total -= sites.weight[site]
        second = is_at(sites, side.labels[total, via].via, sites.point[site])
        site = via
        usage.visits[sites.point[site]] += share
