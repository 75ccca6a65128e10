"""Compare a method with known optima.

Usage: python -m benchmarks.cases FOLDER [--seeds N] [--method M]

FOLDER holds instances, and optima.json with each one's optimum (null where there is no plan).
"""

import argparse
import json
import sys
from pathlib import Path

import ldfbrd


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--method", default="search")
    arguments = parser.parse_args()
    optima = json.loads((arguments.folder / "optima.json").read_text())
    missed = 0
    print(f"{'instance':26}{'optimum':>11}{'worst':>11}{'hits':>6}{'mean s':>8}  status")
    for name, optimum in optima.items():
        instance = ldfbrd.read_instance(arguments.folder / f"{name}.json")
        seeds = range(1, arguments.seeds + 1)
        plans = [ldfbrd.solve(instance, method=arguments.method, seed=seed) for seed in seeds]
        costs = [plan.total_cost for plan in plans if plan.total_cost is not None]
        if optimum is None:
            hits = len(plans) - len(costs)
        else:
            hits = sum(abs(cost - optimum) <= 1e-6 * optimum for cost in costs)
        missed += len(plans) - hits
        seconds = sum(plan.seconds for plan in plans) / len(plans)
        best, worst = (f"{c:.5f}" if c else "none" for c in (optimum, max(costs, default=None)))
        statuses = ", ".join(sorted({plan.status for plan in plans}))
        print(f"{name:26}{best:>11}{worst:>11}{hits:>6}{seconds:>8.2f}  {statuses}")
    print(f"{missed} of {len(optima) * arguments.seeds} runs missed")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
