"""Read a GraphML file that OSMnx saved, simplified or not, back into ways."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx
import osmnx

from ldfbrd.errors import InputError
from ldfbrd.gis.coordinates import WGS84, transform
from ldfbrd.osm.extract import NODE_KEYS, Extract, Way
from ldfbrd.osm.obstacles import is_obstacle, segments
from ldfbrd.osm.tags import Tags, strictest

log = logging.getLogger(__name__)

NOT_TAGS = {
    "osmid", "geometry", "length", "reversed", "bearing", "grade", "grade_abs", "speed_kph",
    "travel_time", "merged_edges",
}  # fmt: skip
OSMNX_ONEWAY = {"True": "yes", "False": "no"}


def read_graphml(path: Path) -> Extract:
    try:
        graph = osmnx.load_graphml(path, edge_dtypes={"oneway": str})
        extract = _as_extract(graph)
    except (ParseError, networkx.NetworkXError, KeyError, ValueError, TypeError) as error:
        raise InputError(
            f"{path}: cannot be read as an OSMnx graph ({type(error).__name__}: {error}). "
            "Save it with osmnx.save_graphml, or use a .osm.pbf file."
        ) from None
    log.warning(
        "%s holds no turn restrictions or addresses, and only the tags that OSMnx kept. "
        "A .osm.pbf file or a download gives routes that are safer to drive.",
        path,
    )
    return extract


def _as_extract(graph: Any) -> Extract:
    extract = Extract()
    new_ids = count(min(0, min(graph.nodes)) - 1, -1)
    xy = {node: (data["x"], data["y"]) for node, data in graph.nodes(data=True)}
    pieces, streets_at = [], Counter[int]()
    for start, end, data in _one_edge_a_street(graph):
        bends = list(data["geometry"].coords)[1:-1] if "geometry" in data else []
        nodes = [next(new_ids) for _ in bends]
        xy.update(zip(nodes, bends, strict=True))
        nodes = [start, *nodes, end]
        streets_at.update((start, end))
        backwards = data.get("reversed") is True
        way_id = min(data["osmid"]) if isinstance(data["osmid"], list) else data["osmid"]
        pieces.append(Way(way_id, nodes[::-1] if backwards else nodes, _tags(data)))

    lon_lat = transform(list(xy.values()), graph.graph["crs"], WGS84).round(7)
    extract.positions.update(zip(xy, map(tuple, lon_lat.tolist()), strict=True))
    extract.ways.extend(_joined(pieces))
    for node, data in graph.nodes(data=True):
        if any(key in data for key in NODE_KEYS):
            extract.node_tags[node] = {key: str(value) for key, value in data.items()}
        # OSMnx counted streets here that it then cut off. They make this no dead end.
        if data.get("street_count", 0) > streets_at[node]:
            extract.ways.append(Way(0, [node, next(new_ids)], {"highway": "road"}))
    for way in extract.ways:
        if is_obstacle(way.tags):
            extract.obstacles.extend(segments(list(map(extract.positions.get, way.nodes))))
    return extract


def _one_edge_a_street(graph: Any) -> Iterator[tuple[int, int, dict[str, Any]]]:
    """Yield the edges, without the mirror image that OSMnx adds to each two-way street."""
    seen = set()
    edges = sorted(graph.edges(data=True), key=lambda edge: edge[2].get("reversed") is True)
    for start, end, data in edges:
        way_ids = frozenset(data["osmid"] if isinstance(data["osmid"], list) else [data["osmid"]])
        length = round(data.get("length", 0), 2)
        if data.get("oneway") != "False" or (end, start, way_ids, length) not in seen:
            seen.add((start, end, way_ids, length))
            yield start, end, data


def _tags(data: dict[str, Any]) -> Tags:
    """Return an edge's tags. Where simplifying merged several ways, the strictest value holds."""
    tags = {
        key: strictest(key, sorted(map(str, value))) if isinstance(value, list) else str(value)
        for key, value in data.items()
        if key not in NOT_TAGS
    }
    # OSMnx has already turned the edges of a way with oneway=-1 around.
    oneway = tags.get("oneway", "")
    if oneway:
        tags["oneway"] = OSMNX_ONEWAY.get(oneway, "yes" if oneway in ("-1", "reverse") else oneway)
    return {"highway": "road"} | tags


def _joined(pieces: list[Way]) -> Iterator[Way]:
    """Join the pieces of each way head to tail."""
    groups = defaultdict(list)
    for piece in pieces:
        groups[piece.id, tuple(sorted(piece.tags.items()))].append(piece)
    for group in groups.values():
        ends = {piece.nodes[-1] for piece in group}
        starting_at = defaultdict(list)
        for piece in group:
            starting_at[piece.nodes[0]].append(piece.nodes)
        for start in sorted(starting_at, key=lambda node: node in ends):
            while starting_at[start]:
                nodes = starting_at[start].pop()
                while starting_at.get(nodes[-1]):
                    nodes += starting_at[nodes[-1]].pop()[1:]
                yield group[0]._replace(nodes=nodes)
