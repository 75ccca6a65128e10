"""Cut and join lines that are given as arrays of vertices."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from ldfbrd.support.arrays import Floats


def distances_along(xy: Floats) -> Floats:
    """Return how far along the line each vertex lies."""
    return np.append(0, np.hypot(*(xy[1:] - xy[:-1]).T).cumsum())


def cut(xy: Floats, start: float, end: float) -> Floats:
    """Return the vertices of the part between two shares of a line's length."""
    along = distances_along(xy)
    low, high = start * along[-1], end * along[-1]
    first, last = np.transpose([np.interp((low, high), along, axis) for axis in xy.T])
    return np.vstack([first, xy[(along > low) & (along < high)], last])


def split(xy: Floats, metres: Floats) -> list[Any]:
    """Return the LineStrings between each two of some rising distances along a line."""
    along = distances_along(xy)
    ends = np.transpose([np.interp(metres, along, axis) for axis in xy.T])
    first, last = along.searchsorted(metres, "right"), along.searchsorted(metres, "left")
    return [
        joined([ends[n : n + 1], xy[first[n] : last[n + 1]], ends[n + 1 : n + 2]])
        for n in range(len(metres) - 1)
    ]


def joined(pieces: Sequence[Floats]) -> Any:
    """Make one LineString of runs of vertices that each begin where the last one ends."""
    xy = np.concatenate(pieces)
    moved = np.concatenate([[True], np.abs(np.diff(xy, axis=0)).max(axis=1) > 1e-5])
    return shapely.linestrings(xy[moved] if moved.sum() > 1 else xy[[0, -1]])


def located_in_order(xy: Floats, points: Floats) -> tuple[Floats, Floats]:
    """Place points along a line such that none comes before the one before it.

    Return how far along it each lies, and how far off. The sum of the latter is least, so a line
    that passes a spot twice gives each of two points there its own pass.
    """
    starts, steps, along = xy[:-1], np.diff(xy, axis=0), distances_along(xy)
    offsets = points[:, None] - starts
    shares = ((offsets * steps).sum(axis=2) / (steps**2).sum(axis=1).clip(1e-12)).clip(0, 1)
    off = np.linalg.norm(offsets - shares[..., None] * steps, axis=2)
    totals = off.copy()
    for n in range(1, len(points)):
        totals[n] += np.minimum.accumulate(totals[n - 1])
    segments = np.zeros(len(points), np.int64)
    for n in reversed(range(len(points))):
        segments[n] = totals[n, : segments[n + 1] + 1 if n + 1 < len(points) else None].argmin()
    rows = np.arange(len(points))
    metres = along[segments] + shares[rows, segments] * np.diff(along)[segments]
    return np.maximum.accumulate(metres), off[rows, segments]
