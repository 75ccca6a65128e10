"""Who is covered, who boards and what it scores, on a network that is drawn by hand."""

from dataclasses import replace

import numpy as np
import pytest

from ldfbrd.config.lines import Lines
from ldfbrd.config.simulation import Spreads
from ldfbrd.evaluation.assignments import line_assignments
from ldfbrd.evaluation.catchment import Catchment
from ldfbrd.evaluation.coverage import Coverage
from ldfbrd.evaluation.figures import figures_of
from ldfbrd.evaluation.judge import Judge
from ldfbrd.evaluation.score import Scoring
from ldfbrd.model.instance import Rules
from ldfbrd.network.bus_network import STATION, Vehicle
from ldfbrd.outputs.layers.coverage import coverage_layer
from ldfbrd.places.place import Place, Places
from ldfbrd.timetable.day import Timing
from tests.evaluation.made_up import CRS, line, walks_of
from tests.towns import Town

HOMES = {"between": (1200, 0), "one way": (680, 0), "behind": (1100, 100), "close": (300, 0)}


def two_way(name, boards_at, ride, alights_at, headway, **more):
    inward = line(name, [((boards_at, 0), 0, True, False), ((0, 0), ride, False)], []).inward
    stand = inward.calls[1]._replace(stop=inward.calls[1].stop._replace(kind=STATION))
    home = line(name, [((0, 0), 0), ((alights_at, 0), ride, False)], [])
    leaving = home.inward.calls[0]._replace(stop=stand.stop, alights=False)
    patterns = (
        replace(inward, calls=(inward.calls[0], stand)),
        replace(home.inward, direction=1, calls=(leaving, home.inward.calls[1])),
    )
    keys = {"headway_minutes": headway, "buses": 2, "station_id": "M", "station_minute": 0} | more
    return replace(home, patterns=patterns, **keys)


def judge_of(homes, people, max_walk_m=400, **keys):
    """One street leads east from the station. The first two homes are gathered in the point P."""
    town = Town()
    town.way((0, 0), (600, 0), (6000, 0))
    town.way((600, 0), (600, 100), (1100, 100), highway="footway")
    rows = [
        Place(name, "", lon_lat=town.lon_lat(xy), passengers=load, gathered_in="P" if n < 2 else "")
        for n, ((name, xy), load) in enumerate(zip(homes.items(), people, strict=True))
    ]
    rows.append(Place("out", "", lon_lat=(11, 50), passengers=9, left_out="beyond the catchment"))
    point = Place("P", "", lon_lat=town.lon_lat((1000, 0)), passengers=4)
    places = Places([point], [], [Place("M", "", lon_lat=town.lon_lat((0, 0)))])
    timing, walks = (
        Timing(None, None, Spreads(), 27_000),
        walks_of(town, [*homes.values(), (1000, 0)]),
    )
    coverage = Coverage(Catchment(CRS, places, rows, walks, max_walk_m, timing), {})
    return Judge(coverage, Scoring(timing.levels(Lines(**keys)), Rules(), ()), np.zeros(1, bool))


def covering(max_walk_m):
    """Line A stops at 1000 and, homeward, at 1300. B stops at 1100 both ways."""
    lines = two_way("A", 1000, 3, 1300, 10), two_way("B", 1100, 4, 1100, 30)
    return judge_of(HOMES, (1, 3, 5, 7), max_walk_m).evaluate(lines)


def test_coverage_needs_both_directions_of_one_line_along_the_footpaths():
    rows = coverage_layer(covering(400)).set_index("id")
    assert list(rows.index[rows["status"] == "covered"]) == ["between", "close"]
    assert list(rows.index[rows["status"] == "not covered"]) == ["one way", "behind"]
    assert rows.loc["between", "route_id"] == "A"
    assert rows.loc["close", "minutes"] == pytest.approx(300 / 80, abs=1e-3)
    assert list(80 * rows["on_foot_minutes"]) == pytest.approx([1200, 680, 1200, 300], abs=0.1)
    assert list(coverage_layer(covering(420))["route_id"][:2]) == ["A", "B"]


def far_homes(places=50, **keys):
    """A bus every 10 minutes takes 8 from 4,000 m. Homes lie 160 m and 800 m beyond its stop."""
    judge = judge_of({"near": (4160, 0), "far": (4800, 0)}, (60, 30), **keys)
    return judge.evaluate([two_way("A", 4000, 8, 4000, 10, vehicle=Vehicle("b", places, 60, 1))])


def test_the_score_is_the_operator_the_covered_journeys_and_those_left_out():
    found = far_homes()
    journey = 2 * 160 / 80 + 8 + 2 * 4.5
    assert found.score[:3] == pytest.approx((2 * 60 + 6 * 8, 60 * journey / 6 + 30 * 14, 10), 1e-4)
    assert far_homes(operating_budget=1e6).score[:3] == pytest.approx((0, *found.score[1:3]))


def test_those_who_walk_far_to_a_bus_board_it_and_their_point_is_served():
    found = far_homes()
    figures, point = figures_of(found), line_assignments(found, {})["P"]
    assert (figures.boardings, figures.walkers, figures.unserved_riders) == pytest.approx(
        (90, 0, 0)
    )
    assert figures.covered_percent == pytest.approx(100 * 60 / 90)
    assert (point.route_id, point.is_unserved) == ("A", False)
    assert point.walk_minutes == pytest.approx((60 * 2 + 30 * 10) / 90, abs=0.01)
    assert point.wait_minutes == pytest.approx(4.5, abs=0.01)


def test_those_for_whom_there_is_no_room_are_counted_and_priced_as_left_out():
    roomy, full = far_homes(), far_homes(places=10)
    carried, figures = full.costs[0].load_limit, figures_of(full)
    assert 30 < carried < 60
    assert (figures.boardings, figures.riders) == pytest.approx((carried, carried))
    assert figures.left_behind_riders == pytest.approx(90 - carried)
    assert figures.unserved_riders == pytest.approx(90 - carried)
    lost = 60 * (1 - carried / 90) * (14 - 21 / 6)
    assert full.score.riders - roomy.score.riders == pytest.approx(lost, 1e-4)
    assert (roomy.score.crowding, full.score.crowding > 0) == (0, True)
    assert far_homes(places=10, max_buses=2, bus_types=[SMALL]).score.crowding == 0


SMALL = {"name": "b", "places": 10, "cost_per_hour": 60}
