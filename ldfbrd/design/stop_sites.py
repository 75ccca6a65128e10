"""The kerbs at which lines might stop, and the order in which a direction passes them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely
from scipy.spatial import KDTree

from ldfbrd.design.layouts import Waypoint
from ldfbrd.design.stop_spacing import ACROSS_M, Passage, SiteTable
from ldfbrd.design.study_area import LineArea
from ldfbrd.network.bus_network import STOP
from ldfbrd.streets.paths.kerbs import kerbs_at, open_to_stops, spaced_along
from ldfbrd.streets.paths.positions import Position
from ldfbrd.support.arrays import Indices, Marks
from ldfbrd.walking.searches import Connectors


class StopSites:
    """Candidate stops on some streets: existing stops, given waypoints, and even steps along."""

    def __init__(self, area: LineArea, states: Indices, waypoints: Sequence[Waypoint]) -> None:
        self._area, network = area, area.router.network
        self._arc, self._length_m = network.arc.tolist(), shapely.length(network.lines).tolist()
        arcs = set(network.arc[states].tolist())
        existing = [at for at, _ in area.stops.existing if self._arc[at.state] in arcs]
        spaced = spaced_along(network, np.intersect1d(states, open_to_stops(network)))
        own = [waypoint.position for waypoint in waypoints]
        positions = [*existing, *own, *(() if area.existing_stops_only else spaced)]
        kerbs = {self._key(position): position for position in positions}
        self.positions = list(kerbs.values())
        self._number = {key: number for number, key in enumerate(kerbs)}
        self._by_arc = defaultdict(list)
        for (arc, fraction), number in sorted(self._number.items()):
            self._by_arc[arc].append((fraction, number))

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
        positions, metres, waypoints, driven_m = [through[0]], [0.0], [0], 0.0
        sites = [self.number(through[0])]
        for start, end in pairwise(through):
            for state, low, high in self._area.router.between(start, end).steps:
                length_m = self._length_m[self._arc[state] // 2]
                for fraction, site in self._by_arc.get(self._arc[state], ()):
                    if low < fraction <= high:
                        positions.append(Position(state, fraction))
                        metres.append(driven_m + (fraction - low) * length_m)
                        sites.append(site)
                driven_m += (high - low) * length_m
            if len(positions) - 1 == waypoints[-1] or positions[-1] != end:
                positions.append(end)
                metres.append(driven_m)
                sites.append(self.number(end))
            waypoints.append(len(positions) - 1)
        return Passage(np.array(sites), positions, np.array(metres), waypoints)

    def _key(self, position: Position) -> tuple[int, float]:
        return self._arc[position.state], position.fraction
