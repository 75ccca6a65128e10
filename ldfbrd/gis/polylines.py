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


def joined(pieces: Sequence[Floats]) -> Any:
    """Make one LineString of runs of vertices that each begin where the last one ends."""
    xy = np.concatenate(pieces)
    moved = np.concatenate([[True], np.abs(np.diff(xy, axis=0)).max(axis=1) > 1e-5])
    return shapely.linestrings(xy[moved] if moved.sum() > 1 else xy[[0, -1]])
