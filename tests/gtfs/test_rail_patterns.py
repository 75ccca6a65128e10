"""Which calls are trains that a rider can use, and the ways in which they leave a station."""

import zipfile
from pathlib import Path

import pytest

from ldfbrd.errors import InputError
from tests.gtfs.test_rail import TRIPS, minutes, read
from tests.timetable.made_up import CALLS, CROSS, clock, write_feed

pytestmark = pytest.mark.usefixtures("folder")

NORTH_OF_CROSS = {"C": 0, "J": 0.0002, "A": 0.1, "B": 0.2, "D": 0.3, "1": 0.015}


def write(*runs, names=(), **tables):
    """A run is its first minute and its stops, a minute apart. One in lower case only passes."""
    lon, lat = CROSS
    stops = [
        f"{s},{dict(names).get(s, s)},{lon},{lat + north}" for s, north in NORTH_OF_CROSS.items()
    ]
    calls = [
        f"t{first},{clock(first + n)},{clock(first + n)},{stop.upper()},{n}"
        + f",{stop.islower():d}" * 2
        for first, own in runs
        for n, stop in enumerate(own)
    ]
    usual = {
        "stops": ["stop_id,stop_name,stop_lon,stop_lat", *stops],
        "trips": [TRIPS, *(f"r,w,t{first}" for first, _ in runs)],
        "stop_times": [f"{CALLS},pickup_type,drop_off_type", *calls],
    }
    write_feed(**usual | tables)


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        pytest.param([(400, "ACCB")], [[402], [401]], id="listed twice"),
        pytest.param([(400, "ACb"), (410, "aCB")], [[411], [401]], id="sidings"),
        pytest.param([(400, "AjB"), (410, "ACB")], [[411], [411]], id="a junction"),
        pytest.param([(400, "ACB"), (410, "BCA")], [[401], [411], [401, 411]], id="a sharp curve"),
        pytest.param(
            [(400, "CABD"), (410, "CD"), (420, "CA")], [[400, 410, 420], []], id="express"
        ),
        pytest.param(
            [(400, "CABDC"), (410, "CDBAC"), (420, "CA")],
            [[400, 420], [410], [404, 414]],
            id="ring",
        ),
        pytest.param([(4 * 1440 + 400, "CA")], [[400], []], id="four days on the way"),
    ],
)
def test_the_ways_out_and_the_arrivals(runs, expected):
    write(*runs)
    assert minutes(read(date="2027-01-08")) == expected


@pytest.mark.parametrize(
    ("runs", "goal", "expected"),
    [
        pytest.param([(400, "CABDC"), (410, "CDBAC")], "A", [[400], [414]], id="from the station"),
        pytest.param([(400, "DACB1D"), (410, "D1BCAD")], "D", [[413], [402]], id="to its end"),
        pytest.param([(400, "CABDC"), (410, "CDBAC")], "B", [[400, 410], [404, 414]], id="level"),
        pytest.param([(400, "CABD"), (410, "CD")], "D", [[400, 410], []], id="no ring"),
    ],
)
def test_on_a_ring_the_direction_is_the_short_way_round(runs, goal, expected):
    write(*runs)
    assert minutes(read(direction=goal)) == expected


def test_a_trains_time_that_is_half_a_day_out_is_mended():
    write((400, "ACB"), stop_times=[CALLS, "t400,6:40,,A,1", "t400,18:41,,C,2", "t400,6:42,,B,3"])
    assert minutes(read())[0] == [401]


def test_a_tour_and_a_train_that_must_be_booked_are_not_met_but_an_express_is(caplog):
    routes = ["route_id,route_type", "r,102", "steam,107"]
    write((400, "CA"), (410, "CA"), routes=routes, trips=[TRIPS, "r,w,t400", "steam,w,t410"])
    assert minutes(read())[0] == [400]
    assert "left out sightseeing tours (steam)" in caplog.text
    calls = ["t400,6:40,,C,1,3", "t400,6:45,,A,2,", "t410,6:50,,C,1,2", "t410,6:55,,A,2,"]
    write((400, "CA"), (410, "CA"), stop_times=[f"{CALLS},pickup_type", *calls])
    assert minutes(read())[0] == [400]
    assert "must be booked, in the trips t410 (row 4)" in caplog.text


def test_a_direction_that_fits_stops_on_both_sides_names_them():
    write((400, "ACB"), (410, "BCA"), names={"A": "Bigton Airport", "B": "Bigton Hbf"})
    with pytest.raises(InputError, match="different ways: Bigton Airport, Bigton Hbf"):
        read(direction="Bigton")


def test_a_stop_right_there_beats_one_far_off_that_has_the_stations_id(caplog):
    write((400, "C1A"))
    assert minutes(read("1"))[0] == [400]
    assert "with the id 1 lies 1.7 km" in caplog.text


def test_rows_that_would_be_lost_are_named(caplog):
    runs, head = ((400, "CA"), (410, "CA")), f"{TRIPS},trip_headsign"
    write(*runs, trips=[head, 'r,w,t400,"Avon', 'r,w,t410,"Avon'])
    with pytest.raises(InputError, match=r"trips.txt, row 2 opens a quote"):
        read()
    write(*runs, trips=[head, 'r,w,t400,"Avon,\nand on, by bus"', "r,w,t410,"])
    assert minutes(read())[0] == [400, 410]
    write(*runs, trips=[TRIPS, "r,w,new400"])
    with pytest.raises(InputError, match=r"trips.txt lacks 2 trip_ids that stop_times.txt has"):
        read()
    write(*runs, trips=[TRIPS, "r,w,t400"])
    assert minutes(read())[0] == [400]
    assert "such as t410. Those are left out" in caplog.text


def test_a_feed_in_a_second_zip_is_read():
    write((400, "CA"))
    inner = Path("rail.zip").read_bytes()
    with zipfile.ZipFile("rail.zip", "w") as outer:
        outer.writestr("download/gtfs.zip", inner)
    assert minutes(read())[0] == [400]


def test_a_feed_beyond_the_limits_is_refused():
    bands = ["t400,0:00:00,999:00:00,10"] * 40
    write((400, "CA"), frequencies=["trip_id,start_time,end_time,headway_secs", *bands])
    with pytest.raises(InputError, match=r"frequencies.txt gives .* the limit is 4,000,000"):
        read()
    write((400, "CA"), routes=["route_id,route_type", "r" * 3_000_000])
    with pytest.raises(InputError, match="row 2 is longer than the limit"):
        read()
    with (
        zipfile.ZipFile("rail.zip", "a", zipfile.ZIP_DEFLATED) as feed,
        feed.open("x.txt", "w") as file,
    ):
        file.writelines([bytes(2**20)] * 400)
    with pytest.raises(InputError, match="the limit for a feed of its size"):
        read()
