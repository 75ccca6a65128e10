"""Plans of lines for Porto Alegre and for Newport's two stations, from their public data.

A folder of cities has `porto_alegre`, with the files that benchmarks.porto_alegre names and
poa_eptc.zip, and `newport`, with newport.osm.pbf and bus.zip. Who rides, and the costs, are
illustrative.
"""

import importlib.util
from pathlib import Path
from typing import NamedTuple

import yaml

import ldfbrd
from benchmarks.street_cases import write_table

SERVICE = {"agency": "Illustrative buses", "agency_url": "https://example.org"}
SERVICE |= {"first_departure": "06:00", "last_departure": "21:00"}
# The dates are those of Porto Alegre's rail feed, so that a journey planner can load both.
SERVICE_WITH_TRAINS = SERVICE | {
    "timezone": "America/Sao_Paulo",
    "start_date": "2019-05-06",
    "end_date": "2019-12-20",
    "periods": [
        {"start": "09:00", "end": "16:00", "headway_minutes": 20, "demand_share": 0.4},
        {"start": "19:00", "end": "21:00", "headway_minutes": 30, "demand_share": 0.25},
    ],
}
NEWPORT_LINES = {
    "headways": [5, 10, 15, 20, 30, 60],
    "bus_types": [
        {"name": "mini", "places": 22, "cost_per_hour": 35, "cost_per_km": 0.5},
        {"name": "full", "places": 80, "cost_per_hour": 50, "cost_per_km": 1.1},
    ],
}


class Town(NamedTuple):
    streets: str
    buses: str
    date: str
    hour: str  # one in which the feed has buses
    timezone: str
    stations: dict[str, tuple[float, float]]
    demand: dict
    lines: dict


def _newport(name, lon_lat, share, max_station_m, lines):
    demand = {"estimate": True, "share": share, "max_station_m": max_station_m}
    files = "newport/newport.osm.pbf", "newport/bus.zip"
    return Town(*files, "2024-03-05", "07:30", "Europe/London", {name: lon_lat}, demand, lines)


TOWNS = {
    "pye-corner": _newport("Pye Corner", (-3.04121, 51.58148), 0.01, 2000, {}),
    "newport": _newport("Newport", (-3.00054, 51.58879), 0.02, 4000, NEWPORT_LINES),
    "porto-alegre": Town(
        "porto_alegre/poa_osm.pbf",
        "porto_alegre/poa_eptc.zip",
        "2019-05-08",
        "13:30",
        "America/Sao_Paulo",
        {
            "Mercado": (-51.2283, -30.0263),
            "Rodoviaria": (-51.2199, -30.0224),
            "Sao Pedro": (-51.2093, -30.0064),
        },
        {
            "file": "porto_alegre/poa_hexgrid.csv",
            "columns": {"passengers": "population"},
            "share": 0.01,
            "max_station_m": 4200,
        },
        {},
    ),
}


def write_town(cities: Path, name: str, seconds: float | None, lines=(), **sections):
    """Write `name`.yaml into the working directory, and return its config."""
    town = TOWNS[name]
    stations = [{"id": key, "lon": lon, "lat": lat} for key, (lon, lat) in town.stations.items()]
    demand = town.demand | {"min_station_m": 600}
    demand |= {"file": str(cities / demand["file"])} if "file" in demand else {}
    dates = {"timezone": town.timezone, "start_date": town.date, "end_date": town.date}
    config = {
        "name": name,
        "network": {"file": str(cities / town.streets)},
        "traffic": {"side": "left" if "newport" in town.streets else "right"},
        "stations": write_table(Path(f"{name}.csv"), stations),
        "demand": demand,
        "lines": town.lines | dict(lines),
        "solver": {"seconds": seconds},
        "service": SERVICE | dates,
    }
    path = Path(f"{name}.yaml")
    path.write_text(yaml.safe_dump(config | sections), encoding="utf-8")
    return ldfbrd.load_config(path)


def with_trains(cities: Path, seconds: float, reliability: float):
    """Write Porto Alegre's config, with two quiet periods and its buses timed to its trains."""
    trains = {"file": str(cities / "porto_alegre/poa_trensurb.zip"), "direction": "Canoas"}
    lines, service = {"reliability": reliability}, SERVICE_WITH_TRAINS | {"trains": trains}
    return write_town(cities, "porto-alegre", seconds, lines, service=service)


def today_of(cities: Path, name: str) -> dict:
    return {"file": str(cities / TOWNS[name].buses), "date": TOWNS[name].date}


def load_tool(folder: Path, name: str):
    """Import one of the independent scripts that measure any GTFS feed."""
    spec = importlib.util.spec_from_file_location(name, folder / f"{name}.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


def print_row(*cells) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_titles(*titles: str) -> None:
    """Begin a Markdown table."""
    print()
    print_row(*titles)
    print("|---" * len(titles) + "|")
