"""Which of the services in one feed or several count as today's, and on which day."""

from datetime import date
from pathlib import Path

import pytest

from ldfbrd.config.today import Today
from ldfbrd.errors import InputError
from ldfbrd.gtfs.calendars import Calendar
from ldfbrd.gtfs.feed import BUSES, Feed
from ldfbrd.gtfs.ordinary_day import choose_days
from ldfbrd.support.validation import validate
from tests.gtfs.made_up import ALL_YEAR, ROUTES, read, read_files, stops, tables, timetable, write
from tests.timetable.made_up import WEEK, service

pytestmark = pytest.mark.usefixtures("folder")

BUS = "R,W,t, A=7:00 M=7:10"


def test_every_everyday_mode_is_read_and_special_services_are_named():
    types = [0, 1, 2, 4, 6, 7, 11, 109, 713, 900, 712, 714, 715, 102, 1100]
    buses = read(
        *(f"r{kind},W,t{kind}, A=7:{n:02} M=7:{n + 10}" for n, kind in enumerate(types)),
        "express,W,e, M=7:00 L=7:30",
        routes=[ROUTES, *(f"r{kind},{kind},{kind}" for kind in types), "express,RE,2"],
        stops=stops(L="10.5,50"),
    )
    assert list(buses.runs["mode"]) == [
        "tram",
        "metro",
        "train",
        "ferry",
        "cable car",
        "funicular",
        "trolleybus",
        "train",
        "bus",
        "tram",
    ]
    assert buses.left_out == [
        "the trains that call only at the stations",
        "flights (route 1100)",
        "long-distance trains (route 102)",
        "rail replacement (route 714)",
        "rides that must be booked (route 715)",
        "school buses (route 712)",
    ]


def test_a_call_that_must_be_booked_is_closed_and_a_request_stop_is_not():
    buses = read(
        "R,W,t, F=6:55,3 A=7:00,2 B=7:05,0 M=7:10,0",
        "S,W,u, A=7:20,2 B=7:25,2 M=7:30,0",
        columns="pickup_type",
    )
    assert list(buses.calls["boards"]) == [True, False, True, False]
    assert buses.left_out == [
        "rides that must be booked (route S)",
        "calls that must be booked (route R)",
    ]


def test_gtfs_flex_is_named_and_its_timed_trips_are_read(caplog):
    columns = "location_id,start_pickup_drop_off_window"
    flex = "S,W,u, =,zone,7:00 =,zone,7:00"
    assert timetable(read(BUS, flex, columns=columns)) == ["R A=7:00 M=7:10"]
    (warning,) = caplog.messages
    assert "(route S)" in warning
    assert "GTFS-Flex" in warning
    zones = tables(
        flex, stops=None, stop_times=[f"trip_id,stop_sequence,{columns}", "u,1,zone,7:00"]
    )
    Path(write("flex", zones), "locations.geojson").write_text("{}")
    with pytest.raises(InputError, match="It is GTFS-Flex, which describes rides on demand"):
        read_files("flex")


def test_feeds_keep_their_own_ids_days_and_time_zones_and_share_no_trip_twice(caplog):
    trams = tables(
        "R,W,t, A=6:20 M=6:30",
        stops=stops(north=0.005),
        routes=[ROUTES, "R,1,0"],
        agency=["agency_timezone", "Europe/London"],
        calendar=[WEEK, "W,1,1,1,1,1,0,0,20271004,20280630"],
    )
    away = tables(BUS, stops=stops(north=1))
    feeds = {"buses": tables(BUS), "trams": trams, "again": tables(BUS), "away": away}
    buses = read_files(*(write(*own) for own in feeds.items()), date=None)
    assert buses.date == date(2027, 10, 4)
    assert timetable(buses) == ["2:R 2:A=7:20 2:M=7:30", "R A=7:00 M=7:10"]
    assert buses.stops.loc[["A", "2:A"], "lat"].tolist() == [50, 50.005]
    assert buses.left_out == ["1 duplicate trip", "all of away"]
    with pytest.raises(InputError, match=r"trams has no bus .* on 2027-03-02.*from 2027-10-04"):
        read_files("buses", "trams")


