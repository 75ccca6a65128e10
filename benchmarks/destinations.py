"""Time the journeys to destinations, and hold them against two independent routers.

Usage: python -m benchmarks.destinations CITIES_FOLDER TOOLS_FOLDER OUTPUT_FOLDER [PYTHON]

The cities are as in benchmarks.towns, and the tools have door_to_station.py. PYTHON is that of an
environment with ferrobus. Without it, journeys with changes are not compared.
"""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path
from time import process_time

import numpy as np
import pandas as pd

import ldfbrd
from benchmarks.towns import TOWNS, load_tool, today_of, write_town
from ldfbrd.evaluation.destinations import DestinationRouter, pairs_of
from ldfbrd.evaluation.journeys import Weights
from ldfbrd.evaluation.origins import Origins, origins_of
from ldfbrd.gis.coordinates import WGS84, transform
from ldfbrd.stages.catalogue import stages_of
from ldfbrd.stages.running import bring_up_to_date
from ldfbrd.stages.town import Town

PLAIN = Weights(1, 1)
STEP_S = 20  # between the peer's departures


class OneBus(DestinationRouter):
    def _trips(self, lines):
        trips = super()._trips(lines)
        trips.timetable.first_change[:] = 0
        return trips


class NoMinuteToChange(DestinationRouter):
    def _trips(self, lines):
        trips = super()._trips(lines)
        trips.timetable.changes["least"] = trips.timetable.changes["walk"]
        return trips


def cpu_seconds(config):
    """Run every stage once more, and return the CPU seconds of those that destinations touch."""
    stages = [s for s in stages_of(config) if "destinations" in s or s.startswith(("eval", "exp"))]
    for stage in stages:
        bring_up_to_date(stage, config, 1)
    started = process_time()
    for stage in stages:
        ldfbrd.run_stage(stage, config, threads=1)
    return process_time() - started


def added_seconds(cities):
    """Judge Newport with every route replaced, without and with 1,000 destinations."""

    def config(destinations):
        today = today_of(cities, "newport") | {"replace": "all"}
        return write_town(
            cities, "newport", 3, {"improve": False}, today=today, destinations=destinations
        )

    without = cpu_seconds(config(False))
    town, chance = Town(config(False)), np.random.default_rng(1)
    catchment = town.area.catchment
    rows = chance.choice(len(catchment.rows), 1000, replace=False)
    table = pd.DataFrame([catchment.rows[row].lon_lat for row in rows], columns=["lon", "lat"])
    table.assign(weight=chance.integers(1, 500, len(rows))).to_csv("places.csv", index_label="id")
    added = cpu_seconds(config({"file": "places.csv"})) - without
    routes = len(town.today.buses.network.lines)
    print(
        f"Newport, {len(catchment.rows):,} homes and {routes} routes, all replaced: "
        f"1,000 destinations add {added:.1f} CPU seconds to {without:.1f}."
    )
    places = catchment.walks.homes[rows[:50]]
    grouped = todays_minutes(town, places, origins_of(catchment.walks, catchment.people))
    report("Grouped homes against each alone", grouped, todays_minutes(town, places))


def todays_minutes(town, xy, origins=None, router=DestinationRouter):
    """Return the minutes by row and destination. With no `origins`, each row is its own."""
    catchment, every = town.area.catchment, np.arange(len(town.area.catchment.rows))
    origins = origins or Origins(every, every)
    pairs, _ = pairs_of(catchment.walks, origins, xy, np.ones(len(xy)))
    own = router(catchment.walks, pairs, catchment.timing.design_hour_s)
    return own.minutes(town.today.buses.network.lines, PLAIN).plain[origins.of_row]


def report(title, ours, theirs):
    known = np.isfinite(theirs)
    ours, theirs = ours[known], theirs[known]
    apart = abs(ours - theirs)
    print(
        f"{title}: {len(ours):,} pairs, means {ours.mean():.2f} and {theirs.mean():.2f}, "
        f"{apart.mean():.2f} apart on average, {100 * (apart <= 2).mean():.0f}% within 2 minutes."
    )


