"""Read a .osm.pbf or .osm file, keeping only what lies in the study area.

The file is streamed once for each kind of thing, so it need not be sorted. Osmium's
location index and id filters are not used, because their memory follows the file, not the area.
"""

import logging
import zlib
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, compress
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pydantic_core import from_json

from ldfbrd.errors import InputError
from ldfbrd.osm import opl, versions
from ldfbrd.osm.extract import (
    NAME_KEYS,
    NODE_KEYS,
    Extract,
    Feature,
    LonLat,
    Relation,
    Way,
    box_centre,
    is_bus_route,
    is_restriction,
)
from ldfbrd.osm.land import AS_NODES, Parcel, each_enclosed, is_for
from ldfbrd.osm.obstacles import MARKS
from ldfbrd.osm.on_foot import matters_on_foot
from ldfbrd.osm.tags import Tags

log = logging.getLogger(__name__)

WHOLE_WORLD = (-180.0, -90.0, 180.0, 90.0)
# The nodes up to this far beyond the area show where a shore or a square crosses its edge.
MARGIN_DEGREES = 0.05
MARGIN_NODE = np.dtype([("id", "i8"), ("lon", "f8"), ("lat", "f8")])


def read_osm_file(
    path: Path, area: Any, *, with_features: bool, land: Sequence[str] = ()
) -> Extract:
    """Read what lies in the area's bounding box, and with `with_features` its named places."""
    bounds = WHOLE_WORLD if area is None else area.bounds
    try:
        deleted, has_deleted = versions.marked_deleted(path)
        if not has_deleted and not versions.has_history(path):
            with suppress(RepeatedError):
                return Reader(with_features, land).read(partial(opl.stream, path), bounds)
        log.info("%s has deleted, superseded or repeated objects. Only the latest count.", path)
        current = partial(versions.current, path, deleted=deleted)
        return Reader(with_features, land).read(current, bounds)
    except (FileNotFoundError, PermissionError):
        raise
    except (ValueError, RuntimeError, EOFError, OSError, zlib.error) as error:
        raise InputError(
            f"{path}: cannot be read as OSM data ({error}). "
            "If it was downloaded, it may be incomplete: download it again."
        ) from None


class RepeatedError(Exception):
    """An object came twice, so the file must be read again with an eye on versions."""


