"""Feeds as publishers really make them give what the same town gives when it is written plainly."""

import pytest

from ldfbrd.errors import InputError
from tests.gtfs.made_up import (
    ALL_YEAR,
    DEGREE_M,
    ROUTES,
    read,
    read_files,
    stops,
    tables,
    timetable,
    write,
)
from tests.timetable.made_up import WEEK

pytestmark = pytest.mark.usefixtures("folder")

SOUND = "R,W,sound, F=6:25 A=6:30 B=6:37 M=6:40"
RIGHT = "R F=6:55 A=7:00 B=7:07 M=7:10"


def test_times_that_cannot_be_are_taken_from_the_rest_of_the_trip_and_named(caplog):
    half_days = [
        "F=18:55 A=7:00 B=7:07 M=7:10",
        "F=6:55 A=7:00 B=31:07 M=7:10",
        "F=6:55 A=7:00/19:00 B=7:07 M=19:10",
    ]
    others = [
        "F=6:55 A=7:00 B=7:27 M=7:10",  # late, so that the next runs backwards
        "F=6:55 A=7:00 B=7:07 M=6:10",
        "F=6:55 A=7:00 B=7:07 M=9:10",
        "F=7:55 A=7:00 B=7:07 M=7:10",
        "F=6:55 A=7:00 B=7:07/6:07 M=7:10",
    ]
    faulty = [f"R,W,t{n}, {calls}" for n, calls in enumerate([*half_days, *others])]
    buses = read(SOUND, *faulty)
    # Mended, they are all the same trip.
    assert timetable(buses) == ["R F=6:25 A=6:30 B=6:37 M=6:40", RIGHT]
    assert buses.left_out == ["7 duplicate trips"]
    assert "12 or 24 hours out in 3 trips: t0 (row 6), t1 (row 12), t2 (row 15)" in caplog.text
    assert "for the distance, in 5 trips: t7 (row 36), t3 (row 20)" in caplog.text


def test_a_clock_that_starts_again_leaves_the_first_time_right(caplog):
    assert timetable(read("R,W,t, A=23:55 B=0:00 M=0:05", hour=23.5)) == [
        "R A=23:55 B=24:00 M=24:05"
    ]
    assert not caplog.text
    assert timetable(read("R,W,t, A=12:55 B=1:00 M=1:05", hour=13)) == ["R A=12:55 B=13:00 M=13:05"]


def test_what_nothing_can_mend_is_left_out_by_name(caplog):
    buses = read(
        "R,W,end, F=7:00 A=7:05 B=7:10 M=6:15",
        "R,W,jet, A=7:30 B=7:30 M=7:31",
        "S,W,back, A=7:30 M=7:20",
    )
    assert timetable(buses) == ["R F=7:00 A=7:05 B=7:10"]
    assert buses.left_out == ["1 call with impossible times", "2 trips with impossible times"]
    assert all(name in caplog.text for name in ("end (row 5)", "jet (row 6)", "back (row 10)"))


def test_rounded_times_a_long_spur_and_a_night_coach_are_no_faults(caplog):
    far = stops(V="10.022,50.05", L="16,50")
    trips = (
        "R,W,a, F=7:00 A=7:00 B=7:03 M=7:06",
        "R,W,b, A=7:00 V=7:12 B=7:24 M=7:30",
        "S,W,c, M=7:00 L=19:10",
    )
    assert len(timetable(read(*trips, stops=far))) == 3
    assert not caplog.text


@pytest.mark.parametrize(
    ("position", "time"),
    [
        ("0,0", "7:05"),
        (",", ""),
        ("10.02,50.06", "7:05"),
        ("10.02,50.5", ""),
        (f"50,{10 + 1600 / DEGREE_M}", "7:05"),
    ],
)
def test_a_stop_that_is_out_of_place_is_put_back_and_named_once(caplog, position, time):
    buses = read(f"R,W,t, F=6:55 A=7:00 B={time} M=7:10", stops=stops(B=position))
    assert timetable(buses) == ["R F=6:55 A=7:00 B=7:05 M=7:10"]
    assert list(buses.stops.loc["B", ["lon", "lat"]]) == pytest.approx([10 + 1600 / DEGREE_M, 50])
    (warning,) = caplog.messages
    assert "B 'Stop B' (row 3)" in warning


