"""Time Porto Alegre's lines to its real trains, and time the simulation of their days.

Usage: python -m benchmarks.timetable CITIES OUTPUT_FOLDER [--seconds 30]

CITIES is the folder that benchmarks.towns describes. The output folder keeps the plan, and a second
run uses it again. benchmarks.journeys reads its feed.
"""

import argparse
import contextlib
import logging
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.towns import print_row, print_titles, with_trains
from ldfbrd.config.simulation import Simulation
from ldfbrd.design.design import Designs
from ldfbrd.evaluation.judge import Evaluation
from ldfbrd.evaluation.ridership import ridership_of
from ldfbrd.gtfs.rail import read_trains
from ldfbrd.outputs.figures.reliability import reliability_table
from ldfbrd.outputs.figures.train_connections import mean_of, wait_rows
from ldfbrd.stages.running import bring_up_to_date
from ldfbrd.stages.timing import timing_of
from ldfbrd.stages.town import Town
from ldfbrd.timetable.day import Timetable, rounds_of
from ldfbrd.timetable.profiles import LineProfile
from ldfbrd.timetable.simulation import Riders, simulate

RELIABILITY = 0.95


def print_waits(config):
    town = Town(config)
    timing, lines = town.area.timing, Designs.load(town.results.design).plan.network.lines
    ridership = ridership_of(Evaluation(town.designer().judge, lines))
    riders = {line.id: own.boardings for line, own in zip(lines, ridership, strict=True)}
    print_titles(
        "Trains", "Offsets", "To a train, morning", "From a train, afternoon",
        "To a train, simulated", "Planned trains missed",
    )  # fmt: skip
    for day in ("wednesday", "sunday"):
        service = timing.service.model_copy(update={"days": (day,)})
        trains = read_trains(service, town.area.places.stations)
        timetable = replace(timing, service=service, trains=trains).timetable(lines)
        untimed = [d._replace(rounds=rounds_of(d.route, service, None)) for d in timetable.days]
        rows, gap = wait_rows(timetable), max(d.meeting.trains.gap_minutes for d in untimed)
        for prefix, days in (("untimed_", untimed), ("", timetable.days)):
            mornings = [d._replace(rounds=[r for r in d.rounds if r.span.is_morning]) for d in days]
            own = Timetable(service, timetable.trains, mornings)
            whole = reliability_table(own, lines, ridership, config.simulation).iloc[-1]
            to, back = (mean_of(rows, f"{prefix}{w}_train_minutes", riders) for w in ("to", "from"))
            print_row(
                f"{day}, every {gap:g}", prefix[:-1] or "timed", f"{to:.1f}", f"{back:.1f}",
                f"{whole['transfer_minutes']:.1f}", f"{whole['trains_missed_percent']:.1f}%",
            )  # fmt: skip


def print_speed(config):
    timing = timing_of(config)
    timing = replace(timing, service=timing.service.model_copy(update={"periods": ()}))
    route = LineProfile("R", next(iter(timing.trains.stations)), 900, 3, 1140, 1140, True)
    (day,) = timing.days([route])
    riders = Riders(np.linspace(0, 17, 15), np.full(15, 10.0), 3, 50)
    start = time.perf_counter()
    simulate(Simulation(days=1000), [(day, riders)] * 20)
    seconds = time.perf_counter() - start
    print(f"1,000 days of 20 lines, of 15 stops and {len(day.rounds)} round trips: {seconds:.1f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cities", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--seconds", type=float, default=30)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    cities = arguments.cities.resolve()
    arguments.output.mkdir(parents=True, exist_ok=True)
    with contextlib.chdir(arguments.output):
        config = with_trains(cities, arguments.seconds, RELIABILITY)
        bring_up_to_date("export_layers", config, threads=2)
        bring_up_to_date("export_gtfs", config, threads=2)
        print_waits(config)
        print_speed(config)


if __name__ == "__main__":
    main()
