"""Switch each mechanism of the solver off in turn, and measure what that loses.

Usage: python -m benchmarks.ablation DATA [--part search proof] [--seeds N] [--scale 0.7] [--jobs 2]

DATA is described in benchmarks.solver_cases. Each run has one core, and is paired with the run of
the same case and seed with everything on. A row gives the mean difference with its standard error,
and the case that loses most. `--scale` multiplies every time limit.
"""

import argparse
import json
import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean, geometric_mean, stdev

from benchmarks import solver_cases
from ldfbrd.solvers.params import DEFAULT_PARAMS
from ldfbrd.solvers.solve import solve_with

ALL_ON = "everything on"
CROSSOVERS = ("crossover_before_races", "first_crossover", "final_crossover")
SWITCHES = {
    "search": {
        "facility location": ["search.shares.location=0"],
        "screening": ["search.shares.screening=0"],
        "local search over centres": ["search.shares.centre_search=0"],
        "first race": ["search.shares.first_race=0", "search.shares.first_crossover=0"],
        "crossover": [f"search.shares.{name}=0" for name in CROSSOVERS],
        "set partitioning": ["search.shares.recombination=0"],
        "refitting routes": ["search.annealing.refit=False"],
    },
    "proof": {
        "radial bound": ["schedule.radial_bound=False"],
        "PDHG": ["master.pdhg_min_points=inf"],
        "linking cuts": ["cuts.linking=False"],
        "capacity cuts": ["cuts.capacity=False"],
        "subset-row cuts": ["cuts.subset_row=False"],
        "enumeration": ["enumeration.enabled=False"],
        "rounding heuristic": ["tree.rounding=False"],
        "strong branching": ["tree.strong_branching=False"],
    },
}
# The seconds of each case.
CASES = {
    "search": {
        "poa-50": 1, "latency/coordP112112": 3, "poa-100-choices": 2, "tuzun/coordP122122": 3,
        "tuzun/coordP131122": 3, "milan-300": 4, "porto-alegre": 3, "poa-1000": 4,
    },
    "proof": {
        "poa-15": 2, "poa-50": 5, "pye-corner": 4, "milan-100": 8, "poa-100-choices": 6,
        "milan-300": 8, "porto-alegre": 8, "poa-2000": 10,
    },
}  # fmt: skip
SEEDS = {"search": 5, "proof": 2}
VALUES = {"0": 0, "inf": float("inf"), "False": False}

load = cache(solver_cases.load)


def changed(params, path, value):
    name, *rest = path
    return replace(params, **{name: changed(getattr(params, name), rest, value) if rest else value})


def warm_up(arguments):
    """Load the kernels, so that a process's first run is like its others."""
    solve_with(load("poa-50", arguments.data, arguments.cache), DEFAULT_PARAMS, seconds=3)


def measure(arguments, part, task):
    """Return a run's cost, its gap and its seconds."""
    case, seed, switch = task
    params = DEFAULT_PARAMS
    for setting in SWITCHES[part].get(switch, ()):
        path, value = setting.split("=")
        params = changed(params, path.split("."), VALUES[value])
    print(".", end="", file=sys.stderr, flush=True)
    options = {"seconds": arguments.scale * CASES[part][case], "seed": seed}
    method = "search" if part == "search" else "auto"
    plan = solve_with(load(case, arguments.data, arguments.cache), params, method=method, **options)
    return plan.total_cost, 1 - (plan.lower_bound or 0) / plan.total_cost, plan.seconds


def report(part, runs):
    for switch in SWITCHES[part]:
        losses, ratios = defaultdict(list), []
        for (case, seed, own), (cost, gap, seconds) in runs.items():
            if own == switch:
                base_cost, base_gap, base_seconds = runs[case, seed, ALL_ON]
                losses[case].append(cost / base_cost - 1 if part == "search" else gap - base_gap)
                ratios += [seconds / base_seconds] * (base_gap < 1e-5)
        every = [loss for own in losses.values() for loss in own]
        if not every:
            continue
        worst = max(losses, key=lambda case: fmean(losses[case]))
        error = stdev(every) / len(every) ** 0.5
        print(
            f"{switch:26} {'cost' if part == 'search' else 'gap'} {fmean(every):+.2%} ± "
            f"{error:.2%}",
            f"| most on {worst}, {fmean(losses[worst]):+.2%}",
            f"| time to a proof x {geometric_mean(ratios):.2f}" if ratios else "",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    solver_cases.add_arguments(parser)
    parser.add_argument("--part", nargs="+", choices=SWITCHES, default=list(SWITCHES))
    parser.add_argument("--only", nargs="+", help="these switches")
    parser.add_argument("--seeds", type=int)
    parser.add_argument("--scale", type=float, default=0.7)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--runs", type=Path, help="a file to add each run to, as a line of JSON")
    arguments = parser.parse_args()
    for part in arguments.part:
        for case in CASES[part]:
            load(case, arguments.data, arguments.cache)
        switches = [own for own in SWITCHES[part] if own in (arguments.only or [own])]
        seeds = range(1, 1 + (arguments.seeds or SEEDS[part]))
        tasks = [(c, s, own) for s in seeds for c in CASES[part] for own in (ALL_ON, *switches)]
        # HiGHS would hang in a forked copy of a process that has used it.
        with ProcessPoolExecutor(
            arguments.jobs, get_context("spawn"), warm_up, (arguments,)
        ) as pool:
            runs = dict(zip(tasks, pool.map(partial(measure, arguments, part), tasks), strict=True))
        if arguments.runs:
            with arguments.runs.open("a", encoding="utf-8") as file:
                file.writelines(json.dumps([part, *task, *runs[task]]) + "\n" for task in runs)
        report(part, runs)


if __name__ == "__main__":
    main()
