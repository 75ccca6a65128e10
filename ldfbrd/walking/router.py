"""Walks over the footpaths between homes, stations and any stops."""

import threading
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ldfbrd.osm.extract import Extract
from ldfbrd.support.arrays import Floats, Indices
from ldfbrd.walking import searches, sweeps
from ldfbrd.walking.footpaths import Footpaths
from ldfbrd.walking.searches import Connectors, Links

# A stop farther than this from every footpath lies beyond the map, and nobody can walk to it.
FARTHEST_STOP_M = 400
NOWHERE = np.zeros((0, 2))


class Nearest(NamedTuple):
    """For each home: the least of a start's initial metres plus the walk, and which start."""

    metres: Floats
    start: Indices


class WalkRouter:
    """Shortest walks to homes. The graph is built once, and stops join it per search.

    Several threads may search at once.
    """

    def __init__(self, extract: Extract, crs: str, homes: Floats) -> None:
        self.homes = homes
        self._paths = paths = Footpaths(extract, crs, homes, NOWHERE, join_all=True)
        self._from_homes, self._to_homes = (
            Links(graph.indptr.astype(np.int32), graph.indices.astype(np.int32), graph.data)
            for graph in (paths.graph, paths.graph.T.tocsr())
        )
        self._home_nodes = paths.first_point + np.arange(len(homes))
        self._size, self._work = len(paths.xy), threading.local()

    def access(self, xy: Floats, farthest_m: float = FARTHEST_STOP_M) -> Connectors:
        joined = self._paths.access(xy)
        joined.metres[joined.off_path_m > farthest_m] = np.inf
        return joined

    def entrances(self, xy: Floats) -> Connectors:
        """Return the ways into the stations at these positions. A station may have several."""
        return self.access(xy, np.inf)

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
        return self._swept(self._all_homes, starts, handicaps_m)

    def towards(self, homes: Indices) -> "SomeHomes":
        """Prepare for many searches that end at the same few homes."""
        return SomeHomes(self, sweeps.targets_of(self._shortcuts, self._home_nodes[homes]))

    def homes_near(self, starts: Connectors, most_m: float) -> tuple[Indices, Indices, Floats]:
        """Return the homes within a walk of each start, in CSR form: row starts, homes, metres."""
        return searches.ends_near(self._to_homes, self._search, starts, self._home_ends, most_m)

    def between(self, starts: Connectors, ends: Connectors, most_m: float = np.inf) -> Floats:
        """Return the metres to each of the ends from the nearest of the starts."""
        if np.isinf(most_m):
            targets = sweeps.targets_of(self._shortcuts, ends.nodes.ravel())
            at_nodes = self._swept(targets, starts, np.zeros((len(starts.nodes), 1))).metres
        else:
            seeds = starts.nodes.ravel(), starts.metres.ravel()
            searches.spread(self._to_homes, self._search, *seeds, float(most_m))
            at_nodes = self._search.metres[ends.nodes]
        metres = (at_nodes.reshape(-1, 2) + ends.metres).min(axis=1)
        searches.shorten_along_links(starts, ends, metres)
        return np.where(metres <= most_m, metres, np.inf)

    def among(self, stops: Connectors, most_m: float) -> tuple[Indices, Indices, Floats]:
        """Return the stops within a walk of each, in CSR form: row starts, stops and metres.

        Each row is in the order of the stops, and has the stop itself at 0 m.
        """
        count, ends = len(stops.nodes), searches.ends_of(stops, self._size)
        first, near, metres = searches.ends_near(self._to_homes, self._search, stops, ends, most_m)
        each = np.arange(count)
        pairs = np.append(each * count + each, np.repeat(each, np.diff(first)) * count + near)
        pairs, kept = np.unique(pairs, return_index=True)
        first = pairs.searchsorted(np.arange(count + 1) * count)
        return first, pairs % max(count, 1), np.append(np.zeros(count), metres)[kept]

    def from_home(self, home: int, ends: Connectors, most_m: float) -> Floats:
        """Return the metres from one home to each of the ends."""
        seed = self._home_nodes[home : home + 1], np.zeros(1)
        searches.spread(self._from_homes, self._search, *seed, float(most_m))
        metres = (self._search.metres[ends.nodes] + ends.metres).min(axis=1)
        return np.where(metres <= most_m, metres, np.inf)

    def drawn(self, home: int, xy: Floats, most_m: float) -> tuple[float, list[list[float]]]:
        """Return the metres and the line of a walk from a home that is known to be this short."""
        end = self.access(xy[None])
        (metres,), search = self.from_home(home, end, most_m), self._search
        nodes = []
        if np.isfinite(metres):
            nodes.append(end.nodes[0, (search.metres[end.nodes] + end.metres).argmin()])
            while search.before[nodes[-1]] != self._home_nodes[home]:
                nodes.append(search.before[nodes[-1]])
        line = np.vstack([self.homes[home], self._paths.xy[nodes[::-1]], xy])
        return float(metres), line.round(2).tolist()

    def _swept(self, targets: sweeps.Targets, starts: Connectors, handicaps_m: Floats) -> Nearest:
        if not hasattr(self._work, "lanes"):
            self._work.lanes = sweeps.new_lanes(self._size)
        shape = len(targets.nodes), handicaps_m.shape[1]
        found = Nearest(np.empty(shape), np.empty(shape, np.int64))
        handicaps_m = np.ascontiguousarray(handicaps_m, float)
        sweeps.nearest_starts(
            self._shortcuts, targets, self._work.lanes, starts, handicaps_m, *found
        )
        return found

    @property
    def _search(self) -> searches.Search:
        if not hasattr(self._work, "search"):
            self._work.search = searches.new_search(self._to_homes)
        search: searches.Search = self._work.search
        return search

    @cached_property
    def _shortcuts(self) -> sweeps.Shortcuts:
        return sweeps.shortcuts_of(self._to_homes)

    @cached_property
    def _all_homes(self) -> sweeps.Targets:
        return sweeps.targets_of(self._shortcuts, self._home_nodes)

    @cached_property
    def _home_ends(self) -> searches.Ends:
        count = len(self.homes)
        nodes, metres = self._home_nodes.repeat(2).reshape(-1, 2), np.tile([0, np.inf], (count, 1))
        return searches.ends_of(Connectors(nodes, metres, np.zeros(count)), self._size)


class SomeHomes(NamedTuple):
    """A fixed set of homes, to which walks of any length are cheap to find."""

    router: WalkRouter
    targets: sweeps.Targets

    def from_each(self, starts: Connectors) -> NDArray[np.float32]:
        """Return the metres from each start to each of the homes, with a row for each start."""
        metres = np.empty((len(starts.nodes), len(self.targets.nodes)), np.float32)
        for first in range(0, len(metres), sweeps.LANES):
            some = chosen(starts, rows := slice(first, first + sweeps.LANES))
            own_lanes = np.where(np.eye(len(some.nodes)), 0.0, np.inf)
            metres[rows] = self.router._swept(self.targets, some, own_lanes).metres.T
        return metres


def chosen(access: Connectors, rows: Indices | list[int] | slice) -> Connectors:
    return Connectors(access.nodes[rows], access.metres[rows], access.off_path_m[rows])
