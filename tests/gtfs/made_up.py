"""Small feeds along one road, which runs east from the station M through B, A and F."""

from functools import cache
from pathlib import Path

import shapely

from ldfbrd.config.schema import Bus, Traffic
from ldfbrd.config.today import Today
from ldfbrd.gis.coordinates import WGS84, reproject
from ldfbrd.gtfs.buses import read_buses
from ldfbrd.gtfs.to_network import StopDelays, todays_buses
from ldfbrd.streets.building import build_network
from ldfbrd.streets.paths.matching import MapMatcher
from ldfbrd.streets.paths.routing import Router
from ldfbrd.streets.profile import Stopping
from tests.timetable.made_up import CALLS, WEEK
from tests.towns import Town

METRES = {"M": 0, "B": 1600, "A": 3200, "F": 4800}
DEGREE_M = 71_475  # of longitude, at 50 degrees north
TRIPS = "route_id,service_id,trip_id,block_id"
ROUTES = "route_id,route_short_name,route_type"
ALL_YEAR = "20270101,20271231"
CATCHMENT = shapely.box(9.99, 49.98, 10.08, 50.02)


def stops(north=0.0, **moved):
    """`moved` gives some stops another "longitude,latitude"."""
    usual = {key: f"{10 + metres / DEGREE_M},{50 + north}" for key, metres in METRES.items()}
    return ["stop_id,stop_name,stop_lon,stop_lat"] + [
        f"{key},Stop {key},{position}" for key, position in (usual | moved).items()
    ]


def tables(*trips, **others):
    """A trip is its row of trips.txt and then its calls: "R,W,t1, A=7:00 B=7:05/7:06 M=7:10"."""
    rows, calls = [], []
    for trip in trips:
        row, *own = trip.split()
        rows.append(row)
        for number, call in enumerate(own):
            stop, _, times = call.partition("=")
            times, comma, more = times.partition(",")
            arrival, _, departure = times.partition("/")
            cells = row.split(",")[2], arrival, departure or arrival, stop, str(number)
            calls.append(",".join(cells) + comma + more)
    columns = others.pop("columns", "")
    return {
        "agency": ["agency_name,agency_timezone", "Buses,Europe/Berlin"],
        "stops": stops(),
        "routes": [ROUTES, "R,R,3", "S,S,3"],
        "calendar": [WEEK, f"W,1,1,1,1,1,0,0,{ALL_YEAR}"],
        "trips": [TRIPS, *rows],
        "stop_times": [f"{CALLS},{columns}".rstrip(","), *calls],
    } | others


def write(folder, content):
    Path(folder).mkdir(exist_ok=True)
    for name, rows in content.items():
        if rows is not None:
            Path(folder, f"{name}.txt").write_text("\n".join(rows) + "\n", "utf-8")
    return folder


def read_files(*files, date="2027-03-02", hour=7.0, service=None):
    today = Today(file=files, date=date)
    return read_buses(today, service, CATCHMENT, round(3600 * hour), [(10, 50)])


def read(*trips, date="2027-03-02", hour=7.0, **others):
    return read_files(write("buses", tables(*trips, **others)), date=date, hour=hour)


def timetable(buses):
    """Return each run as its route and its departures: "R A=7:00 B=7:05 M=7:10"."""
    found = []
    for run, calls in buses.calls.groupby("run"):
        minutes = (calls["departure"] / 60).round().astype(int)
        times = (
            f"{stop}={m // 60}:{m % 60:02}"
            for stop, m in zip(calls["stop_id"], minutes, strict=True)
        )
        found.append(" ".join([buses.runs.at[run, "route_id"], *times]))
    return sorted(found)


@cache
def _router():
    """The road bends 600 m north between B and A, which makes that stretch 2 km long."""
    town, ends = Town(), ((-100, 0), (4900, 0))
    town.way(ends[0], (1550, 0), (1600, 0), (2400, 600), (3200, 0), ends[1], highway="secondary")
    for end in ends:
        town.node(end, highway="turning_circle")
    traffic = Traffic()
    return Router(build_network(town.extract(), Bus(), traffic, None).network, traffic.paths)


def our_streets():
    """Return the matcher and the catchment, as `todays_buses` takes them."""
    catchment = reproject(CATCHMENT, WGS84, _router().network.crs)
    return MapMatcher(_router(), "right", Stopping.NEVER), catchment


def on_the_streets(buses):
    return todays_buses(buses, *our_streets(), 7 * 3600, StopDelays(0.3, 0.2))
