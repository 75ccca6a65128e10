"""What a feed's trips become on the streets."""

import numpy as np
import pytest

from ldfbrd.network.today import HAILED
from tests.gtfs.made_up import DEGREE_M, ROUTES, on_the_streets, read

pytestmark = pytest.mark.usefixtures("folder")


def test_a_tram_keeps_off_the_streets_sets_no_pace_lends_no_stop_and_goes_only_by_name():
    today = on_the_streets(
        read(
            "R,W,bus, A=7:00 B=7:05",
            "S,W,tram, F=7:00 A=7:20 B=7:40 M=7:59",
            "Z,W,school, A=7:30 B=7:35",
            routes=[ROUTES, "R,1,3", "S,1,0", "Z,Z,712"],
        )
    )
    bus, tram = today.network.lines
    assert (bus.mode, tram.mode) == ("bus", "tram")
    assert [bus.patterns[0].km, tram.patterns[0].legs[1].km] == pytest.approx([2, 1.6], abs=0.05)
    assert today.pace.timetabled == 5
    assert [place.id for place in today.among([])] == ["A", "B"]
    names = ("all", "1", "Tram 1", "S")
    assert [today.replaced([name]) for name in names] == [{"R", "Z"}, {"R"}, {"S"}, {"S"}]
    assert today.what_was_read(7 * 3600) == (
        "Today stands for 2027-03-02, the day that was asked for. Its design hour has 1 bus route, "
        "1 tram route. Left out: school buses (route Z)."
    )


def test_riders_hail_a_bus_along_its_street_where_its_route_or_its_call_says_so():
    today = on_the_streets(
        read(
            "R,W,t, F=6:55,2 A=7:00, B=7:10/7:12,1 M=7:15,",
            routes=[f"{ROUTES},continuous_pickup", "R,R,3,0"],
            columns="continuous_pickup",
        )
    )
    (line,) = today.network.lines
    (pattern,), (trip,) = line.patterns, line.trips
    ids = [call.stop.id for call in pattern.calls if call.stop.kind != HAILED]
    assert ids == [stop.id for stop in today.bus_stops] == ["F", "A", "B", "M"]
    hailed = pattern.calls[2:-2]
    assert {(call.stop.kind, call.boards, call.alights) for call in hailed} == {
        (HAILED, True, False)
    }
    assert [leg.km for leg in pattern.legs[1:-1]] == pytest.approx(
        [0.025] * (len(hailed) + 1), abs=0.001
    )
    bend = int(np.argmax([call.stop.xy[1] for call in pattern.calls]))
    assert line.times_s(trip)[bend] / 60 == pytest.approx([425, 425], abs=0.15)
    assert line.times_s(trip)[-2].tolist() == [430 * 60, 432 * 60]
    assert (pattern.km, pattern.minutes) == pytest.approx((5.2, 20), abs=0.05)


def test_of_two_shapes_with_one_id_a_trip_follows_the_one_that_passes_its_stops():
    bend = [(3200, 50), (2400, 50 - 0.0054), (2000, 50 - 0.0027), (1600, 50)]
    points = [
        f"s,{lat + north},{10 + x / DEGREE_M},{n}"
        for north in (1, 0)
        for n, (x, lat) in enumerate(bend)
    ]
    buses = read(
        "R,W,t, A=7:00 B=7:05",
        trips=["route_id,service_id,trip_id,shape_id", "R,W,t,s"],
        shapes=["shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence", *points, "s,0,0,9"],
    )
    (leg,) = on_the_streets(buses).network.lines[0].patterns[0].legs
    assert (leg.km, leg.line.bounds[3] - leg.line.bounds[1]) == pytest.approx((2, 600), rel=0.02)
