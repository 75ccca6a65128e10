"""The search on street cases, by seed and against PyVRP.

Usage: python -m benchmarks.streets {seeds,pyvrp} CITY.osm.pbf... --points 30 100
           [--kerbs 1 2] [--models paper levels choices]

Every run has one core. `pyvrp` needs the package of that name.
"""

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from statistics import fmean

import ldfbrd
from benchmarks.street_instances import street_instance, with_levels


def instance_of(case: tuple):
    *place, model = case
    instance = street_instance(*place)
    return instance if model == "paper" else with_levels(instance, choices=model == "choices")


def our_plan(case: tuple, seconds: float, seed: int):
    return ldfbrd.solve(instance_of(case), method="search", seconds=seconds, seed=seed)


def peer_cost(case: tuple, centres: tuple[str, ...], seconds: float) -> float:
    from benchmarks.pyvrp_peer import Peer

    instance = instance_of(case)
    chosen = [n for n, centre in enumerate(instance.centres) if centre.id in centres]
    return Peer(instance, chosen).run(seconds, seed=1)


def title(case: tuple) -> str:
    return f"{case[0].name[:5]} {case[1]:5} points, {case[2]} kerbs, {case[4]}:"


def by_seed(pool, cases: list[tuple], seconds: float, seeds: int) -> list[list]:
    runs = [
        [pool.submit(our_plan, case, seconds, seed + 1) for seed in range(seeds)] for case in cases
    ]
    for case, own in zip(cases, runs, strict=True):
        costs = [run.result().total_cost for run in own]
        listed = ", ".join(f"{cost:.1f}" for cost in costs)
        print(title(case), f"spread {max(costs) / min(costs) - 1:.2%}: {listed}", flush=True)
    return [[run.result() for run in own] for own in runs]


def against_pyvrp(pool, cases: list[tuple], seconds: float, seeds: int) -> None:
    """PyVRP gets the centres of our best seed, and is held against the mean of our seeds."""
    plans = by_seed(pool, cases, seconds, seeds)
    peers = [
        pool.submit(peer_cost, case, min(own, key=lambda plan: plan.total_cost).centres, seconds)
        for case, own in zip(cases, plans, strict=True)
    ]
    for case, own, peer in zip(cases, plans, peers, strict=True):
        theirs, ours = peer.result(), fmean(plan.total_cost for plan in own)
        print(title(case), f"PyVRP {theirs:.1f}, ours {ours:.1f} ({ours / theirs - 1:+.2%})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["seeds", "pyvrp"])
    parser.add_argument("cities", type=Path, nargs="+")
    parser.add_argument("--points", type=int, nargs="+", required=True)
    parser.add_argument("--kerbs", type=int, nargs="+", default=[1, 2])
    parser.add_argument(
        "--models", nargs="+", choices=["paper", "levels", "choices"], default=["paper"]
    )
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--jobs", type=int, default=1, help="runs at once, a core each")
    parser.add_argument("--cache", type=Path, help="a folder in which to keep the instances")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(arguments.jobs) as pool:
        sizes = product(arguments.points, arguments.cities, arguments.kerbs, arguments.models)
        cache = arguments.cache or Path(scratch)
        cases = [(city, n, kerbs, cache, model) for n, city, kerbs, model in sizes]
        for case in cases:
            instance_of(case)
        if arguments.study == "seeds":
            by_seed(pool, cases, arguments.seconds, arguments.seeds)
        else:
            against_pyvrp(pool, cases, arguments.seconds, arguments.seeds)


if __name__ == "__main__":
    main()
