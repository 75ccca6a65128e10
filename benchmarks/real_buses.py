"""Hold our paths and running times against a city's real buses.

Usage: python -m benchmarks.real_buses STREETS.osm.pbf FEED.zip [--pairs 2000] [--seed 1]

Bus route relations are hidden from the router, as they would give the paths away.
"""

import argparse
import sys
import zipfile
from dataclasses import replace
from itertools import chain, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from shapely.ops import substring

from ldfbrd.config.schema import DWELL_AT_THE_KERB_MINUTES, Bus, Network, Traffic
from ldfbrd.gis.coordinates import WGS84, transform
from ldfbrd.osm.sources import fetch_extract
from ldfbrd.streets.arcs import deflection, heading
from ldfbrd.streets.building import build_network
from ldfbrd.streets.network import CORE
from ldfbrd.streets.paths.positions import Position
from ldfbrd.streets.paths.routing import NODES_WORTH_SHORTCUTS, MatrixNode, Router

APART_M, NEAR_M, SHARE, STEP_M, SAME_WAY_DEGREES = 1000, 20, 0.95, 10, 45
LEAST_ON_ROUTE, MOST_ERROR, MOST_BIAS = 0.86, 0.12, 0.10


class Shape(NamedTuple):
    line: Any
    stops: Any  # points, in the order of its commonest trip
    minutes: float  # the median of its trips


def read_shapes(feed: Path, crs: str) -> list[Shape]:
    with zipfile.ZipFile(feed) as files:
        trips, times, shapes, stops = (
            pd.read_csv(files.open(f"{name}.txt"), dtype={"stop_id": str, "shape_id": str})
            for name in ("trips", "stop_times", "shapes", "stops")
        )
    times = times.sort_values("stop_sequence")
    clock = pd.to_timedelta(times.departure_time).groupby(times.trip_id)
    trips["minutes"] = trips.trip_id.map((clock.max() - clock.min()).dt.total_seconds() / 60)
    trips["stops"] = trips.trip_id.map(times.groupby("trip_id").stop_id.agg(tuple))
    stops, found = stops.set_index("stop_id")[["stop_lon", "stop_lat"]], []
    for name, points in shapes.sort_values("shape_pt_sequence").groupby("shape_id"):
        if len(own := trips[trips.shape_id == name].dropna(subset="stops")):
            xy = transform(points[["shape_pt_lon", "shape_pt_lat"]].to_numpy(), WGS84, crs)
            calls = transform(stops.loc[list(own.stops.mode()[0])].to_numpy(), WGS84, crs)
            found.append(Shape(shapely.LineString(xy), shapely.points(calls), own.minutes.median()))
    return found


def samples(line):
    return shapely.line_interpolate_point(line, np.arange(0, line.length + 1, STEP_M))


def lies_on(streets, line) -> bool:
    points = samples(line)
    return len(set(streets.query(points, "dwithin", NEAR_M)[0])) == len(points)


def nodes_at(network, line, metres: float) -> list[MatrixNode]:
    """Return a spot on each street close by that runs the way that the line does, nearest first."""
    point, found = line.interpolate(metres), []
    (course,) = heading(line, max(metres - STEP_M, 0), metres + STEP_M)
    edges = network.tree.query(point, "dwithin", NEAR_M)
    for edge in edges[shapely.distance(network.lines[edges], point).argsort()]:
        street = network.lines[edge]
        along = street.project(point)
        (forward,) = heading(street, max(along - 5, 0), along + 5)
        backward = int(abs(deflection(course, forward)) > 90)
        states = np.flatnonzero((network.arc == 2 * edge + backward) & (network.phase == CORE))
        if len(states) and abs(deflection(course, forward + 180 * backward)) < SAME_WAY_DEGREES:
            spots = [Position(state, abs(backward - along / street.length)) for state in states]
            found.append(MatrixNode(spots[:1], spots))
    return found


def stretches(network, streets, shapes: list[Shape], count: int, seed: int) -> list:
    """Draw stretches of real routes that lie on the file's streets, each with its whole route."""
    random, found = np.random.default_rng(seed), []
    lengths = np.array([max(shape.line.length - APART_M, 0) for shape in shapes])
    while len(found) < count:
        line = shapes[random.choice(len(shapes), p=lengths / lengths.sum())].line
        start = random.uniform(0, line.length - APART_M)
        stretch = substring(line, start, start + APART_M)
        if lies_on(streets, stretch) and all(ends_of(network, stretch)):
            found.append((stretch, line))
    return found


