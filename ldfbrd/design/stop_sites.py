"""The kerbs at which lines might stop, and the order in which each direction passes them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from ldfbrd.design.layouts import Waypoint
from ldfbrd.design.study_area import Catchment
from ldfbrd.network.bus_network import STOP
from ldfbrd.streets.paths.kerbs import kerbs_at, open_to_stops, spaced_along
from ldfbrd.streets.paths.positions import Position
from ldfbrd.support.arrays import Floats, Indices


class SiteSequence(NamedTuple):
    """The sites along one direction of a line, from its first waypoint to its last."""

    sites: Indices
    positions: list[Position]  # a street may have several states, and these are the line's own
    metres: Floats
    waypoints: list[int]  # the place of each among the sites


class StopSites:
    """Candidate stops: existing and kept ones, waypoints, and even steps along the lines."""

    def __init__(
        self,
        ways: Sequence[Sequence[Waypoint]],
        existing: Iterable[Position],
        kept: Sequence[Position],
        area: Catchment,
    ) -> None:
        self.router, network = area.router, area.router.network
        steps = (
            step
            for way in ways
            for start, end in pairwise(way)
            for step in self.router.between(start.position, end.position).steps
        )
        driven = np.unique([step.state for step in steps]).astype(np.int64)
        arcs = set(network.arc[driven].tolist())
        existing = [position for position in existing if network.arc[position.state] in arcs]
        spaced = spaced_along(network, np.intersect1d(driven, open_to_stops(network)))
        own = [waypoint for way in ways for waypoint in way]
        positions = [
            *existing,
            *kept,
            *(w.position for w in own),
            *spaced * (not area.existing_stops_only),
        ]
        kerbs = {self._key(position): position for position in positions}
        self._number = {key: number for number, key in enumerate(kerbs)}
        self._by_arc = defaultdict(list)
        for (arc, fraction), number in sorted(self._number.items()):
            self._by_arc[arc].append((fraction, number))
        self._length_m = shapely.length(network.lines)

        at = kerbs_at(network, list(kerbs.values())).xy
        self.xy = np.column_stack([at.real, at.imag])
        self.access = area.walks.access(self.xy)
        self.exists = self.marks(existing)
        self.among_homes = area.built_up.has(self.xy)
        self.nearest_home = area.built_up.nearest_home_m(self.xy) / area.built_up.reach_m
        # A stand may lie where no stop could, so it is a site for its own line alone.
        stops = [*existing, *kept, *spaced, *(w.position for w in own if w.kind == STOP)]
        self.may_stop = self.marks(position for position in stops if self._key(position) in kerbs)

    def marks(self, positions: Iterable[Position]) -> np.typing.NDArray[np.bool_]:
        found = np.zeros(len(self._number), np.bool_)
        found[[self.number(position) for position in positions]] = True
        return found

    def number(self, position: Position) -> int:
        return self._number[self._key(position)]

    def passage(self, way: Sequence[Waypoint]) -> SiteSequence:
        arc = self.router.network.arc
        positions, metres, waypoints, driven_m = [way[0].position], [0.0], [0], 0.0
        for start, end in pairwise(way):
            for state, low, high in self.router.between(start.position, end.position).steps:
                length_m = self._length_m[arc[state] // 2]
                for fraction, _ in self._by_arc[arc.item(state)]:
                    if low < fraction <= high:
                        positions.append(Position(state, fraction))
                        metres.append(driven_m + (fraction - low) * length_m)
                driven_m += (high - low) * length_m
            if len(positions) - 1 == waypoints[-1] or positions[-1] != end.position:
                positions.append(end.position)
                metres.append(driven_m)
            waypoints.append(len(positions) - 1)
        sites = np.array([self.number(position) for position in positions])
        return SiteSequence(sites, positions, np.array(metres), waypoints)

    def _key(self, position: Position) -> tuple[int, float]:
        return self.router.network.arc.item(position.state), position.fraction
