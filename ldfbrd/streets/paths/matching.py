"""Find the kerbs that a row of points stands for, such that a bus can drive from each to the next.

Each point has a few kerbs nearby, and the best chain of them is a shortest path through those
layers, as in map matching (Newson and Krumm, 2009). Costs are in km of driving.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely

from ldfbrd.gis.polylines import distances_along
from ldfbrd.streets.network import CORE
from ldfbrd.streets.paths.kerbs import Kerbs, kerbs_at
from ldfbrd.streets.paths.positions import KERB_M, SETBACK_M, Position
from ldfbrd.streets.paths.routing import Router
from ldfbrd.streets.profile import Stopping
from ldfbrd.support.arrays import Floats, Indices

# A kerb is considered if it is at most this much farther than the point's nearest.
FARTHER_M, MOST_KERBS = 25, 5
# What a kerb costs for each metre that it lies from its point, and for lying across the street.
KM_PER_METRE, WRONG_SIDE_KM = 0.01, 0.1
# The same for a drawn line, or the stop of the way home: a metre, and facing the wrong way.
KM_PER_METRE_ASIDE, WRONG_WAY_KM = 0.003, 1.0
# A point this near the centre line is on neither side.
CENTRE_LINE_M = 1.0
# A point this near a kerbside is one of our own stops, which nobody has moved.
UNMOVED_M = 0.1


class Candidate(NamedTuple):
    position: Position
    metres: float
    cost: float  # 0 only where there is no doubt


class MapMatcher:
    def __init__(self, router: Router, side: str, least: Stopping) -> None:
        """Index the streets whose `stopping` class is at least `least`. Only they have kerbs."""
        self.router, self.side, network = router, side, router.network
        states = np.flatnonzero(network.phase == CORE)
        edges = network.arc[states] // 2
        self._states = states[(network.stopping[edges] >= least) & (network.km[states] > 0)]
        self._tree = shapely.STRtree(network.lines[network.arc[self._states] // 2])
        self._km: dict[tuple[Position, ...], Floats] = {}

    def candidates(self, xy: Floats, reach_m: float) -> list[list[Candidate]]:
        """Return the kerbs of each stop, the likeliest first. There are none beyond the reach."""
        (near, _), nearest_m = self._tree.query_nearest(
            shapely.points(xy), max_distance=reach_m, all_matches=False, return_distance=True
        )
        within_m = np.full(len(xy), -1.0)
        within_m[near] = nearest_m + FARTHER_M
        owner, kerbs, metres = self._near(xy, within_m)
        across = [kerbs.is_across(n, complex(*xy[own]), self.side) for n, own in enumerate(owner)]
        costs = KM_PER_METRE * metres + WRONG_SIDE_KM * (
            (metres > CENTRE_LINE_M) & np.array(across, np.bool_)
        )
        return _best(len(xy), owner, kerbs, metres, costs)

    def heading_along(self, xy: Floats, headings: Any, reach_m: float) -> list[list[Candidate]]:
        """Return each point's kerbs that face about its heading, a complex number of length 1."""
        owner, kerbs, metres = self._near(xy, np.full(len(xy), reach_m))
        alike = (kerbs.heading / headings[owner]).real
        costs = KM_PER_METRE_ASIDE * metres + WRONG_WAY_KM * (1 - alike) / 2
        return _best(len(xy), owner, kerbs, metres, np.where(alike > 0.3, costs, np.inf))

    def opposite(self, position: Position, reach_m: float) -> list[Candidate]:
        """Return the kerbs that might serve the other direction, and last the kerb itself."""
        own = kerbs_at(self.router.network, [position])
        (found,) = self.heading_along(
            np.array([[own.xy[0].real, own.xy[0].imag]]), -own.heading, reach_m
        )
        return [*found, Candidate(position, 0, WRONG_WAY_KM)]

    def at_the_kerbside(self, xy: Floats) -> list[Candidate]:
        """Return the kerb whose `kerbside` this point is, once for each of its street's states."""
        network, sign, found = self.router.network, -1 if self.side == "right" else 1, []
        for state in self._states[
            self._tree.query(shapely.Point(xy), "dwithin", distance=2 * KERB_M)
        ].tolist():
            vertices = network.vertices(state)
            along, starts = distances_along(vertices), vertices @ [1, 1j]
            steps, lengths = np.diff(starts), np.diff(along)
            # Ahead of each segment's start, and to its left.
            offsets = (complex(*xy) - starts[:-1]) * steps.conj() / lengths.clip(1e-9)
            misses = abs(offsets - offsets.real.clip(0, lengths) - 1j * sign * KERB_M)
            if misses[n := misses.argmin()] <= UNMOVED_M:
                share = (along[n] + offsets[n].real.clip(0, lengths[n])) / along[-1]
                found.append(Candidate(Position(state, round(float(share), 9)), KERB_M, 0))
        return found

    def chain(self, layers: Sequence[Sequence[Candidate]]) -> list[Candidate]:
        """Return one candidate of each layer, such that the drive through them all costs least."""
        least, steps = np.array([one.cost for one in layers[0]], float), []
        for before, after in pairwise(layers):
            totals = least[:, None] + [self._km_from(one.position, after) for one in before]
            steps.append(totals.argmin(axis=0))
            least = totals.min(axis=0) + [one.cost for one in after]
        places = [int(least.argmin())]
        for step in reversed(steps):
            places.append(int(step[places[-1]]))
        return [layer[place] for layer, place in zip(layers, reversed(places), strict=True)]

    def _near(self, xy: Floats, within_m: Floats) -> tuple[Indices, Kerbs, Floats]:
        """Return the nearest kerb of each state within reach of each point: whose, and how far."""
        network, points = self.router.network, shapely.points(xy)
        asking = np.flatnonzero(within_m >= 0)
        owner, found = self._tree.query(points[asking], "dwithin", distance=within_m[asking])
        owner, states, lines = asking[owner], self._states[found], self._tree.geometries[found]
        # A stop keeps clear of the junctions at its street's ends.
        margin = (SETBACK_M / shapely.length(lines)).clip(max=0.5)
        share = shapely.line_locate_point(lines, points[owner], normalized=True).clip(
            margin, 1 - margin
        )
        share = np.where(network.arc[states] % 2, 1 - share, share).round(9)
        kerbs = kerbs_at(network, [*map(Position, states.tolist(), share.tolist())])
        return owner, kerbs, abs(kerbs.xy - xy[owner] @ [1, 1j])

    def _km_from(self, start: Position, ends: Sequence[Candidate]) -> Floats:
        key = (start, *(end.position for end in ends))
        if key not in self._km:
            self._km[key] = self.router.km_from(start, key[1:])
        return self._km[key]


def _best(
    count: int, owner: Indices, kerbs: Kerbs, metres: Floats, costs: Floats
) -> list[list[Candidate]]:
    options = [list[Candidate]() for _ in range(count)]
    for n in np.lexsort((kerbs.state, costs)).tolist():
        if len(own := options[owner[n]]) < MOST_KERBS and np.isfinite(costs[n]):
            own.append(Candidate(kerbs.position(n), metres.item(n), costs.item(n) + 1e-9))
    return options
