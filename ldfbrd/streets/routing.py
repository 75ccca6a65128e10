"""Paths between stops: all of them as matrices, or one of them as a line."""

import logging
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.ops import substring

from ldfbrd.geo import Floats
from ldfbrd.streets.dijkstra import SEED, TURN, Graph, Search, new_search, spread
from ldfbrd.streets.network import BusNetwork
from ldfbrd.streets.snapping import Position

log = logging.getLogger(__name__)

# Of two paths that tie on km the quicker wins, and the other way about.
TIE_BREAK = 1e-7
ROWS_PER_TASK = 32
SECONDS_BETWEEN_REPORTS = 2.0


class Node(NamedTuple):
    """A row and column of the matrices: where a bus may leave it, and where it may reach it."""

    departures: Sequence[Position]
    arrivals: Sequence[Position]


class Targets(NamedTuple):
    """The arrivals of several nodes, one after another."""

    states: Any
    fractions: Floats
    owners: Any
    wanted: Any


class Reached(NamedTuple):
    """The best path to each target. `direct_from` is a departure on the same street, or -1."""

    weight: Floats
    km: Floats
    minutes: Floats
    direct_from: Any


class Router:
    def __init__(self, network: BusNetwork, paths: str) -> None:
        self.network, self.fastest = network, paths == "fastest"
        sources = np.repeat(np.arange(len(network.arc)), np.diff(network.first_turn))
        turns = np.zeros(len(sources), TURN)
        turns["km"] = network.km[sources]
        turns["minutes"] = network.minutes[sources] + network.turn_minutes
        turns["weight"] = self._weight(turns["km"], turns["minutes"])
        turns["target"] = network.turn_target
        self.graph = Graph(network.first_turn.astype(np.int32), turns)

    def matrices(self, nodes: Sequence[Node], threads: int) -> tuple[Floats, Floats]:
        """Return km and driving minutes between all the nodes."""
        targets = self._targets(nodes)
        first_arrival = np.searchsorted(targets.owners, np.arange(len(nodes)))
        km, minutes = np.empty((len(nodes), len(nodes))), np.empty((len(nodes), len(nodes)))

        def fill(rows: range) -> int:
            search = new_search(self.graph)
            for row in rows:
                reached = self._reach(search, nodes[row], targets)
                best = np.lexsort((reached.weight, targets.owners))[first_arrival]
                km[row], minutes[row] = reached.km[best], reached.minutes[best]
                km[row, row] = minutes[row, row] = 0
            return rows.stop

        starts = range(0, len(nodes), ROWS_PER_TASK)
        tasks = [range(start, min(start + ROWS_PER_TASK, len(nodes))) for start in starts]
        reported = perf_counter()
        with ThreadPoolExecutor(threads) as pool:
            for done in pool.map(fill, tasks):
                if perf_counter() - reported > SECONDS_BETWEEN_REPORTS and done < len(nodes):
                    log.info("Paths from %s of %s stops", f"{done:,}", f"{len(nodes):,}")
                    reported = perf_counter()
        return km, minutes

    def lines(self, legs: Sequence[tuple[Node, Node]]) -> list[Any]:
        """Draw the path that the matrices measured for each leg."""
        search = new_search(self.graph)
        return [self._line(search, start, end) for start, end in legs]

    def _weight(self, km: Any, minutes: Any) -> Any:
        return minutes + TIE_BREAK * km if self.fastest else km + TIE_BREAK * minutes

    def _targets(self, nodes: Sequence[Node]) -> Targets:
        states = np.array([arrival.state for node in nodes for arrival in node.arrivals])
        wanted = np.zeros(len(self.network.arc), np.bool_)
        wanted[states] = True
        return Targets(
            states=states,
            fractions=np.array([arrival.fraction for node in nodes for arrival in node.arrivals]),
            owners=np.repeat(np.arange(len(nodes)), [len(node.arrivals) for node in nodes]),
            wanted=wanted,
        )

    def _seeds(self, node: Node) -> Any:
        """Drive to the end of each departure's street. `before` is -1 - the departure's number."""
        network, seeds = self.network, []
        for number, (state, fraction) in enumerate(node.departures):
            km = (1 - fraction) * network.km[state]
            for turn in range(network.first_turn[state], network.first_turn[state + 1]):
                minutes = (1 - fraction) * network.minutes[state] + network.turn_minutes[turn]
                weight, target = self._weight(km, minutes), network.turn_target[turn]
                seeds.append((weight, km, minutes, -1 - number, target))
        return np.array(seeds, SEED)

    def _reach(self, search: Search, node: Node, targets: Targets) -> Reached:
        spread(self.graph, search, self._seeds(node), targets.wanted)
        labels = search.labels[targets.states]
        street_km = self.network.km[targets.states]
        street_minutes = self.network.minutes[targets.states]
        unreached = np.where(np.isinf(labels["weight"]), np.inf, 0)
        km = labels["km"] + targets.fractions * street_km + unreached
        minutes = labels["minutes"] + targets.fractions * street_minutes + unreached
        reached = Reached(self._weight(km, minutes), km, minutes, np.full(len(km), -1))
        for number, (state, fraction) in enumerate(node.departures):
            for ahead in np.flatnonzero(
                (targets.states == state) & (targets.fractions >= fraction)
            ):
                share = targets.fractions[ahead] - fraction
                direct = share * street_km[ahead], share * street_minutes[ahead]
                if (weight := self._weight(*direct)) <= reached.weight[ahead]:
                    reached.weight[ahead], reached.direct_from[ahead] = weight, number
                    km[ahead], minutes[ahead] = direct
        return reached

    def _line(self, search: Search, start: Node, end: Node) -> Any:
        reached = self._reach(search, start, self._targets([end]))
        best = int(reached.weight.argmin())
        arrival = end.arrivals[best]
        if (number := reached.direct_from[best]) >= 0:
            pieces = [
                self._piece(arrival.state, start.departures[number].fraction, arrival.fraction)
            ]
        else:
            pieces = [self._piece(arrival.state, 0, arrival.fraction)]
            state = search.labels["before"][arrival.state]
            while state >= 0:
                pieces.append(self._piece(state, 0, 1))
                state = search.labels["before"][state]
            pieces.append(self._piece(*start.departures[-1 - state], 1))
        return joined(pieces[::-1])

    def _piece(self, state: int, start: float, end: float) -> Floats:
        edge, backward = divmod(self.network.arc[state], 2)
        line = self.network.lines[edge].reverse() if backward else self.network.lines[edge]
        if (start, end) != (0, 1):
            line = substring(line, start, end, normalized=True)
        return np.asarray(shapely.get_coordinates(line))


def joined(pieces: Sequence[Floats]) -> Any:
    """Make one LineString of runs of vertices that each begin where the last one ends."""
    xy = np.concatenate(pieces)
    moved = np.concatenate([[True], np.abs(np.diff(xy, axis=0)).max(axis=1) > 1e-5])
    return shapely.LineString(xy[moved] if moved.sum() > 1 else xy[[0, -1]])
