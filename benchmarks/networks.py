"""Check the journeys on lines against a second opinion, and time a whole run.

Usage: python -m benchmarks.networks CITIES TOOLS [--other CHECKOUT] [--seconds 30] [--only PART]

CITIES is the folder that benchmarks.towns describes. TOOLS has stop_pattern.py, bus_likeness.py and
door_to_station.py, which measure any GTFS feed. The whole Snakemake command is timed for this
checkout and for the other. --towns chooses among the towns, and --work keeps the files.
"""

import argparse
import contextlib
import logging
import os
import re
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path
from time import perf_counter

import numpy as np

import ldfbrd
from benchmarks.towns import TOWNS, load_tool, print_row, print_titles, write_town
from harness.cities import TO_LAYERS, layer, run, write_csv
from ldfbrd.stages.results import Results

HERE = Path(__file__).parents[1]
PLAIN = {"wait_weight": 1, "walk_weight": 1}
LINE_COSTS = (0, 10, 20, 45, 90)


def snakemake(checkout, name, *more):
    """Run a checkout's workflow, and return its seconds."""
    command = [sys.executable, "-m", "snakemake", "-s", checkout / "Snakefile", "--cores", "2"]
    environment = os.environ | {"PYTHONPATH": str(checkout), "PYTHONDONTWRITEBYTECODE": ""}
    started = perf_counter()
    subprocess.run(
        [*command, "--configfile", f"{name}.yaml", *more], env=environment, check=True,
        capture_output=True,
    )  # fmt: skip
    return perf_counter() - started


def solver_seconds(name):
    """Return the seconds of the last run's optimiser, and of its search of lines if it had one."""
    results = Results(name).published()
    log = results.log("design_network")
    text = log.read_text("utf-8") if log.exists() else ""
    searched = re.findall(r"searched for ([\d.]+) s", text)
    return ldfbrd.read_plan(results.plan).seconds + sum(map(float, searched[-1:]))


def outside_the_solver(checkout, name):
    return snakemake(checkout, name, "--forceall") - solver_seconds(name)


def agreement(tools, cities, name, feed, field):
    """Return our mean minutes, the second opinion's, their mean gap, and two shares of the people.

    Those are the share within 2 minutes, and the share that we find quicker by more.
    """
    town, rows = TOWNS[name], layer("coverage", name).to_crs(4326)
    minutes = load_tool(tools, "door_to_station").minutes_to_station
    common = cities / town.streets, feed, rows.geometry.x, rows.geometry.y
    (station,) = town.stations.values()
    theirs = minutes(*common, station, town.date.replace("-", ""), town.hour)[0]
    known = np.isfinite(theirs)
    ours, theirs = rows[field][known], theirs[known]
    figures = (ours, theirs, abs(ours - theirs), abs(ours - theirs) <= 2, ours < theirs - 2)
    return [np.average(one, weights=rows["passengers"][known]) for one in figures]


@contextlib.contextmanager
def one_station(name):
    """The second opinion knows one station, so a town keeps only its first."""
    town = TOWNS[name]
    TOWNS[name] = town._replace(stations=dict([next(iter(town.stations.items()))]))
    yield town
    TOWNS[name] = town


def journeys(arguments):
    print("| Town | Ours | Second opinion | Mean gap | Within 2 minutes | As its own baseline |")
    for name in arguments.towns:
        with one_station(name) as town:
            lines = PLAIN | {"design_hour": town.hour, "improve": False}
            run(write_town(arguments.cities, name, 5, lines), TO_LAYERS[:-1])
            rows = [
                (f"B{n}", ";".join(visit.demand for visit in route.visits), route.station)
                for n, route in enumerate(ldfbrd.read_plan(Results(name).plan).routes[::-1])
            ]
            baseline = write_csv("own.csv", "route,points,station", rows)
            config = write_town(arguments.cities, name, 5, lines, baseline=baseline)
            run(config, ["export_layers", "export_gtfs"])
            found = agreement(
                arguments.tools, arguments.cities, name, Results(name).gtfs, "plan_minutes"
            )
        change = layer("figures", name).set_index("of").diff().iloc[1].abs().max()
        print(
            "| {} | {:.2f} | {:.2f} | {:.2f} | {:.1%} | {:.2g} |".format(name, *found[:4], change),
            flush=True,
        )


def line_costs(arguments):
    print(
        "| cost_per_line | Lines | Buses | The rest of the score | Everyone's minutes | Covered |"
    )
    name, least = "porto-alegre", None
    for cost in LINE_COSTS:
        config = write_town(arguments.cities, name, arguments.seconds, {"cost_per_line": cost})
        run(config, TO_LAYERS if least is None else TO_LAYERS[-3:])
        figures = layer("figures", name).iloc[0]
        rest = figures["score"] - cost * figures["lines"]
        least = least or rest
        print(
            f"| {cost} | {figures['lines']} | {figures['buses']} | {rest / least - 1:+.1%} "
            f"| {figures['mean_minutes']:.1f} | {figures['covered_percent']:.0f}% |",
            flush=True,
        )


def speed(arguments):
    """The checkouts run in turn, each in its own folder. The first round compiles the kernels."""
    sides = {"other": arguments.other, "this": HERE} if arguments.other else {"this": HERE}
    times = {side: [] for side in sides}
    for _, (side, checkout) in product(range(1 + arguments.rounds), sides.items()):
        Path(side).mkdir(exist_ok=True)
        with contextlib.chdir(side):
            write_town(arguments.cities, "newport", min(arguments.seconds, 10))
            times[side].append((outside_the_solver(checkout, "newport"), solver_seconds("newport")))
    medians = {side: np.median(own[1:], axis=0) for side, own in times.items()}
    first = next(iter(medians.values()))[0]
    print_titles("Checkout", "In the solver", "Outside it", "Over the first's")
    for side, (outside, inside) in medians.items():
        print_row(side, f"{inside:.1f} s", f"{outside:.1f} s", f"{outside / first:.2f}")


def main(parts, doc=__doc__):
    parser = argparse.ArgumentParser(description=doc)
    for name in ("cities", "tools", "--other", "--work"):
        parser.add_argument(name, type=lambda path: Path(path).resolve())
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--rounds", type=int, default=3, help="of a timing, after the first")
    parser.add_argument("--towns", choices=TOWNS, nargs="+", default=list(TOWNS))
    parser.add_argument("--only", choices=[part.__name__ for part in parts], nargs="+")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    if arguments.work:
        arguments.work.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(arguments.work or scratch):
        for part in parts:
            if not arguments.only or part.__name__ in arguments.only:
                part(arguments)


if __name__ == "__main__":
    main([journeys, line_costs, speed])
