"""Find the segments of paths that run along the same street.

Comparing each segment with every other on its street would take the square of their number. So they
are counted at a few probes along each street, and each segment takes the counts of a probe on it.
"""

from typing import NamedTuple

import numpy as np
import shapely

from ldfbrd.support.arrays import Floats, Indices, Marks

PARALLEL = 0.999  # the least cosine between the segments of one street
FIRST_SPACING = 256  # of the probes, in tolerances


class Overlaps(NamedTuple):
    """For each segment, how many passes share its street. An earlier pass has a lower index."""

    same_way: Indices  # its own included
    earlier_same_way: Indices
    opposite: Indices
    earlier_opposite: Indices


def overlaps(ends: Floats, tolerance: float) -> Overlaps:
    """`ends` has the two ends of each segment, path after path. Segments within `tolerance` of each
    other are on one street."""
    middles, steps = ends.mean(axis=1) @ [1, 1j], (ends[:, 1] - ends[:, 0]) @ [1, 1j]
    # How far from its middle a probe may lie. At its very end, another street may be counted.
    reach = np.maximum(abs(steps) / 2 - 2 * tolerance, tolerance)
    tree, headings = shapely.STRtree(shapely.linestrings(ends)), np.angle(steps)
    counts, is_open = np.zeros((4, len(ends)), np.int64), np.ones(len(ends), np.bool_)
    counts[0], spacing = 1, FIRST_SPACING * tolerance
    while len(left := np.flatnonzero(is_open)):
        probes = left[np.unique((middles[left] / spacing).round(), return_index=True)[1]]
        points = shapely.points(middles[probes].real, middles[probes].imag)
        at, segments = tree.query(points, "dwithin", distance=tolerance)
        along = np.cos(headings[segments] - headings[probes[at]])
        order = np.lexsort((segments, at))
        order = order[abs(along[order]) > PARALLEL]
        at, segments = at[order], segments[order]
        found = _count(at, segments, along[order] > 0)
        off = abs(middles[probes[at]] - middles[segments])
        usable = np.flatnonzero(is_open[segments] & (off <= reach[segments]))
        usable = usable[np.argsort(off[usable], kind="stable")]
        done, nearest = np.unique(segments[usable], return_index=True)
        counts[:, done], is_open[done] = found[:, usable[nearest]], False
        is_open[probes], spacing = False, max(spacing / 2, tolerance / 2)
    return Overlaps(*counts)


def _count(at: Indices, segments: Indices, forwards: Marks) -> Indices:
    """Return the rows of `Overlaps` for each meeting of a probe and a segment, sorted by both."""
    # Where a probe lies on a vertex, the segments on either side are one pass.
    is_new = np.ones(len(at), np.bool_)
    is_new[1:] = (np.diff(at) != 0) | (np.diff(segments) != 1) | (forwards[1:] != forwards[:-1])
    passes = np.zeros((2, len(at) + 1), np.int64)  # so far, against the probe's way and with it
    passes[:, 1:] = np.cumsum([is_new & ~forwards, is_new & forwards], axis=1)
    first, end = np.searchsorted(at, at), np.searchsorted(at, at, side="right")
    own, other, here = forwards.astype(np.int64), (~forwards).astype(np.int64), np.arange(len(at))
    return np.array([
        passes[own, end] - passes[own, first],
        passes[own, here + 1] - passes[own, first] - 1,
        passes[other, end] - passes[other, first],
        passes[other, here] - passes[other, first],
    ])  # fmt: skip
