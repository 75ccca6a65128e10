"""The gap that `auto` proves on two cores, against the most that is aimed for.

Usage: python -m benchmarks.gaps DATA [--cases NAME...] [--seconds 60]

DATA and the names are described in benchmarks.solver_cases. The runs are made one after another.
"""

import argparse
import sys

import ldfbrd
from benchmarks import solver_cases

BY_POINTS = {
    "100": 0.005, "300": 0.03, "1000": 0.07, "2000": 0.06, "20-slow": 0.01, "40-slow": 0.03,
}  # fmt: skip
AIMS = {f"{city}-{kind}": aim for kind, aim in BY_POINTS.items() for city in ("poa", "milan")}
AIMS |= {f"{city}-390-dense": 0.03 for city in solver_cases.STREETS}
AIMS |= {"milan-3900-dense": 0.1, "kotka": 0.02, "kotka-today": 0.02}
AIMS |= {"porto-alegre": 0.01, "porto-alegre-today": 0.01}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    solver_cases.add_arguments(parser)
    parser.add_argument("--cases", nargs="+", default=list(AIMS))
    parser.add_argument("--seconds", type=float, default=60)
    arguments, misses = parser.parse_args(), 0
    for name in arguments.cases:
        instance = solver_cases.load(name, arguments.data, arguments.cache)
        plan = ldfbrd.solve(instance, seconds=arguments.seconds, threads=2)
        gap = plan.total_cost / plan.lower_bound - 1
        misses += (is_missed := gap > AIMS.get(name, gap))
        print(
            f"{name}: {len(instance.demand)} points, {len(instance.km)} nodes, {plan.status},",
            f"{plan.total_cost:.2f} against {plan.lower_bound:.2f}, gap {gap:.2%},",
            f"{plan.seconds:.1f} s{', MISSED' * is_missed}",
            flush=True,
        )
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
