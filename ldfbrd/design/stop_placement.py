"""Give lines stops all along the way, which they share where they run together.

The directions of all the lines choose their stops in turn, several times, as in `stop_spacing`. A
demand point's own stop may give way to a neighbour that is within its walk.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ldfbrd.design.layouts import VIA, LineLayout, Way, Waypoint
from ldfbrd.design.stop_sites import StopSites
from ldfbrd.design.stop_spacing import StopChoice
from ldfbrd.design.study_area import LineArea
from ldfbrd.network.bus_network import STOP
from ldfbrd.streets.paths.positions import Position
from ldfbrd.support.arrays import Floats, Indices
from ldfbrd.walking.router import chosen

RIDER_METRE = 0.00015  # the cost of walking farther than to the stop that the optimiser chose
# In the last sweeps no stop is added, so that no line passes one that it has not seen.
OPEN_SWEEPS, CLOSED_SWEEPS = 2, 2


class BoardingPoint(NamedTuple):
    """A demand point's riders, and its index among the homes of the catchment's walks."""

    riders: float
    home: int


def with_stops(
    layouts: Sequence[LineLayout],
    area: LineArea,
    kept: Sequence[Position],
    boarders: Mapping[str, BoardingPoint],
    spacing_m: float,
    fits: Callable[[LineLayout], bool],
) -> list[LineLayout]:
    """Return the layouts with all their stops, less any for which a line has no time to `fit`.

    `kept` are the stops of other lines, which stay as they are. The result does not depend on the
    layouts' order or ids.
    """
    if not layouts:
        return []
    ways = [way for layout in layouts for way in layout.ways]
    drives = (area.router.between(a.position, b.position) for w in ways for a, b in pairwise(w))
    driven = np.unique(np.concatenate([drive.states for drive in drives]))
    sites = StopSites(area, driven, [*map(Waypoint, kept), *(w for way in ways for w in way)])
    lines = [
        [DirectionStops(way, sites, area, boarders, spacing_m) for way in layout.ways]
        for layout in layouts
    ]
    # The ways in lead, the longest first, as it is they that form the corridors.
    lines_in_turn = sorted(
        lines,
        key=lambda own: (
            -own[0].passage.metres[-1],
            own[0].passage.states.tolist(),
            own[0].passage.fractions.tolist(),
        ),
    )
    in_turn = [line[direction] for direction in range(2) for line in lines_in_turn]
    users = sites.marks(kept).astype(np.int64)
    for direction in in_turn:
        np.add.at(users, direction.stops, 1)
    for sweep in range(OPEN_SWEEPS + CLOSED_SWEEPS):
        for direction in in_turn:
            was_stop = users > 0
            np.add.at(users, direction.stops, -1)
            allowed = was_stop[direction.passage.sites] if sweep >= OPEN_SWEEPS else None
            direction.calls = direction.choice.best(users, allowed)
            np.add.at(users, direction.stops, 1)
    return [_fitted(*pair, fits) for pair in zip(layouts, lines, strict=True)]


def _fitted(
    layout: LineLayout, directions: list["DirectionStops"], fits: Callable[[LineLayout], bool]
) -> LineLayout:
    """Drop the stops that are missed least. The optimiser's own stops alone always fit."""
    while True:
        drawn = layout._replace(ways=(directions[0].waypoints(), directions[1].waypoints()))
        if fits(drawn):
            return drawn
        loss, place, direction = min(
            ((*own.least_missed(), own) for own in directions), key=lambda option: option[0]
        )
        if np.isinf(loss):
            return layout
        del direction.calls[place]


class DirectionStops:
    """The stops of one direction. `calls` index its sequence of sites, both ends included."""

    def __init__(
        self,
        way: Way,
        sites: StopSites,
        area: LineArea,
        boarders: Mapping[str, BoardingPoint],
        spacing_m: float,
    ) -> None:
        self.way, self.sites, self.passage = way, sites, sites.passage([w.position for w in way])
        self.calls = [0, len(self.passage.sites) - 1]
        self._walks = {
            point: (place, self._extra_walks(boarders[point], place, area, spacing_m))
            for waypoint, place in zip(way, self.passage.waypoints, strict=True)
            for point in waypoint.points
        }
        self.choice = StopChoice(sites.table, self.passage, spacing_m, list(self._walks.values()))

    @property
    def stops(self) -> Indices:
        return self.passage.sites[self.calls]

    def least_missed(self) -> tuple[float, int]:
        """Return the least cost of dropping a stop, and that stop's index in `calls`."""
        cost, calls = self.choice.cost, self.calls
        losses = [
            (cost(a, c) - cost(a, b) - cost(b, c), place)
            for place, (a, b, c) in enumerate(zip(calls, calls[1:], calls[2:], strict=False), 1)
        ]
        return min(losses, default=(np.inf, 0))

    def waypoints(self) -> Way:
        points: dict[int, list[str]] = {call: [] for call in self.calls}
        for point, (place, extra) in self._walks.items():
            gap = next(pair for pair in pairwise(self.calls) if pair[0] <= place <= pair[1])
            points[place if place in gap else min(gap, key=extra.item)].append(point)
        ends = {self.calls[0]: self.way[0], self.calls[-1]: self.way[-1]}
        found = {
            place: waypoint
            for place, waypoint in zip(self.passage.waypoints, self.way, strict=True)
            if waypoint.kind == VIA
        } | {
            call: ends.get(call, Waypoint(self.passage.position(call)))._replace(points=tuple(own))
            for call, own in points.items()
        }
        return tuple(found[place] for place in sorted(found))

    def _extra_walks(
        self, boarder: BoardingPoint, place: int, area: LineArea, spacing_m: float
    ) -> Floats:
        """Return what it costs to move a point's stop to each place, where that is allowed."""
        metres = self.passage.metres
        near = np.flatnonzero(abs(metres - metres[place]) <= spacing_m)
        kerbs = chosen(self.sites.access, self.passage.sites[near])
        walk_m = np.full(len(metres), np.inf)
        walk_m[near] = area.catchment.walks.from_home(
            boarder.home, kerbs, area.catchment.max_walk_m
        )
        for end in (0, -1):
            walk_m[end] = walk_m[end] if self.way[end].kind == STOP else np.inf
        extra_m = walk_m - min(walk_m[place], area.catchment.max_walk_m)
        return np.where(
            np.isfinite(extra_m), RIDER_METRE * boarder.riders * extra_m.clip(0, 1e9), np.inf
        )
