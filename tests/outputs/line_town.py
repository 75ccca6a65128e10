"""A town with one line, whose two directions part for a block.

  far                                     High Street runs along y = 0. From x = 1200 to 800 it
   |           Back Lane      Mill Lane   is one-way towards the station, and the way home takes
   |           +--->---+          |       Back Lane. A block at each end lets a bus turn.
+-M+-----------+---<---+----------+--+    "cut off" lives 210 m from High Street, by a footpath
+--+       `- - - - - - cut off   +--+    that takes over a km to get there.
"""

import contextlib
from functools import cache

from harness.cities import run, write_csv
from ldfbrd.stages.catalogue import STAGES
from tests.presented import FORMULA, MARKUP
from tests.towns import SERVICE, Town

TIMETABLE = {key: value for key, value in SERVICE.items() if key != "headway_minutes"}
BUS = {"name": FORMULA, "places": 60, "cost_per_hour": 40, "cost_per_km": 1}
DEMAND = {
    "mill": ((2000, 100), 40),
    "middle": ((1500, -10), 30),
    "far": ((200, 1500), 0.5),
    "cut off": ((1500, -210), 9.5),
    "near": ((150, 40), 20),
}


def streets():
    town, main = Town(), {"highway": "secondary", "name": "High Street"}
    town.way((0, 0), (200, 0), (600, 0), (800, 0), **main)
    town.way((1200, 0), (800, 0), oneway="yes", **main)
    town.way((1200, 0), (2000, 0), (2100, 0), (2200, 0), **main)
    town.way((800, 0), (800, 200), (1200, 200), (1200, 0), oneway="yes", name="Back Lane")
    town.way((0, 0), (0, -100), (200, -100), (200, 0), name="Station Road")
    town.way((2100, 0), (2100, -100), (2200, -100), (2200, 0), name="The Green")
    town.way((2000, 0), (2000, 300), name=MARKUP)
    town.way((200, 0), (200, 1500), (300, 1500), (300, 1600), (200, 1600), (200, 1500))
    town.way((600, 0), (600, -200), (1500, -200), highway="footway")
    town.node((2300, 300), place="suburb", name="Millside")
    return town


def line_config(**sections):
    town = streets()
    rows = [(name, *town.lon_lat(xy), riders) for name, (xy, riders) in DEMAND.items()]
    usual = {
        "demand": write_csv("d.csv", "id,lon,lat,passengers", rows) | {"min_station_m": 300},
        "stations": write_csv(
            "s.csv", "id,lon,lat,name", [("M", *town.lon_lat((100, 10)), "Cross")]
        ),
        "centres": None,
        "rules": {},
        "network": {"margin_m": 1000},
        "lines": {
            "bus_types": [BUS],
            "headways": [10, 20],
            "hours_per_year": 4000,
            "improve": False,
        },
        "bus": {"average_speed_kmh": 18},
        "service": TIMETABLE,
    }
    return town.config([], [], [], **usual | sections)


def finish(config):
    stages, last = list(STAGES), list(STAGES).index("export_layers")
    studies = ["solve_variants", "collect_studies"] * bool(config.sweeps)
    run(config, [*stages[:last], *studies, *stages[last:], "export_gtfs"])


@cache
def finished_line(folder):
    """Plan the town with a baseline and studies, and return the results folder."""
    folder.mkdir()
    with contextlib.chdir(folder):
        config = line_config(
            baseline=write_csv("b.csv", "route,points,station", [(MARKUP, "middle", "M")]),
            sweeps={"max_buses": [0, 2, 9]},
            scenarios={"seldom": {"lines": {"headways": [30]}}},
        )
        finish(config)
    return folder / "results/town"
