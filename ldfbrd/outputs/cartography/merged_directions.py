"""Merge a line's two directions on the map, so that each street it uses is drawn once."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from ldfbrd.gis.polylines import distances_along
from ldfbrd.support.arrays import Floats, Indices

HIDDEN, ONE_WAY, BOTH_WAYS = range(3)


class Trace(NamedTuple):
    """The vertices of a path, and how each segment between them is drawn."""

    xy: Floats
    kinds: Indices

    @classmethod
    def of(cls, line: Any) -> "Trace":
        xy = shapely.get_coordinates(line)
        return cls(xy, np.full(len(xy) - 1, ONE_WAY))


def segments_of(xy: Floats) -> Floats:
    return np.stack([xy[:-1], xy[1:]], axis=1)


def merge_directions(
    way_in: Any, way_home: Any, loop_share: float, *, within: float, tolerance: float, step: float
) -> tuple[Trace, Trace]:
    """Hide the outbound path where it lies `within` a distance of the inbound one.

    The inbound path is then marked as two-way there.

    Its last `loop_share` is out of service and hidden too, as it has a layer of its own.
    """
    inward, whole = (_once(line, tolerance, step) for line in (way_in, way_home))
    along = distances_along(whole.xy)
    count = max(1, int(((along[1:] + along[:-1]) / 2 <= (1 - loop_share) * along[-1]).sum()))
    whole.kinds[count:] = HIDDEN
    homeward = Trace(whole.xy[: count + 1], whole.kinds[:count])  # which shares the kinds
    way_home = shapely.linestrings(homeward.xy)
    beside = _distances(inward, way_home) <= within
    inward.kinds[beside & (inward.kinds != HIDDEN)] = BOTH_WAYS
    distances = _distances(homeward, way_in)
    apart = distances > within
    # A branch goes on for as long as it closes in, so that it joins the line with no gap.
    lengths = np.hypot(*np.diff(homeward.xy, axis=0).T)
    closing = 2 * np.diff(distances) / (lengths[:-1] + lengths[1:])
    on_line = distances <= tolerance
    for n in range(1, len(apart)):
        apart[n] |= apart[n - 1] and closing[n - 1] < -0.1 and not on_line[n]
    for n in range(len(apart) - 2, -1, -1):
        apart[n] |= apart[n + 1] and closing[n] > 0.1 and not on_line[n]
    homeward.kinds[~apart] = HIDDEN
    return inward, whole


def _once(line: Any, tolerance: float, step: float) -> Trace:
    """Hide what a path drives for the second time, as on its way out of a dead end."""
    trace = Trace.of(shapely.segmentize(line, step) if line.length else line)
    ends = segments_of(trace.xy)
    tree = shapely.STRtree(shapely.linestrings(ends))
    own, other = tree.query(shapely.points(ends.mean(axis=1)), "dwithin", distance=tolerance)
    headings = np.angle((ends[:, 1] - ends[:, 0]) @ np.array([1, 1j]))
    along = np.cos(headings[other] - headings[own])
    back, again = along < -0.999, (along > 0.999) & (other < own - 2)
    trace.kinds[own[back]] = BOTH_WAYS
    trace.kinds[own[again | (back & (other < own))]] = HIDDEN
    return trace


def _distances(trace: Trace, line: Any) -> Floats:
    return np.asarray(shapely.distance(shapely.points(segments_of(trace.xy).mean(axis=1)), line))
