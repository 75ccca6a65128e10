"""Run the whole Snakemake command just inside each limit on size, and just outside it.

Usage: python -m benchmarks.limits CITIES [--only LIMIT ...] [--side inside|outside] [--folder DIR]

CITIES is the folder that benchmarks.towns describes. Every case is in Newport, with illustrative
places and lines. A run inside must end within 300 s and 4 GB. A run outside must be refused within
10 s, by a message that has the figure and the limit. `--folder` keeps the inputs and the results.
"""

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import psutil
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from shapely.ops import substring

from benchmarks.networks import HERE
from benchmarks.street_cases import write_table
from benchmarks.towns import TOWNS, today_of, write_town
from harness.cities import write_csv
from ldfbrd.config.schema import Bus, Network, Traffic
from ldfbrd.config.today import MOST_FEEDS
from ldfbrd.errors import InputError
from ldfbrd.gis.coordinates import WGS84, reproject, transform
from ldfbrd.model.size import MOST_CENTRES, MOST_POINTS
from ldfbrd.osm.sources import fetch_extract
from ldfbrd.places.destinations import MOST_DESTINATIONS
from ldfbrd.places.kept_lines import MOST_DRAWN_DEGREES, MOST_KEPT_POINTS, MOST_LINES
from ldfbrd.streets.building import build_network
from ldfbrd.streets.network import CORE
from ldfbrd.tables.sheets import MOST_ROWS

TOWN, RADIUS_M, SOLVER_SECONDS = "newport", 3800, 30
INSIDE_SECONDS, INSIDE_MB, OUTSIDE_SECONDS = 300, 4096, 10


