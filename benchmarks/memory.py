"""Run the whole pipeline on a large case, and report its time and memory.

Usage: python -m benchmarks.memory CITY.osm.pbf [--points 2000] [--centres 100]
"""

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks.regional_file import watch
from benchmarks.street_cases import write_city
from ldfbrd.project import create_project


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("streets", type=Path)
    parser.add_argument("--points", type=int, default=2000)
    parser.add_argument("--centres", type=int, default=100)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        create_project(folder)
        sizes = {"points": arguments.points, "centres": arguments.centres, "stations": 10}
        write_city(folder, arguments.streets, **sizes, solver={"seconds": 30})
        command = [sys.executable, "-m", "snakemake", "--cores", "2", "--configfile", "city.yaml"]
        seconds, peak_mb = watch(command, folder)
    print(f"{seconds:.0f} s, with a peak of {peak_mb:.0f} MB over all processes together")


if __name__ == "__main__":
    main()
