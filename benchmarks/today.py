"""Check plans beside today's buses, and time the reading of their feed.

Usage: python -m benchmarks.today CITIES TOOLS [--seconds 30] [--only PART]

CITIES and TOOLS are the folders that benchmarks.networks describes.
"""

import shutil
import statistics
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.networks import HERE, PLAIN, agreement, main, one_station, outside_the_solver
from benchmarks.towns import TOWNS, today_of, write_town
from harness.cities import TO_LAYERS, layer, run
from ldfbrd.network.today import TodaysBuses, pooled
from ldfbrd.stages.results import Results

# The peak is read from /proc, as getrusage would give that of the parent process.
READING = r"""
import re, sys, time, ldfbrd, ldfbrd.stages.prepare.read_today
started = time.perf_counter()
ldfbrd.run_stage("read_today", ldfbrd.load_config(sys.argv[1]))
peak_kb = re.search(r"VmHWM:\s*(\d+)", open("/proc/self/status").read())[1]
print(time.perf_counter() - started, int(peak_kb) / 1024)
"""


def with_today(arguments, name, lines=(), seconds=None, **today):
    town = TOWNS[name]
    today = today_of(arguments.cities, name) | today
    lines = {"design_hour": town.hour} | dict(lines)
    return write_town(arguments.cities, name, seconds or arguments.seconds, lines, today=today)


def journeys(arguments):
    print("| Town | Ours | Second opinion | Mean gap | Within 2 | Quicker by 2 | Made slower |")
    for name in arguments.towns:
        with one_station(name) as town:
            run(with_today(arguments, name, PLAIN | {"cost_per_rider_hour": 20}, 5))
            feed = arguments.cities / town.buses
            found = agreement(arguments.tools, arguments.cities, name, feed, "today_minutes")
        slower = (layer("coverage", name)["change_minutes"] > 1e-6).sum()
        print(
            "| {} | {:.2f} | {:.2f} | {:.2f} | {:.1%} | {:.1%} | {} |".format(name, *found, slower),
            flush=True,
        )


def own_feed(arguments):
    print("| Town | Gain | Lose | km today | km planned | Bus-hours today | Planned |")
    for name in arguments.towns:
        run(write_town(arguments.cities, name, 5), [*TO_LAYERS, "export_gtfs"])
        feed, kept = (
            shutil.copy(path, ".") for path in (Results(name).gtfs, Results(name).editable_lines)
        )
        lines = {"keep": {"file": kept}, "max_new_lines": 0}
        run(with_today(arguments, name, lines, file=feed, replace="all"))
        plan, today = layer("figures", name).itertuples()
        print(
            f"| {name} | {plan.gain_percent:.1f}% | {plan.lose_percent:.1f}% | {today.bus_km:.1f} "
            f"| {plan.bus_km:.1f} | {today.bus_hours:.1f} | {plan.bus_hours:.1f} |",
            flush=True,
        )


def running_times(arguments):
    """Each route's minutes are foretold with the factor of all the other routes."""
    print("| Town | Routes | Ratio | Error with our speeds | With the others' factor | Bias |")
    for name in arguments.towns:
        run(with_today(arguments, name), [*TO_LAYERS[:4], "read_today"])
        today = TodaysBuses.load(Results(name).today)
        routes = [times for times in today.running_times.values() if times.timetabled]
        factors = [pooled(routes[:n] + routes[n + 1 :]).factor for n in range(len(routes))]
        true, moving, dwelling = np.array(routes).T
        before, after = (factor * moving + dwelling - true for factor in (1, factors))
        print(
            f"| {name} | {len(routes)} | {today.pace.ratio:.2f} "
            f"| {abs(before).sum() / true.sum():.1%} | {abs(after).sum() / true.sum():.1%} "
            f"| {before.sum() / true.sum():+.1%} to {after.sum() / true.sum():+.1%} |",
            flush=True,
        )


def plans(arguments):
    """Three more buses may cost anything, and a redesign what today's buses cost."""
    print("| Station | Network | Lines | Bus-hours | Minutes | Within 20 | Covered | Gain | Lose |")
    for name in (name for name in arguments.towns if name != "porto-alegre"):
        run(with_today(arguments, name, {"max_buses": 3, "operating_budget": 1e9}))
        added, today = layer("figures", name).itertuples()
        run(with_today(arguments, name, {"operating_budget": "today"}, replace="all"))
        redesigned = next(layer("figures", name).itertuples())
        for title, one in {
            "Today": today,
            "Three more buses": added,
            "Redesign": redesigned,
        }.items():
            print(
                f"| {name} | {title} | {np.nan_to_num(one.lines):.0f} | {one.bus_hours:.1f} "
                f"| {one.mean_minutes:.1f} | {one.within_20_percent:.0f}% "
                f"| {one.covered_percent:.0f}% | {one.gain_percent:.0f}% "
                f"| {one.lose_percent:.0f}% |",
                flush=True,
            )


def speed(arguments):
    times, name = [], "newport"
    for _ in range(1 + arguments.rounds):
        write_town(arguments.cities, name, 10, {"design_hour": TOWNS[name].hour})
        without = outside_the_solver(HERE, name)
        with_today(arguments, name, seconds=10)
        times.append((without, outside_the_solver(HERE, name)))
    without, added = map(statistics.median, zip(*times[1:], strict=True))
    print(
        f"Outside the solver: {without:.1f} s, and {added:.1f} s with today: {added / without:.2f}"
    )


def large_feed(arguments):
    feed = arguments.cities / TOWNS["newport"].buses
    for path in (feed, ten_times(feed, Path("large.zip"))):
        run(with_today(arguments, "newport", file=str(path)), TO_LAYERS[:4])
        command = [sys.executable, "-c", READING, "newport.yaml"]
        seconds, peak_mb = map(float, subprocess.check_output(command).split())
        print(f"{path.stat().st_size / 1e6:.0f} MB zipped: {seconds:.1f} s and {peak_mb:.0f} MB")


def ten_times(source, target):
    """Add nine copies of a feed, each a degree farther east, as a country's feed would have."""
    ids = ("stop_id", "trip_id", "route_id", "shape_id", "parent_station", "block_id")
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as new:
        for member in old.namelist():
            table = pd.read_csv(old.open(member), dtype=str)
            with new.open(member, "w") as file:
                table.to_csv(file, index=False)
                for n in range(1, 10) if set(ids) & set(table) else ():
                    moved = {key: table[key] + f"~{n}" for key in ids if key in table}
                    moved |= {
                        key: table[key].astype(float) + n for key in table if key.endswith("_lon")
                    }
                    table.assign(**moved).to_csv(file, index=False, header=False)
    return target.resolve()


if __name__ == "__main__":
    main([journeys, own_feed, running_times, plans, speed, large_feed], __doc__)
