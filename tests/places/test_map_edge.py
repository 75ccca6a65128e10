"""A catchment of 3 km, whose grid of streets may end 1 km north of the station."""

import math

import numpy as np
import pytest
import shapely

from ldfbrd.osm.extract import Extract, Way
from ldfbrd.places.map_edge import cut_roads, find_map_edge

CATCHMENT = shapely.Point(0, 0).buffer(3000)
NORTH = [(x, 2000) for x in range(-2000, 2001, 1000)]
STEPS = range(-3200, 3201, 200)


def edge_of(streets_to=1000, homes_to=1000, stops=(), cuts=(), water=(), residential=True):
    streets = shapely.linestrings([[(x, -3200), (x, streets_to)] for x in STEPS])
    homes = np.array([(x, y) for x in STEPS for y in STEPS if y <= homes_to], float)
    return find_map_edge(
        CATCHMENT, streets, streets if residential else streets[:0], homes,
        stops=np.reshape(stops, (-1, 2)), cuts=np.reshape(cuts, (-1, 2)), water=np.array(water),
    )  # fmt: skip


def percent_north_of(metres):
    angle = 2 * math.acos(metres / 3000)
    return 100 * (angle - math.sin(angle)) / (2 * math.pi)


def test_stops_beyond_the_streets_show_that_the_map_ends():
    edge = edge_of(stops=[*NORTH, (0, 0)])
    assert (edge.lacking, edge.stops_beyond) == (("streets",), 5)
    assert edge.lost_percent == pytest.approx(percent_north_of(1100), abs=1.5)
    assert shapely.contains_xy(edge.mapped, [(0, 1000), (0, 1300)]).tolist() == [True, False]


def test_roads_that_are_cut_off_show_it_with_no_feed():
    edge = edge_of(cuts=[(x, 1000) for x in range(-2400, 2401, 800)])
    assert edge.lost_percent == pytest.approx(percent_north_of(1100), abs=1.5)


@pytest.mark.parametrize(
    "given",
    [{}, {"stops": NORTH[:2]}, {"stops": NORTH, "water": [shapely.box(-4e3, 1e3, 4e3, 4e3)]}],
    ids=["a forest", "stray stops", "the sea"],
)
def test_empty_land_is_no_fault(given):
    edge = edge_of(**given)
    assert (edge.lacking, edge.lost_percent) == ((), 0)
    assert edge.mapped.equals(CATCHMENT)


def test_homes_end_where_residential_streets_have_none():
    edge = edge_of(streets_to=3200)
    assert edge.lacking == ("homes",)
    # A home stands for the 200 m to the next.
    assert edge.lost_percent == pytest.approx(percent_north_of(1300), abs=1.5)
    assert edge_of(streets_to=3200, residential=False).lacking == ()


def test_a_road_is_cut_where_it_leaves_the_data_or_a_through_road_ends_in_nothing():
    ways = [
        Way(1, [1, 2, 3], {"highway": "primary"}),
        Way(2, [2, 4], {"highway": "residential"}),
        Way(3, [2, 5, 99], {"highway": "residential"}),
    ]
    positions = {node: (node, 0) for node in range(1, 6)}
    extract = Extract(ways, positions, {1: {"highway": "turning_circle"}})
    assert cut_roads(extract) == [(3, 0), (5, 0)]
