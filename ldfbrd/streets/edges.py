"""Cut the ways that a bus may use into edges, from junction to junction.

Edge `e` has two arcs: `2e` runs the way that it is drawn, and `2e + 1` runs against it.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, compress, groupby
from typing import Any, NamedTuple

import numpy as np
import shapely

from ldfbrd.osm.extract import Extract, Way, as_array
from ldfbrd.osm.tags import Access
from ldfbrd.streets.limits import without_lorry_bans
from ldfbrd.streets.profile import TURNING_PLACES, Profile, Street

CLOSED_IN_CONFIG = "closed in the config"


class Edge(NamedTuple):
    way: Way
    nodes: list[int]
    street: Street

    def left_out(self, reason: str) -> "LeftOut":
        return LeftOut(self.way, self.nodes, reason)


class LeftOut(NamedTuple):
    way: Way
    nodes: list[int]
    reason: str


@dataclass(frozen=True)
class EdgeLayout:
    edges: list[Edge]
    left_out: list[LeftOut]
    barriers: set[int]
    turning_places: set[int]
    cut_ends: set[int]  # where a road goes on beyond the data, which is not a dead end


def lay_out_edges(extract: Extract, profile: Profile, closed_area: Any) -> EdgeLayout:
    runs, left_out, cut_ends = _drivable_runs(extract, profile)
    uses = Counter(chain.from_iterable(run.nodes for run in runs))
    tagged = {node: tags for node, tags in extract.node_tags.items() if node in uses}
    signed = {node for run in runs if run.street.for_buses for node in run.nodes}
    barriers = {n for n, tags in tagged.items() if profile.blocks(tags, on_bus_street=n in signed)}
    turning_places = {n for n, tags in tagged.items() if tags.get("highway") in TURNING_PLACES}
    gates = {node for node, tags in tagged.items() if "barrier" in tags}
    vias = {
        member
        for relation in extract.restrictions
        for kind, member, role in relation.members
        if (kind, role) == ("n", "via")
    }
    splits = {node for node, times in uses.items() if times > 1} | barriers | turning_places | vias

    edges = []
    for run in runs:
        for nodes in _split(run.nodes, splits):
            street = run.street
            if not gates.isdisjoint(nodes) and any(
                profile.bars_through_running(tagged[n], street) for n in gates.intersection(nodes)
            ):
                street = street._replace(
                    access=tuple(min(a, Access.ENDS_ONLY) for a in street.access)
                )
            edges.append(Edge(run.way, nodes, street))
    edges = _without_repeats(edges, extract)
    if closed_area is not None and edges:
        closed = shapely.intersects(lines_of([edge.nodes for edge in edges], extract), closed_area)
        left_out += [edges[i].left_out(CLOSED_IN_CONFIG) for i in np.flatnonzero(closed)]
        edges = [edges[i] for i in np.flatnonzero(~closed)]
    return EdgeLayout(edges, left_out, barriers, turning_places, cut_ends)


def lines_of(chains: list[list[int]], extract: Extract) -> Any:
    """Return a LineString in longitude and latitude for each chain of nodes."""
    if not chains:
        return np.array([], dtype=object)
    points = as_array(map(extract.positions.__getitem__, chain.from_iterable(chains)))
    owners = np.repeat(np.arange(len(chains)), list(map(len, chains)))
    return shapely.linestrings(points, indices=owners)


def _drivable_runs(
    extract: Extract, profile: Profile
) -> tuple[list[Edge], list[LeftOut], set[int]]:
    """Return the stretches of ways whose nodes are all in the data."""
    closed_ways = set(profile.traffic.closed_ways)
    runs, left_out, cut_ends = [], [], set()
    is_known = extract.positions.__contains__
    for way in extract.ways:
        street = profile.street(
            without_lorry_bans(way.tags) if way.id in extract.bus_ways else way.tags
        )
        if street is None:
            continue
        if way.id in closed_ways:
            street = CLOSED_IN_CONFIG
        nodes = [node for node, _ in groupby(way.nodes)]
        if isinstance(street, Street) and len(nodes) > 1 and all(map(is_known, nodes)):
            runs.append(Edge(way, nodes, street))
            continue
        groups = [(has, list(run)) for has, run in groupby(nodes, is_known)]
        for number, (has, run) in enumerate(groups):
            if not has:
                continue
            if isinstance(street, str):
                left_out += [LeftOut(way, run, street)] * (len(run) > 1)
                continue
            cut_ends.update(run[:1] * (number > 0) + run[-1:] * (number < len(groups) - 1))
            if len(run) > 1:
                runs.append(Edge(way, run, street))
    return runs, left_out, cut_ends


def _without_repeats(edges: list[Edge], extract: Extract) -> list[Edge]:
    """Keep one of the edges that ways drawn over each other give, or a bus could turn back from
    one into the other. Two that run opposite ways are a street and its contraflow lane."""
    signed = {way for r in extract.restrictions for kind, way, _ in r.members if kind == "w"}
    taken: set[tuple[int, int]] = set()
    repeats = set()
    # Such ways share all their nodes, so each of their edges is one straight piece.
    straight = [n for n, edge in enumerate(edges) if len(edge.nodes) == 2]
    for n in sorted(straight, key=lambda n: edges[n].way.id not in signed):
        start, end = edges[n].nodes
        steps = set(compress([(start, end), (end, start)], edges[n].street.access))
        if steps <= taken:
            repeats.add(n)
        taken |= steps
    return [edge for n, edge in enumerate(edges) if n not in repeats]


def _split(nodes: list[int], splits: set[int]) -> Iterator[list[int]]:
    start = 0
    for position in range(1, len(nodes)):
        if position == len(nodes) - 1 or nodes[position] in splits:
            yield nodes[start : position + 1]
            start = position
