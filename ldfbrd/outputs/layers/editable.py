"""The plan's lines, and today's routes, in the form that `lines.keep` reads."""

import math
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from ldfbrd.design.design import Design
from ldfbrd.design.layouts import VIA, LineLayout, Waypoint
from ldfbrd.design.study_area import StudyArea
from ldfbrd.network.bus_network import FROM_STATION, TO_STATION, BusStop, Call, Line, path_of
from ldfbrd.network.today import BUS, HAILED, TodaysBuses, trips_in_hour
from ldfbrd.outputs.layers.plan import Layers
from ldfbrd.outputs.layers.routes import Record, frame_of
from ldfbrd.streets.paths.matching import MapMatcher
from ldfbrd.streets.paths.positions import Position, kerbside
from ldfbrd.streets.profile import Stopping

OF_A_LINE = "headway_minutes bus_type buses station_minute line_name"
# A route's way back belongs to its way in if their outer ends are this near one another.
SAME_END_M = 1000


def editable_lines(design: Design, area: StudyArea) -> Layers:
    """Return the plan's lines as layers to edit and pass to `lines.keep`.

    `buses` is empty unless the planner gave it, so that the fleet is worked out again after an
    edit.
    """
    stops, paths = list[Record](), []
    for line, layout in zip(design.network.lines, design.layouts, strict=True):
        shared = {
            "line": line.id,
            "headway_minutes": line.headway_minutes,
            "bus_type": line.vehicle.name,
            "buses": layout.kept and layout.kept.buses,
            "station_minute": line.station_minute,
            "line_name": line.name,
            "centre": line.centre_id,
        }
        stops += [shared | row for row in _waypoints(line, layout, area)]
        paths.append((line.id, path_of([*line.inward.legs, *line.return_legs])))
    return _layers(stops, paths, area)


def _waypoints(line: Line, layout: LineLayout, area: StudyArea) -> Iterator[Record]:
    """Yield a row for each stop and via point of a line.

    The station is listed inbound only, as the outbound trip begins at the same stand.
    """

    def point(position: Position) -> shapely.Point:
        return shapely.Point(kerbside(area.router.network, position, area.side))

    loop = [Waypoint(position, VIA) for position in layout.loop]
    for direction, way in enumerate((layout.ways[0], [*layout.ways[1][1:], *loop])):
        calls = iter(line.patterns[direction].calls[direction:])
        for sequence, (position, kind, *_) in enumerate(way, 1):
            name = None if kind == VIA else next(calls).stop.name
            yield _row(direction, sequence, name, point(position)) | {"via": kind == VIA}


class HalfPattern(NamedTuple):
    """The calls of one of today's patterns up to a station, or on from it."""

    calls: Sequence[Call]
    path: shapely.LineString
    buses: float  # an hour


def editable_today(today: TodaysBuses, area: StudyArea, mapped: Any, walk_m: float) -> Layers:
    """Return today's bus routes as layers to edit. One that passes a station becomes two lines.

    They have only the stops in the polygon `mapped` that lie within `walk_m` of our streets.
    """
    every = [stop for stop in today.network.stops if stop.kind != HAILED]
    xy = np.reshape([stop.xy for stop in every], (-1, 2))
    kerbs = MapMatcher(area.router, area.side, Stopping.LAST_RESORT).candidates(xy, walk_m)
    marks = zip(every, kerbs, shapely.contains_xy(mapped, xy), strict=True)
    usable = {stop for stop, near, is_inside in marks if near and is_inside}
    stops, paths, names = list[Record](), [], set[str]()
    for line in (line for line in today.network.lines if line.mode == BUS):
        ways_in, ways_home = _halves(line, usable, area)
        for inward in ways_in:
            name = line.name
            while name in names:
                name = f"{name}b" if name == line.name else name[:-1] + chr(ord(name[-1]) + 1)
            names.add(name)
            outer = inward.calls[0].stop.xy
            back = [h for h in ways_home if math.dist(h.calls[-1].stop.xy, outer) <= SAME_END_M]
            shared = dict.fromkeys([*OF_A_LINE.split(), "centre"])
            shared |= {"line": name, "headway_minutes": max(1, round(60 / inward.buses))}
            for direction, half in zip((TO_STATION, FROM_STATION), [inward, *back], strict=False):
                paths.append((name, half.path))
                stops += [
                    shared | _row(direction, n, call.stop.name, shapely.Point(call.stop.xy))
                    for n, call in enumerate(half.calls, 1)
                ]
    return _layers(stops, paths, area)


def _halves(
    line: Line, usable: Collection[BusStop], area: StudyArea
) -> tuple[list[HalfPattern], list[HalfPattern]]:
    """Cut the hour's main pattern of each direction at its stop nearest a station."""
    counts = trips_in_hour(line, area.timing.design_hour_s)
    running = [
        (p, float(np.median(n[n > 0])))
        for p, n in zip(line.patterns, counts, strict=True)
        if n.any()
    ]
    main = {
        p.direction: (p, n) for p, n in sorted(running, key=lambda one: (one[1], len(one[0].calls)))
    }
    stations, ways_in, ways_home = area.xy_of(area.places.stations), [], []
    for _, (pattern, buses) in sorted(main.items()):
        xy = np.array([call.stop.xy for call in pattern.calls])
        metres = np.linalg.norm(xy[:, None] - stations, axis=2).min(axis=1)
        is_stop = np.array([call.stop.kind != HAILED for call in pattern.calls])
        inside = np.flatnonzero([call.stop in usable for call in pattern.calls])
        at = int(np.where(is_stop, metres, np.inf).argmin())
        # A loop from the station is all one way in, and has the opposite stops for its way home.
        at = len(xy) - 1 if metres[-1] == metres[at] else at
        if len(before := inside[(inside < at) & (metres[inside] > metres[at])]):
            calls = [pattern.calls[n] for n in (*before, at)]
            ways_in.append(HalfPattern(calls, path_of(pattern.legs[before[0] : at]), buses))
        if len(after := inside[inside > at]):
            calls = [pattern.calls[n] for n in after]
            ways_home.append(HalfPattern(calls, path_of(pattern.legs[at : after[-1]]), buses))
    return ways_in, ways_home


def _row(direction: int, sequence: int, name: str | None, point: shapely.Point) -> Record:
    return {
        "direction": direction,
        "sequence": sequence,
        "name": name,
        "via": False,
        "geometry": point,
    }


def _layers(
    stops: list[Record], paths: list[tuple[str, shapely.LineString]], area: StudyArea
) -> Layers:
    """Assemble the editable layers. The paths have no field `line`, so they are not read back."""
    of_a_line = OF_A_LINE + " centre" * bool(area.places.centres)
    types = {"sequence": "float64", "buses": "Int64"}
    records = [{"route_id": name, "geometry": path} for name, path in paths]
    return {
        "stops": (
            "Point",
            frame_of(stops, f"line direction sequence name via {of_a_line}", area.crs, types),
        ),
        "drawn_lines": ("LineString", frame_of([], f"line {of_a_line}", area.crs, types)),
        "paths": ("LineString", frame_of(records, "route_id", area.crs)),
    }
