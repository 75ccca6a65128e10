"""The OSM data of a study area, in one form whatever its source."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from itertools import chain, compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from pydantic_core import from_json

from ldfbrd.gis.coordinates import metric_crs
from ldfbrd.osm.land import Parcel, as_rows, enclosed, from_rows, known_runs
from ldfbrd.osm.landmarks import Landmark, is_landmark, landmarks, with_open_water
from ldfbrd.osm.obstacles import Segment, is_obstacle, segments
from ldfbrd.osm.tags import LIMIT_TAGS, Tags
from ldfbrd.support.files import write_compact_json

LonLat = tuple[float, float]

# A node's tags matter to a bus only if it has one of these.
NODE_KEYS = (
    "barrier", "highway", "traffic_calming", "crossing",
    *(f"max{key}{end}" for key in LIMIT_TAGS for end in ("", ":physical", ":bus", ":conditional")),
)  # fmt: skip
BUS_ROUTES = ("bus", "trolleybus")
NAME_KEYS = ("name", "addr:housenumber")


class Way(NamedTuple):
    """A way with a highway tag. Some of its nodes may lie outside the area."""

    id: int
    nodes: list[int]
    tags: Tags


class Relation(NamedTuple):
    """A turn restriction. Each member is its type (n, w or r), its id and its role."""

    id: int
    members: list[tuple[str, int, str]]
    tags: Tags


class Feature(NamedTuple):
    """Something with a name or an address, at the centre of its bounding box."""

    lon: float
    lat: float
    tags: Tags


@dataclass(frozen=True)
class Extract:
    ways: list[Way] = field(default_factory=list)
    positions: dict[int, LonLat] = field(default_factory=dict)
    node_tags: dict[int, Tags] = field(default_factory=dict)
    restrictions: list[Relation] = field(default_factory=list)
    features: list[Feature] = field(default_factory=list)
    parcels: list[Parcel] = field(default_factory=list)
    bus_ways: set[int] = field(default_factory=set)  # the members of bus routes
    obstacles: list[Segment] = field(default_factory=list)  # to people on foot
    origin: str = ""  # where the data came from and when, for the report
    landmarks: list[Landmark] = field(default_factory=list)
    on_foot: list[Parcel] = field(default_factory=list)  # squares, and the parts of stations

    def metric_crs(self) -> str:
        """Return the CRS in which the streets and the footpaths are measured."""
        return metric_crs(*box_centre(self.positions.values()))

    def add_on_foot(self, osm_id: str, tags: Tags, outlines: list[list[Any]]) -> None:
        """Note a square or a part of a station, as an area or else as lines.

        In `outlines`, points beyond the data are `None`.
        """
        is_whole = all(outline and all(outline) for outline in outlines)
        shape = enclosed(outlines) if is_whole else None
        if shape is None:
            shape = shapely.MultiLineString(list(known_runs(outlines)))
        if not shape.is_empty:
            self.on_foot.append(Parcel(osm_id, tags, shape))

    def add_barrier(self, tags: Tags, outlines: list[list[Any]]) -> None:
        """Note water, a railway or a motorway: as an obstacle, as a landmark, or as both."""
        if is_obstacle(tags):
            self.obstacles.extend(piece for line in outlines for piece in segments(line))
        if is_landmark(tags):
            self.landmarks.extend(landmarks(tags, outlines))


def is_restriction(tags: Any) -> bool:
    return str(tags.get("type", "")).startswith("restriction")


def is_bus_route(tags: Tags) -> bool:
    return tags.get("route") in BUS_ROUTES


def box_centre(points: Iterable[LonLat]) -> LonLat:
    lons, lats = zip(*points, strict=True)
    return round((min(lons) + max(lons)) / 2, 7), round((min(lats) + max(lats)) / 2, 7)


def street_features(extract: Extract) -> list[Feature]:
    """Return the named streets, for a source that has no other names."""
    positions = extract.positions
    return [
        Feature(*box_centre(positions[node] for node in way.nodes if node in positions), way.tags)
        for way in extract.ways
        if "name" in way.tags
    ]


def cut_to_area(extract: Extract, area: Any) -> Extract:
    """Keep what lies in the area, in the order of OSM ids, so that all sources agree."""
    shapely.prepare(area)
    used = set(chain.from_iterable(way.nodes for way in extract.ways))
    positions = {node: xy for node, xy in extract.positions.items() if node in used}
    if not all(inside := _inside(area, positions.values())):
        positions = dict(compress(positions.items(), inside))
    ways = [way for way in extract.ways if not positions.keys().isdisjoint(way.nodes)]
    ways.sort(key=lambda way: (way.id, way.nodes))
    way_ids = {way.id for way in ways}
    inside = _inside(area, [feature[:2] for feature in extract.features])
    features = [feature for feature, keep in zip(extract.features, inside, strict=True) if keep]
    obstacles = list(set(extract.obstacles))
    if area is not None and obstacles:
        ends = np.reshape(obstacles, (-1, 2, 2))
        obstacles = list(compress(obstacles, shapely.intersects_xy(area, *ends.T).any(axis=0)))
    parcels = sorted(
        (parcel for parcel in extract.parcels if area is None or area.covers(parcel.shape)),
        key=lambda parcel: parcel.id,
    )
    return Extract(
        ways=ways,
        positions=positions,
        node_tags={node: tags for node, tags in extract.node_tags.items() if node in positions},
        restrictions=sorted(
            relation
            for relation in extract.restrictions
            if any(kind == "w" and member in way_ids for kind, member, _ in relation.members)
        ),
        features=sorted(features, key=lambda feature: feature[:2]),
        parcels=_each_building_once(parcels),
        bus_ways=extract.bus_ways & way_ids,
        obstacles=sorted(obstacles),
        origin=extract.origin,
        on_foot=sorted(
            (part for part in extract.on_foot if area is None or area.intersects(part.shape)),
            key=lambda part: part.id,
        ),
        landmarks=_landmarks_in(extract.landmarks, positions, area),
    )


def _landmarks_in(found: list[Landmark], positions: dict[int, LonLat], area: Any) -> list[Landmark]:
    found = sorted(set(found), key=lambda one: (one.layer, one.shape.wkb))
    found = with_open_water(found, as_array(positions.values()), area)
    if area is None or not found:
        return found
    shapes = np.array([one.shape for one in found])
    parts, owner = shapely.get_parts(shapely.clip_by_rect(shapes, *area.bounds), return_index=True)
    kept = shapely.intersects(area, parts)
    return [
        Landmark(found[n].layer, part) for n, part in zip(owner[kept], parts[kept], strict=True)
    ]


def _each_building_once(parcels: list[Parcel]) -> list[Parcel]:
    """Drop a building that is drawn exactly over another, as by an import that ran twice."""
    outlines = shapely.to_wkb(shapely.normalize([parcel.shape for parcel in parcels]))
    first: dict[bytes | str, Parcel] = {}
    for parcel, outline in zip(parcels, outlines, strict=True):
        first.setdefault(outline if "building" in parcel.tags else parcel.id, parcel)
    return list(first.values())


def as_array(points: Iterable[LonLat]) -> Any:
    return np.fromiter(chain.from_iterable(points), np.float64).reshape(-1, 2)


def _inside(area: Any, points: Collection[LonLat]) -> list[bool]:
    if area is None or not points:
        return [True] * len(points)
    return list(shapely.intersects_xy(area, as_array(points)).tolist())


def save_streets(extract: Extract, path: Path) -> None:
    content = {
        "ways": extract.ways,
        "nodes": list(extract.positions),
        "positions": list(extract.positions.values()),
        "node_tags": list(extract.node_tags.items()),
        "restrictions": extract.restrictions,
        "bus_ways": sorted(extract.bus_ways),
        "obstacles": extract.obstacles,
        "on_foot": as_rows(extract.on_foot),
    }
    write_compact_json(path, content)


def load_streets(path: Path) -> Extract:
    content = from_json(path.read_bytes())
    return Extract(
        ways=[Way(*way) for way in content["ways"]],
        positions=dict(zip(content["nodes"], map(tuple, content["positions"]), strict=True)),
        node_tags=dict(content["node_tags"]),
        restrictions=[Relation(*relation) for relation in content["restrictions"]],
        bus_ways=set(content.get("bus_ways", ())),
        obstacles=list(map(tuple, content.get("obstacles", ()))),
        on_foot=from_rows(content.get("on_foot", [])),
    )
