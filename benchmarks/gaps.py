"""The gap that `auto` proves on two cores: on street cases, with walking, and for lines.

Usage: python -m benchmarks.gaps DATA_FOLDER MILAN.osm.pbf [--points 50 100] [--towns NAME...]

The folder holds the files that benchmarks.porto_alegre names. The runs are made one after another.
"""

import argparse
import contextlib
import logging
import tempfile
from pathlib import Path

import yaml

import ldfbrd
from benchmarks.porto_alegre import write_config
from benchmarks.street_instances import street_instance, with_levels
from harness.cities import TO_INSTANCE, run

CHECKOUT = Path(__file__).parents[1]
# The most gap that is aimed for. At 0, a proof.
BY_POINTS = {50: 0.0, 100: 0.005, 300: 0.03, 1000: 0.07}
BY_TOWN = {"kotka_walking": 0.01, "poa_walking": 0.03, "kotka_lines": 0.02, "poa_lines": 0.05}


def kotka(*, lines: bool):
    """The example's config, or one-way routes for 30 points from estimated centres."""
    config = yaml.safe_load((CHECKOUT / "config/kotka.yaml").read_text(encoding="utf-8"))
    config["stations"]["file"] = str(CHECKOUT / config["stations"]["file"])
    if not lines:
        del config["lines"], config["service"]
        config["demand"] |= {"max_station_m": 2500, "aggregate_m": 300}
        config["centres"] = {"estimate": True}
        config["walking"] = {"max_m": 300, "cost_per_passenger_km": 5}
        config["rules"] = {"cost_per_km": 90, "bus_capacity": 40, "max_route_minutes": 25}
    Path("kotka.yaml").write_text(yaml.safe_dump(config), encoding="utf-8")
    return ldfbrd.load_config("kotka.yaml")


def town(name: str, data: Path):
    if name.startswith("kotka"):
        return run(kotka(lines=name == "kotka_lines"), TO_INSTANCE)
    sections = {"lines": {}, "centres": None, "rules": None}
    if name == "poa_walking":
        sections = {"walking": {"max_m": 400}, "demand": {"aggregate_m": 400}}
    return run(write_config(data, Path("city.yaml"), name, **sections), TO_INSTANCE)


def report(title: str, instance, seconds: float, aim: float | None) -> None:
    plan = ldfbrd.solve(instance, seconds=seconds, threads=2)
    gap, stops = plan.total_cost / plan.lower_bound - 1, sum(len(p.stops) for p in instance.demand)
    missed = aim is not None and plan.status != "optimal" and gap > aim
    print(
        f"{title}: {len(instance.demand)} points, {stops} stops, {plan.status},",
        f"{plan.total_cost:.2f} against {plan.lower_bound:.2f}, gap {gap:.2%},",
        f"{plan.seconds:.1f} s{', MISSED' * missed}",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=lambda name: Path(name).resolve())
    parser.add_argument("milan", type=lambda name: Path(name).resolve())
    parser.add_argument("--points", type=int, nargs="*", default=list(BY_POINTS))
    parser.add_argument("--towns", nargs="*", choices=BY_TOWN, default=list(BY_TOWN))
    parser.add_argument("--model", choices=["paper", "levels", "choices"], default="paper")
    parser.add_argument("--seconds", type=float, default=60, help="a quarter of it for Kotka")
    parser.add_argument("--cache", type=lambda name: Path(name).resolve())
    arguments = parser.parse_args()
    data, model, seconds = arguments.data, arguments.model, arguments.seconds
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for points in arguments.points:
            for streets in (data / "poa_osm.pbf", arguments.milan):
                instance = street_instance(streets, points, 2, arguments.cache or Path(scratch))
                if model != "paper":
                    instance = with_levels(instance, choices=model == "choices")
                aim = BY_POINTS.get(points) if model == "paper" else None
                report(f"{streets.name[:5]}, {model}", instance, seconds, aim)
        for name in arguments.towns:
            share = 0.25 if name.startswith("kotka") else 1
            report(name, town(name, data), share * seconds, BY_TOWN[name])


if __name__ == "__main__":
    main()