def ends_of(network, stretch):
    return nodes_at(network, stretch, 0), nodes_at(network, stretch, stretch.length)


def on_route(router: Router, real: list) -> Any:
    """Return the share of paths that keep to the route: between any of the carriageways at each
    end, and between the nearest. A stretch whose ends this network lacks counts as a miss."""
    hits = np.zeros(2)
    for stretch, route in real:
        if all(ends := ends_of(router.network, stretch)):
            either = [
                MatrixNode(*(list(chain(*side)) for side in zip(*end, strict=True))) for end in ends
            ]
            ours = router.lines([either, [end[0] for end in ends]])
            hits += [shapely.dwithin(route, samples(line), NEAR_M).mean() >= SHARE for line in ours]
    return hits / len(real)


def along(shape: Shape) -> list[float]:
    """Return how far along the line each stop lies. A loop passes some of them twice."""
    points = samples(shape.line)
    gaps = shapely.distance(shape.stops[:, None], points)
    for row in range(1, len(gaps)):
        gaps[row] += np.minimum.accumulate(gaps[row - 1])
    spots = [int(gaps[-1].argmin())]
    for row in gaps[-2::-1]:
        spots.append(int(row[: spots[-1] + 1].argmin()))
    return [min(STEP_M * spot, shape.line.length) for spot in spots[::-1]]


def running(router: Router, shape: Shape, stop_minutes: float) -> tuple[float, float]:
    """Return the km and minutes through the stops, with a halt at each but the two ends.

    A feed does not say which of two carriageways a stop is on, so the shortest drive decides.
    """
    spots = [0, *along(shape)[1:-1], shape.line.length]
    calls = list(filter(None, (nodes_at(router.network, shape.line, m) for m in spots)))
    km, minutes = router.matrices(list(chain(*calls)), threads=1)
    rows = np.split(np.arange(len(km)), np.cumsum([len(call) for call in calls])[:-1])
    best = np.zeros((2, len(rows[0])))
    for before, after in pairwise(rows):
        totals = best[:, :, None] + [matrix[np.ix_(before, after)] for matrix in (km, minutes)]
        best = totals[:, totals[0].argmin(axis=0), np.arange(len(after))]
    total_km, driving = best[:, best[0].argmin()]
    return total_km, driving + stop_minutes * (len(shape.stops) - 2)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("streets", type=Path)
    parser.add_argument("feed", type=Path)
    parser.add_argument("--pairs", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    extract = fetch_extract(Network(file=arguments.streets), None, with_features=False)
    extract, bus = replace(extract, bus_ways=set()), Bus()
    built = {
        p: build_network(extract, bus, Traffic(paths=p)) for p in ("shortest", "fastest", "bus")
    }
    routers = {paths: Router(own.network, paths) for paths, own in built.items()}
    network = routers["shortest"].network
    # A street that a limit closes to our bus still counts as part of the map.
    left_out = built["shortest"].left_out
    closed = left_out.lines[["limit" in why or "hours" in why for why in left_out.reason]]
    streets = shapely.STRtree([*network.lines, *closed])
    shapes = read_shapes(arguments.feed, network.crs)
    real = stretches(network, streets, shapes, arguments.pairs, arguments.seed)
    within = [shape for shape in shapes if lies_on(streets, shape.line)]
    print(f"{len(real):,} stretches of {APART_M:,} m; {len(within)} shapes lie within the streets")
    print("paths     on route  nearest street  median error  bias (median, total)  km against real")
    for paths, router in routers.items():
        router.expect(NODES_WORTH_SHORTCUTS, threads=2)  # so that all shapes share its shortcuts
        at_stop = DWELL_AT_THE_KERB_MINUTES + bus.braking_seconds / 60
        at_stop = at_stop if paths == "bus" else bus.dwell_minutes
        km, minutes = np.transpose([running(router, shape, at_stop) for shape in within])
        timetable = np.array([shape.minutes for shape in within])
        errors, (share, nearest) = minutes / timetable - 1, on_route(router, real)
        error, biases = (
            np.median(abs(errors)),
            (np.median(errors), sum(minutes) / sum(timetable) - 1),
        )
        longer = 1000 * sum(km) / sum(shape.line.length for shape in within) - 1
        bias = f"{biases[0]:+13.1%} {biases[1]:+7.1%}"
        print(f"{paths:9} {share:8.1%} {nearest:15.1%} {error:13.1%} {bias} {longer:+16.1%}")
    return int(share < LEAST_ON_ROUTE or error > MOST_ERROR or max(map(abs, biases)) > MOST_BIAS)


if __name__ == "__main__":
    sys.exit(main())
