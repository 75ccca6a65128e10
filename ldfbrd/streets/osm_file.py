"""Read a .osm.pbf or .osm file, keeping only what lies in the study area.

The file is streamed once for each kind of thing, so it need not be sorted. Osmium's
location index and id filters are not used, because their memory follows the file, not the area.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import osmium

from ldfbrd.errors import InputError
from ldfbrd.streets.extract import (
    NAME_KEYS,
    NODE_KEYS,
    Extract,
    Feature,
    LonLat,
    Relation,
    Way,
    box_centre,
    is_restriction,
)

WHOLE_WORLD = (-180.0, -90.0, 180.0, 90.0)


def read_osm_file(path: Path, area: Any, *, with_features: bool) -> Extract:
    """Read what lies in the area's bounding box, and with `with_features` its named places."""
    extract = Extract()
    try:
        _read_nodes(path, WHOLE_WORLD if area is None else area.bounds, extract, with_features)
        corners = _read_ways(path, extract, with_features)
        _read_relations(path, extract, corners)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"{path}: cannot be read as OSM data ({error}). "
            "If it was downloaded, it may be incomplete: download it again."
        ) from None
    return extract


def _stream(path: Path, kind: Any, *keys: str) -> Iterator[Any]:
    # Osmium fetches a name that starts like a URL; an absolute path never does.
    processor = osmium.FileProcessor(path.resolve(), kind)
    if keys:
        processor.with_filter(osmium.filter.KeyFilter(*keys))
    return iter(processor)


def _read_nodes(path: Path, bounds: tuple[float, ...], extract: Extract, named: bool) -> None:
    west, south, east, north = bounds
    positions = extract.positions
    for node in _stream(path, osmium.osm.NODE):
        location = node.location
        if (
            south <= location.lat_without_check() <= north
            and west <= location.lon_without_check() <= east
        ):
            positions[node.id] = (location.lon, location.lat)
    for node in _stream(path, osmium.osm.NODE, *NODE_KEYS, *(NAME_KEYS if named else ())):
        if node.id in positions:
            tags = dict(node.tags)
            if any(key in tags for key in NODE_KEYS):
                extract.node_tags[node.id] = tags
            if named and any(key in tags for key in NAME_KEYS):
                extract.features.append(Feature(*positions[node.id], tags))


def _read_ways(path: Path, extract: Extract, named: bool) -> dict[int, list[LonLat]]:
    """Read the ways, and return their corners where named relations may need them."""
    positions, corners = extract.positions, {}
    for way in _stream(path, osmium.osm.WAY, *(() if named else ("highway",))):
        nodes = [node.ref for node in way.nodes]
        if positions.keys().isdisjoint(nodes):
            continue
        tags = dict(way.tags)
        if "highway" in tags:
            extract.ways.append(Way(way.id, nodes, tags))
        if named:
            lons, lats = zip(*(positions[node] for node in nodes if node in positions), strict=True)
            corners[way.id] = [(min(lons), min(lats)), (max(lons), max(lats))]
            if any(key in tags for key in NAME_KEYS):
                extract.features.append(Feature(*box_centre(corners[way.id]), tags))
    return corners


def _read_relations(path: Path, extract: Extract, corners: dict[int, list[LonLat]]) -> None:
    way_ids = {way.id for way in extract.ways}
    for relation in _stream(path, osmium.osm.RELATION, "type"):
        tags = relation.tags
        if is_restriction(tags):
            members = [(member.type, member.ref, member.role) for member in relation.members]
            if any(kind == "w" and member in way_ids for kind, member, _ in members):
                extract.restrictions.append(Relation(relation.id, members, dict(tags)))
        elif corners and tags["type"] == "multipolygon" and any(key in tags for key in NAME_KEYS):
            ways = [member.ref for member in relation.members if member.type == "w"]
            if points := [corner for way in ways for corner in corners.get(way, ())]:
                extract.features.append(Feature(*box_centre(points), dict(tags)))
