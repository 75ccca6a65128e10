"""Where OSM lets people walk, as straight segments between numbered nodes."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from ldfbrd.gis.coordinates import WGS84, transform
from ldfbrd.osm.extract import Extract, as_array
from ldfbrd.osm.obstacles import on_the_ground
from ldfbrd.osm.tags import Tags
from ldfbrd.support.arrays import Floats, Indices, Marks

WALKABLE = (
    "trunk", "primary", "secondary", "tertiary", "unclassified", "residential", "living_street",
    "road", "service", "pedestrian", "track", "footway", "path", "steps", "cycleway", "bridleway",
    "corridor", "platform",
)  # fmt: skip
ALLOWED = ("yes", "designated", "permissive", "official", "destination")
BARRED = ("no", "private", "use_sidepath", "military")


class Segments(NamedTuple):
    xy: Floats  # by node
    ends: Indices  # by segment, in the order of the ways
    on_ground: Marks


def may_walk(tags: Tags) -> bool:
    if (foot := tags.get("foot")) in (*ALLOWED, *BARRED):
        return foot in ALLOWED and tags["highway"] not in ("construction", "proposed")
    if tags.get("access") in BARRED or tags.get("motorroad") == "yes":
        return False
    return tags["highway"].removesuffix("_link") in WALKABLE


def walkable_segments(extract: Extract, crs: str) -> Segments:
    ways = [way for way in extract.ways if may_walk(way.tags)]
    ids = np.fromiter(extract.positions, np.int64)
    wanted = np.fromiter(chain.from_iterable(way.nodes for way in ways), np.int64)
    way = np.repeat(np.arange(len(ways)), [len(way.nodes) for way in ways])
    order = ids.argsort()
    node = order[np.minimum(ids.searchsorted(wanted, sorter=order), len(ids) - 1)]
    known = ids[node] == wanted
    starts = np.flatnonzero(known[:-1] & known[1:] & (np.diff(way) == 0) & (np.diff(node) != 0))
    return Segments(
        transform(as_array(extract.positions.values()), WGS84, crs),
        np.column_stack([node[starts], node[starts + 1]]),
        np.array([on_the_ground(way.tags) for way in ways], np.bool_)[way[starts]],
    )
