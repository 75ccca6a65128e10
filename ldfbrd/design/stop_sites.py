"""The kerbs at which lines might stop, and the order in which a direction passes them."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from ldfbrd.compiled.decorators import kernel
from ldfbrd.design.layouts import Waypoint
from ldfbrd.design.stop_spacing import ACROSS_M, Passage, SiteTable
from ldfbrd.design.study_area import LineArea
from ldfbrd.network.bus_network import STOP
from ldfbrd.streets.paths.kerbs import kerbs_at, open_to_stops, spaced_along
from ldfbrd.streets.paths.positions import Position
from ldfbrd.support.arrays import Floats, Indices, Marks, Records
from ldfbrd.walking.searches import Connectors

PASSED = np.dtype([("site", "i8"), ("state", "i8"), ("fraction", "f8"), ("metres", "f8")])


class SitesByArc(NamedTuple):
    """In CSR form, the sites on each directed street, in the order in which a bus passes them."""

    arc: Indices  # by state
    length_m: Floats
    first: Indices
    sites: Indices
    fractions: Floats


class StopSites:
    """Candidate stops on some streets: existing stops, given waypoints, and even steps along."""

    def __init__(self, area: LineArea, states: Indices, waypoints: Sequence[Waypoint]) -> None:
        self._area, network = area, area.router.network
        self._arc = network.arc.tolist()
        driven = set(network.arc[states].tolist())
        existing = [at for at, _ in area.stops.existing if self._arc[at.state] in driven]
        spaced = spaced_along(network, np.intersect1d(states, open_to_stops(network)))
        own = [waypoint.position for waypoint in waypoints]
        positions = [*existing, *own, *(() if area.existing_stops_only else spaced)]
        kerbs = {self._key(position): position for position in positions}
        self.positions = list(kerbs.values())
        self._number = {key: number for number, key in enumerate(kerbs)}
        arcs, fractions = np.array(list(kerbs)).T
        order = np.lexsort((fractions, arcs))
        first = arcs[order].searchsorted(np.arange(2 * len(network.lines) + 1))
        length_m = np.repeat(shapely.length(network.lines), 2)
        self._by_arc = SitesByArc(network.arc, length_m, first, order, fractions[order])
        self._found = np.zeros(2 * len(order) + 2, PASSED)

        self.kerbs = kerbs_at(network, self.positions)
        self.xy = np.column_stack([self.kerbs.xy.real, self.kerbs.xy.imag])
        self.tree = KDTree(self.xy)
        across = self.tree.sparse_distance_matrix(self.tree, ACROSS_M, output_type="ndarray")
        across = across[across["i"].argsort(kind="stable")]
        # A stand may lie where no stop could, so it is a site for its own line alone.
        stops = [*existing, *spaced, *(w.position for w in waypoints if w.kind == STOP)]
        self.table = SiteTable(
            self.marks(existing),
            self.marks(position for position in stops if self._key(position) in kerbs),
            area.built_up.has(self.xy),
            area.built_up.nearest_home_m(self.xy) / area.built_up.reach_m,
            across["i"].searchsorted(np.arange(len(self.xy) + 1)),
            np.ascontiguousarray(across["j"]),
        )

    @cached_property
    def access(self) -> Connectors:
        return self._area.catchment.walks.access(self.xy)

    def marks(self, positions: Iterable[Position]) -> Marks:
        found = np.zeros(len(self._number), np.bool_)
        found[[self.number(position) for position in positions]] = True
        return found

    def number(self, position: Position) -> int:
        return self._number[self._arc[position.state], position.fraction]

    def passage(self, through: Sequence[Position]) -> Passage:
        """Return the sites on the drive through some positions, which are sites themselves."""
        parts = [np.array([(self.number(through[0]), *through[0], 0.0)], PASSED)]
        waypoints, driven_m = [0], 0.0
        for start, end in pairwise(through):
            states = self._area.router.between(start, end).states
            count = _pass(self._by_arc, states, start.fraction, end.fraction, driven_m, self._found)
            driven_m = self._found["metres"].item(count)
            if not count or self._found.item(count - 1)[1:3] != end:
                self._found[count], count = (self.number(end), *end, driven_m), count + 1
            parts.append(self._found[:count].copy())
            waypoints.append(waypoints[-1] + count)
        found = np.concatenate(parts, dtype=PASSED)
        return Passage(found["site"], found["state"], found["fraction"], found["metres"], waypoints)

    def _key(self, position: Position) -> tuple[int, float]:
        return self._arc[position.state], position.fraction


@kernel
def _pass(
    by_arc: SitesByArc, states: Indices, start: float, end: float, driven_m: float, found: Records
) -> int:
    """List the sites on a drive, and return their number. The next entry has its last metres."""
    count = 0
    for step in range(len(states)):
        low, high = start if step == 0 else 0.0, end if step == len(states) - 1 else 1.0
        arc = by_arc.arc[states[step]]
        for place in range(by_arc.first[arc], by_arc.first[arc + 1]):
            if low < by_arc.fractions[place] <= high and count < len(found) - 1:
                here, count = found[count], count + 1
                here.site, here.state = by_arc.sites[place], states[step]
                here.fraction = by_arc.fractions[place]
                here.metres = driven_m + (here.fraction - low) * by_arc.length_m[arc]
        driven_m += (high - low) * by_arc.length_m[arc]
    found[count].metres = driven_m
    return count
