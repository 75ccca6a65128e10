"""Who is covered, on a network that is drawn by hand."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from ldfbrd.config.lines import Lines
from ldfbrd.config.simulation import Spreads
from ldfbrd.design.study_area import Catchment
from ldfbrd.network.bus_network import STATION
from ldfbrd.outputs.layers.coverage import Coverage
from ldfbrd.places.place import Place, Places
from ldfbrd.timetable.day import Timing
from tests.evaluation.made_up import CRS, line, network, walks_of
from tests.towns import Town


def two_way(name, boards_at, ride, alights_at, headway):
    inward = line(name, [((boards_at, 0), 0), ((0, 0), ride)], []).inward
    stand = inward.calls[1]._replace(stop=inward.calls[1].stop._replace(kind=STATION))
    home = line(name, [((0, 0), 0), ((alights_at, 0), ride)], [])
    patterns = (
        replace(inward, calls=(inward.calls[0], stand)),
        replace(home.inward, direction=1, calls=(stand, home.inward.calls[1])),
    )
    return replace(home, patterns=patterns, headway_minutes=headway)


def covering(max_walk_m):
    """Along one street, line A stops at 1000 and, homeward, at 1300. B stops at 1100 both ways."""
    town = Town()
    town.way((0, 0), (600, 0), (2000, 0))
    town.way((600, 0), (600, 100), (1100, 100), highway="footway")
    homes = {"between": (1200, 0), "one way": (680, 0), "behind": (1100, 100), "close": (300, 0)}
    rows = [
        Place(name, "", lon_lat=town.lon_lat(xy), passengers=load, gathered_in="P" * (load < 4))
        for (name, xy), load in zip(homes.items(), (1, 3, 5, 7), strict=True)
    ]
    rows.append(
        Place("outside", "", lon_lat=(11, 50), passengers=9, left_out="beyond the catchment")
    )
    point = Place("P", "", lon_lat=town.lon_lat((1000, 0)), passengers=4)
    places = Places([point], [], [Place("M", "", lon_lat=town.lon_lat((0, 0)))])
    router, timing = (
        SimpleNamespace(network=SimpleNamespace(crs=CRS)),
        Timing(None, None, Spreads()),
    )
    area = Catchment(
        places,
        router,
        "right",
        timing,
        rows,
        lambda: walks_of(town, area.xy_of([*area.rows, point])),
        list,
        list,
        max_walk_m,
        False,
    )
    buses = network(two_way("A", 1000, 3, 1300, 10), two_way("B", 1100, 4, 1100, 30))
    coverage = Coverage(buses, area)
    return coverage, coverage.layer(area.journeys(buses, Lines()), np.zeros(4, bool)).set_index(
        "id"
    )


def test_coverage_needs_both_directions_of_one_line_along_the_footpaths():
    rows = covering(400)[1]
    assert list(rows.index[rows["status"] == "covered"]) == ["between", "close"]
    assert list(rows.index[rows["status"] == "not covered"]) == ["one way", "behind"]
    assert rows.loc["between", "route_id"] == "A"
    assert rows.loc["between", "minutes"] == pytest.approx(200 / 80 + 5 + 3, abs=1e-3)
    assert rows.loc["close", "minutes"] == pytest.approx(300 / 80, abs=1e-3)
    assert list(80 * rows["on_foot_minutes"]) == pytest.approx([1200, 680, 1200, 300], abs=0.1)
    assert list(covering(420)[1]["route_id"][:2]) == ["A", "B"]


def test_a_walk_inside_a_gathered_point_counts():
    points = [Place(name, "", lon_lat=Town().lon_lat((1000, 0))) for name in ("P#1", "Q")]
    fields = {"walk_m": [0, 55], "route_id": ["A", "A"], "part_of": ["P", None]}
    walks = covering(400)[0].door_walks_m(points, fields)
    assert walks == pytest.approx(np.array([(1 * 200 + 3 * 320) / 4, 55]), abs=0.1)
