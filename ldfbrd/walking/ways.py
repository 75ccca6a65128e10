"""Where OSM lets people walk, as straight segments between numbered nodes."""

from itertools import chain, count
from typing import NamedTuple

import numpy as np
import shapely

from ldfbrd.gis.coordinates import WGS84, transform
from ldfbrd.osm.extract import Extract, LonLat, Way, as_array
from ldfbrd.osm.land import Parcel
from ldfbrd.osm.obstacles import on_the_ground
from ldfbrd.osm.on_foot import PATHS, FootAccess, barrier_access, is_square, way_access
from ldfbrd.osm.tags import Tags
from ldfbrd.support.arrays import Floats, Indices, Records

# A path is any way that is neither a street nor a square.
SEGMENT_KIND = np.dtype([("on_ground", "?"), ("is_private", "?"), ("is_path", "?")])


class Segments(NamedTuple):
    xy: Floats  # by node
    barrier: Indices  # by node: who may pass it, as a `FootAccess`
    ends: Indices  # by segment, in the order of the ways
    kind: Records  # by segment


def squares_of(extract: Extract) -> list[Parcel]:
    return [
        area
        for area in extract.on_foot
        if area.shape.geom_type != "Point" and is_square(area.tags) and way_access(area.tags)
    ]


def kind_of(tags: Tags) -> tuple[bool, bool, bool]:
    is_area = tags.get("area") == "yes" or "type" in tags
    is_path = tags.get("highway") in PATHS and not is_area
    return on_the_ground(tags), way_access(tags) == FootAccess.PRIVATE, is_path


def walkable_segments(extract: Extract, crs: str) -> Segments:
    """Return the segments of the ways and of the squares' outlines, each only once."""
    outlines, positions = _outlines(extract)
    ways = [way for way in extract.ways if way_access(way.tags)] + outlines
    ids = np.fromiter(positions, np.int64)
    order = ids.argsort()

    def numbers(nodes: Indices) -> Indices:
        return order[np.minimum(ids.searchsorted(nodes, sorter=order), len(ids) - 1)]

    wanted = np.fromiter(chain.from_iterable(way.nodes for way in ways), np.int64)
    way = np.repeat(np.arange(len(ways)), [len(way.nodes) for way in ways])
    known = ids[node := numbers(wanted)] == wanted
    starts = np.flatnonzero(known[:-1] & known[1:] & (np.diff(way) == 0) & (np.diff(node) != 0))
    ends = np.column_stack([node[starts], node[starts + 1]])
    kind = np.array([kind_of(way.tags) for way in ways], SEGMENT_KIND)[way[starts]]

    barrier = np.full(len(ids), FootAccess.PUBLIC)
    tagged = {node: tags for node, tags in extract.node_tags.items() if "barrier" in tags}
    barrier[numbers(np.fromiter(tagged, np.int64))] = list(map(barrier_access, tagged.values()))
    xy = transform(as_array(positions.values()), WGS84, crs)
    return each_once(Segments(xy, barrier, ends, kind))


def each_once(segments: Segments) -> Segments:
    """Drop segments that repeat others. A public one is kept before a private one."""
    ends, kind = segments.ends, segments.kind
    order = np.argsort(2 * kind["is_private"] + ~kind["on_ground"], kind="stable")
    kept = np.sort(order[np.unique(pair_keys(ends)[order], return_index=True)[1]])
    return segments._replace(ends=ends[kept], kind=kind[kept])


def pair_keys(ends: Indices) -> Indices:
    """Return a number for each pair of nodes, whichever of the two comes first."""
    return np.asarray(np.minimum(*ends.T) << 32 | np.maximum(*ends.T))


def _outlines(extract: Extract) -> tuple[list[Way], dict[int, LonLat]]:
    """Return the outlines of the squares as ways, and the positions of all nodes, theirs included.

    A corner is the node of any way that has the same position.
    """
    rings = [
        (list(ring.coords), square.tags)
        for square in squares_of(extract)
        for ring in shapely.get_parts(square.shape.boundary if square.shape.area else square.shape)
    ]
    corners = dict.fromkeys(chain.from_iterable(ring for ring, _ in rings))
    node_at = {at: node for node, at in extract.positions.items() if at in corners}
    new_ids = count(min(extract.positions, default=0) - 1, -1)
    new = {next(new_ids): at for at in corners if at not in node_at}
    node_at |= {at: node for node, at in new.items()}
    ways = [Way(0, [node_at[at] for at in ring], tags) for ring, tags in rings]
    return ways, extract.positions | new
