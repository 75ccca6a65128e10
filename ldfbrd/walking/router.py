"""Walks over the footpaths between homes, stations and any stops."""

import threading
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ldfbrd.support.arrays import Floats, Indices
from ldfbrd.walking import searches, sweeps
from ldfbrd.walking.footpaths import Footpaths, PieceSize
from ldfbrd.walking.searches import Connectors, Joined, Links, Search, singly
from ldfbrd.walking.searches import chosen as chosen

# A stop farther than this from every footpath lies beyond the map, and nobody can walk to it.
FARTHEST_STOP_M = 400
# The straight line from an entrance to its station is used if it saves more than this.
LEAST_SHORT_CUT_M = 160

# In CSR form: where each row starts, the places that it has, and the metres to each.
Near = tuple[Indices, Indices, Floats]


class Nearest(NamedTuple):
    """For each home: the least of a start's initial metres plus the walk, and which start."""

    metres: Floats
    start: Indices


class Walks(NamedTuple):
    """The stops within a walk of one home, in their own order, and the metres to each."""

    spots: Indices
    metres: Floats

    def to(self, spot: int) -> float:
        return float(self.metres[self.spots.searchsorted(spot)])

    def only(self, kept: NDArray[np.bool_] | Indices) -> "Walks":
        return Walks(self.spots[kept], self.metres[kept])


@dataclass(frozen=True)
class ShortWalks:
    """Walks by Dijkstra's algorithm, which need nothing prepared. Threads may search at once."""

    footpaths: Footpaths
    homes: Floats
    doors: Joined  # of each home
    least_piece: ClassVar = PieceSize.SMALL  # of those that places may join

    def access(self, xy: Floats, farthest_m: float = FARTHEST_STOP_M) -> Connectors:
        """Join stops to the footpaths. One that is too far from them has infinite walks."""
        return self.footpaths.join_stops(xy, self.least_piece, farthest_m)

    def entrances(self, xy: Floats) -> Connectors:
        """Return the ways into the stations at these positions. A station may have several.

        Where mapped paths lead on from an entrance, and not far round, they are the truer walk.
        """
        found = self.footpaths.join_stations(xy, self.least_piece)
        is_kept = np.arange(len(found.nodes)) < len(np.reshape(xy, (-1, 2)))
        if not is_kept.all():
            by_paths_m = self.between(chosen(found, np.flatnonzero(is_kept)), found)
            is_kept |= by_paths_m - 2 * found.off_path_m > LEAST_SHORT_CUT_M
        return chosen(found, np.flatnonzero(is_kept))

    def between(self, starts: Connectors, ends: Connectors, most_m: float = np.inf) -> Floats:
        """Return the metres to each of the ends from the nearest of the starts."""
        return self._to_each_end(self.footpaths.to_homes, starts, ends, most_m)

    def among(self, stops: Connectors, most_m: float) -> Near:
        """Return the stops within a walk of each, in CSR form: row starts, stops and metres.

        Each row is in the order of the stops, and has the stop itself at 0 m.
        """
        first, near, metres = self._near(self.footpaths.to_homes, singly(stops), stops, most_m)
        each = np.arange(count := len(stops.nodes))
        pairs = np.append(each * count + each, np.repeat(each, np.diff(first)) * count + near)
        pairs, kept = np.unique(pairs, return_index=True)
        first = pairs.searchsorted(np.arange(count + 1) * count)
        return first, pairs % max(count, 1), np.append(np.zeros(count), metres)[kept]

    def from_home(self, home: int, ends: Connectors, most_m: float) -> Floats:
        """Return the metres from one home to each of the ends."""
        return self._to_each_end(self.footpaths.from_homes, self._doors_of(home), ends, most_m)

    def from_homes(self, homes: Indices, stops: Connectors, most_m: float) -> list[Walks]:
        """Return the stops within a walk of each of some homes."""
        starts = self._some_doors(homes)
        first, near, metres = self._near(self.footpaths.from_homes, starts, stops, most_m)
        rows = map(slice, first[:-1], first[1:])
        return [Walks(near[row], metres[row]).only(near[row].argsort()) for row in rows]

    def to_homes(self, starts: Connectors) -> Floats:
        """Return the metres to each home from the nearest of a few starts."""
        metres, first = np.full(len(self.homes), np.inf), self.doors.first
        home = np.repeat(np.arange(len(metres)), np.diff(first))
        np.minimum.at(metres, home, self.between(starts, self.doors.ways))
        return metres

    def drawn(self, home: int, xy: Floats, most_m: float) -> tuple[float, list[list[float]]]:
        """Return the metres and the line of a walk from a home that is known to be this short."""
        end = self.access(xy[None])
        (metres,) = self.from_home(home, end, most_m)
        line = np.zeros((0, 2))
        if np.isfinite(metres):
            door, nodes = searches.traced(self._search, self._doors_of(home), end, metres)
            line = self.footpaths.line(door, nodes, end)
        return float(metres), np.vstack([self.homes[home], line, xy]).round(2).tolist()

    def _doors_of(self, home: int) -> Connectors:
        return chosen(self.doors.ways, slice(*self.doors.first[home : home + 2]))

    def _some_doors(self, homes: Indices) -> Joined:
        first, kept = searches.rows_of(self.doors.first, np.asarray(homes))
        return Joined(first, chosen(self.doors.ways, kept))

    def _to_each_end(
        self, links: Links, starts: Connectors, ends: Connectors, most_m: float
    ) -> Floats:
        metres = np.empty(len(ends.nodes))
        searches.to_each_end(links, self._search, starts, ends, float(most_m), metres)
        return metres

    def _near(self, links: Links, starts: Joined, stops: Connectors, most_m: float) -> Near:
        ends = searches.ends_of(singly(stops), self.footpaths.size)
        return searches.ends_near(links, self._search, starts, ends, most_m)

    @property
    def _search(self) -> Search:
        if "search" not in (own := vars(self._threads)):
            own["search"] = searches.new_search(self.footpaths.to_homes)
        search: Search = own["search"]
        return search

    @cached_property
    def _threads(self) -> threading.local:
        """Each thread's work arrays."""
        return threading.local()