def test_a_terminus_that_is_out_of_place_is_left_out(caplog):
    buses = read("R,W,t, F=6:55 A= B= M=7:10", stops=stops(F="14,50"))
    assert [run.split("=")[0] for run in timetable(buses)] == ["R A"]
    assert "F 'Stop F' (row 5) too far" in caplog.text


def test_a_trip_under_two_ids_runs_once_unless_it_differs_in_day_time_or_mode(caplog):
    calls = "A=7:00 B=7:05 M=7:10"
    buses = read(
        f"R,X,sunday, {calls}",
        f"R,W,one, {calls}",
        f"R,V,two, {calls}",
        f"S,W,tram, {calls}",
        "R,W,other, A=7:00 B=7:07 M=7:10",
        routes=[ROUTES, "R,R,3", "S,S,0"],
        calendar=[
            WEEK,
            *(f"{s},1,1,1,1,1,0,0,{ALL_YEAR}" for s in "VW"),
            f"X,0,0,0,0,0,0,1,{ALL_YEAR}",
        ],
    )
    assert sorted(buses.runs["trip_id"]) == ["one", "other", "tram"]
    assert "1 duplicate trip, " in caplog.text
    assert "two (row 4) repeats one (row 3)" in caplog.text


OURS = tables(
    "R,W,t1, A=7:00 B=7:05 M=7:10", "R,W,t2, A=7:30 B=7:35 M=7:40", routes=[ROUTES, "R,7,3"]
)


def joined(*feeds, headers=False):
    return write(
        "joined",
        {
            name: [
                feeds[0][name][0],
                *(
                    row
                    for n, feed in enumerate(feeds)
                    for row in feed[name][0 if headers and n else 1 :]
                ),
            ]
            for name in feeds[0]
        },
    )


@pytest.mark.parametrize(("is_first", "headers"), [(True, False), (False, False), (False, True)])
def test_another_town_with_the_same_ids_changes_nothing_here(caplog, is_first, headers):
    theirs = tables(
        "R,W,t1, M=7:12 B=7:17 A=7:22",
        "R,W,t2, M=7:42 F=7:52",
        stops=stops(north=1),
        routes=[ROUTES, "R,9,0"],
        calendar=[WEEK, f"W,0,0,0,0,0,1,1,{ALL_YEAR}"],
    )
    buses = read_files(joined(*[OURS, theirs][:: 1 if is_first else -1], headers=headers))
    assert [run.replace("2:", "") for run in timetable(buses)] == [
        "R A=7:00 B=7:05 M=7:10",
        "R A=7:30 B=7:35 M=7:40",
    ]
    assert buses.routes[["route_short_name", "mode"]].to_numpy().tolist() == [["7", "bus"]]
    (warning,) = caplog.messages
    assert "trips.txt has t1 (row" in warning
    assert "take the first" not in warning


def test_two_operators_with_the_same_trip_ids_both_run():
    theirs = tables("S,W,t1, F=7:12 M=7:22", routes=[ROUTES, "S,8,3"])
    assert timetable(read_files(joined(OURS, theirs))) == [
        "R A=7:00 B=7:05 M=7:10",
        "R A=7:30 B=7:35 M=7:40",
        "S F=7:12 M=7:22",
    ]


def test_of_two_stops_with_one_id_a_trip_takes_the_one_on_its_way():
    head, *rows = stops()
    buses = read("R,W,t, A=7:00 B=7:05 M=7:10", stops=[head, "B,Elsewhere,10.02,50.015", *rows])
    assert buses.stops.loc[buses.calls["stop_id"], "stop_name"].tolist() == [
        "Stop A",
        "Stop B",
        "Stop M",
    ]


def test_where_nothing_tells_two_routes_apart_the_first_is_said_to_be_taken(caplog):
    buses = read("R,W,t, A=7:00 M=7:10", routes=[ROUTES, "R,7,3", "R,9,0"])
    assert list(buses.routes["route_short_name"]) == ["7"]
    assert "routes.txt has R (row 3) again" in caplog.text
    assert "the trips t (row 2) of trips.txt, so those take the first" in caplog.text


def test_a_second_header_with_other_columns_is_refused():
    with pytest.raises(InputError, match=r"routes.txt, row 3 is a second header.*takes a list"):
        read(
            "R,W,t, A=7:00 M=7:10",
            routes=[ROUTES, "R,7,3", "route_id,route_type,route_short_name", "S,3,8"],
        )
