"""Merge a line's two directions on the map, so that each street it uses is drawn once."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from ldfbrd.gis.polylines import distances_along
from ldfbrd.outputs.cartography.overlaps import overlaps
from ldfbrd.support.arrays import Floats, Indices

HIDDEN, ONE_WAY, BOTH_WAYS = range(3)
PIECE_SEGMENTS = 32  # a path is indexed in pieces of so many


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
    beside = _distances(inward, homeward.xy) <= within
    inward.kinds[beside & (inward.kinds != HIDDEN)] = BOTH_WAYS
    distances = _distances(homeward, inward.xy)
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
    street = overlaps(segments_of(trace.xy), tolerance)
    trace.kinds[street.opposite > 0] = BOTH_WAYS
    trace.kinds[street.earlier_same_way + street.earlier_opposite > 0] = HIDDEN
    return trace


def _distances(trace: Trace, xy: Floats) -> Floats:
    """Return how far the middle of each segment lies from the path through `xy`."""
    firsts = np.arange(0, len(xy) - 1, PIECE_SEGMENTS)[:, None]
    pieces = shapely.linestrings(xy[(firsts + np.arange(PIECE_SEGMENTS + 1)).clip(max=len(xy) - 1)])
    middles = shapely.points(segments_of(trace.xy).mean(axis=1))
    tree = shapely.STRtree(pieces, node_capacity=4)
    return np.asarray(tree.query_nearest(middles, return_distance=True, all_matches=False)[1])