class Streets:
    """The town's streets as an undirected graph, to make places and lines from."""

    def __init__(self, cities: Path) -> None:
        file = Network(file=cities / TOWNS[TOWN].streets)
        extract = fetch_extract(file, None, with_features=False)
        network = build_network(extract, Bus(), Traffic(side="left")).network
        lines = network.lines[np.unique(network.arc[network.phase == CORE] // 2)]
        xy, owner = shapely.get_coordinates(lines, return_index=True)
        self.xy, node = np.unique(xy.round(1), axis=0, return_inverse=True)
        pairs = np.unique(np.column_stack([node[:-1], node[1:]])[owner[:-1] == owner[1:]], axis=0)
        metres = np.hypot(*(self.xy[pairs[:, 0]] - self.xy[pairs[:, 1]]).T)
        self.graph = csr_array((metres, tuple(pairs.T)), shape=(len(self.xy),) * 2)
        self.crs, self.random = network.crs, np.random.default_rng(1)
        station = transform(list(TOWNS[TOWN].stations.values()), WGS84, self.crs)
        away = np.hypot(*(self.xy - station).T)
        self.station = int(away.argmin())
        self.outer = np.flatnonzero((away > 1000) & (away < RADIUS_M))

    def places(self, count: int) -> list[list[float]]:
        xy = self.xy[self.random.choice(self.outer, count)] + self.random.uniform(-9, 9, (count, 2))
        return transform(xy, self.crs, WGS84).round(7).tolist()

    def line(self, km: float = 0) -> shapely.LineString:
        """Return a shortest path to the station, or one of `km` by way of random places."""
        nodes, line = [self.station], shapely.LineString()
        while line.length <= 1000 * km:
            before = dijkstra(self.graph, False, nodes[0], return_predecessors=True)[1]
            path = [self.random.choice(self.outer[before[self.outer] >= 0])]
            while before[path[-1]] >= 0:
                path.append(before[path[-1]])
            nodes[:1] = path
            line = shapely.LineString(self.xy[nodes])
        return substring(line, -1000 * km, line.length) if km else line


streets_of = cache(Streets)


def kept_stops(streets, lines, stops):
    """Return `lines` for a table with so many stops in all, evenly spaced along some paths."""
    rows = []
    for number, own in enumerate(np.array_split(range(stops), len(lines))):
        shares = np.linspace(0, 1, len(own), endpoint=False)
        points = shapely.line_interpolate_point(lines[number], shares, normalized=True)
        lon_lat = transform(shapely.get_coordinates(points), streets.crs, WGS84).round(7)
        rows += [(f"K{number + 1}", n, *at) for n, at in enumerate(lon_lat, 1)]
    return {"lines": {"keep": write_csv("kept.csv", "line,sequence,lon,lat", rows)}}


def kept_lines(cities, count):
    streets = streets_of(cities)
    return kept_stops(streets, [streets.line() for _ in range(count)], 28 * count)


def kept_points(cities, count):
    streets = streets_of(cities)
    return kept_stops(streets, [streets.line(20) for _ in range(100)], count)


def long_line(cities, count):
    streets = streets_of(cities)
    return kept_stops(streets, [streets.line(count / 10)], count)


def drawn_lines(cities, degrees):
    streets = streets_of(cities)
    lines = [streets.line(250).simplify(8, preserve_topology=False) for _ in range(6)]
    lines = [reproject(line, streets.crs, WGS84) for line in lines]
    lines = [substring(line, 1e-6 - degrees, line.length) for line in lines]
    gpd.GeoDataFrame({"line": list("ABCDEF")}, geometry=lines, crs=WGS84).to_file("drawn.gpkg")
    return {"lines": {"keep": {"file": "drawn.gpkg"}}}


def places(cities, name, count, **columns):
    spots = enumerate(streets_of(cities).places(count))
    rows = [{"id": f"{name}{n}", "lon": lon, "lat": lat} | columns for n, (lon, lat) in spots]
    return write_table(Path(f"{name}.csv"), rows)


def points(cities, count):
    return {"demand": places(cities, "point", count, passengers=1)}


def centres(cities, count):
    return {"centres": places(cities, "centre", count, cost=20_000)}


def rows(cities, count):
    table = places(cities, "home", count, passengers=1)
    return {"demand": table | {"aggregate_m": 300, "share": 0.003}}


def destinations(cities, count):
    return {
        "destinations": places(cities, "job", count, weight=10),
        "today": today_of(cities, TOWN),
    }


def feeds(cities, count):
    """Each feed is the town's own under another name."""
    today = today_of(cities, TOWN)
    for number in range(count):
        Path(f"feed{number}.zip").write_bytes(Path(today["file"]).read_bytes())
    return {"today": today | {"file": [f"feed{number}.zip" for number in range(count)]}}


class Limit(NamedTuple):
    sections: Callable[[Path, float], dict]  # writes the files, and returns the config's sections
    most: float
    beyond: float | None  # `None` where the size is only a hard case within another limit


LIMITS = {
    limit.sections.__name__: limit
    for limit in (
        Limit(kept_lines, MOST_LINES, MOST_LINES + 1),
        Limit(kept_points, MOST_KEPT_POINTS, MOST_KEPT_POINTS + 1),
        Limit(long_line, 2000, None),
        Limit(drawn_lines, MOST_DRAWN_DEGREES, MOST_DRAWN_DEGREES + 0.1),
        Limit(points, MOST_POINTS, MOST_POINTS + 1),
        Limit(centres, MOST_CENTRES, MOST_CENTRES + 1),
        Limit(rows, MOST_ROWS, MOST_ROWS + 1),
        Limit(destinations, MOST_DESTINATIONS, MOST_DESTINATIONS + 1),
        Limit(feeds, MOST_FEEDS, MOST_FEEDS + 1),
    )
}


class Usage(NamedTuple):
    failed: bool
    cpu_s: float
    wall_s: float
    peak_mb: float  # of all the processes together
    output: str


def measured_run() -> Usage:
    command = [sys.executable, "-m", "snakemake", "-s", HERE / "Snakefile", "--cores", "2"]
    command += ["--configfile", f"{TOWN}.yaml"]
    environment, log = os.environ | {"PYTHONPATH": str(HERE)}, Path("output.txt")
    started, peak, cpu_s = perf_counter(), 0, {}
    with (
        log.open("w", encoding="utf-8") as file,
        psutil.Popen(command, env=environment, stdout=file, stderr=subprocess.STDOUT) as process,
    ):
        while process.poll() is None:
            with contextlib.suppress(psutil.TimeoutExpired, psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
                cpu_s |= {member.pid: sum(member.cpu_times()[:2]) for member in family}
                process.wait(0.2)
    wall_s, output = perf_counter() - started, log.read_text("utf-8")
    return Usage(bool(process.returncode), sum(cpu_s.values()), wall_s, peak / 2**20, output)


def verdict(usage: Usage, size: float, most: float) -> str:
    if size <= most:
        is_within = usage.wall_s <= INSIDE_SECONDS and usage.peak_mb <= INSIDE_MB
        return "FAILED" if usage.failed else "ran" if is_within else "TOO SLOW OR TOO LARGE"
    if not usage.failed or not all(f"{n:,g}" in usage.output for n in (size, most)):
        return "NOT REFUSED WITH THE FIGURE AND THE LIMIT"
    return "refused" if usage.wall_s <= OUTSIDE_SECONDS else "REFUSED TOO LATE"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("cities", "--folder"):
        parser.add_argument(name, type=lambda path: Path(path).resolve())
    parser.add_argument("--only", choices=LIMITS, nargs="+", default=list(LIMITS))
    parser.add_argument("--side", choices=["inside", "outside"])
    arguments = parser.parse_args()
    print("| Limit | Size | Result | CPU s | Wall s | Peak MB |")
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.only:
            limit = LIMITS[name]
            for side, size in (("inside", limit.most), ("outside", limit.beyond)):
                if size is None or arguments.side not in (None, side):
                    continue
                (folder := Path(arguments.folder or scratch, f"{name}-{side}")).mkdir(parents=True)
                with contextlib.chdir(folder):
                    sections = limit.sections(arguments.cities, size)
                    with contextlib.suppress(InputError):  # the command must refuse it too
                        write_town(arguments.cities, TOWN, SOLVER_SECONDS, **sections)
                    usage = measured_run()
                print(
                    f"| {name} | {size:,} | {verdict(usage, size, limit.most)} | {usage.cpu_s:.0f} "
                    f"| {usage.wall_s:.0f} | {usage.peak_mb:,.0f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
