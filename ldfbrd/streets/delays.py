"""The time that a bus loses at signals, where it gives way, and in turning."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from ldfbrd.config.schema import Traffic
from ldfbrd.gis.coordinates import metres_between
from ldfbrd.osm.extract import Extract, as_array
from ldfbrd.osm.tags import Access, Tags, is_roundabout
from ldfbrd.streets.arcs import Arcs, both_ways, deflection, matches
from ldfbrd.streets.edges import Edge
from ldfbrd.support.arrays import Floats, Indices, Marks

# Signals this close to each other or to a junction work as one, and stop a bus once.
ONE_SIGNAL_M = 30
TURN_DEGREES = 45
# The mean wait at a signal goes with the square of its red time. Red is taken to be half as long
# where only people on foot or a lesser street cross.
SHORT_RED = 0.25


class Moves(NamedTuple):
    """What each link of the turn graph asks of a driver."""

    gives_way: Marks
    turning: Marks
    across: Marks  # it turns away from the kerb, over the other traffic's side


class Delays(NamedTuple):
    arc_minutes: Floats  # at the signals between an arc's ends
    turn_minutes: Floats
    moves: Moves


def delays(
    extract: Extract,
    edges: list[Edge],
    arcs: Arcs,
    turns: tuple[Indices, Indices],
    traffic: Traffic,
) -> Delays:
    """Return the delays on streets and in turns. `turns` has the arcs before and after each."""
    source, target = turns
    at_tail, between = _signals(extract, edges, arcs)
    at_head = at_tail[np.arange(len(at_tail)) ^ 1]
    angle = deflection(arcs.heading_in[source], arcs.heading_out[target])
    ring = np.repeat([is_roundabout(edge.way.tags) for edge in edges], 2)
    turning = (np.abs(angle) >= TURN_DEGREES) & ~ring[source] & (target != source ^ 1)
    across = turning & ((angle > 0) == (traffic.side == "right")) & ~ring[target]
    nodes, node = np.unique(arcs.head, return_inverse=True)
    is_junction = (np.bincount(node) > 2)[node]
    entering = (at_head < 0) | (at_head != at_tail)
    yields = _crossed(edges, arcs, np.where(at_head < 0, node, len(nodes) + at_head), entering)
    oncoming = across & (arcs.access[source ^ 1] != Access.CLOSED)
    meets_traffic = is_junction[source] & (yields[source] | ring[target] | oncoming)
    gives_way = meets_traffic & ~ring[source] & (at_head[source] < 0)
    signals = np.where(yields, 1, SHORT_RED) * (entering & (at_head >= 0))
    # The wait at a signal covers the turn, also one that is made further into the same junction.
    turn_seconds = traffic.turn_seconds * (turning & entering[source])
    seconds = np.maximum(traffic.signal_seconds * signals[source], turn_seconds)
    seconds += traffic.junction_seconds * gives_way
    moves = Moves(gives_way, turning, across & is_junction[source])
    return Delays(traffic.signal_seconds * SHORT_RED * between / 60, seconds / 60, moves)


def _crossed(edges: list[Edge], arcs: Arcs, junction: Indices, entering: Marks) -> Marks:
    """Mark the arcs that enter a junction where traffic comes from the side, on a street at
    least as big."""
    rank = np.repeat([edge.street.rank for edge in edges], 2)
    arms = np.flatnonzero(entering & (arcs.access != Access.CLOSED))
    own, other = (arms[side] for side in matches(junction[arms], junction[arms]))
    angle = np.abs(deflection(arcs.heading_in[own], arcs.heading_in[other]))
    from_side = (angle >= TURN_DEGREES) & (angle <= 180 - TURN_DEGREES)
    return np.isin(np.arange(len(rank)), own[from_side & (rank[other] >= rank[own])])


def _is_signal(tags: Tags) -> bool:
    return "traffic_signals" in (tags.get("highway"), tags.get("crossing"))


def _signals(extract: Extract, edges: list[Edge], arcs: Arcs) -> tuple[Indices, Indices]:
    """Return the set of signals at each arc's tail, or -1, and how many others lie along it.

    Mappers draw one junction's signals on its node, at its stop lines, or on its crossings.
    """
    signals = {node for node, tags in extract.node_tags.items() if _is_signal(tags)}
    chains = {
        index: [edge.nodes[0], *(n for n in edge.nodes[1:-1] if n in signals), edge.nodes[-1]]
        for index, edge in enumerate(edges)
        if not signals.isdisjoint(edge.nodes)
    }
    site = _sites(extract, arcs, signals, list(chains.values()))
    between = np.zeros(len(edges), np.int64)
    for index, nodes in chains.items():
        ends = {site.get(nodes[0]), site.get(nodes[-1])}
        between[index] = len({site[node] for node in nodes[1:-1]} - ends)
    return np.array([site.get(node, -1) for node in arcs.tail.tolist()]), both_ways(
        between, between
    )


def _sites(
    extract: Extract, arcs: Arcs, signals: set[int], chains: list[list[int]]
) -> dict[int, int]:
    """Number the sets of signals, and give the junctions among them the same numbers."""
    pairs = [pair for nodes in chains for pair in pairwise(nodes) if not signals.isdisjoint(pair)]
    if not pairs:
        return {}
    ends = np.array(pairs)
    metres = metres_between(*(as_array(map(extract.positions.__getitem__, end)) for end in ends.T))
    near = ends[metres <= ONE_SIGNAL_M]
    members = np.union1d(near, np.intersect1d(ends, list(signals)))
    short = np.column_stack([arcs.tail, arcs.head])[arcs.length_m <= ONE_SIGNAL_M]
    links = np.searchsorted(members, np.vstack([near, short[np.isin(short, members).all(axis=1)]]))
    graph = csr_array((np.ones(len(links)), tuple(links.T)), shape=(len(members), len(members)))
    labels = csgraph.connected_components(graph, directed=False)[1]
    return dict(zip(members.tolist(), labels.tolist(), strict=True))
