"""Match a line that was drawn by hand to legal streets, as a few points to pass through."""

from itertools import pairwise

import numpy as np
import shapely

from ldfbrd.streets.paths.matching import MapMatcher
from ldfbrd.streets.paths.positions import Position
from ldfbrd.support.arrays import Floats

# The drawing is looked at every so many metres, for streets this near that run its way.
TRACE_STEP_M, REACH_M = 100, 70
# A point is a slip of the hand if it makes the bus drive this much farther than the drawing goes.
SLIP_KM = 0.25
# So many points in a row with no street mean that the drawing leaves the streets.
ASTRAY = 3


def traced(xy: Floats, anywhere: MapMatcher, at_stops: MapMatcher) -> tuple[list[Position], Floats]:
    """Return the line's first stop and the points that hold it to the drawing, and the places
    where the drawing leaves the streets. There are no points if it lies on none.
    """
    line, router = shapely.linestrings(xy), anywhere.router
    along = np.linspace(0, line.length, max(2, round(line.length / TRACE_STEP_M) + 1))
    behind, here, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(line, (along + step).clip(0)))
        for step in (-TRACE_STEP_M / 4, 0, TRACE_STEP_M / 4)
    )
    headings = np.exp(1j * np.angle((ahead - behind) @ [1, 1j]))
    layers = anywhere.heading_along(here, headings, REACH_M)
    starts = at_stops.heading_along(here, headings, REACH_M)
    first = next((n for n, kerbs in enumerate(starts) if kerbs), len(layers))
    layers[: first + 1] = [*[[]] * first, *starts[first : first + 1]]
    lost = np.convolve([not kerbs for kerbs in layers], np.ones(ASTRAY))[1 : len(layers) + 1]
    if not (kept := [n for n, kerbs in enumerate(layers) if kerbs]):
        return [], here[:0]
    points = dict(
        zip(
            kept, (kerb.position for kerb in anywhere.chain([layers[n] for n in kept])), strict=True
        )
    )

    def added_km(a: int, b: int, c: int) -> float:
        return sum(
            sign * router.between(points[i], points[j]).km
            for i, j, sign in ((a, b, 1), (b, c, 1), (a, c, -1))
        )

    # Slips go first, the worst first. Then go the points that the bus would pass anyway.
    while triples := list(zip(kept, kept[1:], kept[2:], strict=False)):
        worst = max(triples, key=lambda triple: added_km(*triple))
        if added_km(*worst) <= SLIP_KM + (along[worst[2]] - along[worst[0]]) / 1000:
            break
        kept.remove(worst[1])
    needed = kept[:1]
    for point, after in pairwise(kept[1:]):
        needed += [point] * (abs(added_km(needed[-1], point, after)) > 1e-6)
    return [points[n] for n in dict.fromkeys([*needed, kept[-1]])], here[lost >= ASTRAY]