def agreement(cities, tool, python):
    """Compare today's minutes from Porto Alegre's cells to those with jobs, schools or clinics."""
    name, known = "porto-alegre", TOWNS["porto-alegre"]
    lines = {"design_hour": known.hour, "wait_weight": 1, "walk_weight": 1, "max_new_lines": 0}
    config = write_town(cities, name, 3, lines, today=today_of(cities, name), service=None)
    bring_up_to_date("build_instance", config, 1)
    town = Town(config)
    catchment, cells = town.area.catchment, pd.read_csv(cities / known.demand["file"])
    cells = cells[cells["id"].isin([row.id for row in catchment.rows])]
    places = pd.concat(cells.nlargest(4, key) for key in ("jobs", "schools", "healthcare"))
    places = places.drop_duplicates("id")[["lon", "lat"]].to_numpy()
    homes = np.array([row.lon_lat for row in catchment.rows])
    xy = transform(places, WGS84, catchment.crs)
    ours, by_one_bus = todays_minutes(town, xy), todays_minutes(town, xy, router=OneBus)

    files, day = (cities / known.streets, cities / known.buses), known.date.replace("-", "")

    def tools_minutes(place):
        return tool.minutes_to_station(*files, *homes.T, tuple(place), day, known.hour)[0]

    theirs = np.column_stack([tools_minutes(place) for place in places])
    needs_no_change = ours > by_one_bus - 0.5
    report("The tool, where no change is needed", ours[needs_no_change], theirs[needs_no_change])
    report("The tool, all pairs held to one bus", by_one_bus, theirs)
    people = catchment.people[:, None] * (needs_no_change & np.isfinite(theirs))
    apart = np.nan_to_num(abs(ours - theirs), posinf=0)
    gap, near = (np.average(own, weights=people) for own in (apart, 100 * (apart <= 2)))
    print(f"Where no change is needed, by people: {gap:.2f} apart, {near:.0f}% within 2 minutes.")
    print("  By destination:", ((people * apart).sum(axis=0) / people.sum(axis=0)).round(1))
    stations = list(known.stations.values())
    to_stations = todays_minutes(town, transform(stations, WGS84, catchment.crs), router=OneBus)
    theirs = np.column_stack([tools_minutes(station) for station in stations])
    report("The tool, to the stations' positions by one bus", to_stations, theirs)
    if python:
        rows = np.arange(0, len(homes), 8)
        write_timed_feed(files[1], tool.calls_on(files[1], day), Path("feed"))
        question = {"streets": str(files[0]), "feed": "feed", "date": known.date, "buses": [1, 3]}
        question |= {"homes": homes[rows].tolist(), "places": places.tolist()}
        direct, theirs = peers_minutes(python, question, catchment.timing.design_hour_s)
        changes = ~needs_no_change[rows]
        report("ferrobus, all pairs", ours[rows], theirs)
        report("ferrobus, where a change helps", ours[rows][changes], theirs[changes])
        tight = todays_minutes(town, xy, router=NoMinuteToChange)[rows]
        report("The same pairs with no minute to change", tight[changes], theirs[changes])
        report("ferrobus, both held to one bus", by_one_bus[rows], direct)
        report("The minutes that changes save", by_one_bus[rows] - tight, direct - theirs)


def write_timed_feed(feed, calls, folder):
    """Copy a feed with a time at every call, as ferrobus does not fill in blank ones."""
    with zipfile.ZipFile(feed) as archive:
        archive.extractall(folder)
    for side in ("arrival", "departure"):
        seconds = (60 * calls[side]).round().astype(int)
        calls[f"{side}_time"] = [f"{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}" for s in seconds]
    columns = ["trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence"]
    calls[columns].to_csv(folder / "stop_times.txt", index=False)


def peers_minutes(python, question, start_s):
    """Return how long before each minute of the hour one must leave, by the number of buses."""
    times_s = np.arange(start_s - 5400, start_s + 3600, STEP_S)
    Path("question.json").write_text(json.dumps(question | {"times_s": times_s.tolist()}))
    peer = Path(__file__).with_name("destinations_peer.py")
    subprocess.run([python, peer, "question.json", "answer.json"], check=True)
    arrivals_s = np.array(json.loads(Path("answer.json").read_bytes())) + times_s[:, None]
    ahead_s = [
        due_s - np.where(arrivals_s <= due_s, times_s[:, None], -np.inf).max(axis=2)
        for due_s in range(start_s, start_s + 3600, 60)
    ]
    return (np.mean(ahead_s, axis=0) - STEP_S / 2) / 60


def main(cities, tools, folder, python=None):
    cities, tool = Path(cities).resolve(), load_tool(Path(tools), "door_to_station")
    Path(folder).mkdir(parents=True, exist_ok=True)
    os.chdir(folder)
    added_seconds(cities)
    agreement(cities, tool, python)


if __name__ == "__main__":
    main(*sys.argv[1:])
