"""Instances of illustrative places on real streets, with one kerb or with both."""

import contextlib
import math
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import ldfbrd
from benchmarks.street_cases import write_city
from harness.cities import TO_INSTANCE, run
from ldfbrd.model.formats import write_instance_with
from ldfbrd.model.instance import Instance, Level, Rules

CENTRES = {15: 6, 20: 6, 30: 8, 40: 9, 50: 10, 100: 15, 300: 30, 1000: 60, 2000: 100}
# Places, cost an hour and cost a km.
BUSES = ((16, 33, 0.8), (40, 45, 1.3), (70, 55, 1.7))
PER_RIDER_MINUTE = 0.17


def street_instance(streets: Path, points: int, kerbs: int, cache: Path) -> Instance:
    """Build an instance, or read it from `cache` if it was built before."""
    folder = cache.resolve() / f"{streets.name.partition('.')[0]}-{points}"
    if not (folder / "instance.json").exists():
        instance = _build(streets.resolve(), points)
        folder.mkdir(parents=True, exist_ok=True)
        np.save(folder / "km.npy", instance.km)
        np.save(folder / "minutes.npy", instance.minutes)
        write_instance_with(instance, folder / "instance.json", km="km.npy", minutes="minutes.npy")
    instance = ldfbrd.read_instance(folder / "instance.json")
    demand = (point.model_copy(update={"stops": point.stops[:kerbs]}) for point in instance.demand)
    return replace(instance, demand=tuple(demand))


def with_levels(instance: Instance, *, choices: bool = False) -> Instance:
    """Give an instance 60 illustrative levels, and a price on its riders' minutes.

    With `choices`, rides and buses are limited too, and any point may be left out.
    """
    levels = tuple(
        Level(
            id=f"{places} places every {headway}, {buses} buses",
            capacity=places * 60 / headway,
            buses=buses,
            max_minutes=(buses * headway - 5) / 2,
            cost_per_km=per_km * 2 * 60 / headway,
            cost_per_route=per_hour * buses,
            cost_per_passenger=PER_RIDER_MINUTE * headway,
        )
        for places, per_hour, per_km in BUSES
        for headway in (10, 15, 20, 30)
        for buses in range(1, 6)
    )
    stations, demand = [station.node for station in instance.stations], []
    for point in instance.demand:
        direct = instance.minutes[np.ix_([stop.node for stop in point.stops], stations)].min()
        changes = {"cost_per_minute": PER_RIDER_MINUTE * point.passengers}
        if choices:
            changes |= {
                "max_ride_minutes": 1.5 * direct + 3,
                "unserved_cost": 12 * point.passengers,
            }
        demand.append(point.model_copy(update=changes))
    rules = Rules(max_buses=round(0.3 * len(demand)) if choices else None)
    return replace(instance, rules=rules, levels=levels, demand=tuple(demand))


def _build(streets: Path, points: int) -> Instance:
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        config = write_city(
            Path(scratch),
            streets,
            points=points,
            centres=CENTRES[points],
            stations=1 + round(math.sqrt(points) / 5),
            radius_km=1.2 + math.sqrt(points) / 7,
        )
        return run(config, TO_INSTANCE)
