"""Plan Porto Alegre's lines, and hold them against its real buses and against the paper's plan.

Usage: python -m benchmarks.lines DATA_FOLDER [--seconds 60] [--picture MAP.png]

The folder holds the files that benchmarks.porto_alegre names, and the bus feed poa_eptc.zip.
"""

import argparse
import contextlib
import logging
import sys
import tempfile
from pathlib import Path

import numpy as np
import shapely
from matplotlib.figure import Figure

import ldfbrd
from benchmarks.porto_alegre import write_config
from benchmarks.real_buses import read_shapes
from benchmarks.towns import print_row, print_titles
from harness.cities import TO_INSTANCE, run
from harness.drivability import RawStreets
from harness.lines import faults_of, round_trip
from ldfbrd.config.rules import Rules
from ldfbrd.design.design import Designs
from ldfbrd.design.search.polish import Freedom
from ldfbrd.evaluation.figures import figures_of
from ldfbrd.model.baseline import NO_CENTRE, OwnRoute, checked_baseline
from ldfbrd.osm.tags import MAIN_RANK, rank_of
from ldfbrd.stages.optimise.instances import load_instance_builder
from ldfbrd.stages.results import Results
from ldfbrd.stages.timing import timing_of
from ldfbrd.stages.town import Town
from ldfbrd.streets.network import StreetNetwork

STEP_M, BEND_STEPS, TURN_DEGREES, ON_STREET_M = 10, 3, 50, 20
PLAN = [*TO_INSTANCE, "optimise_plan"]


def likeness(paths, network):
    """Return turns a km and the share on local streets, where the paths lie on known streets."""
    main = shapely.STRtree(network.lines[[rank_of(h) >= MAIN_RANK for h in network.highway]])
    steps = local = turns = 0
    for path in paths:
        spots = shapely.line_interpolate_point(path, np.arange(0, path.length, STEP_M))
        known, on_main = (
            np.isin(np.arange(len(spots)), tree.query(spots, "dwithin", distance=ON_STREET_M)[0])
            for tree in (network.tree, main)
        )
        xy = shapely.get_coordinates(spots)
        headings = np.degrees(np.arctan2(*(xy[BEND_STEPS:] - xy[:-BEND_STEPS]).T))
        bends = np.abs((headings[BEND_STEPS:] - headings[:-BEND_STEPS] + 180) % 360 - 180)
        turning = (bends > TURN_DEGREES) & known[BEND_STEPS:-BEND_STEPS]
        turns += (np.diff(turning.astype(int)) == 1).sum()
        steps, local = steps + known.sum(), local + (known & ~on_main).sum()
    return turns / (steps * STEP_M / 1000), local / steps


def report(label, designer, layouts, network):
    """Print a row, and return the lines as they are drawn along the streets."""
    found, buses = designer.judged(layouts), designer.finished(layouts).network
    figures = figures_of(found.evaluation)
    turns, local = likeness(map(round_trip, buses.lines), network)
    minutes = figures.walk_minutes, figures.wait_minutes, figures.ride_minutes
    print_row(
        label, figures.lines, figures.buses, f"{found.score.operator:,.0f}",
        f"{figures.riders:,.0f}", *(f"{m:.1f}" for m in minutes), f"{turns:.2f}", f"{local:.1%}",
    )  # fmt: skip
    return buses


def designed(config):
    run(config, [*PLAN, "design_network"])
    town = Town(config)
    return town.designer(), Designs.load(town.results.design).plan.layouts


def given_returns(plan, config):
    """Run one-way routes as lines: the same points in the same order, at their best otherwise."""
    lines = config.lines.model_copy(update={"max_detour": None, "cost_per_unserved_rider": None})
    config = config.model_copy(update={"lines": lines})
    instance = load_instance_builder(config).instance(Rules(), timing_of(config).levels(lines))
    own = [
        OwnRoute(route.id, NO_CENTRE, [visit.demand for visit in route.visits], route.station, "")
        for route in plan.routes
    ]
    designer = Town(config).designer()
    layouts = designer.layouts_of(instance, checked_baseline(instance, own), [])
    return designer, designer.sized(layouts, {one.id: Freedom(is_new=False) for one in layouts})


def draw(path, network, panels):
    figure = Figure(figsize=(8 * len(panels), 8), layout="constrained")
    west, south, east, north = shapely.total_bounds(next(iter(panels.values())))
    for axes, (title, paths) in zip(figure.subplots(1, len(panels)), panels.items(), strict=True):
        streets = [[*line.coords, (np.nan, np.nan)] for line in network.lines]
        axes.plot(*np.concatenate(streets).T, color="0.85", linewidth=0.5)
        for line in paths:
            axes.plot(*line.xy, linewidth=1.2)
        axes.set(title=title, xlim=(west, east), ylim=(south, north), aspect=1)
        axes.set_axis_off()
    figure.savefig(path)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--picture", type=lambda name: Path(name).resolve())
    arguments = parser.parse_args()
    data, seconds = arguments.data.resolve(), arguments.seconds
    logging.disable(logging.WARNING)

    def city(name, share, **sections):
        solver = {"seconds": share * seconds}
        return write_config(data, Path(f"{name}.yaml"), name, solver=solver, **sections)

    print_titles(
        "Plan", "Lines", "Buses", "Operator's cost an hour", "Riders", "Walk", "Wait", "Ride",
        "Turns a km", "On local streets",
    )  # fmt: skip
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        ours = designed(config := city("lines", 1, lines={}, centres=None, rules=None))
        network = StreetNetwork.load(Results("lines").network)
        buses = report("`lines: {}`", *ours, network)
        everyone = {"cost_per_unserved_rider": None}
        serving_all = city("all", 0.5, lines=everyone, centres=None, rules=None)
        report("Serving everyone", *designed(serving_all), network)
        for label, walking in (("nearest street", None), ("400 m walk", {"max_m": 400})):
            run(city("paper", 0.25, walking=walking, traffic={"paths": "bus"}), PLAN)
            paper = ldfbrd.read_plan(Results("paper").plan)
            report(f"The paper's, {label}", *given_returns(paper, config), network)
    real = [shape.line for shape in read_shapes(data / "poa_eptc.zip", network.crs)]
    print("Real buses: {:.2f} turns a km, {:.1%} on local streets".format(*likeness(real, network)))
    faults = faults_of(buses, RawStreets(data / "poa_osm.pbf"))
    km = sum(line.round_trip_km for line in buses.lines)
    print(*faults, f"{len(faults)} faults in {km:.0f} km of round trips", sep="\n")
    if arguments.picture:
        paths = [round_trip(line) for line in buses.lines]
        draw(arguments.picture, network, {"Planned": paths, "Real": real})
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
