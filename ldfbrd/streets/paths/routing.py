"""Paths between stops: all of them as matrices, or one of them as a line."""

import copy
import logging
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cached_property
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from ldfbrd.gis.polylines import cut, joined
from ldfbrd.streets.network import StreetNetwork
from ldfbrd.streets.paths.dijkstra import (
    PATH,
    SEED,
    SPOT,
    TURN,
    CsrGraph,
    DijkstraSearch,
    arrive,
    new_search,
    spread,
)
from ldfbrd.streets.paths.hierarchy import Hierarchy, contract, flat, narrowed, sweep
from ldfbrd.streets.paths.positions import Position
from ldfbrd.support.arrays import Floats, Indices, Records

log = logging.getLogger(__name__)

# Of two paths that tie on km the quicker wins, and the other way about.
TIE_BREAK = 1e-7
ROWS_PER_TASK = 64
MOST_DRIVES_KEPT = 100_000
# For fewer nodes, plain searches are over before the shortcuts would be ready.
NODES_WORTH_SHORTCUTS = 120
SECONDS_BETWEEN_PATH_REPORTS = 2.0


class MatrixNode(NamedTuple):
    """A row and column of the matrices: where a bus may leave it, and where it may reach it."""

    departures: Sequence[Position]
    arrivals: Sequence[Position]


def at(position: Position) -> MatrixNode:
    return MatrixNode([position], [position])


@dataclass(frozen=True)
class Drive:
    """One path, with the departure and the arrival that it uses. Its minutes are driving alone."""

    km: float
    minutes: float
    departure: Position
    arrival: Position
    states: Indices  # the streets that it uses: the first and the last only in part
    network: StreetNetwork = field(repr=False, compare=False)

    @cached_property
    def line(self) -> Any:
        parts = [self.network.vertices(state) for state in self.states.tolist()]
        start, end = self.departure.fraction, self.arrival.fraction
        shares = [(start, end)] if len(parts) == 1 else [(start, 1), (0, end)]
        for place, own in zip((0, -1), shares, strict=False):
            parts[place] = parts[place] if own == (0, 1) else cut(parts[place], *own)
        return joined(parts)


class PathTree(NamedTuple):
    """The paths between every street and the best of some ends. A label is at a street's start."""

    network: StreetNetwork
    labels: Records
    towards: bool  # the ends, or else away from them

    def km_and_minutes(self, position: Position) -> tuple[float, float]:
        """Return those of a position's path. They are 0 on the wrong side of an end's street."""
        (state, fraction), (_, km, minutes, _) = position, self.labels.item(position.state)
        share = -fraction if self.towards else fraction
        km, minutes = (
            km + share * self.network.km[state],
            minutes + share * self.network.minutes[state],
        )
        return max(float(km), 0.0), max(float(minutes), 0.0)


class Targets(NamedTuple):
    arrivals: Records
    wanted: Any  # by state
    nodes: int


