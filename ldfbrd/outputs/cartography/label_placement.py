"""Find room beside the routes for the names of stations, centres and routes, at every scale.

A renderer tries a name at one distance only, and knows nothing of the lanes that routes are drawn
in. Sizes are in millimetres on the map, and those of text in points.
"""

import textwrap
import unicodedata
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from ldfbrd.gis.coordinates import reproject, transform
from ldfbrd.outputs.cartography.kinds import kind_of
from ldfbrd.outputs.cartography.parallel_lines import Drawn, generalisation_of, local_crs
from ldfbrd.support.arrays import Floats, Indices, Marks

# The scales at which one band of offsets gives way to the next.
BANDS = 2500 * 1.5 ** np.arange(10)
LANE_MM, CLEAR_MM, STOP_MM, EDGE_MM = 1.4, 1.3, 2.2, 9
BADGE_MM = np.array([2.2, 0.6])  # around the name of a route
SAMPLE_STEP_M = 4  # between the points that stand for a route
LABEL_WRAP = 16
MM_PER_POINT = 0.353
# Directions and gaps to try, the best liked first.
LABEL_ANGLES = np.radians(
    [0, 180, 45, 135, -45, -135, 90, -90, 20, 160, -20, -160, 68, 112, -68, -112]
)
TOWARDS = np.column_stack([np.cos(LABEL_ANGLES), np.sin(LABEL_ANGLES)])
GAPS_MM = (0.3, 1.5, 3, 5, 8, 12)
# Among more routes than this there is little room to find, and long searching for it.
MANY_ROUTES = 50
MOST_NEAR = 64  # the labels, or the places, around a label that are looked at
ALONE_MM = 5  # a route this far from any other runs alone
ALONG = np.array([0, 0.04, 0.08, 0.14, 0.2, 0.3, 0.4, 0.55, 0.7])


class LabelPosition(NamedTuple):
    """Where a label is drawn: its anchor, and its offset in mm in each band of map scales."""

    at: Any  # the point that is named, in the layer's own CRS
    offsets: list[tuple[float, float]]  # of the name's middle, rightwards and down, in each band


class MapLabel(NamedTuple):
    layer: str
    row: int
    at: tuple[float, float]
    size: Floats
    marker_mm: float
    gaps_mm: tuple[float, ...] = GAPS_MM


class LabelCandidate(NamedTuple):
    """One possible position of a label. `faults` is its penalty, and lower is better."""

    faults: float
    offset: tuple[float, float]
    boxes: Floats


