"""Today's buses, as they come from their feed and before they meet any streets."""

import pytest
import shapely

from ldfbrd.config.today import Today
from ldfbrd.errors import InputError
from ldfbrd.gtfs.buses import read_buses
from tests.timetable.made_up import WEEK, write_feed

pytestmark = pytest.mark.usefixtures("folder")

BANDS = "trip_id,start_time,end_time,headway_secs"
DAY = 1440


def minutes_at_cross(north, hour=7, **tables):
    """Return the calls in an hour of Friday 8 January."""
    stops = ["stop_id,stop_lon,stop_lat", "A,10,49.95", "C,10,50", "Z,10,50.05"]
    file = write_feed(north, routes=["route_id,route_type", "r,3"], stops=stops, **tables)
    around_cross = shapely.Point(10, 50).buffer(0.01)
    calls = read_buses(Today(file=file, date="2027-01-08"), None, around_cross, 3600 * hour).calls
    minutes = calls["departure"][calls["inside"]] / 60
    return sorted(minutes[minutes // 60 == hour])


@pytest.mark.parametrize("days", [1, 2, 4])
def test_a_trip_that_began_days_earlier_is_one_of_todays(days):
    assert minutes_at_cross([430, days * DAY + 450]) == [430, 450]


def test_a_trip_of_an_earlier_day_runs_only_if_that_day_has_it():
    thursday_and_friday = [WEEK, "w,0,0,0,1,1,0,0,20270101,20271231"]
    trips = [430, DAY + 440, 2 * DAY + 450]
    assert minutes_at_cross(trips, calendar=thursday_and_friday) == [430, 440]


def test_frequencies_may_repeat_a_trip_days_later():
    bands = [BANDS, "n10,79:00:00,79:30:00,600"]
    assert minutes_at_cross([10], frequencies=bands) == [430, 440, 450]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (
            {"frequencies": [BANDS, "N430,7:00:00,9:00:00,600"]},
            "trips.txt lacks 1 trip_id that frequencies.txt has, such as N430.",
        ),
        (
            {"trips": ["route_id,service_id,trip_id,shape_id", "r,w,n430,loop"]},
            "shapes.txt lacks 1 shape_id that trips.txt has, such as loop.",
        ),
    ],
)
def test_an_id_that_refers_to_nothing_is_named(caplog, tables, words):
    assert minutes_at_cross([430], **tables) == [430]
    assert words in caplog.text


@pytest.mark.parametrize("start", ["9:00:00", "90:00:00"])
def test_a_frequency_that_ends_before_it_starts_is_named(caplog, start):
    assert minutes_at_cross([430, 440], frequencies=[BANDS, f"n440,{start},9:00:00,600"]) == [430]
    assert "not after the start_time, such as row 2" in caplog.text


def test_a_route_may_have_1000_trips_in_an_hour():
    bands = [BANDS, *(f"n{minute},7:00:00,8:00:00,10" for minute in (10, 11, 12))]
    with pytest.raises(InputError, match="1,080 trips of the route r in one hour, and the limit"):
        minutes_at_cross([10, 11, 12], frequencies=bands)


def test_a_feed_may_have_100_000_trips_through_the_catchment():
    bands = [BANDS, *(f"n{minute},0:00:00,24:00:00,10" for minute in range(10, 22))]
    with pytest.raises(InputError, match=r"trips through the catchment .* the limit is 100,000"):
        minutes_at_cross(list(range(10, 22)), frequencies=bands)


@pytest.mark.parametrize(("thursday", "is_named"), [("", True), ("0", False)])
def test_an_empty_weekday_counts_as_0_and_is_named(caplog, thursday, is_named):
    calendar = [WEEK, f"w,0,0,0,{thursday},1,0,0,20270101,20271231"]
    assert minutes_at_cross([430, DAY + 440], calendar=calendar) == [430]
    assert ("an empty weekday for the service_id w" in caplog.text) == is_named


def test_the_days_that_long_times_span_count_towards_the_limit_on_calls():
    calendar = [WEEK, "w,1,1,1,1,1,1,1,20260101,20271231"]
    with pytest.raises(InputError, match=r"over the 42 days .* the limit is 4,000,000"):
        minutes_at_cross([10], calendar=calendar, frequencies=[BANDS, "n10,0:00:00,999:00:00,90"])
