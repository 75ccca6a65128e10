"""Time the way from an OSM file to both matrices: ldfbrd, OSRM, and plain OSMnx with NetworkX.

Usage: python -m benchmarks.matrices CITY.osm.pbf [--points 1000] [--cores 2] [--networkx]

Needs osrm-bindings, which has wheels from Python 3.12. --networkx needs scikit-learn, and minutes.
"""

import argparse
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import networkx
import numpy as np
import osmium
import osmnx

from benchmarks import osrm_peer
from benchmarks.street_cases import write_city
from ldfbrd.osm.tags import ONLY_IF_SIGNED, USUAL_KMH
from ldfbrd.places.tables import read_places

graph = targets = None  # shared with the forked NetworkX workers


def time_ldfbrd(folder: Path, cores: int) -> float:
    """Time the whole command, with Snakemake's start and its workers' imports."""
    command = [sys.executable, "-m", "snakemake", "compute_matrices", "--forceall"]
    command += ["--cores", str(cores), "--configfile", "city.yaml"]
    started = perf_counter()
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return perf_counter() - started


def time_osrm(streets: Path, points, cores: int) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        started = perf_counter()
        engine = osrm_peer.prepare(streets, Path(scratch) / "osrm", cores)
        parameters = osrm_peer.osrm.TableParameters(
            coordinates=points, annotations=["duration", "distance"], generate_hints=False
        )
        engine.Table(parameters)
        return perf_counter() - started


def roads_as_xml(streets: Path, path: Path) -> None:
    """OSMnx reads no PBF and filters no file, so it is given just the roads, off the clock."""
    with osmium.BackReferenceWriter(path, streets) as writer:
        for way in osmium.FileProcessor(streets).with_locations():
            road = way.tags.get("highway", "").removesuffix("_link")
            is_road = way.is_way() and road in USUAL_KMH and road not in ONLY_IF_SIGNED
            if is_road and all(node.location.valid() for node in way.nodes):
                writer.add(way)


def networkx_row(source):
    before, metres = networkx.dijkstra_predecessor_and_distance(graph, source, weight="length")
    seconds = {source: 0.0}
    for node in metres:
        if node != source:
            edges = graph[before[node][0]][node].values()
            seconds[node] = seconds[before[node][0]] + min(e["travel_time"] for e in edges)
    return [metres[node] for node in targets], [seconds[node] for node in targets]


def time_osmnx(xml: Path, points, cores: int) -> float:
    global graph, targets
    started = perf_counter()
    graph = osmnx.truncate.largest_component(osmnx.graph_from_xml(xml), strongly=True)
    graph = osmnx.add_edge_travel_times(osmnx.add_edge_speeds(graph, fallback=30))
    targets = list(osmnx.nearest_nodes(graph, *np.transpose(points)))
    with multiprocessing.get_context("fork").Pool(cores) as pool:
        pool.map(networkx_row, targets, chunksize=16)
    return perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("streets", type=Path)
    parser.add_argument("--points", type=int, default=1000)
    parser.add_argument("--cores", type=int, default=os.cpu_count())
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--networkx", action="store_true", help="also time the slowest peer")
    arguments = parser.parse_args()
    streets, cores = arguments.streets, arguments.cores
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        config = write_city(folder, streets, points=arguments.points, centres=50, stations=10)
        points = [p.lon_lat for p in read_places(config.demand, config.centres, config.stations)]
        subprocess.run(
            [sys.executable, "-m", "ldfbrd", "init", folder], check=True, capture_output=True
        )
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
        os.environ["NUMBA_CACHE_DIR"] = str(folder / "compiled")
        first = time_ldfbrd(folder, cores)
        runs = [
            (time_ldfbrd(folder, cores), time_osrm(streets, points, cores))
            for _ in range(arguments.repeats)
        ]
        ours, theirs = map(statistics.median, zip(*runs, strict=True))
        stops = len(np.load(folder / "results/city/km.npy", mmap_mode="r"))
        print(f"{len(points)} places, {stops} directed stops, {cores} cores")
        print(f"ldfbrd                      {ours:6.1f} s  {ours / theirs:.2f} of OSRM's time")
        print(f"ldfbrd, first run ever      {first:6.1f} s  (compiles its kernels)")
        print(f"OSRM extract+contract+table {theirs:6.1f} s")
        print("Each run (ldfbrd, OSRM):", np.round(runs, 1).tolist(), flush=True)
        if arguments.networkx:
            roads_as_xml(streets, folder / "roads.osm")
            plain = time_osmnx(folder / "roads.osm", points, cores)
            print(f"OSMnx and NetworkX          {plain:6.1f} s")


if __name__ == "__main__":
    main()
