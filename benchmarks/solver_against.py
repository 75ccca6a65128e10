"""Hold the solver against that of another checkout, on the literature and on street cases.

Usage: python -m benchmarks.solver_against DATA OTHER_CHECKOUT [--seconds 4] [--every 1]

DATA is described in benchmarks.solver_cases. The two run at the same time, on a core each. The
literature is solved by `search`, and the street cases by `auto` with four times the seconds.
"""

import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import fmean, stdev

import ldfbrd
from benchmarks import solver_cases

HERE = Path(__file__).parents[1]
STREETS = ("poa-50", "milan-100", "poa-100-choices", "milan-300", "poa-1000", "porto-alegre")
SOLVE = """
import json, sys, ldfbrd
for line in sys.stdin:
    path, options = json.loads(line)
    plan = ldfbrd.solve(ldfbrd.read_instance(path), **options)
    print(json.dumps([plan.total_cost, plan.lower_bound, plan.seconds]), flush=True)
"""


def start(checkout: Path) -> subprocess.Popen:
    return subprocess.Popen(
        [sys.executable, "-c", SOLVE], cwd=checkout, env=os.environ | {"PYTHONPATH": str(checkout)},
        stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True,
    )  # fmt: skip


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    solver_cases.add_arguments(parser)
    parser.add_argument("other", type=lambda name: Path(name).resolve())
    parser.add_argument("--seconds", type=float, default=4)
    parser.add_argument("--every", type=int, default=1, help="take every nth of the literature")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    sides, seconds = [start(arguments.other), start(HERE)], arguments.seconds

    def solve(name: str, **options):
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch, "instance.json")
            ldfbrd.write_instance(solver_cases.load(name, arguments.data, arguments.cache), path)
            for side in sides:
                print(
                    json.dumps([str(path), options | {"seed": arguments.seed}]),
                    file=side.stdin,
                    flush=True,
                )
            return [json.loads(side.stdout.readline()) for side in sides]

    solve("poa-50", seconds=2)  # which compiles
    tables = {"tuzun": "tuzun/", "cordeau": "cordeau/", "latency": "tuzun/latency_"}
    for kind, table in tables.items():
        with (arguments.data / f"benchmarks/{table}best_known.csv").open() as file:
            rows = list(csv.DictReader(file))[:: arguments.every]
        gaps = [
            [cost / float(row["best_known"]) - 1 for cost, *_ in plans]
            for row in rows
            for plans in [solve(f"{kind}/{row['instance']}", method="search", seconds=seconds)]
        ]
        other, ours = zip(*gaps, strict=True)
        error = stdev(b - a for a, b in gaps) / len(gaps) ** 0.5
        print(
            f"{kind}, {len(rows)} instances: other {fmean(other):.3%} above the best known, this "
            f"{fmean(ours):.3%} (worst {max(ours):.2%}), standard error of the difference "
            f"{error:.3%}",
            flush=True,
        )
    for name in STREETS:
        plans = solve(name, seconds=4 * seconds)
        shown = (f"{c:.2f}, gap {c / bound - 1:.2%} in {s:.1f} s" for c, bound, s in plans)
        print("{}: other {}; this {}".format(name, *shown), flush=True)
    for side in sides:
        side.communicate()


if __name__ == "__main__":
    main()
