"""Time the way from an OSM file to the matrices for each kind of path.

Usage: python -m benchmarks.path_kinds CITY.osm.pbf [--points 1000] [--repeats 5]
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import yaml

from benchmarks.street_cases import write_city

KINDS = ("shortest", "fastest", "bus")
SCRIPT = """
import ldfbrd
config = ldfbrd.load_config("{kind}.yaml")
for stage in ("fetch_streets", "build_network", "locate_places", "compute_matrices"):
    ldfbrd.run_stage(stage, config, threads={cores})
"""


def seconds(folder: Path, kind: str, cores: int) -> float:
    command = [sys.executable, "-c", SCRIPT.format(kind=kind, cores=cores)]
    started = perf_counter()
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("streets", type=Path)
    parser.add_argument("--points", type=int, default=1000)
    parser.add_argument("--cores", type=int, default=os.cpu_count())
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    # Some points lie far up dead ends, where a bus on `bus` paths does not go.
    network = {"file": str(arguments.streets.resolve()), "max_snap_m": 2000}
    with tempfile.TemporaryDirectory() as scratch:
        folder, sizes = Path(scratch), {"points": arguments.points, "centres": 50, "stations": 10}
        write_city(folder, arguments.streets, **sizes, network=network)
        city = yaml.safe_load((folder / "city.yaml").read_text(encoding="utf-8"))
        for kind in KINDS:
            text = yaml.safe_dump(city | {"traffic": {"paths": kind}})
            (folder / f"{kind}.yaml").write_text(text, encoding="utf-8")
        seconds(folder, KINDS[0], arguments.cores)  # this may compile the kernels
        runs = [
            [seconds(folder, kind, arguments.cores) for kind in KINDS]
            for _ in range(arguments.repeats)
        ]
    medians = [statistics.median(own) for own in zip(*runs, strict=True)]
    for kind, median, own in zip(KINDS, medians, zip(*runs, strict=True), strict=True):
        spread = f"{min(own):.1f} to {max(own):.1f}"
        print(f"{kind:9} {median:5.1f} s  {median / medians[0] - 1:+.1%}  ({spread})")


if __name__ == "__main__":
    main()
