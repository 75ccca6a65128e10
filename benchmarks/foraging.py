"""Compare `ibfo` and `bfo` with known optima, at their default parameters.

Usage: python -m benchmarks.foraging FOLDER NAME... [--seeds 10]

FOLDER holds the instances NAME.json, and optima.json with each one's optimum.
"""

import argparse
import json
from pathlib import Path
from statistics import fmean

import ldfbrd
from ldfbrd.solvers.options import SolverOptions
from ldfbrd.solvers.solve import solve_traced


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="+")
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    optima = json.loads((arguments.folder / "optima.json").read_text())
    print("instance            method  mean gap  worst gap  iterations to best  seconds")
    for name in arguments.names:
        instance = ldfbrd.read_instance(arguments.folder / f"{name}.json")
        for method in ("ibfo", "bfo"):
            options = (SolverOptions(method=method, seed=s + 1) for s in range(arguments.seeds))
            plans, traces = zip(*(solve_traced(instance, o, 1) for o in options), strict=True)
            gaps = [plan.total_cost / optima[name] - 1 for plan in plans]
            iterations = fmean(trace[-1].iteration for trace in traces)
            print(
                f"{name:20}{method:6}{fmean(gaps):10.2%}{max(gaps):11.2%}{iterations:20.0f}"
                f"{fmean(plan.seconds for plan in plans):9.1f}"
            )


if __name__ == "__main__":
    main()