@dataclass(frozen=True)
class WalkRouter(ShortWalks):
    """Adds the walks to all homes at once, over a contraction hierarchy."""

    shortcuts: sweeps.Shortcuts
    targets: sweeps.Targets  # all the homes
    least_piece: ClassVar = PieceSize.MAIN

    def to_nearest(
        self, starts: Connectors, handicaps_m: Floats | float = 0.0, most_m: float = np.inf
    ) -> Nearest:
        """Find each home's nearest start, in one search. Beyond `most_m` the walk is infinite."""
        column = np.zeros((len(starts.nodes), 1)) + np.reshape(handicaps_m, (-1, 1))
        metres, start = (found[:, 0] for found in self.to_nearest_each(starts, column))
        near = metres <= most_m
        return Nearest(np.where(near, metres, np.inf), np.where(near, start, 0))

    def to_nearest_each(self, starts: Connectors, handicaps_m: Floats) -> Nearest:
        """Find each home's nearest start for each column of handicaps, by home and column.

        `handicaps_m` has a row for each start, and is infinite where a start is not used.
        """
        return self.swept(self.targets, starts, handicaps_m)

    def homes_near(self, starts: Connectors, most_m: float) -> Near:
        """Return the homes within a walk of each start, in CSR form: row starts, homes, metres."""
        links, ends = self.footpaths.to_homes, self.targets.ends
        return searches.ends_near(links, self._search, singly(starts), ends, most_m)

    def towards(self, homes: Indices) -> "SomeHomes":
        """Prepare for many searches that end at the same few homes."""
        ends = searches.ends_of(self._some_doors(homes), self.footpaths.size)
        return SomeHomes(self, sweeps.targets_of(self.shortcuts, ends))

    def swept(self, targets: sweeps.Targets, starts: Connectors, handicaps_m: Floats) -> Nearest:
        """Do as `to_nearest_each`, for any targets."""
        if "lanes" not in (own := vars(self._threads)):
            own["lanes"] = sweeps.new_lanes(self.footpaths.size)
        found = sweeps.nearest_starts(self.shortcuts, targets, own["lanes"], starts, handicaps_m)
        return Nearest(*found)


class SomeHomes(NamedTuple):
    """A fixed set of homes, to which walks of any length are cheap to find."""

    router: WalkRouter
    targets: sweeps.Targets

    def from_each(self, starts: Connectors) -> NDArray[np.float32]:
        """Return the metres from each start to each of the homes, with a row for each start."""
        metres = np.empty((len(starts.nodes), self.targets.ends.places), np.float32)
        for first in range(0, len(metres), sweeps.MOST_LANES):
            some = chosen(starts, rows := slice(first, first + sweeps.MOST_LANES))
            own_lanes = np.where(np.eye(len(some.nodes)), 0.0, np.inf)
            metres[rows] = self.router.swept(self.targets, some, own_lanes).metres.T
        return metres


def short_walks(footpaths: Footpaths, homes: Floats) -> ShortWalks:
    """Join homes for walks to nearby stops. One with no footpath on its own side joins none."""
    return ShortWalks(footpaths, homes, footpaths.join_homes(homes, ShortWalks.least_piece))


def walk_router(footpaths: Footpaths, homes: Floats) -> WalkRouter:
    """Join every home to one of the network's largest pieces, and contract the hierarchy."""
    doors = footpaths.join_homes(homes, WalkRouter.least_piece)
    shortcuts = sweeps.shortcuts_of(footpaths.to_homes)
    targets = sweeps.targets_of(shortcuts, searches.ends_of(doors, footpaths.size))
    return WalkRouter(footpaths, homes, doors, shortcuts, targets)