class Router:
    def __init__(self, network: StreetNetwork, paths: str) -> None:
        self.network = network
        self.weight, self.turn_weight = _weights(network, paths)
        self.graph = self._graph()
        self._shortcuts: Future[Hierarchy] | None = None
        self._known: dict[tuple[Position, Position], Drive] = {}

    def measuring(self, km: Floats, minutes: Floats, turn_minutes: Floats) -> "Router":
        """Return a router of the same paths, which adds up other figures in place of ours."""
        other = copy.copy(self)
        other.network = replace(self.network, km=km, minutes=minutes, turn_minutes=turn_minutes)
        other.graph, other._shortcuts, other._known = other._graph(), None, {}
        return other

    def _graph(self) -> CsrGraph:
        network = self.network
        sources = np.repeat(np.arange(len(network.arc)), np.diff(network.first_turn))
        turns = np.zeros(len(sources), TURN)
        turns["km"] = network.km[sources]
        turns["minutes"] = network.minutes[sources] + network.turn_minutes
        turns["weight"] = self.weight[sources] + self.turn_weight
        turns["target"] = network.turn_target
        return CsrGraph(network.first_turn.astype(np.int32), turns)

    def expect(self, nodes: int, threads: int) -> None:
        """Start contracting the graph on a spare thread, if matrices of so many nodes repay it."""
        if threads > 1 and nodes >= NODES_WORTH_SHORTCUTS:
            pool = ThreadPoolExecutor(1)
            self._shortcuts = pool.submit(contract, self.graph)
            pool.shutdown(wait=False)

    def matrices(self, nodes: Sequence[MatrixNode], threads: int) -> tuple[Floats, Floats]:
        """Return km and driving minutes between all the nodes."""
        km, minutes = np.empty((len(nodes), len(nodes))), np.empty((len(nodes), len(nodes)))
        seeds = [self._seeds(node) for node in nodes]
        departures = [self._spots([node.departures]) for node in nodes]
        hierarchy, targets = flat(self.graph), self._targets(nodes)
        if len(nodes) >= NODES_WORTH_SHORTCUTS:
            whole = self._shortcuts.result() if self._shortcuts else contract(self.graph)
            seeded = np.concatenate([own["state"] for own in seeds])
            hierarchy, number = narrowed(whole, seeded, targets.wanted)
            for records in (*seeds, *departures, targets.arrivals):
                records["state"] = number[records["state"]]
            wanted = np.isin(np.arange(number.max() + 1), targets.arrivals["state"])
            targets = targets._replace(wanted=wanted)

        def fill(rows: range) -> int:
            search = new_search(hierarchy.upward, len(self.graph.turns))
            for row in rows:
                paths = _paths(hierarchy, search, seeds[row], departures[row], targets)
                km[row], minutes[row] = paths["km"], paths["minutes"]
                km[row, row] = minutes[row, row] = 0
            return rows.stop

        starts = range(0, len(nodes), ROWS_PER_TASK)
        tasks = [range(start, min(start + ROWS_PER_TASK, len(nodes))) for start in starts]
        reported = -SECONDS_BETWEEN_PATH_REPORTS
        with ThreadPoolExecutor(threads) as pool:
            for done in pool.map(fill, tasks):
                if perf_counter() - reported > SECONDS_BETWEEN_PATH_REPORTS and done < len(nodes):
                    counts, share = (f"{done:,}", f"{len(nodes):,}"), done / len(nodes)
                    log.info("Paths from %s of %s stops", *counts, extra={"progress": share})
                    reported = perf_counter()
        return km, minutes

    def drives(self, legs: Sequence[tuple[MatrixNode, MatrixNode]]) -> list[Drive | None]:
        """Follow the path that the matrices measured for each leg. `None`: there is none."""
        return [self._drive(start, end) for start, end in legs]

    def between(self, start: Position, end: Position) -> Drive:
        """Return the path between two positions on the core of the network, where all exist."""
        if (start, end) not in self._known:
            drive = self._drive(at(start), at(end))
            assert drive
            if len(self._known) >= MOST_DRIVES_KEPT:
                self._known.clear()
            self._known[start, end] = drive
        return self._known[start, end]

    def km_from(self, start: Position, ends: Sequence[Position]) -> Floats:
        """Return the km of the paths from one position to each of a few, without drawing them."""
        origin, targets = (
            (self._seeds(at(start)), self._spots([[start]])),
            self._targets([*map(at, ends)]),
        )
        return np.asarray(_paths(flat(self.graph), self._search, *origin, targets)["km"])

    def lines(self, legs: Sequence[tuple[MatrixNode, MatrixNode]]) -> list[Any]:
        return [drive and drive.line for drive in self.drives(legs)]

    def tree(self, ends: Sequence[Position], handicaps: Floats, *, towards: bool) -> "PathTree":
        """Find the paths from everywhere to the best of some ends, or else from there outwards.

        An end's handicap is added to the weight of its paths.
        """
        graph, spots, seeds = self.graph, self._spots([ends]), np.zeros(len(ends), SEED)
        if towards:
            sources = np.repeat(np.arange(len(self.weight)), np.diff(graph.first_turn))
            order = graph.turns["target"].argsort(kind="stable")
            turns = graph.turns[order]
            first = turns["target"].searchsorted(np.arange(len(graph.first_turn)))
            turns["target"] = sources[order]
            graph = CsrGraph(first.astype(np.int32), turns)
        for key in ("weight", "km", "minutes"):
            seeds[key] = spots[key] * spots["fraction"] * (1 if towards else -1)
        seeds["state"], seeds["weight"] = spots["state"], seeds["weight"] + handicaps
        search = new_search(graph, len(seeds))
        spread(graph, search, seeds, np.zeros(len(self.weight), np.bool_), False, np.inf)
        return PathTree(self.network, search.labels, towards)

    @cached_property
    def _search(self) -> DijkstraSearch:
        return new_search(self.graph, len(self.graph.turns))

    def _spots(self, positions: Sequence[Sequence[Position]]) -> Records:
        weight, km, minutes = self.weight.item, self.network.km.item, self.network.minutes.item
        spots = [
            (weight(state), km(state), minutes(state), fraction, state, owner)
            for owner, own in enumerate(positions)
            for state, fraction in own
        ]
        return np.array(spots, SPOT)

    def _targets(self, nodes: Sequence[MatrixNode]) -> Targets:
        arrivals = self._spots([node.arrivals for node in nodes])
        wanted = np.zeros(len(self.network.arc), np.bool_)
        wanted[arrivals["state"]] = True
        return Targets(arrivals, wanted, len(nodes))

    def _seeds(self, node: MatrixNode) -> Any:
        """Drive to the end of each departure's street. `before` is -1 - the departure's number."""
        network, seeds = self.network, []
        for number, (state, fraction) in enumerate(node.departures):
            km = (1 - fraction) * network.km[state]
            for turn in range(network.first_turn[state], network.first_turn[state + 1]):
                minutes = (1 - fraction) * network.minutes[state] + network.turn_minutes[turn]
                weight = (1 - fraction) * self.weight[state] + self.turn_weight[turn]
                seeds.append((weight, km, minutes, -1 - number, network.turn_target[turn]))
        return np.array(seeds, SEED)

    def _drive(self, start: MatrixNode, end: MatrixNode) -> Drive | None:
        origin = self._seeds(start), self._spots([start.departures])
        path = _paths(flat(self.graph), self._search, *origin, self._targets([end]))[0]
        if not np.isfinite(path["km"]):
            return None
        arrival, before = end.arrivals[path["arrival"]], self._search.labels["before"]
        if (number := path["direct_from"]) >= 0:
            departure = start.departures[number]
            states = [arrival.state]
        else:
            states, state = [arrival.state], before.item(arrival.state)
            while state >= 0:
                states.append(state)
                state = before.item(state)
            departure = start.departures[-1 - state]
            states.append(departure.state)
        km, minutes = float(path["km"]), float(path["minutes"])
        return Drive(km, minutes, departure, arrival, np.array(states[::-1]), self.network)


def _paths(
    hierarchy: Hierarchy,
    search: DijkstraSearch,
    seeds: Records,
    departures: Records,
    targets: Targets,
) -> Records:
    # Under shortcuts a settled target may still be improved from above, so search to the end.
    early = not len(hierarchy.downward)
    spread(hierarchy.upward, search, seeds, targets.wanted, early, np.inf)
    if not early:
        sweep(hierarchy.downward, search.labels)
    paths = np.empty(targets.nodes, PATH)
    arrive(search.labels, departures, targets.arrivals, paths)
    return paths


def _weights(network: StreetNetwork, paths: str) -> tuple[Floats, Floats]:
    """Return the weights that shortest paths minimise, by state and by turn."""
    if paths == "bus":
        return network.effort, network.turn_effort
    if paths == "fastest":
        return network.minutes + TIE_BREAK * network.km, network.turn_minutes
    return network.km + TIE_BREAK * network.minutes, TIE_BREAK * network.turn_minutes
