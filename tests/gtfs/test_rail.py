"""Feeds as they really come."""

import re
import shutil

import numpy as np
import pytest

from ldfbrd.errors import InputError
from ldfbrd.gtfs.rail import read_trains
from ldfbrd.places.place import Place
from ldfbrd.timetable.trains import Trains, rhythm
from tests.timetable.made_up import CALLS, CROSS, WEEK, service, write_feed

pytestmark = pytest.mark.usefixtures("folder")

TRIPS = "route_id,service_id,trip_id"


def read(name="M", at=CROSS, hours=None, **keys):
    asked = service(trains={"file": "rail.zip"} | keys, **hours or {})
    return read_trains(asked, [Place(name, "", lon_lat=at)])


def minutes(trains):
    """Return the times of each way out, and those of the arrivals."""
    (station,) = trains.stations.values()
    return [[train.time_s / 60 for train in way] for way in (*station.leaving, station.arriving)]


def test_each_way_is_read_from_a_folder_in_a_zip_or_unpacked(folder):
    write_feed([420, 450, 480], [425], folder="gtfs/")
    trains = read()
    assert minutes(trains) == [[420, 450, 480], [425], [420, 425, 450, 480]]
    assert trains.stations["M"].leaving[0][0].name == "Zenith"
    assert (trains.date, trains.headways) == ("2027-01-04", (30,))
    shutil.unpack_archive("rail.zip")
    assert read(file="gtfs") == trains
    trains.save(folder / "trains.json")
    assert Trains.load(folder / "trains.json") == trains


@pytest.mark.parametrize(
    ("delimiter", "mark", "above", "encoding"),
    [(";", ",", "", "utf-8"), ("\t", ".", "", "utf-16"), (";", ".", "sep=;\n", "utf-8-sig")],
)
def test_tables_that_a_spreadsheet_saved_give_the_same_trains(
    folder, caplog, delimiter, mark, above, encoding
):
    """Every whole number that ends a row, or is a day's flag, also gains a decimal."""
    write_feed([420, 450], [425], calendar_dates=["service_id,date,exception_type", "w,20270109,1"])
    trains = read(date="2027-01-09", direction=0), read()
    shutil.unpack_archive("rail.zip", "gtfs")
    for file in (folder / "gtfs").iterdir():
        text = re.sub(r"(?m),(\d)(?=,|$)", r",\1.0", file.read_text("utf-8-sig"))
        file.write_text(above + text.replace(",", delimiter).replace(".", mark), encoding)
    assert (read(file="gtfs", date="2027-01-09", direction=0), read(file="gtfs")) == trains
    assert not caplog.text


@pytest.mark.parametrize(
    ("table", "old", "new", "words"),
    [
        (
            "stops",
            b"Cross",
            "Süd".encode("cp1252"),
            "not UTF-8, so letters are lost, as in 'S\ufffdd'",
        ),
        ("stops", b"49.9", b"#N/A", "no position for A 'Avon' (row 2)."),
        ("routes", b"S1,2", b"S1,rail", "no route_type for r,"),
        ("stop_times", b"7:30:00,C", b"7:30:00,c", "stops.txt lacks 1 stop_id that stop_times.txt"),
        ("trips", b"w,n450", b"W,n450", "has the service_id W,"),
    ],
)
def test_what_cannot_be_read_is_not_passed_over_in_silence(folder, caplog, table, old, new, words):
    shutil.unpack_archive(write_feed([420, 450]), "gtfs")
    file = folder / f"gtfs/{table}.txt"
    file.write_bytes(file.read_bytes().replace(old, new))
    assert minutes(read(file="gtfs"))[0][0] == 420
    assert words in caplog.text


@pytest.mark.parametrize("direction", [0, "Z", "zenith"])
def test_riders_come_home_on_the_trains_of_the_other_direction(direction):
    write_feed([420, 450], [425])
    assert minutes(read(direction=direction)) == [[420, 450], [425]]


def test_a_no_break_space_in_a_name_is_a_space():
    stops = ["stop_id,stop_name,stop_lon,stop_lat", "A,Avon,10,49.9", "C,Cross,10,50"]
    write_feed([420], [430], stops=[*stops, "Z,New\xa0Zenith,10,50.3"])
    assert minutes(read(direction="New Zenith")) == [[420], [430]]


def test_nobody_boards_a_train_that_ends_or_leaves_one_that_starts():
    write_feed([420], [425])
    assert minutes(read("A", (10, 49.9))) == [[410], [435]]


def test_an_expired_feed_gives_its_last_ordinary_weekday(caplog):
    """Its last two weekdays are holidays, and one train lingers for years."""
    write_feed(
        [420, 450, 480],
        trips=[TRIPS, "r,w,n420", "r,w,n450", "r,x,n480"],
        calendar=[WEEK, "w,1,1,1,1,1,0,0,20190301,20191231", "x,1,1,1,1,1,1,1,20190301,20200601"],
        calendar_dates=["service_id,date,exception_type", "w,20191231,2", "x,20191230,2"],
    )
    assert read().date == "2019-12-19"
    assert "expired" in caplog.text
    assert "Thursday 2019-12-19" in caplog.text
    assert minutes(read(date="2019-12-30"))[0] == [420, 450]