def test_feeds_with_no_day_in_common_are_each_read_for_their_own(caplog):
    old = tables("S,W,u, A=7:20 M=7:30", calendar=[WEEK, "W,1,1,1,1,1,0,0,20250301,20250630"])
    assert (
        len(timetable(read_files(write("buses", tables(BUS)), write("old", old), date=None))) == 2
    )
    assert (
        "old: it has no ordinary day in common with buses, so it is read for 2025-03-03"
        in caplog.text
    )


def test_one_file_stays_a_path_and_a_list_has_a_limit():
    assert Today(file="a.zip").file == Path("a.zip")
    assert Today(file=["a.zip", "b"]).files == (Path("a.zip"), Path("b"))
    for file, words in (([], "or a list of them"), (["a"] * 21, "21 feeds, and the limit is 20")):
        with pytest.raises(InputError, match=words):
            validate(Today, {"file": file}, "city.yaml")


@pytest.mark.parametrize(
    ("periods", "latitude", "expected"),
    [
        pytest.param(
            {"20270719,20270910": 40, "20270913,20271029": 60},
            50,
            "2027-09-13",
            id="begins in the holidays",
        ),
        pytest.param(
            {"20270614,20270903": 40, "20270906,20270917": 60},
            50,
            "2027-09-06",
            id="two weeks of term",
        ),
        pytest.param(
            {"20270607,20270806": 40, "20270809,20270831": 60},
            60,
            "2027-08-09",
            id="term in August",
        ),
        pytest.param({ALL_YEAR: 60}, 50, "2027-01-04", id="New Year's Day"),
        pytest.param({"20270326,20270630": 60}, 50, "2027-04-05", id="Easter"),
        pytest.param({"20270104,20270630": 60}, -30, "2027-03-01", id="a southern summer"),
        pytest.param(
            {"20270701,20270831": 90, "20270901,20271130": 60},
            50,
            "2027-09-01",
            id="a seaside town",
        ),
        pytest.param(
            {"20270201,20270205": 200, "20270208,20270630": 60}, 50, "2027-02-08", id="a festival"
        ),
    ],
)
def test_the_ordinary_day_is_one_of_the_working_year(periods, latitude, expected):
    rows = [f"{dates},1,1,1,1,1,0,0,{dates}".replace(",", "-", 1) for dates in periods]
    feed = Feed(Path(write("buses", tables(BUS, calendar=[WEEK, *rows]))), BUSES)
    calendar = Calendar(feed, {dates.replace(",", "-"): trips for dates, trips in periods.items()})
    chosen = choose_days([calendar], None, None, latitude)
    assert chosen.by_feed == [date.fromisoformat(expected)]
    assert f"its {calendar.count(chosen.day.toordinal())} trips" in chosen.reason


def test_a_service_planned_for_the_holidays_is_compared_with_them():
    rows = ["H,1,1,1,1,1,0,0,20270719,20270910", "T,1,1,1,1,1,0,0,20270913,20271029"]
    calendar = Calendar(
        Feed(Path(write("buses", tables(BUS, calendar=[WEEK, *rows]))), BUSES), {"H": 4, "T": 6}
    )
    summer = service(start_date="2027-07-19", end_date="2027-08-27")
    assert choose_days([calendar], None, summer, 50).by_feed == [date(2027, 7, 19)]


@pytest.mark.parametrize(
    ("sunday", "hour", "expected"),
    [
        # Saturday's 28:00 is 28 hours after its start, and Sunday's 4:30 is 7.5 hours before noon.
        ("2027-03-28", 4.5, ["R A=5:00 M=5:10", "S A=1:30 M=1:40", "S A=4:30 M=4:40"]),
        ("2027-10-31", 4, ["R A=3:00 M=3:10", "S A=1:30 M=1:40", "S A=4:30 M=4:40"]),
        # Before the clocks go forward, Sunday's 1:30 is half past midnight.
        ("2027-03-28", 0, ["S A=0:30 M=0:40"]),
    ],
)
def test_times_count_from_twelve_hours_before_noon_when_the_clocks_change(sunday, hour, expected):
    buses = read(
        "R,Sa,late, A=28:00 M=28:10",
        "S,Su,early, A=4:30 M=4:40",
        "S,Su,night, A=1:30 M=1:40",
        calendar=[WEEK, f"Sa,0,0,0,0,0,1,0,{ALL_YEAR}", f"Su,0,0,0,0,0,0,1,{ALL_YEAR}"],
        date=sunday,
        hour=hour,
    )
    assert timetable(buses) == expected
