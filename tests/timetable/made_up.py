"""A railway from Avon through Cross to Zenith, and routes that need no streets."""

import zipfile
from pathlib import Path

from ldfbrd.config.service import Service
from ldfbrd.config.simulation import Spreads
from ldfbrd.timetable.day import Timing
from ldfbrd.timetable.profiles import LineProfile
from ldfbrd.timetable.trains import StationTrains, Train, Trains
from tests.towns import SERVICE

CROSS = (10.0, 50.0)
WEEK = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date"
CALLS = "trip_id,arrival_time,departure_time,stop_id,stop_sequence"
STEADY = Spreads(demand_spread=0, traffic_spread=0, leg_spread=0)


def clock(minutes):
    return f"{minutes // 60}:{minutes % 60:02}:00"


def write_feed(north=(), south=(), at=CROSS, folder="", **tables):
    """`north` and `south` are the minutes of the day at which trains call at Cross."""
    lon, lat = at
    runs = [(f"n{m}", m, "ACZ") for m in north] + [(f"s{m}", m, "ZCA") for m in south]
    usual = {
        "agency": ["agency_name, agency_timezone", "Rail,Europe/Berlin"],
        "stops": [
            "stop_id,stop_name,stop_lon,stop_lat",
            f"A,Avon,{lon},{lat - 0.1}",
            f"C,Cross,{lon},{lat}",
            f"Z,Zenith,{lon},{lat + 0.3}",
        ],
        "routes": ["route_id,route_short_name,route_type", "r,S1,2", "b,77,3"],
        "calendar": [WEEK, "w,1,1,1,1,1,0,0,20270101,20271231"],
        "trips": ["route_id,service_id,trip_id,direction_id"]
        + [f"r,w,{trip},{int(stops == 'ZCA')}" for trip, _, stops in runs],
        "stop_times": [CALLS]
        + [
            f"{trip},{(time := clock(minutes + 10 * (n - 1)))},{time},{stop},{n}"
            for trip, minutes, stops in runs
            for n, stop in enumerate(stops)
        ],
    }
    with zipfile.ZipFile("rail.zip", "w") as feed:
        for name, rows in (usual | tables).items():
            if rows is not None:
                feed.writestr(f"{folder}{name}.txt", "\ufeff" + "\r\n".join(rows))
    return Path("rail.zip")


def service(**keys):
    return Service(**SERVICE | {"last_departure": "20:00", "trains": {"file": "rail.zip"}} | keys)


def route(headway, buses, there, back):
    return LineProfile(
        "R1", "M", round(60 * headway), buses, round(60 * there), round(60 * back), True
    )


def day_of(profile, leaving=(), arriving=(), spreads=STEADY, **keys):
    """Trains are given as minutes of the day."""
    there, back = ([Train(60 * int(m), "Z") for m in own] for own in (leaving, arriving))
    station = StationTrains(["Cross"], [there], back, None, None)
    trains = Trains("2027-01-04", {"M": station}) if there else None
    return Timing(service(**keys), trains, spreads).days([profile])[0]
