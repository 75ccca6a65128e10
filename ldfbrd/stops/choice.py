"""Choose each demand point's few candidate stops (spots) among those within its walk.

A point keeps its nearest, and then takes any that it is promised. Each further choice comes from
a round of greedy set cover, which favours spots that many points can share, on main roads, and on
the way to a station.
"""

import heapq
import logging
from collections import defaultdict

import numpy as np

from ldfbrd.model.size import MOST_POINTS
from ldfbrd.support.arrays import Floats
from ldfbrd.walking.router import Walks

log = logging.getLogger(__name__)

ROAD_APPEAL = {"trunk": 3, "primary": 3, "secondary": 3, "busway": 3, "tertiary": 2.2}


def appeal_of(
    highways: list[str],
    xy: Floats,
    points: Floats,
    walks: list[Walks],
    stations: Floats,
    max_m: float,
) -> list[Floats]:
    """Score each walk, by the road that it leads to, its length and its direction."""
    roads = np.array([ROAD_APPEAL.get(highway, 1.0) for highway in highways])
    scores = []
    for point, walk in zip(points, walks, strict=True):
        station = stations[np.hypot(*(stations - point).T).argmin()]
        gained_m = np.hypot(*(point - station)) - np.hypot(*(xy[walk.spots] - station).T)
        detail = np.clip(1 + (0.6 * gained_m - 0.2 * walk.metres) / max_m, 0.1, None)
        scores.append(roads[walk.spots] * detail)
    return scores


def choose(
    xy: Floats,
    walks: list[Walks],
    appeal: list[Floats],
    promised: list[list[int]],
    choices: int,
    max_m: float,
) -> list[list[int]]:
    chosen = [walk.spots[walk.metres.argsort(kind="stable")[:1]].tolist() for walk in walks]
    in_use = np.isin(np.arange(len(xy)), [spot for own in chosen for spot in own])
    for number in range(1, choices):
        # A point gains little from a spot beside one that it has, unless there is no other.
        offers: dict[int, dict[int, float]] = defaultdict(dict)
        owed = {
            point: waiting[0]
            for point, own in enumerate(promised)
            if (waiting := [spot for spot in own if spot not in chosen[point]])
        }
        for point, (walk, scores) in enumerate(zip(walks, appeal, strict=True)):
            if point in owed:
                continue
            steps = xy[walk.spots, None] - xy[chosen[point]]
            apart_m = np.hypot(*steps.T).min(axis=0, initial=np.inf)
            scores = scores * np.clip(2 * apart_m / max_m, 0.05, 1) * (1 + in_use[walk.spots] / 2)
            for spot, score in zip(walk.spots.tolist(), scores.tolist(), strict=True):
                if spot not in chosen[point]:
                    offers[spot][point] = score
        picks = _greedy_cover(offers) | owed
        in_use[list(picks.values())] = True
        if in_use.sum() > MOST_POINTS:
            log.warning(
                "walking.choices is held to %d, or the matrices would be too large.", number
            )
            break
        for point, spot in picks.items():
            chosen[point].append(spot)
    return chosen


def _greedy_cover(offers: dict[int, dict[int, float]]) -> dict[int, int]:
    """Give each point a spot, taking first the spot that is worth most to those still without."""
    queue = [(-sum(scores.values()), spot) for spot, scores in offers.items()]
    heapq.heapify(queue)
    picks: dict[int, int] = {}
    while queue:
        _, spot = heapq.heappop(queue)
        waiting = {point: score for point, score in offers[spot].items() if point not in picks}
        if waiting and queue and (-sum(waiting.values()), spot) > queue[0]:
            heapq.heappush(queue, (-sum(waiting.values()), spot))
        else:
            picks |= dict.fromkeys(waiting, spot)
    return picks
