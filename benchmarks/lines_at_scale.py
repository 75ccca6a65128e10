"""Time and memory outside the solver, for lines and for the one-way plan of the same large case.

Usage: python -m benchmarks.lines_at_scale CITY.osm.pbf [--points 1000] [--seconds 15]

The lines are also walked over the raw OSM data, with their depot runs.
"""

import argparse
import contextlib
import sys
import tempfile
from pathlib import Path

import ldfbrd
from benchmarks.networks import solver_seconds
from benchmarks.regional_file import watch
from benchmarks.street_cases import write_city
from harness.drivability import RawStreets
from harness.lines import faults_of
from ldfbrd.design.design import Designs
from ldfbrd.project import create_project
from ldfbrd.stages.results import Results

MOST_MB, MOST_TIMES = 2000, 2
KINDS = {
    "one way": {},
    "one way, with a 400 m walk": {"walking": {"max_m": 400}},
    "lines": {"lines": {}, "rules": {}},
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("streets", type=Path)
    parser.add_argument("--points", type=int, default=1000)
    parser.add_argument("--seconds", type=float, default=15)
    arguments = parser.parse_args()
    streets, results, outside = arguments.streets.resolve(), Results("city"), {}
    sizes = {"points": arguments.points, "centres": 50, "stations": 10}
    command = [sys.executable, "-m", "snakemake", "--cores", "2", "--configfile", "city.yaml"]
    for kind, sections in KINDS.items():
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            create_project(folder := Path(scratch))
            solver = {"seconds": arguments.seconds}
            config = write_city(folder, streets, **sizes, solver=solver, **sections)
            seconds, peak_mb = watch(command, folder)
            instance = ldfbrd.read_instance(results.instance)
            buses = Designs.load(results.design).plan.network
            outside[kind] = seconds - solver_seconds("city")
            print(
                f"{kind}: {len(instance.km):,} nodes, {len(buses.lines)} routes, "
                f"{outside[kind]:.1f} s outside the solver, a peak of {peak_mb:,.0f} MB",
                flush=True,
            )
            if config.lines:
                faults = faults_of(buses, RawStreets(streets))
    km = sum(line.round_trip_km for line in buses.lines)
    print(*faults, f"{len(faults)} faults in {km:,.0f} km of round trips", sep="\n")
    too_slow = outside["lines"] > MOST_TIMES * outside["one way"]
    return int(too_slow or peak_mb > MOST_MB or bool(faults))


if __name__ == "__main__":
    sys.exit(main())
