"""Time Porto Alegre's lines to its real trains, and measure what reliability costs.

Usage: python -m benchmarks.timetable DATA_FOLDER OUTPUT_FOLDER [--seconds 20]

The data folder holds the files that benchmarks.porto_alegre names. The output folder keeps the
plans, and a second run uses them again. benchmarks.journeys reads its feed.
"""

import argparse
import contextlib
import logging
import sys
import time
from pathlib import Path

import numpy as np

import ldfbrd
from benchmarks.porto_alegre import write_config
from harness.cities import TO_INSTANCE, layer, run
from harness.lines import layers_of_city
from ldfbrd.config.simulation import Simulation
from ldfbrd.gtfs.rail import read_trains
from ldfbrd.outputs.figures.reliability import reliability_table
from ldfbrd.outputs.figures.train_connections import mean_of, wait_rows
from ldfbrd.places.place import Places
from ldfbrd.stages.results import Results
from ldfbrd.stages.timing import timing_of
from ldfbrd.timetable.day import Timetable, Timing
from ldfbrd.timetable.profiles import LineProfile
from ldfbrd.timetable.simulation import Riders, simulate

# The dates are those of the rail feed, so that a journey planner can load both.
SERVICE = {
    "agency": "Illustrative buses",
    "agency_url": "https://example.org",
    "timezone": "America/Sao_Paulo",
    "start_date": "2019-05-06",
    "end_date": "2019-12-20",
    "first_departure": "06:00",
    "last_departure": "21:00",
    "periods": [
        {"start": "09:00", "end": "16:00", "headway_minutes": 20, "demand_share": 0.4},
        {"start": "19:00", "end": "21:00", "headway_minutes": 30, "demand_share": 0.25},
    ],
}
RELIABILITY = 0.95


def plan(data, reliability, seconds):
    trains = {"file": str(data / "poa_trensurb.zip"), "direction": "Canoas"}
    config = write_config(
        data, Path(f"{reliability}.yaml"), f"poa-{reliability}", centres=None, rules=None,
        lines={"reliability": reliability}, service=SERVICE | {"trains": trains},
        solver={"method": "search", "seconds": seconds},
    )  # fmt: skip
    if not Results(config.name).plan.exists():
        run(config, TO_INSTANCE)
        ldfbrd.run_stage("optimise_plan", config)
    run(config, ["export_layers", "export_gtfs"])
    return config


def print_waits(config):
    results, timing = Results(config.name), timing_of(config)
    solved = ldfbrd.read_instance(results.instance), ldfbrd.read_plan(results.plan)
    drawn = layers_of_city(config, *solved).drawn
    lines = drawn.network.lines
    riders = {line.id: own.boardings for line, own in zip(lines, drawn.ridership, strict=True)}
    stations = Places.load(results.places).stations
    print("| Trains | Offsets | To a train | From a train | To a train, simulated | Missed, % |")
    for day in ("wednesday", "sunday"):
        service = timing.service.model_copy(update={"days": (day,)})
        timetable = Timing(service, read_trains(service, stations), timing.spreads).timetable(lines)
        plain = Timing(service, None, timing.spreads).timetable(lines).days
        untimed = [a._replace(rounds=b.rounds) for a, b in zip(timetable.days, plain, strict=True)]
        rows, gap = wait_rows(timetable), max(d.meeting.trains.gap_minutes for d in untimed)
        for prefix, days in (("untimed_", untimed), ("", timetable.days)):
            mornings = [d._replace(rounds=[r for r in d.rounds if r.span.is_morning]) for d in days]
            own = Timetable(service, timetable.trains, mornings)
            whole = reliability_table(own, drawn, config.simulation).iloc[-1]
            to, back = (mean_of(rows, f"{prefix}{w}_train_minutes", riders) for w in ("to", "from"))
            print(
                f"| {day}, every {gap:g} | {prefix[:-1] or 'timed'} | {to:.1f} | {back:.1f} "
                f"| {whole['transfer_minutes']:.1f} | {whole['trains_missed_percent']:.1f} |"
            )


def print_reliability(config):
    """Return the share of the worst line's peak trips that overflow."""
    figures, table = layer("figures", config.name).iloc[0], layer("reliability", config.name)
    whole, worst = table.iloc[-1], table["full_peak_trips_percent"].max()
    print(
        f"| {config.lines.reliability:g} | {figures['lines']} | {figures['buses']} "
        f"| {figures['operator_cost_per_year']:,.0f} | {figures['riders']:,.0f} "
        f"| {whole['full_peak_trips_percent']:.1f} | {worst:.1f} "
        f"| {whole['left_behind_percent']:.1f} | {whole['late_departures_percent']:.1f} "
        f"| {whole['usual_day_minutes']:.1f} | {whole['bad_day_minutes']:.1f} |"
    )
    return worst


def print_speed(config):
    timing = timing_of(config)
    timing = timing._replace(service=timing.service.model_copy(update={"periods": ()}))
    route = LineProfile("R", next(iter(timing.trains.stations)), 900, 3, 1140, 1140, True)
    (day,) = timing.days([route])
    riders = Riders(np.linspace(0, 17, 15), np.full(15, 10.0), 3, 50)
    start = time.perf_counter()
    simulate(Simulation(days=1000), [(day, riders)] * 20)
    seconds = time.perf_counter() - start
    print(f"1,000 days of 20 lines, of 15 stops and {len(day.rounds)} round trips: {seconds:.1f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--seconds", type=float, default=20)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    data = arguments.data.resolve()
    arguments.output.mkdir(parents=True, exist_ok=True)
    with contextlib.chdir(arguments.output):
        bare, reliable = (plan(data, value, arguments.seconds) for value in (0, RELIABILITY))
        print_waits(reliable)
        print(
            "| Reliability | Lines | Buses | Cost a year | Riders an hour | Peak trips that "
            "overflow, % | On the worst line | Left behind, % | Late, % | Usual day | Bad day |"
        )
        print_reliability(bare)
        worst = print_reliability(reliable)
        print_speed(reliable)
    return int(worst > 100 * (1 - RELIABILITY))


if __name__ == "__main__":
    sys.exit(main())
