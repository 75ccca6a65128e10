"""Choose the few pairs of kerbs that each demand point is offered.

A pair is scored in minutes, lower being better. The scores only make the shortlist: the optimiser
chooses from it by the true costs.
"""

from typing import Any, NamedTuple

import numpy as np

from ldfbrd.stops.corridors import corridor_minutes, weighted_minutes
from ldfbrd.stops.pairs import Stand
from ldfbrd.streets.paths.kerbs import Kerbs
from ldfbrd.streets.paths.routing import Router
from ldfbrd.support.arrays import Floats, Indices, Marks
from ldfbrd.walking.router import Walks

ROAD_MINUTES = {"trunk": 0, "primary": 0, "secondary": 0, "busway": 0, "tertiary": 2}
ROAD_MINUTES |= {"unclassified": 10, "residential": 14}
OTHER_ROAD_MINUTES = 22
# What a stop gains by being another point's too, since a bus then halts once for both.
SHARED_MINUTES = 3.0
# What it gains by being a stop already: as much as 120 m less of walking.
EXISTING_MINUTES = 3.0
# The stops of a pair should lie abreast. If not, two pairs may come in one order on the way in
# and in the same order on the way home, and the bus has to go round the block.
MINUTES_PER_M_ASKEW = 0.04
MINUTES_PER_M_APART = 0.01
# Kerbs that do not face each other can only be the end of a line, or be reached by a loop.
NOT_FACING_MINUTES = 10.0
# A second pair on the same streets adds little.
SAME_STREET_MINUTES = 14.0
STRAIGHT_ON_M = 40
WORST_OFFER_MINUTES = 12.0  # behind the point's best
KERBS_CONSIDERED = 64
SHORTLIST_PASSES = 2


class KerbShortlist(NamedTuple):
    """A point's best kerbs for one direction."""

    kerbs: Indices
    scores: Floats


def choose_pairs(
    router: Router,
    kerbs: Kerbs,
    exists: Marks,
    stands: list[Stand],
    reaches: list[Walks],
    riders: Floats,
    choices: int,
) -> list[list[tuple[int, int]]]:
    """Return each point's kerbs for the way in and the way home, the best pair first.

    `exists` marks the kerbs that are stops today. The last pair is one kerb for both ways, at which
    a line may end on its turning loop. The largest points choose first. Then all choose again,
    knowing what the others have taken.
    """
    network = router.network
    roads = np.array([ROAD_MINUTES.get(road, OTHER_ROAD_MINUTES) for road in network.highway])
    streets = np.where(network.name == "", -1, np.unique(network.name, return_inverse=True)[1])
    fixed = corridor_minutes(router, kerbs, stands, reaches, riders, roads[kerbs.edge])
    fixed = [minutes - EXISTING_MINUTES * exists for minutes in fixed]
    users = np.zeros((2, len(kerbs.state)), np.int64)
    chosen: list[list[tuple[int, int]]] = [[] for _ in reaches]
    for point in np.tile(np.argsort(-riders, kind="stable"), SHORTLIST_PASSES):
        _count(users, chosen[point], -1)
        near, walking = reaches[point].spots, weighted_minutes(reaches[point])
        scores = [
            own[near] + walking - SHARED_MINUTES * (used[near] > 0)
            for own, used in zip(fixed, users, strict=True)
        ]
        best = [own.argsort(kind="stable")[:KERBS_CONSIDERED] for own in scores]
        sides = [
            KerbShortlist(near[kept], own[kept]) for own, kept in zip(scores, best, strict=True)
        ]
        chosen[point] = _shortlist(kerbs, streets, choices, *sides)
        if choices > 1:
            end = int(near[(scores[0] + scores[1]).argmin()])
            chosen[point] = list(dict.fromkeys([*chosen[point], (end, end)]))
        _count(users, chosen[point], 1)
    return chosen


def _count(users: Indices, pairs: list[tuple[int, int]], step: int) -> None:
    for inward, home in pairs:
        users[0, inward] += step
        users[1, home] += step


def _shortlist(
    kerbs: Kerbs, streets: Indices, choices: int, *sides: KerbShortlist
) -> list[tuple[int, int]]:
    (inward, inward_scores), (home, home_scores) = sides
    ahead, back = kerbs.heading[inward, None], kerbs.heading[home]
    step = (kerbs.xy[home] - kerbs.xy[inward, None]) / ahead
    facing = -(back / ahead).real
    scores = (inward_scores[:, None] + home_scores) / 2
    scores += MINUTES_PER_M_ASKEW * np.abs(step.real) + MINUTES_PER_M_APART * np.abs(step.imag)
    scores += NOT_FACING_MINUTES * np.clip((0.9 - facing) / 0.6, 0, 1)
    worst, pairs = scores.min() + WORST_OFFER_MINUTES, list[tuple[int, int]]()
    taken = np.zeros(len(inward), np.bool_), np.zeros(len(home), np.bool_)
    while len(pairs) < choices:
        now = scores + SAME_STREET_MINUTES / 2 * (1.0 * taken[0][:, None] + taken[1])
        row, column = np.unravel_index(now.argmin(), now.shape)
        if now[row, column] > worst:
            break
        pairs.append((int(inward[row]), int(home[column])))
        for marks, side, kerb in zip(taken, (inward, home), pairs[-1], strict=True):
            marks |= _on_the_street_of(kerbs, streets, kerb, side)
    return pairs


def _on_the_street_of(kerbs: Kerbs, streets: Indices, kerb: int, others: Indices) -> Any:
    """Mark the kerbs that a bus passes if it drives straight on through this one."""
    alike = (kerbs.heading[others] / kerbs.heading[kerb]).real
    aside_m = np.abs(((kerbs.xy[others] - kerbs.xy[kerb]) / kerbs.heading[kerb]).imag)
    street = streets[kerbs.edge[kerb]]
    named = (streets[kerbs.edge[others]] == street) & (street >= 0)
    return (named & (alike > 0)) | ((alike > 0.7) & (aside_m < STRAIGHT_ON_M))
