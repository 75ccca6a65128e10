"""The named instances that the solver's benchmarks share. Each is built once, and kept in a cache.

A folder of data has `cities`, as benchmarks.towns describes it and with
milan/milan_italy_small.osm.pbf, and `benchmarks`, with the folders `tuzun` and `cordeau`. A name is
one of these, where CITY is milan, poa or newport. All riders and costs on streets are illustrative.

- CITY-N: one-way routes for N points, with both kerbs.
- CITY-N-levels, CITY-N-choices: the same in format 2, as `with_levels` makes it.
- CITY-N-slow: with a minimum time 30% above the mean route of the best plan without one.
- CITY-N-dense: lines for N addresses around stations, many of which share their stops.
- pye-corner, newport, porto-alegre: lines for a town. With -today, beside its real buses.
- kotka, kotka-today: the examples.
- tuzun/NAME, cordeau/NAME, latency/NAME: an instance from the literature.
"""

import contextlib
import csv
import logging
import tempfile
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import numpy as np
import yaml

import ldfbrd
from benchmarks.literature import as_latency, read_cordeau, read_tuzun
from benchmarks.street_cases import kerbside_points, write_table
from benchmarks.street_instances import street_instance, with_levels
from benchmarks.towns import TOWNS, today_of, write_town
from harness.cities import TO_INSTANCE, run
from ldfbrd.gis.coordinates import metres_between
from ldfbrd.model.formats import write_instance_with
from ldfbrd.model.instance import Instance
from ldfbrd.project import create_project

STREETS = {
    "milan": "milan/milan_italy_small.osm.pbf",
    "poa": "porto_alegre/poa_osm.pbf",
    "newport": "newport/newport.osm.pbf",
}
ADDRESSES_PER_STATION, CATCHMENT_M = 130, 1300


def add_arguments(parser) -> None:
    parser.add_argument("data", type=lambda name: Path(name).resolve())
    parser.add_argument(
        "--cache",
        type=lambda name: Path(name).resolve(),
        default=Path(tempfile.gettempdir(), "ldfbrd-cases"),
    )


def load(name: str, data: Path, cache: Path) -> Instance:
    if "/" in name:
        return _from_literature(*name.split("/"), data / "benchmarks")
    city, points, kind = (*name.split("-"), "", "")[:3]
    if points.isdigit() and kind in ("", "levels", "choices"):
        instance = street_instance(data / "cities" / STREETS[city], int(points), 2, cache)
        return with_levels(instance, choices=kind == "choices") if kind else instance
    if not (path := cache / name / "instance.json").exists():
        logging.disable(logging.WARNING)
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            if city == "kotka":
                create_project(Path())
                instance = run(ldfbrd.load_config(f"config/{name}.yaml"), TO_INSTANCE)
            elif (town := name.removesuffix("-today")) in TOWNS:
                today = {"today": today_of(data / "cities", town)} if town != name else {}
                hour = {"design_hour": TOWNS[town].hour} if today else {}
                instance = run(write_town(data / "cities", town, 60, hour, **today), TO_INSTANCE)
            elif kind == "dense":
                instance = _dense(data / "cities" / STREETS[city], int(points))
            else:
                instance = _slow(load(f"{city}-{points}", data, cache))
            path.parent.mkdir(parents=True, exist_ok=True)
            np.save(path.with_name("km.npy"), instance.km)
            np.save(path.with_name("minutes.npy"), instance.minutes)
            write_instance_with(instance, path, km="km.npy", minutes="minutes.npy")
    return ldfbrd.read_instance(path)


def _from_literature(kind: str, name: str, folder: Path) -> Instance:
    if kind == "cordeau":
        return read_cordeau(next((folder / kind).glob(f"{name}.*")))
    instance = read_tuzun(folder / "tuzun" / f"{name}.dat")
    if kind == "tuzun":
        return instance
    with (folder / "tuzun/latency_best_known.csv").open() as file:
        return as_latency(instance, next(r for r in csv.DictReader(file) if r["instance"] == name))


def _slow(free: Instance) -> Instance:
    routes = ldfbrd.solve(free).routes
    minimum = 1.3 * fmean(route.minutes for route in routes)
    return replace(free, rules=free.rules.model_copy(update={"min_route_minutes": minimum}))


def _dense(streets: Path, points: int) -> Instance:
    count, random = max(1, round(points / ADDRESSES_PER_STATION)), np.random.default_rng(1)
    spots = kerbside_points(streets, 40 * points, 1, radius_km=CATCHMENT_M / 1000 + count**0.5)
    middle = metres_between(spots, np.median(spots, axis=0))
    stations = spots[middle < 900 * count**0.5][:count]
    nearest = np.min([metres_between(spots, station) for station in stations], axis=0)
    homes = spots[nearest < CATCHMENT_M][count : count + points].tolist()
    riders = random.integers(1, 16, points).tolist()
    tables = {
        "stations": [{"id": f"M{n}", "lon": x, "lat": y} for n, (x, y) in enumerate(stations)],
        "demand": [
            {"id": f"C{n}", "lon": x, "lat": y, "passengers": riders[n]}
            for n, (x, y) in enumerate(homes)
        ],
    }
    config = {key: write_table(Path(f"{key}.csv"), rows) for key, rows in tables.items()}
    config["demand"]["skip_unreachable"] = True
    config |= {"name": "dense", "network": {"file": str(streets)}, "lines": {}}
    Path("dense.yaml").write_text(yaml.safe_dump(config), encoding="utf-8")
    return run(ldfbrd.load_config("dense.yaml"), TO_INSTANCE)
