"""Find the part of a catchment that lies beyond our streets or our homes.

Empty land alone shows nothing, as it may be a forest. It is taken to be missing only where there is
evidence that the town goes on: bus stops with no street, roads that are cut off, or many
residential streets with no home.
"""

from collections import Counter
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import KDTree

from ldfbrd.osm.extract import Extract, LonLat
from ldfbrd.support.arrays import Floats, Marks
from ldfbrd.support.typed_files import read_typed, write_typed

# Land is empty this far from any street or home, and is on the map within the second distance.
EMPTY_M, MARGIN_M = 400, 100
# It takes this many stops or cut roads to show that a piece of empty land is missing. They speak
# for the land whose nearest street is within this distance of them, more or less.
LEAST_EVIDENCE, ALONG_THE_EDGE_M = 3, 1000
# Fewer homes than this are chosen points, which nobody expects to fill the catchment.
LEAST_HOMES, LEAST_RESIDENTIAL_M = 100, 5000
LEAST_SHARE = 0.01
CELL_M, MOST_CELLS = 50, 1_000_000
THROUGH_ROADS = ("motorway", "trunk", "primary", "secondary")


@dataclass(frozen=True)
class MapEdge:
    """A catchment, and the part of it that is missing. Both are polygons in metres, as WKB."""

    catchment_wkb: str
    beyond_wkb: str
    lacking: tuple[str, ...] = ()  # "streets", "homes", both or neither
    stops_beyond: int = 0  # of today's buses

    @property
    def catchment(self) -> Any:
        return shapely.from_wkb(self.catchment_wkb)

    @property
    def beyond(self) -> Any:
        return shapely.from_wkb(self.beyond_wkb)

    @property
    def mapped(self) -> Any:
        """The part of the catchment that our streets and homes reach."""
        area = self.catchment.difference(self.beyond) if self.lacking else self.catchment
        shapely.prepare(area)
        return area

    @property
    def lost_percent(self) -> float:
        return float(100 * self.beyond.area / self.catchment.area)

    def save(self, path: Path) -> None:
        write_typed(path, MapEdge, self)

    @staticmethod
    def load(path: Path) -> "MapEdge":
        return read_typed(path, MapEdge)


def cut_roads(extract: Extract) -> list[LonLat]:
    """Return where a road leaves the data, and where a through road ends in nothing."""
    known, uses = extract.positions, Counter(chain.from_iterable(w.nodes for w in extract.ways))
    found = set[int]()
    for way in extract.ways:
        if way.tags.get("highway") in THROUGH_ROADS:
            ends = (way.nodes[0], way.nodes[-1])
            found.update(n for n in ends if uses[n] == 1 and n not in extract.node_tags)
        if way.tags.get("highway") in (*THROUGH_ROADS, "tertiary", "residential"):
            for nodes in (way.nodes, way.nodes[::-1]):
                if nodes[0] not in known:
                    found.add(next((n for n in nodes if n in known), nodes[0]))
    return [known[node] for node in sorted(found) if node in known]


def find_map_edge(
    catchment: Any,
    streets: Any,
    residential: Any,
    homes: Floats,
    *,
    stops: Floats,
    cuts: Floats,
    water: Any,
) -> MapEdge:
    """`streets` and `residential` are arrays of lines, and `water` one of polygons.

    `stops` are today's bus stops, and `cuts` the positions of `cut_roads`. All are in metres.
    """
    grid = Grid(catchment)
    to_street = grid.metres_from(_points_along(streets, grid.cell_m))
    far_stops = stops[grid.at(to_street, stops) > EMPTY_M]
    parts = {"streets": grid.missing(to_street, np.vstack([far_stops, cuts]), LEAST_EVIDENCE)}
    if len(homes) >= LEAST_HOMES:
        # Rows may be the cells of a coarse grid, which stand for the land around them.
        spots = np.unique(homes, axis=0)
        spacing_m = np.median(KDTree(spots).query(spots, k=2)[0][:, 1].clip(max=1e5))
        to_home = (grid.metres_from(homes) - spacing_m).clip(min=0)
        along = _points_along(residential, grid.cell_m)
        among_homes = shapely.intersects_xy(shapely.multipoints(spots).convex_hull, along)
        bare = along[(grid.at(to_home, along) > EMPTY_M) & ~among_homes]
        parts["homes"] = grid.missing(to_home, bare, LEAST_RESIDENTIAL_M / grid.cell_m)
    beyond, lacking = shapely.Polygon(), list[str]()
    for what, cells in parts.items():
        if not cells.any():
            continue
        wet = shapely.union_all(shapely.make_valid(water))
        new = grid.outline(cells).intersection(catchment).difference(wet)
        if new.difference(beyond).area >= LEAST_SHARE * catchment.area:
            beyond, lacking = beyond.union(new), [*lacking, what]
    pieces = shapely.get_parts(beyond)
    beyond = shapely.MultiPolygon(list(pieces[shapely.area(pieces) > MARGIN_M**2]))
    stops_beyond = int(shapely.intersects_xy(beyond, stops).sum())
    return MapEdge(catchment.wkb_hex, beyond.wkb_hex, tuple(lacking), stops_beyond)


