"""Make the walking graph from OSM's ways, gates, squares and stations."""

from typing import Any

import numpy as np
import shapely

from ldfbrd.gis.coordinates import WGS84, reproject
from ldfbrd.osm import on_foot
from ldfbrd.osm.extract import Extract
from ldfbrd.streets.obstacles import Obstacles, obstacle_xy
from ldfbrd.support.arrays import Floats, Indices
from ldfbrd.walking.entrances import Entrances
from ldfbrd.walking.footpaths import PAVEMENT_M, Footpaths
from ldfbrd.walking.pieces import pieces_of
from ldfbrd.walking.searches import links_of
from ldfbrd.walking.segment_grid import SegmentGrid, grid_of, nearest_steps
from ldfbrd.walking.squares import TOUCHING_AREA_M, NearbySegments, with_crossings
from ldfbrd.walking.ways import Segments, pair_keys, squares_of, walkable_segments


def build_footpaths(extract: Extract, crs: str) -> Footpaths:
    """Return the footpaths of an extract, in a metric `crs`."""
    segments, obstacles = walkable_segments(extract, crs), obstacle_xy(extract, crs)
    if squares := [square for square in squares_of(extract) if square.shape.area]:
        segments = with_crossings(segments, squares, crs, Obstacles(obstacles))
    grid = grid_of(segments.xy[segments.ends])
    metres = np.hypot(*(grid.xy[:, 2:] - grid.xy[:, :2]).T)
    pieces = pieces_of(segments, metres)

    first, start_m = _first_segments(pieces.ends, pieces.inward), np.append(0, metres.cumsum())
    pairs = np.vstack([_edge_ends(pieces.ends, first), pieces.inward])
    nodes, pairs = np.unique(pairs, return_inverse=True)
    edges, inward = np.split(pairs.reshape(-1, 2), [len(first) - 1])
    source, target = np.vstack([edges, edges[:, ::-1], inward]).T
    link_m = np.append(np.tile(np.diff(start_m[first]), 2), np.zeros(len(inward)))
    return Footpaths(
        crs=crs,
        segments=grid,
        start_m=start_m,
        on_ground=segments.kind["on_ground"].copy(),
        own_size=pieces.own_size,
        outer_size=pieces.outer_size,
        first_segment=first,
        edges=edges,
        to_homes=links_of(len(nodes), source, target, link_m),
        from_homes=links_of(len(nodes), target, source, link_m),
        obstacles=grid_of(obstacles),
        entrances=_entrances(extract, crs, segments, grid),
    )


def _first_segments(ends: Indices, inward: Indices) -> Indices:
    """Return the segment with which each edge begins, and at last the number of segments.

    An edge runs from junction to junction. A loop, or one of several edges between the same two
    junctions, is cut near both its ends, so that two nodes always tell an edge.
    """
    begins = np.ones(len(ends) + 1, np.bool_)
    arms = np.bincount(np.append(ends, inward))
    begins[1:-1] = (ends[1:, 0] != ends[:-1, 1]) | (arms[ends[1:, 0]] != 2)
    edges = _edge_ends(ends, first := np.flatnonzero(begins))
    _, pair, count = np.unique(pair_keys(edges), return_inverse=True, return_counts=True)
    unclear = (count[pair] > 1) | (edges[:, 0] == edges[:, 1])
    begins[first[:-1][unclear] + 1] = begins[first[1:][unclear] - 1] = True
    return np.flatnonzero(begins)


def _edge_ends(ends: Indices, first: Indices) -> Indices:
    return np.column_stack([ends[first[:-1], 0], ends[first[1:] - 1, 1]])


def _entrances(extract: Extract, crs: str, segments: Segments, grid: SegmentGrid) -> Entrances:
    """Find the tagged entrances, the paths into buildings and platforms, and the ends of paths."""
    shapes = reproject(np.array([part.shape for part in extract.on_foot], object), WGS84, crs)
    is_node = shapely.get_dimensions(shapes) == 0

    def marked(test: Any) -> Any:
        return np.array([test(part.tags) for part in extract.on_foot], np.bool_)

    nearby, kind = NearbySegments(segments), segments.kind
    is_public = kind["on_ground"] & ~kind["is_private"]
    is_open = np.isin(np.arange(len(segments.xy)), segments.ends[is_public])
    is_open &= segments.barrier == on_foot.FootAccess.PUBLIC

    def paths_into(shape: Any) -> Floats:
        nodes = nearby.ways_into(shape)
        return segments.xy[nodes[is_open[nodes]]]

    doors = shapely.STRtree(shapes[is_node & marked(on_foot.is_entrance)])
    found = [shapely.get_coordinates(shapes[is_node & marked(on_foot.is_station_entrance)])]
    found += map(paths_into, shapes[~is_node & marked(on_foot.is_platform)])
    for shape in shapes[~is_node & marked(on_foot.is_station_building)]:
        own = doors.geometries[doors.query(shape, "dwithin", distance=TOUCHING_AREA_M)]
        ways_in = np.vstack([shapely.get_coordinates(own), paths_into(shape)])
        if not len(ways_in):  # so it is taken to open onto any path that runs beside it
            outline = shapely.get_coordinates(shapely.segmentize(shape, PAVEMENT_M))
            ways_in = outline[nearest_steps(grid, is_public, outline).metres <= PAVEMENT_M]
        found.append(ways_in)
    mapped, ends = np.vstack(found), np.unique(segments.ends[is_public & kind["is_path"]])
    path_ends = segments.xy[ends[(nearby.arms[ends] == 1) & is_open[ends]]]
    return Entrances(
        np.vstack([mapped, path_ends]),
        np.arange(len(mapped) + len(path_ends)) >= len(mapped),
        shapely.get_coordinates(shapely.centroid(shapes[marked(on_foot.is_station)])),
    )
