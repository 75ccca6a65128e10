"""Give lines stops all along the way, which they share where they run together.

Each direction of each line takes the stops that cost least, as a shortest path over the sites that
it passes: a stop costs a little, and so does a gap that is shorter or longer than the spacing. The
directions choose in turn, several times, and a stop that another has is free to use and dear to
pass. A demand point's own stop may give way to a neighbour that is within its walk.

Costs have no unit. A gap among homes of twice the spacing costs 1.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ldfbrd.design.layouts import VIA, LineLayout, Waypoint
from ldfbrd.design.stop_sites import StopSites
from ldfbrd.design.study_area import Catchment
from ldfbrd.network.bus_network import STOP
from ldfbrd.streets.paths.positions import Position
from ldfbrd.support.arrays import Floats, Marks
from ldfbrd.walking.router import chosen

# What a stop costs: one that exists, a new one across the street from another, and any other.
EXISTING, OPPOSITE, NEW = 0.03, 0.06, 0.2
# More for a new stop: at the very edge of the homes, and close to a stop that would serve as well.
FAR_FROM_HOMES, DUPLICATE = 0.1, 0.5
PASSING = 1.5  # a stop of any line, or the kerb across from it
RIDER_METRE = 0.00015  # of walking farther than to the stop that the optimiser chose
# A kerb this near a stop lies across from it. Stops this near along a line stand for each other.
ACROSS_M, DUPLICATE_STOP_M = 35, 130
# In the last sweeps no stop is added, so that no line passes one that it has not seen.
OPEN_SWEEPS, CLOSED_SWEEPS = 2, 2


class BoardingPoint(NamedTuple):
    """A demand point's riders, and its index among the homes of the catchment's walks."""

    riders: float
    home: int


def with_stops(
    layouts: Sequence[LineLayout],
    area: Catchment,
    existing: Iterable[Position],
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
    sites = StopSites([way for layout in layouts for way in layout.ways], existing, kept, area)
    lines = [
        [DirectionStops(way, sites, area, boarders, spacing_m) for way in layout.ways]
        for layout in layouts
    ]
    # The ways in lead, the longest first, as it is they that form the corridors.
    lines_in_turn = sorted(
        lines, key=lambda own: (-own[0].passage.metres[-1], own[0].passage.positions)
    )
    in_turn = [line[direction] for direction in range(2) for line in lines_in_turn]
    users, tree = sites.marks(kept).astype(np.int64), KDTree(sites.xy)
    across = tree.sparse_distance_matrix(tree, ACROSS_M, output_type="ndarray")
    for direction in in_turn:
        np.add.at(users, direction.stops, 1)
    for sweep in range(OPEN_SWEEPS + CLOSED_SWEEPS):
        for direction in in_turn:
            allowed = users > 0 if sweep >= OPEN_SWEEPS else np.ones(len(users), np.bool_)
            np.add.at(users, direction.stops, -1)
            beside = np.bincount(across["i"], users[across["j"]], len(users)) > 0
            direction.choose(users > 0, beside, allowed)
            np.add.at(users, direction.stops, 1)
    return [_fitted(*pair, fits) for pair in zip(layouts, lines, strict=True)]


def _fitted(
    layout: LineLayout, directions: list["DirectionStops"], fits: Callable[[LineLayout], bool]
) -> LineLayout:
    """Drop the stops that are missed least. The optimiser's own stops alone always fit."""
    while True:
        drawn = replace(layout, ways=(directions[0].waypoints(), directions[1].waypoints()))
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
        way: Sequence[Waypoint],
        sites: StopSites,
        area: Catchment,
        boarders: Mapping[str, BoardingPoint],
        spacing_m: float,
    ) -> None:
        self.way, self.sites, self.passage = way, sites, sites.passage(way)
        own, metres = self.passage.sites, self.passage.metres
        self.calls = [0, len(own) - 1]
        # Entry i, j is the cost of calling at place i, and next at place j.
        among_homes = sites.among_homes[own]
        built_up_m = np.append(
            0, np.cumsum(np.diff(metres) * (1.0 * among_homes[1:] + among_homes[:-1]) / 2)
        )
        too_long = ((built_up_m - built_up_m[:, None]) / spacing_m - 1).clip(min=0)
        too_short = (1 - (metres - metres[:, None]) / spacing_m).clip(min=0)
        self._gaps = too_long**2 + too_short**2
        self._gaps[np.tril_indices(len(own))] = np.inf
        self._walks: dict[str, tuple[int, Floats]] = {}
        for waypoint, place in zip(way, self.passage.waypoints, strict=True):
            for point in waypoint.points:
                extra = self._extra_walks(boarders[point], place, area, spacing_m)
                self._walks[point] = place, extra
                self._gaps[:place, place + 1 :] += np.minimum.outer(
                    extra[:place], extra[place + 1 :]
                )
        self._costs = self._gaps

    @property
    def stops(self) -> np.typing.NDArray[np.int64]:
        return self.passage.sites[self.calls]

    def choose(self, in_use: Marks, beside: Marks, allowed: Marks) -> None:
        """Choose this direction's stops, as a shortest path over its sites.

        Each array is by site: whether another direction stops there, whether one stops across the
        street, and whether this one may stop there.
        """
        sites, own, metres = self.sites, self.passage.sites, self.passage.metres
        in_use, beside, exists = in_use[own], beside[own], sites.exists[own]
        apart_m = abs(metres - metres[:, None])
        duplicates = ((apart_m <= DUPLICATE_STOP_M) & (in_use | exists)).any(axis=1)
        new = np.where(beside, OPPOSITE, NEW + FAR_FROM_HOMES * sites.nearest_home[own].clip(max=1))
        prices = np.select([in_use, exists], [0, EXISTING], new + DUPLICATE * duplicates)
        wanted = sites.among_homes[own] | beside
        wanted[[place for place, _ in self._walks.values()]] = True
        prices[~(wanted & sites.may_stop[own] & allowed[own])] = np.inf
        prices[-1] = 0
        # The kerbs beside stops that lie well clear of both ends of a gap are passed by.
        passed = np.append(0, np.cumsum(beside))
        after, before = (
            passed[metres.searchsorted(metres + sign * DUPLICATE_STOP_M)] for sign in (1, -1)
        )
        self._costs = self._gaps + prices + PASSING * (before - after[:, None]).clip(0, 2)
        self.calls = _shortest_path(self._costs)

    def least_missed(self) -> tuple[float, int]:
        """Return the least cost of dropping a stop, and that stop's index in `calls`."""
        costs, calls = self._costs, self.calls
        losses = [
            (costs[a, c] - costs[a, b] - costs[b, c], place)
            for place, (a, b, c) in enumerate(zip(calls, calls[1:], calls[2:], strict=False), 1)
        ]
        return min(losses, default=(np.inf, 0))

    def waypoints(self) -> list[Waypoint]:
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
            call: ends.get(call, Waypoint(self.passage.positions[call]))._replace(points=tuple(own))
            for call, own in points.items()
        }
        return [found[place] for place in sorted(found)]

    def _extra_walks(
        self, boarder: BoardingPoint, place: int, area: Catchment, spacing_m: float
    ) -> Floats:
        """Return what it costs to move a point's stop to each place, where that is allowed."""
        metres = self.passage.metres
        near = np.flatnonzero(abs(metres - metres[place]) <= spacing_m)
        kerbs = chosen(self.sites.access, self.passage.sites[near])
        walk_m = np.full(len(metres), np.inf)
        walk_m[near] = area.walks.from_home(boarder.home, kerbs, area.max_walk_m)
        for end in (0, -1):
            walk_m[end] = walk_m[end] if self.way[end].kind == STOP else np.inf
        extra_m = walk_m - min(walk_m[place], area.max_walk_m)
        return np.where(
            np.isfinite(extra_m), RIDER_METRE * boarder.riders * extra_m.clip(0, 1e9), np.inf
        )


def _shortest_path(costs: Floats) -> list[int]:
    """Return the cheapest way from the first place to the last, going only forwards."""
    least, before = np.zeros(len(costs)), np.zeros(len(costs), np.int64)
    for place in range(1, len(costs)):
        options = least[:place] + costs[:place, place]
        before[place] = options.argmin()
        least[place] = options[before[place]]
    path = [len(costs) - 1]
    while path[-1]:
        path.append(before.item(path[-1]))
    return path[::-1]
