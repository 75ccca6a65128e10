"""Read a .osm.pbf or .osm file, keeping only what lies in the study area.

The file is streamed once for each kind of thing, so it need not be sorted. Osmium's
location index and id filters are not used, because their memory follows the file, not the area.
"""

from collections.abc import Iterable
from itertools import chain, compress
from pathlib import Path
from typing import Any

import numpy as np

from ldfbrd.errors import InputError
from ldfbrd.streets import opl
from ldfbrd.streets.extract import (
    NAME_KEYS,
    NODE_KEYS,
    Extract,
    Feature,
    LonLat,
    Relation,
    Tags,
    Way,
    box_centre,
    is_restriction,
)

Batches = Iterable[list[str]]
WHOLE_WORLD = (-180.0, -90.0, 180.0, 90.0)


def read_osm_file(path: Path, area: Any, *, with_features: bool) -> Extract:
    """Read what lies in the area's bounding box, and with `with_features` its named places."""
    extract = Extract()
    bounds = WHOLE_WORLD if area is None else area.bounds
    try:
        with (
            opl.stream(path, "NODE") as nodes,
            opl.stream(path, "WAY", *(() if with_features else ("highway",))) as ways,
            opl.stream(path, "RELATION", "type") as relations,
        ):
            _read_nodes(nodes, bounds, extract, with_features)
            corners = _read_ways(ways, extract, with_features)
            _read_relations(relations, extract, corners)
    except ValueError as error:
        raise InputError(
            f"{path}: cannot be read as OSM data ({error}). "
            "If it was downloaded, it may be incomplete: download it again."
        ) from None
    return extract


def _has_any(tags: Tags, keys: tuple[str, ...]) -> bool:
    return not tags.keys().isdisjoint(keys)


def _numbers(fields: list[str]) -> Any:
    """Read fields such as x9.19. A deleted node has no number behind the letter."""
    texts = "".join(fields).split(fields[0][0])[1:]
    return np.array([text or "nan" for text in texts] if "" in texts else texts, dtype=np.float64)


def _read_nodes(batches: Batches, bounds: tuple[float, ...], extract: Extract, named: bool) -> None:
    west, south, east, north = bounds
    for lines in batches:
        fields = " ".join(lines).split(" ")  # id, tags, x and y, each behind a letter
        lon, lat = (_numbers(fields[axis::4]) for axis in (2, 3))
        inside = (west <= lon) & (lon <= east) & (south <= lat) & (lat <= north)
        nodes = [int(label[1:]) for label in compress(fields[::4], inside.tolist())]
        positions = zip(lon[inside].tolist(), lat[inside].tolist(), strict=True)
        extract.positions.update(zip(nodes, positions, strict=True))
        for node, field in zip(nodes, compress(fields[1::4], inside.tolist()), strict=True):
            if field != "T":
                tags = opl.tags_of(field)
                if _has_any(tags, NODE_KEYS):
                    extract.node_tags[node] = tags
                if named and _has_any(tags, NAME_KEYS):
                    extract.features.append(Feature(*extract.positions[node], tags))


def _read_ways(batches: Batches, extract: Extract, named: bool) -> dict[int, list[LonLat]]:
    """Read the ways, and return their corners where named relations may need them."""
    positions, corners = extract.positions, {}
    for line in chain.from_iterable(batches):
        label, tag_field, node_field = line.split(" ")
        nodes = list(map(int, node_field[2:].split(",n"))) if node_field != "N" else []
        if positions.keys().isdisjoint(nodes):
            continue
        way, tags = int(label[1:]), opl.tags_of(tag_field)
        if "highway" in tags:
            extract.ways.append(Way(way, nodes, tags))
        if named:
            lons, lats = zip(*(positions[node] for node in nodes if node in positions), strict=True)
            corners[way] = [(min(lons), min(lats)), (max(lons), max(lats))]
            if _has_any(tags, NAME_KEYS):
                extract.features.append(Feature(*box_centre(corners[way]), tags))
    return corners


def _read_relations(batches: Batches, extract: Extract, corners: dict[int, list[LonLat]]) -> None:
    way_ids = {way.id for way in extract.ways}
    for line in chain.from_iterable(batches):
        label, tag_field, member_field = line.split(" ")
        tags = opl.tags_of(tag_field)
        is_named_area = tags["type"] == "multipolygon" and _has_any(tags, NAME_KEYS)
        if not is_restriction(tags) and not is_named_area:
            continue
        parts = (member.split("@") for member in member_field[1:].split(",") if member)
        members = [(member[0], int(member[1:]), opl.unescaped(role)) for member, role in parts]
        ways = [member for kind, member, _ in members if kind == "w"]
        if is_restriction(tags):
            if not way_ids.isdisjoint(ways):
                extract.restrictions.append(Relation(int(label[1:]), members, tags))
        elif points := [corner for way in ways for corner in corners.get(way, ())]:
            extract.features.append(Feature(*box_centre(points), tags))