class LabelPlacer:
    """Places labels one by one, clear of obstacles, for scales from two thirds of `top` to it."""

    def __init__(self, lines: Floats, markers: Floats, places: Floats, top: float) -> None:
        """Each row of `lines` and `markers` is a position and the margin to keep from it. `places`
        are the positions of the stations and centres that are named."""
        cell = top / 1200  # under a millimetre on the map
        lines = lines[np.unique(_cells(lines, cell), return_index=True)[1]]
        alike = _cells(markers, cell / 2) + 1j * markers[:, 2]
        _, first, counts = np.unique(alike, return_index=True, return_counts=True)
        obstacles = np.vstack([lines, markers[first]])
        self.xy, self.margins = obstacles[:, :2], obstacles[:, 2]
        self.weights = np.append(np.ones(len(lines)), counts)
        self.tree, self.places = KDTree(self.xy), KDTree(places)
        self.bounds = np.concatenate([self.xy.min(axis=0), self.xy.max(axis=0)])
        self.per_mm = top / 1000 * np.array([2 / 3, 5 / 6, 1])[:, None, None]  # at three scales
        self.taken = np.empty((3, 0, 4))

    def best(self, name: MapLabel) -> LabelCandidate:
        """Return a label's best position."""
        anchors = np.array([name.at])
        # A route's name has its colour, but a place's would be taken for that of the nearest.
        if name.layer != "routes":
            nearest = self.places.query(name.at, range(1, min(MOST_NEAR, self.places.n) + 1))[1]
            anchors = np.vstack([anchors, self.places.data[nearest]])
        trials = list[LabelCandidate]()
        for gap_mm in name.gaps_mm:
            if all(trial.faults > gap_mm for trial in trials):
                trials.append(self._best_at(gap_mm, name, anchors))
        return min(trials, key=lambda trial: trial.faults)

    def _best_at(self, gap_mm: float, name: MapLabel, anchors: Floats) -> LabelCandidate:
        """`anchors` has the label's own, and then those to which it should be no nearer."""
        # The side or the corner of the name that faces its marker lies at the gap.
        middles = (name.marker_mm + gap_mm) * TOWARDS + np.clip(
            1.5 * TOWARDS, -1, 1
        ) * name.size / 2
        per_mm, liking = self.per_mm, gap_mm + 0.03 * np.arange(len(TOWARDS))
        in_mm = np.hstack([middles - name.size / 2, middles + name.size / 2])
        boxes = np.tile(name.at, 2) + per_mm * in_mm
        near = self.tree.query_ball_point(name.at, (abs(in_mm).max() + 4) * per_mm.max(), p=np.inf)
        covering = (self.margins[near] - _gaps(boxes, self.xy[near]) / per_mm).clip(0)
        covering = covering @ self.weights[near]
        around = np.hstack([boxes[..., :2].min(axis=1), boxes[..., 2:].max(axis=1)])
        is_near = _overlap(around[:, None], self.taken).any(axis=0)
        taken = self.taken[:, None, np.flatnonzero(is_near)[-MOST_NEAR:]]
        clashes = _overlap(boxes[:, :, None], taken).sum(axis=2)
        beyond_mm = ((boxes - self.bounds) * [-1, -1, 1, 1] / per_mm - EDGE_MM).clip(0).sum(axis=2)
        gaps = _gaps(boxes, anchors) / per_mm
        astray_mm = gaps[..., 0] - gaps.min(axis=2)
        faults = liking + (4 * covering + 40 * (clashes + astray_mm) + beyond_mm).sum(axis=0)
        best = faults.argmin()
        offset = round(middles.item(best, 0), 1), round(-middles.item(best, 1), 1)
        return LabelCandidate(faults[best], offset, boxes[:, best, None])

    def place(self, name: MapLabel) -> tuple[float, float]:
        trial = self.best(name)
        self.taken = np.concatenate([self.taken, trial.boxes], axis=1)
        return trial.offset


def place_labels(layers: dict[str, Any], drawn: Drawn) -> dict[str, dict[int, LabelPosition]]:
    """Return the position of each label, by its layer and its row's index.

    `drawn` has the routes as they are seen from near, in the layers' own CRS.
    """
    crs, own_crs = local_crs(layers["stations"]), layers["stations"].crs.to_wkt()
    wanted = ("stations", "centres", "routes", "return_routes", "stops", "turning_loops")
    layers = {name: layers[name].to_crs(crs) for name in wanted if name in layers}
    places, lines = _places(layers), _along_routes(drawn, own_crs, crs)
    if "turning_loops" in layers:
        xy = shapely.get_coordinates(layers["turning_loops"].segmentize(SAMPLE_STEP_M))
        lines = np.vstack([lines, np.column_stack([xy, np.full(len(xy), CLEAR_MM)])])
    points = (p for name in layers.keys() & {"stops", "centres"} for p in layers[name].geometry)
    markers = sorted((point.x, point.y, STOP_MM) for point in points)
    markers += [(*place.at, place.marker_mm) for place in places] * 8  # to weigh like a route
    obstacles = lines, np.array(markers), np.array([place.at for place in places])
    whole = LabelPlacer(*obstacles, 1.4 * generalisation_of(layers).whole_scale)
    for place in places:
        whole.place(place)
    names = [*places, *_routes(layers, whole)]
    rooms = (LabelPlacer(*obstacles, top) for top in (*BANDS, 1.5 * BANDS[-1]))
    bands = [[room.place(name) for name in names] for room in rooms]
    spots: dict[str, dict[int, LabelPosition]] = {"stations": {}, "centres": {}, "routes": {}}
    for name, *offsets in zip(names, *bands, strict=True):
        spots[name.layer][name.row] = LabelPosition(
            shapely.Point(transform(name.at, crs, own_crs)[0]), offsets
        )
    return spots


def _along_routes(routes: Drawn, own_crs: str, crs: str) -> Floats:
    """Return points along the drawn routes with their margins, the widest first."""
    drawn = [s for own in routes.values() for route in own for s in route]
    drawn = [stretch for stretch in drawn if stretch.end > stretch.start]
    lines = reproject(np.array([shapely.LineString(s.xy) for s in drawn], object), own_crs, crs)
    xy, owners = shapely.get_coordinates(
        shapely.segmentize(lines, SAMPLE_STEP_M), return_index=True
    )
    margins = CLEAR_MM + LANE_MM * np.abs([stretch.offset for stretch in drawn])
    return np.column_stack([xy, margins[owners]])[np.argsort(-margins[owners], kind="stable")]


