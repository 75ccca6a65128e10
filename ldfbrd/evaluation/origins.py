"""Choose the homes from which journeys to destinations are found. Each stands for a group."""

import heapq
from typing import NamedTuple

import numpy as np

from ldfbrd.support.arrays import Floats, Indices
from ldfbrd.walking.router import WalkRouter, chosen
from ldfbrd.walking.searches import rows_of

MOST_ORIGINS = 1000


class Origins(NamedTuple):
    homes: Indices  # neighbours follow each other
    of_row: Indices  # for each row of the catchment: its origin


def origins_of(walks: WalkRouter, people: Floats, most: int = MOST_ORIGINS) -> Origins:
    """Give each row the origin that is nearest on foot. Up to `most` rows are each their own.

    The rows are the first homes of `walks`. No bus has a part in this.
    """
    if len(people) <= most:
        return Origins(np.arange(len(people)), np.arange(len(people)))
    xy, weights = walks.homes[: len(people)], people + 1e-6 * people.mean()
    groups, of_row, homes = _clusters(xy, weights, most), np.empty(len(people), np.int64), []
    for number, rows in enumerate(groups):
        middle = np.average(xy[rows], axis=0, weights=weights[rows])
        homes.append(rows[np.linalg.norm(xy[rows] - middle, axis=1).argmin()])
        of_row[rows] = number
    first, doors = rows_of(walks.doors.first, np.array(homes))
    metres, door = (own[: len(people)] for own in walks.to_nearest(chosen(walks.doors.ways, doors)))
    of_row = np.where(np.isfinite(metres), first.searchsorted(door, "right") - 1, of_row)
    of_row[homes] = np.arange(len(homes))
    return Origins(np.array(homes), of_row)


def _clusters(xy: Floats, weights: Floats, most: int) -> list[Indices]:
    """Halve the group whose people lie farthest from its middle, until there are enough groups."""

    def entry(path: str, rows: Indices) -> tuple[float, str, Indices, Indices]:
        own = weights[rows]
        offsets = xy[rows] - own @ xy[rows] / own.sum()
        spread = own @ offsets**2
        is_low = offsets[:, spread.argmax()] < 0
        can_split = is_low.any() and not is_low.all()
        return -float(spread.sum()) if can_split else 0.0, path, rows[is_low], rows[~is_low]

    heap = [entry("", np.arange(len(xy)))]
    while len(heap) < most and heap[0][0] < 0:
        _, path, low, high = heapq.heappop(heap)
        heapq.heappush(heap, entry(f"{path}0", low))
        heapq.heappush(heap, entry(f"{path}1", high))
    return [np.append(low, high) for *_, low, high in sorted(heap, key=lambda one: one[1])]
