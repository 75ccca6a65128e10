"""Today's whole day as a network, and several feeds joined into one."""

import zipfile
from datetime import date
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

from ldfbrd.gtfs import feed as reading
from ldfbrd.gtfs import joining
from ldfbrd.gtfs.feed import BUSES
from ldfbrd.gtfs.joining import Source, join_feeds
from ldfbrd.gtfs.routes import open_feed
from ldfbrd.gtfs.to_network import whole_day_network
from ldfbrd.network.costs import whole_day
from tests.gtfs.made_up import TRIPS, on_the_streets, our_streets, read, stops, tables, write

pytestmark = pytest.mark.usefixtures("folder")
TWO_ROUTES = "R,W,r, A=7:00 B=7:05 M=7:10", "S,W,s, F=7:00 M=7:20"


def test_the_day_has_each_of_its_trips_once_and_the_design_hour_only_its_own():
    buses = read(
        "R,W,early, A=7:00 B=7:06", "R,W,night, A=24:30 B=24:36", "S,W,evening, A=21:00 B=21:06"
    )
    assert [len(line.trips) for line in on_the_streets(buses).network.lines] == [1]
    r, s = whole_day_network(buses, *our_streets()).lines
    assert [trip.start_s / 3600 for trip in r.trips] == [7, 24.5]
    # An evening route follows the bend in the road too.
    assert whole_day(s)[:2] == pytest.approx((0.1, 2.0), abs=0.02)


def source(name, *trips, withdrawn=(), local=(), is_new=False, **others):
    feed = open_feed(Path(write(name, tables(*trips, **others))), BUSES)
    return Source(feed, local, withdrawn, is_new)


def joined(*sources):
    notes = join_feeds(Path("all.zip"), sources, date(2027, 3, 2), ZoneInfo("UTC"))
    with zipfile.ZipFile("all.zip") as feed:
        found = {
            name[:-4]: pd.read_csv(feed.open(name), dtype=str, keep_default_na=False)
            for name in feed.namelist()
        }
    return found, " ".join(notes)


def test_a_withdrawn_route_goes_with_all_that_only_it_needs(monkeypatch):
    monkeypatch.setattr(reading, "ROWS_AT_ONCE", 2)
    found, notes = joined(source(
        "a", *TWO_ROUTES, withdrawn={"S"},
        frequencies=["trip_id,start_time,end_time,headway_secs", "s,7:00,8:00,6", "r,7:00,8:00,9"],
        transfers=["from_stop_id,to_stop_id,transfer_type,to_route_id", "M,M,1,S", "B,B,1,"],
    ))  # fmt: skip
    assert notes == ""
    for table, key, values in (
        ("routes", "route_id", ["R"]),
        ("trips", "trip_id", ["r"]),
        ("stops", "stop_id", ["M", "B", "A"]),
        ("stop_times", "arrival_time", ["07:00:00", "07:05:00", "07:10:00"]),
        ("frequencies", "headway_secs", ["9"]),
        ("transfers", "to_stop_id", ["B"]),
    ):
        assert list(found[table][key]) == values
    assert list(found["routes"]["agency_id"]) == list(found["agency"]["agency_id"]) == ["a"]


def test_only_ids_that_clash_are_renamed_and_other_time_zones_are_converted():
    london = ["agency_name,agency_timezone", "Trams,Europe/London"]
    found, notes = joined(
        source("a", TWO_ROUTES[0]),
        source("b", "R,W,t, F=7:00 M=7:20", agency=london, stops=stops(north=0.01)),
    )
    calls = found["stop_times"].set_index("trip_id").loc["t", ["stop_id", "arrival_time"]]
    assert calls.to_numpy().tolist() == [["F", "08:00:00"], ["2:M", "08:20:00"]]
    assert list(found["trips"]["route_id"]) == list(found["routes"]["route_id"]) == ["R", "2:R"]
    assert set(found["agency"]["agency_timezone"]) == {"Europe/Berlin"}
    assert "1 stop_id (M is now 2:M)" in notes
    assert "1 h later" in notes


def test_a_new_line_calls_at_todays_stop_where_it_has_its_name_and_place():
    ours = [row.replace("M,Stop M", "S1,Stop M") for row in stops(A="10.3,50")]
    found, notes = joined(
        source("a", TWO_ROUTES[0]), source("b", "S,W,n, A=8:00 S1=8:20", stops=ours, is_new=True)
    )
    assert list(found["stop_times"]["stop_id"])[3:] == ["2:A", "M"]
    assert list(found["stops"]["stop_id"]) == ["M", "B", "A", "2:A"]
    assert notes.startswith("The new lines: renamed")


def test_a_distance_past_the_end_of_its_shape_is_left_blank():
    header = "shape_id,shape_pt_lon,shape_pt_lat,shape_pt_sequence,shape_dist_traveled"
    content = tables("R,W,r, B=7:00,0 M=7:05,1.6001", columns="shape_dist_traveled")
    content["trips"] = [f"{TRIPS},shape_id", "R,W,r,,p"]
    content["shapes"] = [header, "p,10.02,50,1,0", "p,10,50,2,1.6"]
    found, _ = joined(Source(open_feed(Path(write("a", content)), BUSES)))
    assert list(found["stop_times"]["shape_dist_traveled"]) == ["0", ""]


def test_of_a_very_large_feed_only_the_catchments_routes_are_copied(monkeypatch):
    monkeypatch.setattr(joining, "MOST_TRIPS_COPIED", 1)
    found, notes = joined(source("a", *TWO_ROUTES, local={"S"}, fare_rules=["fare_id"]))
    assert list(found["trips"]["trip_id"]) == ["s"]
    assert "only the catchment's routes" in notes
    assert "did not copy fare_rules.txt" in notes


def test_a_control_character_of_a_feed_does_not_reach_the_joint_one():
    found, _ = joined(source("a", "R,W,r\x01x, A=7:00 B=7:05", routes=[
        "route_id,route_short_name,route_long_name,route_type", "R,7,Hill\x07Road,3",
    ]))  # fmt: skip
    assert list(found["routes"]["route_long_name"]) == ["Hill Road"]
    assert {*found["trips"]["trip_id"], *found["stop_times"]["trip_id"]} == {"r%01x"}
