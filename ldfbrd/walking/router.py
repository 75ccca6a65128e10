"""Walks over the footpaths between homes, stations and any stops."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from ldfbrd.osm.extract import Extract
from ldfbrd.streets.paths.dijkstra import SEED, TURN, CsrGraph, new_search, spread
from ldfbrd.streets.paths.hierarchy import Hierarchy, contract, flat, narrowed, sweep
from ldfbrd.support.arrays import Floats, Indices, Records
from ldfbrd.walking.footpaths import Connectors, Footpaths

# A stop farther than this from every footpath lies beyond the map, and nobody can walk to it.
FARTHEST_STOP_M = 400
NOWHERE = np.zeros((0, 2))
# Searches that start from more places than this need a larger heap.
USUAL_SEEDS = 10_000
# On a smaller graph, plain searches are over before the shortcuts would be ready.
LARGE_WALK_GRAPH = 20_000


class Nearest(NamedTuple):
    """For each home: the least of a start's initial metres plus the walk, and which start."""

    metres: Floats
    start: Indices


class WalkRouter:
    """Shortest walks to homes. The graph is built once, and stops join it per search."""

    def __init__(self, extract: Extract, crs: str, homes: Floats) -> None:
        self.homes = homes
        self._paths = paths = Footpaths(extract, crs, homes, NOWHERE, join_all=True)
        links = paths.graph.T.tocsr()  # so that walks end at homes, and never pass through one
        turns = np.zeros(links.nnz, TURN)
        turns["weight"], turns["target"] = links.data, links.indices
        self._graph = CsrGraph(links.indptr.astype(np.int32), turns)
        self._unwanted = np.zeros(links.shape[0], np.bool_)
        self._search = new_search(self._graph, USUAL_SEEDS)
        self._among: dict[tuple[bytes, bytes, float], tuple[Indices, Indices, Floats]] = {}
        pool = ThreadPoolExecutor(1)
        self._shortcuts = pool.submit(self._contracted)
        pool.shutdown(wait=False)

    def access(self, xy: Floats, farthest_m: float = FARTHEST_STOP_M) -> Connectors:
        joined = self._paths.access(xy)
        joined.metres[joined.off_path_m > farthest_m] = np.inf
        return joined

    def to_nearest(
        self, starts: Connectors, handicaps_m: Floats | float = 0.0, most_m: float = np.inf
    ) -> Nearest:
        """Find each home's nearest start, in one search. Beyond `most_m` the walk is infinite."""
        metres = starts.metres + np.reshape(handicaps_m, (-1, 1))
        (upward, downward), number = self._shortcuts.result()
        labels = self._spread(number[starts.nodes.ravel()], metres.ravel(), most_m, upward)
        if len(downward):
            sweep(downward, labels)
        own = labels[["weight", "km"]][number[self._paths.first_point : self._paths.first_spot]]
        found = np.where(own["weight"] <= most_m, own["weight"], np.inf)
        return Nearest(found, np.where(np.isfinite(found), own["km"] // 2, 0).astype(np.int64))

    def between(self, starts: Connectors, ends: Connectors, most_m: float = np.inf) -> Floats:
        """Return the metres to each of the ends from the nearest of the starts."""
        labels = self._spread(starts.nodes.ravel(), starts.metres.ravel(), most_m)
        metres = (labels["weight"][ends.nodes] + ends.metres).min(axis=1)
        # Two places between the same two nodes need not go by way of either.
        for nodes, own, off_path_m in zip(*starts, strict=True):
            same = np.flatnonzero((ends.nodes[:, 0] == nodes[0]) & (ends.nodes[:, 1] == nodes[1]))
            apart = abs(ends.metres[same, 0] - ends.off_path_m[same] - (own[0] - off_path_m))
            metres[same] = np.fmin(metres[same], apart + ends.off_path_m[same] + off_path_m)
        return np.where(metres <= most_m, metres, np.inf)

    def among(self, stops: Connectors, most_m: float) -> tuple[Indices, Indices, Floats]:
        """Return the stops within a walk of each, in CSR form: row starts, stops and metres.

        The last answer is kept, as one network is often judged at several headways.
        """
        if (key := (stops.nodes.tobytes(), stops.metres.tobytes(), most_m)) not in self._among:
            near, walks_m = [np.zeros(0, np.int64)], [np.zeros(0)]
            for stop in range(len(stops.nodes)):
                metres = np.full(len(stops.nodes), np.inf)
                if np.isfinite(stops.metres[stop, 0]):
                    metres = self.between(chosen(stops, [stop]), stops, most_m)
                metres[stop] = 0
                near.append(np.flatnonzero(np.isfinite(metres)))
                walks_m.append(metres[near[-1]])
            first = np.cumsum([len(own) for own in near])
            self._among = {key: (first, np.concatenate(near), np.concatenate(walks_m))}
        return self._among[key]

    def from_home(self, home: int, ends: Connectors, most_m: float) -> Floats:
        """Return the metres from one home to each of the ends."""
        graph, node = self._paths.graph, self._paths.first_point + home
        exits = slice(graph.indptr[node], graph.indptr[node + 1])
        labels = self._spread(graph.indices[exits], graph.data[exits], most_m)
        metres = (labels["weight"][ends.nodes] + ends.metres).min(axis=1)
        return np.where(metres <= most_m, metres, np.inf)

    def drawn(self, home: int, xy: Floats, most_m: float) -> tuple[float, list[list[float]]]:
        """Return the metres and the line of a walk from a home that is known to be this short."""
        end = self.access(xy[None])
        (metres,), labels = self.from_home(home, end, most_m), self._search.labels
        nodes = [end.nodes[0, (labels["weight"][end.nodes] + end.metres).argmin()]]
        while (before := labels["before"][nodes[-1]]) >= 0:
            nodes.append(before)
        line = np.vstack([self.homes[home], self._paths.xy[nodes[::-1]], xy])
        return float(metres), line.round(2).tolist()

    def _contracted(self) -> tuple[Hierarchy, Indices]:
        """Return shortcuts from any node to the homes, and each node's number among them."""
        nodes = np.arange(len(self._unwanted))
        if len(nodes) < LARGE_WALK_GRAPH:
            return flat(self._graph), nodes
        return narrowed(contract(self._graph), nodes, nodes >= self._paths.first_point)

    def _spread(
        self, nodes: Indices, metres: Floats, most_m: float, graph: CsrGraph | None = None
    ) -> Records:
        """Run Dijkstra from the seeds. Links add no `km`, so it carries the seed's index."""
        graph = graph or self._graph
        seeds = np.zeros(len(nodes), SEED)
        seeds["weight"], seeds["state"], seeds["before"] = metres, nodes, -1
        seeds["km"] = np.arange(len(nodes))
        if len(self._search.heap_weight) <= len(graph.turns) + len(seeds):
            self._search = new_search(graph, len(seeds) + len(self._graph.turns))
        spread(graph, self._search, seeds, self._unwanted, False, float(most_m))
        return self._search.labels


def chosen(access: Connectors, rows: Indices | list[int]) -> Connectors:
    return Connectors(access.nodes[rows], access.metres[rows], access.off_path_m[rows])
