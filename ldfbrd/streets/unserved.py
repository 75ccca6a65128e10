"""The public roads on which a bus cannot stop, each with the reason in a planner's words."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from heapq import heappop, heappush
from itertools import chain, pairwise

import numpy as np
from numpy.typing import NDArray

from ldfbrd.gis.coordinates import WGS84, transform
from ldfbrd.osm.extract import Extract, Way, as_array
from ldfbrd.osm.tags import RANK, Access
from ldfbrd.streets.edges import Edge, EdgeLayout, LeftOut
from ldfbrd.streets.network import CORE, DEAD_END, EDGE_OF_DATA
from ldfbrd.streets.turns import TurnGraph
from ldfbrd.support.arrays import Floats, Indices

CUT_OFF = "is cut off by"
BY_STRANDING = {
    DEAD_END: "leads only to a dead end with no mapped turning place. If a bus has room to turn "
    "there, set traffic.dead_end_u_turns: true",
    EDGE_OF_DATA: "runs to the edge of the street data with no place for a bus to turn. Widen the "
    "area with network.margin_m, or use a file that reaches farther",
}
MAIN_ROAD_END = (
    "leads only to where a main road ends, and a bus does not turn there unless a turning place "
    "is mapped"
)
FAST = "is too fast a road for a stop"
NO_WAY_BACK = "is not one that a bus can both reach and leave"


def unserved_roads(
    extract: Extract, layout: EdgeLayout, graph: TurnGraph, dead_end_u_turns: bool | None
) -> Iterator[tuple[list[int], str]]:
    """Yield the nodes of each, and what follows "the nearest road" in a sentence about it."""
    edges, edge_of_state = layout.edges, graph.arc // 2
    on_core = np.isin(np.arange(len(edges)), edge_of_state[graph.phase == CORE])
    stranded = np.zeros(len(edges), np.int64)
    np.maximum.at(stranded, edge_of_state, graph.stranded)
    core = [edges[n] for n in np.flatnonzero(on_core)]
    rest = [(edges[n], stranded[n]) for n in np.flatnonzero(~on_core)]
    causes = _closures(extract, layout, core, [edge for edge, _ in rest])
    at_the_edge = _joined_to(layout.cut_ends, [edge for edge, _ in rest])
    yield from ((edge.nodes, FAST) for edge in core if edge.street.fast)
    for (_, nodes, street), stranding in rest:
        if street.fast:
            yield nodes, FAST
        elif street.minor:
            continue
        elif stranding == DEAD_END and (dead_end_u_turns or street.rank >= RANK["primary"]):
            yield nodes, MAIN_ROAD_END
        elif stranding:
            yield nodes, BY_STRANDING[stranding]
        elif cause := causes.get(nodes[0]) or causes.get(nodes[-1]):
            yield nodes, f"{CUT_OFF} {cause}"
        elif nodes[0] in at_the_edge:
            yield nodes, BY_STRANDING[EDGE_OF_DATA]
        else:
            yield nodes, NO_WAY_BACK
    for way, nodes, reason in layout.left_out:
        if way.tags["highway"] != "service":
            yield nodes, f"is {_named(way, reason)}"


def in_pieces(
    roads: Iterable[tuple[list[int], str]], extract: Extract, crs: str
) -> tuple[Floats, Indices, NDArray[np.str_]]:
    """Return the two ends of each straight piece, the number of its reason, and the reasons."""
    numbers: dict[str, int] = {}
    pieces = [
        (*ends, numbers.setdefault(reason, len(numbers)))
        for nodes, reason in roads
        for ends in pairwise(nodes)
    ]
    lon_lat = as_array(extract.positions[node] for piece in pieces for node in piece[:2])
    xy = transform(lon_lat, WGS84, crs).reshape(-1, 2, 2)
    return xy, np.array([piece[2] for piece in pieces], np.int64), np.array(list(numbers), np.str_)


def _named(way: Way, reason: str) -> str:
    name = f"{way.tags['name']}: " if "name" in way.tags else ""
    return f"way {way.id} ({name}{reason})"


def _joined_to(nodes: set[int], edges: list[Edge]) -> set[int]:
    neighbours = defaultdict(set)
    for edge in edges:
        neighbours[edge.nodes[0]].add(edge.nodes[-1])
        neighbours[edge.nodes[-1]].add(edge.nodes[0])
    found, front = set(nodes), nodes
    while front := {other for node in front for other in neighbours[node]} - found:
        found |= front
    return found


def _closures(
    extract: Extract, layout: EdgeLayout, core: list[Edge], rest: list[Edge]
) -> dict[int, str]:
    """Return for each node the first closure on the way to it that passes the fewest."""
    roads = [*layout.left_out] + [
        LeftOut(way, nodes, "" if Access.THROUGH in street.access else "no through traffic")
        for way, nodes, street in rest
    ]
    # A closed way is not split at its junctions, so any of its nodes may be one.
    joints = {node for road in layout.left_out for node in road.nodes}
    links: dict[int, list[tuple[int, Way, str]]] = defaultdict(list)
    for way, nodes, reason in roads:
        for a, b in pairwise(nodes if not joints.isdisjoint(nodes) else (nodes[0], nodes[-1])):
            links[a].append((b, way, reason))
            links[b].append((a, way, reason))
    starts = links.keys() & set(chain.from_iterable(edge.nodes for edge in core))
    queue, causes = [(0, node, "") for node in sorted(starts)], dict[int, str]()
    while queue:
        count, node, cause = heappop(queue)
        if node in causes:
            continue
        causes[node], blocked = cause, node in layout.barriers
        for other, way, reason in links[node]:
            if other not in causes:
                if blocked and not reason:
                    kind = extract.node_tags[node].get("barrier", "limit").replace("_", " ")
                    reason = f"{kind} at node {node}"
                found = cause or (reason and _named(way, reason))
                heappush(queue, (count + bool(reason), other, found))
    return causes
