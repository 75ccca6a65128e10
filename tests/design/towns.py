"""A trunk road with two branches, whose homes end where open country begins.

                      +  North End (3000, 1200)
                      |
M=======....==========+==========+  East End (4200, 0)
0   1000    2400     3000
"""

from pathlib import Path
from types import SimpleNamespace

import ldfbrd
from harness.cities import TO_LAYERS, layer, run, write_csv
from tests.timetable.made_up import CALLS, clock, write_feed
from tests.towns import SERVICE, Town

TIMETABLE = {key: value for key, value in SERVICE.items() if key != "headway_minutes"}
TIMETABLE["last_departure"] = "10:00"
HOMES = [(x, 40) for x in (*range(100, 1001, 100), *range(2400, 4201, 100))]
HOMES += [(3040, y) for y in range(200, 1201, 100)]


def forked_town():
    town, main = Town(), {"highway": "secondary", "name": "Long Road"}
    town.way((-100, 0), (0, 0), (3000, 0), (4300, 0), **main)
    town.way((3000, 0), (3000, 1300), highway="secondary", name="North Road")
    for end in ((-100, 0), (4300, 0), (3000, 1300)):
        town.node(end, highway="turning_circle")
    for xy in ((2640, 8), (2660, -8)):
        town.node(xy, highway="bus_stop", name="Old Oak")
    town.node((1700, 8), highway="bus_stop", name="Lonely Farm")
    return town


def forked_config(town=None, lines=(), **sections):
    town = town or forked_town()
    rows = [(f"H{n}", *town.lon_lat(xy), 4) for n, xy in enumerate(HOMES)]
    demand = write_csv("homes.csv", "id,lon,lat,passengers", rows)
    usual = {
        "demand": demand | {"aggregate_m": 500, "min_station_m": 1200},
        "stations": write_csv("s.csv", "id,lon,lat,name", [("M", *town.lon_lat((0, 10)), "Cross")]),
        "centres": None,
        "rules": {},
        "lines": {"headways": [15, 30], "cost_per_unserved_rider": 30, "improve": False}
        | dict(lines),
        "service": TIMETABLE,
        "simulation": {"days": 0},
    }
    return town.config([], [], [], **usual | sections)


def planned(config, stages=TO_LAYERS):
    run(config, stages)
    names = ("routes", "stops", "return_stops", "bus_stops", "stations", "coverage", "demand")
    return SimpleNamespace(
        **{name: layer(name) for name in names},
        figures=layer("figures").set_index("of"),
        plan=ldfbrd.read_plan("results/town/plan.json"),
        summary=Path("results/town/work/summaries/export_layers.txt").read_text("utf-8"),
    )


def in_metres(frame):
    """Return a layer in the town's own coordinates."""
    return frame.to_crs(Town().projection.crs)


BUS_STOPS = {
    "X": ("Cross", (0, 6)),
    "A": ("Ash", (800, 6)),
    "B": ("Beech", (2800, 6)),
    "E": ("East End", (4200, 6)),
    "F": ("Far Town", (12_000, 0)),
}


def write_buses(**tables):
    """Route 7 runs from Far Town to Cross and back, every 20 minutes from 05:00 to 10:00.

    It leaves East End, Beech and Ash 12, 6 and 2 minutes before it is at Cross.
    """
    town, ways = Town(), {"in": ("FEBAX", (0, 10, 16, 20, 22)), "out": ("XABEF", (0, 2, 6, 12, 22))}
    usual = {
        "stops": ["stop_id,stop_name,stop_lon,stop_lat"]
        + [
            "{},{},{},{}".format(key, name, *town.lon_lat(xy))
            for key, (name, xy) in BUS_STOPS.items()
        ],
        "routes": ["route_id,route_short_name,route_type", "r,7,700"],
        "trips": ["route_id,service_id,trip_id,direction_id", "r,w,in,0", "r,w,out,1"],
        "stop_times": [CALLS]
        + [
            f"{trip},{clock(minute)},{clock(minute)},{stop},{n}"
            for trip, way in ways.items()
            for n, (stop, minute) in enumerate(zip(*way, strict=True))
        ],
        "frequencies": [
            "trip_id,start_time,end_time,headway_secs,exact_times",
            "in,04:58:00,10:00:00,1200,1",
            "out,05:25:00,10:00:00,1200,1",
        ],
    }
    return {"file": str(write_feed(**usual | tables).replace("buses.zip"))}