def test_a_feed_may_have_only_dates(caplog):
    days = [f"w,202701{day:02},1" for day in (9, 12, 13)]
    write_feed([420], calendar=None, calendar_dates=["service_id,date,exception_type", *days])
    assert read().date == "2027-01-12"
    assert not caplog.text


def test_frequencies_repeat_a_trip_whose_blank_time_is_shared_by_distance():
    write_feed(
        [0],
        stop_times=[CALLS, "n0,0:40:00,,Z,10", "n0,,,C,9", "n0,0:00:00,0:00:00,A,1"],
        frequencies=["trip_id,start_time,end_time,headway_secs", "n0,7:00:00,8:00:00,1200"],
    )
    assert minutes(read())[0] == pytest.approx([430, 450, 470], abs=0.02)


def test_times_past_midnight_and_in_another_zone_come_on_the_buses_clock():
    write_feed([420, 1470], agency=["agency_timezone", "Europe/London"])
    night = {"first_departure": "01:00", "last_departure": "25:00"}
    assert minutes(read(date="2027-01-05", hours=night))[0] == [90, 480, 1530]
    assert minutes(read(date="2027-01-04", hours=night))[0] == [480, 1530]  # none on Sunday


@pytest.mark.parametrize(("name", "at"), [("M", CROSS), ("P", (10.01, 50)), ("Z", CROSS)])
def test_platforms_are_one_station_and_the_nearer_bus_stop_is_not(name, at):
    stops = ["stop_id,stop_name,stop_lon,stop_lat,parent_station", "P,Cross,10,50.001,"]
    stops += ["1,Track 1,10,50.001,P", "2,Track 2,10,50.003,P", "B,Bus,10,50,", "Z,Zenith,10,51,"]
    calls = [f"{stop},7:{stop_n}0:00,,{stop},1" for stop_n, stop in enumerate("12B")]
    write_feed(
        stops=stops,
        trips=[TRIPS, "r,w,1", "r,w,2", "b,w,B"],
        stop_times=[CALLS, *calls, *(f"{trip},9:00:00,,Z,2" for trip in "12B")],
    )
    assert minutes(read(name, at)) == [[420, 430], []]
    assert minutes(read(routes=77)) == [[440], []]


def test_a_station_with_no_train_is_named(caplog):
    write_feed([420])
    stations = [Place("M", "", lon_lat=CROSS), Place("Afar", "", lon_lat=(11, 50))]
    assert list(read_trains(service(), stations).stations) == ["M"]
    assert "no train for Afar" in caplog.text


@pytest.mark.parametrize(
    ("tables", "keys", "words"),
    [
        ({"trips": None}, {}, "has no trips.txt"),
        ({"stop_times": ["trip_id,stop_id"]}, {}, "no column stop_sequence"),
        ({"stop_times": [CALLS, "n420,7h00,,C,1"]}, {}, "row 2: arrival_time is '7h00'"),
        ({"stop_times": [CALLS]}, {}, "stop_times.txt has no rows"),
        ({"stop_times": [CALLS, "n420,7:00,,A,1"]}, {}, "no train that calls within 500 m of M"),
        ({"stop_times": [CALLS, "n420,,,C,1"]}, {}, "calendars run no train"),
        ({"stops": []}, {}, "stops.txt has no rows"),
        ({"calendar": None}, {}, "calendars run no train"),
        ({"calendar": [WEEK, "w,1,1,1,1,1,0,0,1.1.27,20271231"]}, {}, "row 2: start_date"),
        ({"calendar": [WEEK, "w,TRUE,1,1,1,1,0,0,20270101,20271231"]}, {}, "monday is 'TRUE'"),
        ({"calendar_dates": ["service_id,date,exception_type", "w,20270104,"]}, {}, "1 or 2"),
        ({"stop_times": [f"{CALLS},pickup_type", "n420,7:00,,C,1,no"]}, {}, "pickup_type is 'no'"),
        ({"stop_times": [CALLS, 'n420,7:00,,C,"1,000"']}, {}, "stop_sequence is '1,000'"),
        ({}, {"date": "2027-01-09"}, "no train at the stations on 2027-01-09"),
        ({}, {"routes": ["S2"]}, "no route 'S2'"),
        ({}, {"direction": "Zenit Hbf"}, "Did you mean 'Zenith'"),
        ({}, {"direction": "Cross"}, "Check the date, routes and direction"),
    ],
)
def test_a_feed_that_cannot_be_used_says_why(tables, keys, words):
    write_feed([420], **tables)
    with pytest.raises(InputError, match=f"rail.zip.*{words}"):
        read(**keys)


@pytest.mark.parametrize(
    ("past_the_hour", "headway"),
    [((7, 37), 30), ((7, 38), 30), ((0, 20), 60), ((5, 20, 35, 50), 15), (range(0, 60, 10), None)],
)
def test_the_interval_at_which_trains_repeat(past_the_hour, headway):
    times = 60.0 * np.add.outer(60 * np.arange(5, 22), past_the_hour).ravel()
    assert rhythm(times, 6 * 3600, 12 * 3600)[1] == headway
