"""Time and memory for reading raw points and gathering them into demand points.

Usage: python -m benchmarks.raw_points CITY.osm.pbf [--rows 25000 100000 400000]
"""

import argparse
import contextlib
import logging
import multiprocessing
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np

import ldfbrd
from benchmarks.street_cases import kerbside_points
from harness.cities import run, write_config
from ldfbrd.places.place import Places
from ldfbrd.stages.results import Results


def locate() -> tuple[float, float]:
    """Run the stage, and return its seconds and the peak MB of this process."""
    logging.disable()
    config, started = ldfbrd.load_config("city.yaml"), perf_counter()
    ldfbrd.run_stage("locate_places", config)
    status = Path("/proc/self/status").read_text()
    return perf_counter() - started, int(status.partition("VmHWM:")[2].split()[0]) / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("streets", type=Path)
    parser.add_argument("--rows", type=int, nargs="+", default=[25_000, 100_000, 400_000])
    arguments = parser.parse_args()
    streets, random = arguments.streets.resolve(), np.random.default_rng(1)
    kerbs = kerbside_points(streets, 3000, seed=1)
    demand = {"file": "raw.csv", "passengers_each": 1, "aggregate_m": 300}
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for number, rows in enumerate(arguments.rows):
            points = random.choice(kerbs, rows) + random.normal(0, 0.001, (rows, 2))
            np.savetxt("raw.csv", points, "%.6f", ",", header="lon,lat", comments="")
            ends = [[tuple(point)] for point in kerbs[:2]]
            config = write_config([], *ends, network={"file": str(streets)}, demand=demand)
            run(config, [] if number else ["fetch_streets", "build_network"])
            Results("town").reading.unlink(missing_ok=True)  # so that the stage reads the file
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                seconds, megabytes = pool.apply(locate)
            made = Places.load(Results("town").places).demand
            print(
                f"{rows:7,} rows: {seconds:5.1f} s, {megabytes:4.0f} MB, {len(made)} points "
                f"with {sum(point.passengers for point in made):,.0f} passengers",
                flush=True,
            )


if __name__ == "__main__":
    main()