def _places(layers: dict[str, Any]) -> list[MapLabel]:
    names = [
        MapLabel("stations", s.Index, s.geometry.coords[0], _size(station_label(s), 10), 3.6)
        for s in layers["stations"].itertuples()
    ]
    centres = layers["centres"].itertuples() if "centres" in layers else ()
    built = (centre for centre in centres if centre.selected)
    return names + [
        MapLabel("centres", c.Index, c.geometry.coords[0], _size(c.id, 9), 3.2) for c in built
    ]


def _routes(layers: dict[str, Any], room: LabelPlacer) -> Iterator[MapLabel]:
    """Name each route as near its outer end as there is room, where it runs alone."""
    routes, shares = layers["routes"], ALONG[kind_of(layers).label_from <= ALONG]
    many, per_mm = len(routes) > MANY_ROUTES, room.per_mm.max()
    tree, owners = _samples(routes, per_mm / 4)
    shares, gaps_mm = shares[:: 4 if many else 1], GAPS_MM[: 2 if many else None]
    for number, route in enumerate(routes.itertuples()):
        size = _size(route.route_id, 8) + BADGE_MM
        points = shapely.line_interpolate_point(route.geometry, shares, normalized=True)
        xy = shapely.get_coordinates(points)
        crowding = np.zeros(len(xy))
        for n, near in enumerate(tree.query_ball_point(xy, ALONE_MM * per_mm)):
            apart_mm = np.hypot(*(tree.data[near] - xy[n]).T)[owners[near] != number] / per_mm
            crowding[n] = ALONE_MM - apart_mm.min(initial=ALONE_MM)
        best = np.inf, MapLabel("routes", route.Index, points[0].coords[0], size, 2, gaps_mm)
        for point, faults in zip(points, 12 * shares + crowding, strict=True):
            if faults < best[0]:
                name = best[1]._replace(at=point.coords[0])
                best = min(best, (faults + room.best(name).faults, name), key=lambda one: one[0])
        room.place(best[1])
        yield best[1]


def _samples(routes: Any, step_m: float) -> tuple[KDTree, Indices]:
    """Return points along the routes, and the row of each one's route.

    A cell of a grid keeps only its first and its last route, so that one of them is always another.
    """
    lines = routes.geometry.to_numpy().copy()
    shapely.segmentize(lines, step_m, out=lines, where=shapely.length(lines) > 0)
    xy, owners = shapely.get_coordinates(lines, return_index=True)
    cells = _cells(xy, step_m)
    first, last = (np.unique(own, return_index=True)[1] for own in (cells, cells[::-1]))
    kept = np.union1d(first, len(cells) - 1 - last)
    return KDTree(xy[kept]), owners[kept]


def station_label(station: Any) -> str:
    name = station.name if isinstance(station.name, str) else station.id
    return textwrap.fill(name, LABEL_WRAP, break_long_words=False, break_on_hyphens=False)


def _size(text: str, points: float) -> Floats:
    """Return a width and height that bold text keeps within, in any usual font."""
    rows = text.split("\n")
    ems = max(sum(map(_ems, row)) for row in rows)
    return np.multiply([ems, 1.2 * len(rows)], points * MM_PER_POINT, dtype=np.float64)


def _ems(letter: str) -> float:
    return 1 if unicodedata.east_asian_width(letter) in "WF" else 0.76 if letter.isupper() else 0.64


def _cells(positions: Floats, width: float) -> Floats:
    """Return a number for the cell of a square grid that each position lies in."""
    return np.asarray(positions[:, :2] // width @ np.array([1, 1e7]))


def _overlap(boxes: Floats, others: Floats) -> Marks:
    low = np.maximum(boxes[..., :2], others[..., :2])
    high = np.minimum(boxes[..., 2:], others[..., 2:])
    return np.asarray((low < high).all(axis=-1))


def _gaps(boxes: Floats, xy: Floats) -> Floats:
    """Return the distance from each box, at each scale, to each position."""
    middles, halves = (boxes[..., :2] + boxes[..., 2:]) / 2, (boxes[..., 2:] - boxes[..., :2]) / 2
    x, y = ((abs(xy[:, n] - middles[..., n, None]) - halves[..., n, None]).clip(0) for n in (0, 1))
    return np.asarray(np.sqrt(x * x + y * y))
