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
from harness.cities import TO_INSTANCE, run
from harness.drivability import RawStreets
from harness.lines import faults_of, layers_of_city, round_trip
from ldfbrd.config.rules import Rules
from ldfbrd.model.baseline import NO_CENTRE, OwnRoute, checked_baseline
from ldfbrd.osm.tags import MAIN_RANK, rank_of
from ldfbrd.stages.optimise.instances import load_instance_builder
from ldfbrd.stages.results import Results
from ldfbrd.streets.network import StreetNetwork
from ldfbrd.walking.footpaths import WALK_M_PER_MINUTE

MOST_TURNS_PER_KM, MOST_LOCAL, MOST_INDIRECT = 1.5, 0.10, 0.10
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


def report(label, layers, network):
    """Print a row, and return the three figures that have targets."""
    served = [one for one in layers.drawn.assignments.values() if one.inward]
    figures, lines = layers.figures, layers.drawn.network.lines

    def mean(figure):
        return np.average([figure(j) for j in served], weights=[j.riders for j in served])

    turns, local = likeness(map(round_trip, lines), network)
    indirect = mean(lambda j: j.inward.ride_km > 1.5 * j.direct_km)
    minutes = (
        mean(lambda j: j.inward.walk.walk_m / WALK_M_PER_MINUTE),
        mean(lambda j: j.wait_minutes),
        mean(lambda j: j.inward.ride_minutes),
        mean(lambda j: j.homeward.ride_minutes),
    )
    print(
        f"| {label} | {len(lines)} | {figures.buses} | "
        f"{layers.routes['routes']['cost'].sum():,.0f} "
        f"| {figures.riders:,.0f} | {' | '.join(f'{m:.1f}' for m in minutes)} | {turns:.2f} "
        f"| {local:.1%} | {indirect:.1%} |",
        flush=True,
    )
    return turns, local, indirect


def given_returns(plan, config):
    """Run one-way routes as lines: the same points in the same order, at their best otherwise."""
    lines = config.lines.model_copy(update={"max_detour": None, "cost_per_unserved_rider": None})
    instance = load_instance_builder(config).instance(Rules(), lines)
    own = [
        OwnRoute(route.id, NO_CENTRE, [visit.demand for visit in route.visits], route.station, "")
        for route in plan.routes
    ]
    return layers_of_city(config, instance, checked_baseline(instance, own), lines)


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

    def planned(name, share, **sections):
        solver = {"seconds": share * seconds}
        config = write_config(data, Path(f"{name}.yaml"), name, solver=solver, **sections)
        return config, run(config, PLAN), ldfbrd.read_plan(Results(name).plan)

    print(
        "| Plan | Lines | Buses | Operator's cost an hour | Riders | Walk | Wait | Ride in "
        "| Ride home | Turns a km | Local streets | Indirect |"
    )
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        config, instance, plan = planned("lines", 1, lines={}, centres=None, rules=None)
        network = StreetNetwork.load(Results("lines").network)
        layers = layers_of_city(config, instance, plan)
        buses, figures = layers.drawn.network, report("`lines: {}`", layers, network)
        everyone = {"cost_per_unserved_rider": None}
        serving_all = planned("all", 0.5, lines=everyone, centres=None, rules=None)
        report("Serving everyone", layers_of_city(*serving_all), network)
        for label, walking in (("nearest street", None), ("400 m walk", {"max_m": 400})):
            paper = planned("paper", 0.25, walking=walking, traffic={"paths": "bus"})[2]
            report(f"The paper's, {label}", given_returns(paper, config), network)
    real = [shape.line for shape in read_shapes(data / "poa_eptc.zip", network.crs)]
    print("Real buses: {:.2f} turns a km, {:.1%} on local streets".format(*likeness(real, network)))
    print(f"The plan is {plan.status}: {plan.total_cost:,.0f}, bound {plan.lower_bound or 0:,.0f}")
    faults = faults_of(buses, RawStreets(data / "poa_osm.pbf"))
    km = sum(line.round_trip_km for line in buses.lines)
    print(*faults, f"{len(faults)} faults in {km:.0f} km of round trips", sep="\n")
    if arguments.picture:
        ours = [round_trip(line) for line in buses.lines]
        draw(arguments.picture, network, {"Planned": ours, "Real": real})
    missed = np.greater(figures, (MOST_TURNS_PER_KM, MOST_LOCAL, MOST_INDIRECT)).any()
    return int(missed or bool(faults))


if __name__ == "__main__":
    sys.exit(main())
