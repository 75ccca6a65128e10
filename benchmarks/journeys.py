"""Ask a public journey planner for trips from homes over our buses onto real trains, and back.

Usage: python benchmarks/journeys.py DATA_FOLDER RESULTS_FOLDER

The results are those of benchmarks.timetable, in OUTPUT_FOLDER/results/porto-alegre. This needs
only ferrobus, which is no dependency: `pip install ferrobus` in an environment of its own.
"""

import csv
import json
import sqlite3
import sys
import tempfile
import zipfile
from contextlib import closing
from datetime import date
from pathlib import Path

import ferrobus

DAY, MORNING_S, EVENING_S = date(2019, 5, 8), 7 * 3600, 17 * 3600
# Farrapos, the last station that lies within the streets, and which no line serves.
WORK = -29.9973893, -51.1976234
WALK_S, HOMES = 600, 40


def rows(folder, table):
    with (folder / f"{table}.txt").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def homes(results):
    """Return served demand points, spread over the list."""
    work = json.loads((results / "work/places.json").read_bytes())
    with closing(sqlite3.connect(results / "plan.gpkg")) as layers:
        served = {name for (name,) in layers.execute("SELECT id FROM demand WHERE route_id != ''")}
    found = [place["lon_lat"][::-1] for place in work["demand"] if place["id"] in served]
    return found[:: max(1, len(found) // HOMES)][:HOMES]


def rides(journey):
    legs = [feature["properties"] for feature in json.loads(journey or "{}").get("features", [])]
    return [leg for leg in legs if leg.get("leg_type") == "transit"]


def main(data, results):
    with tempfile.TemporaryDirectory() as scratch:
        bus, rail = Path(scratch, "bus"), Path(scratch, "rail")
        for folder, feed in ((bus, results / "gtfs.zip"), (rail, data / "poa_trensurb.zip")):
            with zipfile.ZipFile(feed) as archive:
                archive.extractall(folder)
        kinds = {row["trip_id"]: f.name for f in (bus, rail) for row in rows(f, "trips")}
        model = ferrobus.create_transit_model(str(data / "poa_osm.pbf"), [str(bus), str(rail)], DAY)

    def point(lat_lon):
        return ferrobus.create_transit_point(*lat_lon, model, WALK_S)

    work, starts, counts = point(WORK), [point(home) for home in homes(results)], []
    for title, pairs, time_s, wanted in (
        ("To work", [(home, work) for home in starts], MORNING_S, ["bus", "rail"]),
        ("Home", [(work, home) for home in starts], EVENING_S, ["rail", "bus"]),
    ):
        journeys = [rides(ferrobus.detailed_journey(model, *pair, time_s)) for pair in pairs]
        found = [legs for legs in journeys if [kinds[leg["trip_id"]] for leg in legs] == wanted]
        print(f"{title}: {len(found)} of {len(pairs)} journeys are by {' and then '.join(wanted)}.")
        for leg in found[0] if found else ():
            print(f"  {leg['trip_id']}: {leg['from_name']} to {leg['to_name']}")
        counts.append(len(found))
    return int(not all(counts))


if __name__ == "__main__":
    sys.exit(main(*map(Path, sys.argv[1:])))