class Reader:
    def __init__(self, named: bool, land: Sequence[str]) -> None:
        self.extract, self.named = Extract(), named
        self.as_nodes = [purpose for purpose in land if purpose in AS_NODES]
        self.land = [purpose for purpose in land if purpose not in AS_NODES]
        self.outlines: dict[int, list[int]] = {}  # of the ways that a relation may need
        self.parcels: list[Parcel] = []  # with their outlines in place of their shapes
        self.margin = [np.zeros(0, MARGIN_NODE)]

    def read(self, stream: Callable[[str], Any], bounds: tuple[float, ...]) -> Extract:
        with stream("NODE") as nodes, stream("WAY") as ways, stream("RELATION") as relations:
            for lines in nodes:
                self.read_nodes(lines, bounds)
            margin = np.concatenate(self.margin)
            self.margin = [margin[margin["id"].argsort()]]
            self.read_ways(chain.from_iterable(ways))
            self.read_relations(chain.from_iterable(relations))
        shapes = each_enclosed([parcel.shape for parcel in self.parcels])
        self.extract.parcels.extend(
            Parcel(osm_id, tags, shape)
            for (osm_id, tags, _), shape in zip(self.parcels, shapes, strict=True)
            if shape is not None
        )
        return self.extract

    def read_nodes(self, lines: list[str], bounds: tuple[float, ...]) -> None:
        extract, (west, south, east, north) = self.extract, bounds
        fields = " ".join(lines).split(" ")  # id, tags, x and y, each behind a letter
        lon, lat = _degrees(fields[2::4], "x"), _degrees(fields[3::4], "y")
        beyond = np.maximum.reduce([west - lon, lon - east, south - lat, lat - north])
        inside = beyond <= 0
        nodes = _numbers(",".join(compress(fields[::4], inside.tolist())), "n")
        in_margin = (beyond > 0) & (beyond <= MARGIN_DEGREES)
        self.margin.append(margin := np.empty(in_margin.sum(), MARGIN_NODE))
        margin["id"] = _numbers(",".join(compress(fields[::4], in_margin.tolist())), "n")
        margin["lon"], margin["lat"] = lon[in_margin], lat[in_margin]
        positions = zip(lon[inside].tolist(), lat[inside].tolist(), strict=True)
        expected = len(extract.positions) + len(nodes)
        extract.positions.update(zip(nodes, positions, strict=True))
        if len(extract.positions) < expected:
            raise RepeatedError
        for node, field in zip(nodes, compress(fields[1::4], inside.tolist()), strict=True):
            if field == "T":
                continue
            tags, position = opl.tags_of(field), extract.positions[node]
            if _has_any(tags, NODE_KEYS):
                extract.node_tags[node] = tags
            if self.named and _has_any(tags, NAME_KEYS):
                extract.features.append(Feature(*position, tags))
            if matters_on_foot("node", tags):
                extract.on_foot.append(Parcel(f"node/{node}", tags, shapely.Point(position)))
            if is_for(self.as_nodes, tags):
                extract.parcels.append(Parcel(f"node/{node}", tags, shapely.Point(position)))

    def read_ways(self, lines: Iterable[str]) -> None:
        seen = set()
        for line in lines:
            label, tag_field, node_field = line.split(" ")
            nodes = _numbers(node_field[1:], "n")
            if self.extract.positions.keys().isdisjoint(nodes):
                continue
            way, tags = int(label[1:]), opl.tags_of(tag_field)
            if way in seen:
                raise RepeatedError
            seen.add(way)
            if "highway" in tags:
                self.extract.ways.append(Way(way, nodes, tags))
            self._add_outline("way", way, tags, [nodes])
            if self.named or self.land or "building" not in tags:
                self.outlines[way] = nodes
            if self.named or self.land:
                self._add_area(f"way/{way}", tags, [way])

    def read_relations(self, lines: Iterable[str]) -> None:
        way_ids, seen = {way.id for way in self.extract.ways}, set()
        for line in lines:
            label, tag_field, member_field = line.split(" ")
            if label in seen:
                raise RepeatedError
            seen.add(label)
            tags = opl.tags_of(tag_field)
            if not (
                is_restriction(tags) or is_bus_route(tags) or tags.get("type") == "multipolygon"
            ):
                continue
            parts = (member.split("@") for member in member_field[1:].split(",") if member)
            members = [(member[0], int(member[1:]), opl.unescaped(role)) for member, role in parts]
            ways = [member for kind, member, _ in members if kind == "w"]
            if is_bus_route(tags):
                self.extract.bus_ways.update(way_ids.intersection(ways))
            elif not is_restriction(tags):
                self._add_area(f"relation/{label[1:]}", tags, ways)
                outlines = [self.outlines.get(way, []) for way in ways]
                self._add_outline("relation", int(label[1:]), tags, outlines)
            elif not way_ids.isdisjoint(ways):
                self.extract.restrictions.append(Relation(int(label[1:]), members, tags))

    def _add_outline(self, kind: str, osm_id: int, tags: Tags, ways: list[list[int]]) -> None:
        """Keep a way or a multipolygon that stops a walk or serves one."""
        is_barrier, on_foot = not MARKS.isdisjoint(tags.items()), matters_on_foot(kind, tags)
        if is_barrier or on_foot:
            position = self.extract.positions.get
            outlines = [[position(n) or self._in_margin(n) for n in way] for way in ways]
            if is_barrier:
                self.extract.add_barrier(tags, outlines)
            if on_foot:
                self.extract.add_on_foot(f"{kind}/{osm_id}", tags, outlines)

    def _in_margin(self, node: int) -> LonLat | None:
        (margin,) = self.margin
        at = bisect_left(margin["id"], node)
        if at == len(margin) or margin["id"][at] != node:
            return None
        return float(margin["lon"][at]), float(margin["lat"][at])

    def _add_area(self, osm_id: str, tags: Tags, ways: list[int]) -> None:
        """Keep a way or a multipolygon as a named feature, as a parcel, as both or as neither."""
        is_named, is_parcel = self.named and _has_any(tags, NAME_KEYS), is_for(self.land, tags)
        if not is_named and not is_parcel:
            return
        position = self.extract.positions.get
        outlines = [list(map(position, self.outlines.get(way, ()))) for way in ways]
        if is_named and (known := list(filter(None, chain(*outlines)))):
            self.extract.features.append(Feature(*box_centre(known), tags))
        is_whole = all(outline and all(outline) for outline in outlines)
        if is_parcel and is_whole:
            self.parcels.append(Parcel(osm_id, tags, outlines))


def _has_any(tags: Tags, keys: tuple[str, ...]) -> bool:
    return not tags.keys().isdisjoint(keys)


def _numbers(text: str, letter: str) -> Any:
    """Read a list such as n12,n13. As JSON, that is faster than one by one."""
    return from_json(f"[{text.replace(letter, '')}]")


def _degrees(fields: list[str], letter: str) -> Any:
    """Read fields such as x9.19. A deleted node has no number behind the letter."""
    if letter in fields:
        fields = ["NaN" if field == letter else field for field in fields]
    return np.array(_numbers(",".join(fields), letter), dtype=np.float64)
