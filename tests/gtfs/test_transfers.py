"""What blocks and transfers.txt say about staying on board and changing."""

import math

import pytest

from ldfbrd.network.bus_network import Link, Transfer
from ldfbrd.network.today import TodaysBuses
from tests.gtfs.made_up import on_the_streets, read, stops

pytestmark = pytest.mark.usefixtures("folder")

TRANSFERS = (
    "from_stop_id,to_stop_id,from_route_id,to_route_id,from_trip_id,to_trip_id,transfer_type,"
    "min_transfer_time"
)


def test_riders_stay_on_where_a_block_runs_on_unless_the_table_says_otherwise():
    buses = read(
        *("R,W,on,1 A=7:00 B=7:05", "S,W,on2,1 B=7:05 M=7:10"),
        *("R,W,back,2 A=7:01 B=7:06", "R,W,back2,2 B=7:08 A=7:13"),
        *("R,W,rest,3 A=7:02 B=7:07", "S,W,rest2,3 B=7:37 M=7:42"),
        *("R,W,away,4 A=7:03 B=7:08", "S,W,away2,4 F=7:18 M=7:33"),
        *("R,W,off,5 A=7:04 B=7:09", "S,W,off2,5 B=7:09 M=7:14"),
        *("R,W,told, A=7:05 B=7:10", "S,W,told2, B=7:10 M=7:15"),
        *("R,W,often,6 F=6:00 B=6:10", "S,W,often2,6 B=6:00 M=6:06"),
        transfers=[TRANSFERS, ",,,,off,off2,5,", "B,B,,,told,told2,4.0,"],
        frequencies=[
            "trip_id,start_time,end_time,headway_secs",
            *("often,6:00,7:00,600", "often2,6:10,7:10,600"),
        ],
    )
    assert list(buses.links) == ["R"]
    assert sorted(buses.links["R"]) == [Link(t, "S", f"{t}2") for t in ("often", "on", "told")]


def test_rules_reach_each_platform_and_route_with_the_most_specific_first(folder, caplog):
    head, *rows = stops()
    platforms = [f"{row},{'P' if row[0] == 'B' else ''}" for row in rows]
    rules = ["P,P,,,,,2,300", "B,B,,,,,0,", "B,P,R,S,,,3,", "B,B,,,t,,1,", "B,B,,,gone,,3,"]
    buses = read(
        "R,W,t, A=7:00 B=7:05",
        "S,W,u, B=7:05 M=7:10",
        stops=[f"{head},parent_station", *platforms, "P,Parent,10.0224,50,"],
        transfers=[TRANSFERS, *rules, 'B,B,,,,,2,"1,200"'],
    )
    on_the_streets(buses).save(folder / "today.json")
    first, second = TodaysBuses.load(folder / "today.json").network.lines
    assert first.transfers == (
        Transfer("B", "B", "t", "", "", 0),
        Transfer("B", "B", "", "S", "", math.inf),
        Transfer("B", "B", "", "", "", None),
        Transfer("B", "B", "", "", "", 300),
    )
    assert not second.transfers
    assert "1 row of transfers.txt, such as row 7" in caplog.text


def test_a_table_of_transfers_that_cannot_be_read_is_left_out_by_name(caplog):
    assert read("R,W,t, A=7:00 B=7:05", transfers=["Changes", "B,B,3"]).left_out == [
        "transfers.txt"
    ]
    assert "transfers.txt has no column transfer_type" in caplog.text