def _points_along(lines: Any, step_m: float) -> Floats:
    """Return a point for about every `step_m` of each line."""
    counts = np.ceil(shapely.length(lines) / step_m).astype(int)
    places = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts) + 0.5
    shares = places / np.repeat(counts, counts)
    points = shapely.line_interpolate_point(np.repeat(lines, counts), shares, normalized=True)
    return np.asarray(shapely.get_coordinates(points))


class Grid:
    """Square cells over a catchment and a little beyond. Arrays are indexed by x and then y."""

    def __init__(self, catchment: Any) -> None:
        low, high = np.reshape(catchment.bounds, (2, 2)) + np.array([[-2], [2]]) * EMPTY_M
        self.cell_m = max(CELL_M, float(np.sqrt(np.prod(high - low) / MOST_CELLS)))
        self.corner, self.shape = low, tuple(np.ceil((high - low) / self.cell_m).astype(int))

    def at(self, values: Floats, xy: Floats) -> Floats:
        """Return the value at each point, or 0 for one that is off the grid."""
        cells, is_on = self._cells(xy)
        found = np.zeros(len(xy))
        found[is_on] = values[cells]
        return found

    def metres_from(self, xy: Floats) -> Floats:
        marks = np.zeros(self.shape, np.bool_)
        marks[self._cells(xy)[0]] = True
        return self._metres_from(marks)

    def missing(self, metres: Floats, evidence: Floats, least: float) -> Marks:
        """Mark the empty land that has at least so many points of evidence in or beside it.

        `metres` is each cell's distance from what is mapped.
        """
        pieces, count = ndimage.label(metres > EMPTY_M)
        if not count or len(evidence) < least:
            return np.zeros(self.shape, np.bool_)
        steps, nearest = ndimage.distance_transform_edt(pieces == 0, return_indices=True)
        beside = np.where(steps * self.cell_m <= 1.5 * EMPTY_M, pieces[tuple(nearest)], 0)
        owners = self.at(beside, evidence).astype(int)
        is_shown = np.bincount(owners, minlength=count + 1) >= least
        is_shown[0] = False
        near = self.metres_from(evidence[is_shown[owners]]) <= metres + ALONG_THE_EDGE_M
        return np.asarray(self._metres_from(is_shown[pieces] & near) <= EMPTY_M - MARGIN_M)

    def outline(self, cells: Marks) -> Any:
        """Return the marked cells as a polygon, which takes in any lone road that runs into it."""
        edges = np.argwhere(np.diff(cells, axis=1, prepend=False, append=False))
        low, high = (
            self.corner + self.cell_m * own for own in (edges[::2], np.add(edges[1::2], [1, 0]))
        )
        area = shapely.union_all(shapely.box(*low.T, *high.T)).simplify(self.cell_m)
        return area.buffer(2 * MARGIN_M, quad_segs=4).buffer(-2 * MARGIN_M, quad_segs=4)

    def _metres_from(self, marks: Marks) -> Floats:
        if not marks.any():
            return np.full(self.shape, 1e9)
        return np.asarray(self.cell_m * ndimage.distance_transform_edt(~marks))

    def _cells(self, xy: Floats) -> tuple[tuple[Any, ...], Marks]:
        cells = (xy - self.corner) // self.cell_m
        is_on = ((cells >= 0) & (cells < self.shape)).all(axis=1)
        return tuple(cells[is_on].astype(int).T), is_on
