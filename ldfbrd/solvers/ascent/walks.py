"""The cheapest walks to each site for each whole weight, by dynamic programming.

A walk may come back to a point, though not straight after leaving it: the q-routes of Christofides,
Mingozzi and Toth (1981). Every route is such a walk.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ldfbrd.compiled.decorators import helper, kernel
from ldfbrd.support.arrays import Floats, Indices, Records

END = -1
# `other` is the best walk that comes by another point than `best` does. `via` names the site.
LABEL = np.dtype([("best", "f8"), ("other", "f8"), ("via", "i4"), ("other_via", "i4")])


class Side(NamedTuple):
    """Half-walks: from a centre up to a site, or from a site on to a station."""

    links: NDArray[np.int32]  # by site, the sites that may come next towards the walk's end
    legs: Floats  # their costs
    ends: Floats  # by site, the cost of going straight to the end
    labels: Records  # by weight and site, each with the site's own weight and cost


class Sites(NamedTuple):
    point: Indices
    weight: Indices
    cost: Floats  # less the point's prize


@kernel
def label_side(sites: Sites, side: Side) -> None:
    for total in range(len(side.labels)):
        for site in range(len(sites.point)):
            rest, point = total - sites.weight[site], sites.point[site]
            best = side.ends[site] if rest == 0 else math.inf
            other, via, other_via = math.inf, END, END
            if rest > 0:
                earlier, links, legs = side.labels[rest], side.links[site], side.legs[site]
                for k in range(len(links)):
                    label = earlier[np.uint32(links[k])]
                    if label.best + legs[k] >= other:
                        continue
                    cost = legs[k] + (label.other if is_at(sites, label.via, point) else label.best)
                    same_point = is_at(sites, via, sites.point[links[k]])
                    if cost < best:
                        if not same_point:
                            other, other_via = best, via
                        best, via = cost, links[k]
                    elif cost < other and not same_point:
                        other, other_via = cost, links[k]
            label = side.labels[total, site]
            label.best, label.other = best + sites.cost[site], other + sites.cost[site]
            label.via, label.other_via = via, other_via


@helper
def is_at(sites: Sites, site: int, point: int) -> bool:
    return bool(site != END and sites.point[site] == point)
