"""Squares, gates, private paths, stations and obstacles, with walks that are measured by hand.

A street runs along y = 0 and another along y = 600. Only a street at x = 2,000 joins them, so the
long way from (0, 600) to (0, 0) is 4,600 m.
"""

from pathlib import Path

import numpy as np
import pytest
import shapely

from ldfbrd.osm.extract import cut_to_area, load_streets, save_streets
from ldfbrd.osm.file import read_osm_file
from ldfbrd.osm.overpass import download
from ldfbrd.walking.building import build_footpaths
from ldfbrd.walking.router import walk_router
from tests.evaluation.made_up import CRS, walks_of
from tests.servers import Server, overpass
from tests.towns import Town

LONG_WAY, NORTH, SOUTH = 4600, (0, 600), (0, 0)
SQUARE = [NORTH, (-100, 600), (-100, 300), (-100, 0), SOUTH, (100, 0), (100, 600), NORTH]


@pytest.fixture
def town():
    town = Town()
    town.way((-300, 0), SOUTH, (2000, 0), (2000, 600), NORTH, (-300, 600))
    return town


def metres(town, home=NORTH, station=SOUTH):
    """Return the walk from a home to a station, which each kind of search must agree on."""
    walks = walks_of(town, [home])
    entrances = walks.entrances(np.array([station], float))
    (found,) = walks.to_nearest(entrances).metres
    assert walks.from_home(0, entrances, np.inf).min() == pytest.approx(found)
    assert walks.homes_near(entrances, np.inf)[2].min(initial=np.inf) == pytest.approx(found)
    return pytest.approx(found, abs=0.2)


def multipolygon(town, *rings, **tags):
    members = [("way", town.way(*ring, highway=""), "") for ring in rings]
    town.relations.append((members, {"type": "multipolygon"} | tags))


@pytest.mark.parametrize(
    ("tags", "walk_m"),
    [
        ({"highway": "pedestrian", "area": "yes"}, 600),
        ({"highway": "footway", "area": "yes"}, 600),
        ({"highway": "", "place": "square"}, 600),
        ({"highway": "", "area:highway": "pedestrian"}, 600),
        ({"highway": "pedestrian"}, 800),  # a ring of path
        ({"highway": "pedestrian", "area": "yes", "access": "private"}, LONG_WAY),
        ({"highway": "", "landuse": "grass"}, LONG_WAY),
    ],
)
def test_a_square_is_crossed_in_a_straight_line(town, tags, walk_m):
    town.way(*SQUARE, **tags)
    assert metres(town) == walk_m


def test_a_square_that_is_a_relation_is_crossed_round_its_holes(town):
    fountain = [(-40, 270), (60, 270), (60, 330), (-40, 330), (-40, 270)]
    multipolygon(town, SQUARE[:4], SQUARE[3:], fountain, highway="pedestrian")
    assert metres(town) == 2 * np.hypot(40, 270) + 60


def test_paths_that_end_within_a_square_lead_across_it(town):
    town.block((-100, 100), 200, 400, place="square")
    town.way(NORTH, (0, 480), highway="footway")
    town.way(SOUTH, (0, 120), highway="footway")
    assert metres(town) == 600


def test_a_tunnel_under_a_square_does_not_lead_onto_it(town):
    town.block((-100, 100), 200, 400, place="square")
    town.way(NORTH, (0, 480), highway="footway", tunnel="yes")
    town.way(SOUTH, (0, 120), highway="footway")
    assert metres(town) == LONG_WAY


@pytest.mark.parametrize(
    ("tags", "walk_m"),
    [
        ({"barrier": "gate"}, 600),
        ({"barrier": "gate", "locked": "yes"}, LONG_WAY),
        ({"barrier": "gate", "access": "no"}, LONG_WAY),
        ({"barrier": "gate", "access": "private"}, LONG_WAY),
        ({"barrier": "kissing_gate", "foot": "no"}, LONG_WAY),
        ({"barrier": "fence"}, LONG_WAY),
        ({"barrier": "gate", "locked": "yes", "access": "private", "foot": "yes"}, 600),
        ({"barrier": "lift_gate", "locked": "yes"}, 600),
        ({"barrier": "bollard", "access": "no"}, 600),
    ],
)
def test_a_gate_that_is_shut_stops_a_walk(town, tags, walk_m):
    town.way(NORTH, (0, 300), SOUTH, highway="footway")
    town.node((0, 300), **tags)
    assert metres(town) == walk_m


def test_a_gate_on_a_junction_shuts_the_path_and_not_the_street(town):
    town.way(NORTH, SOUTH, highway="footway")
    town.node(SOUTH, barrier="gate", locked="yes")
    assert metres(town, station=(-300, 0)) == LONG_WAY + 300


@pytest.mark.parametrize("how", ["private path", "private gates"])
def test_a_private_way_serves_those_who_live_on_it_and_nobody_else(town, how):
    access = "private" if how == "private path" else ""
    town.way(NORTH, (0, 550), (0, 50), SOUTH, highway="service", access=access)
    for gate in [] if access else [(0, 550), (0, 50)]:
        town.node(gate, barrier="gate", access="private")
    assert metres(town, home=(10, 400)) == 10 + 400
    assert metres(town, home=(10, 400), station=NORTH) == 10 + 200
    assert metres(town) == LONG_WAY
    assert metres(town, home=(15, 590)) == 10 + LONG_WAY - 15  # it is nearer to the street
    walks = walks_of(town, [(10, 400)])
    ends = [walks.access(np.array([xy], float)) for xy in (NORTH, SOUTH)]
    assert walks.between(*ends) == pytest.approx([LONG_WAY], abs=0.2)
    _, line = walks.drawn(0, np.array([300.0, 0]), 1000)
    assert shapely.LineString(line).length == pytest.approx(10 + 400 + 300, abs=0.2)


def with_a_station_between_the_streets(town):
    """It is at (0, 250), nearest to a path from the south. Another leads from the north."""
    town.way((-300, 260), (1900, 260), highway="", railway="rail")
    town.way(SOUTH, (0, 245), highway="footway")
    town.way(NORTH, (0, 350), highway="footway")
    return (0, 250)


@pytest.mark.parametrize(
    ("tags", "walk_m"),
    [
        ({}, LONG_WAY + 250),
        ({"railway": "train_station_entrance"}, 350),
        ({"railway": "subway_entrance"}, 350),
        ({"railway": "subway_entrance", "entrance": "emergency"}, LONG_WAY + 250),
        ({"entrance": "main"}, LONG_WAY + 250),  # of no station
    ],
)
def test_a_station_is_reached_by_an_entrance_across_the_tracks(town, tags, walk_m):
    station = with_a_station_between_the_streets(town)
    town.node((0, 350), **tags)
    assert metres(town, station=station) == walk_m


@pytest.mark.parametrize(
    "tags", [{"railway": "station"}, {"building": "train_station"}, {"railway": "platform"}]
)
def test_a_station_that_is_an_area_is_reached_by_any_path_into_it(town, tags):
    station = with_a_station_between_the_streets(town)
    town.block((-50, 240), 100, 110, **tags)
    assert metres(town, station=station) == 350


def test_a_path_that_ends_at_a_station_is_a_way_in(town):
    station = with_a_station_between_the_streets(town)
    town.way((0, 350), (0, 275), highway="footway")
    assert metres(town, station=station) == 350


def test_the_entrance_of_another_station_is_no_way_in(town):
    station = with_a_station_between_the_streets(town)
    town.node((0, 580), railway="subway_entrance")
    town.node((0, 620), railway="station")
    assert metres(town, station=station) == LONG_WAY + 250


@pytest.mark.parametrize(
    "tags", [{"waterway": "stream"}, {"railway": "rail"}, {"highway": "motorway"}]
)
def test_a_stop_joins_a_path_on_its_own_side(town, tags):
    town.way((-300, 40), (1900, 40), **{"highway": ""} | tags)
    town.way(NORTH, (0, 45), highway="footway")
    walks = walks_of(town, [SOUTH])
    stop = walks.access(np.array([(0.0, 35.0)]))
    assert walks.to_nearest(stop).metres == pytest.approx([35], abs=0.2)


def test_a_stop_on_a_bridge_joins_the_bridge(town):
    town.block((-200, 200), 400, 200, natural="water")
    town.way(SOUTH, (0, 190))
    town.way((0, 190), (0, 410), bridge="yes")
    town.way((0, 410), NORTH)
    walks = walks_of(town, [SOUTH])
    stop = walks.access(np.array([(4.0, 300.0)]))
    assert walks.to_nearest(stop).metres == pytest.approx([304], abs=0.2)


def test_with_no_footpaths_every_walk_is_infinite():
    town = Town()
    town.way(SOUTH, NORTH, highway="motorway")
    assert metres(town) == np.inf


@pytest.mark.parametrize("source", ["file", "download"])
def test_squares_gates_and_entrances_are_read_from_each_source(town, folder, waits, source):
    multipolygon(town, [(x + 1000, y) for x, y in SQUARE], highway="pedestrian")
    town.way((1000, 0), (1000, -100), (2000, -100), (2000, 0))
    town.way(NORTH, (0, 300), SOUTH, highway="footway")
    town.node((0, 300), barrier="gate", locked="yes")
    town.block((900, -300), 200, 190, building="train_station")
    town.node((1100, -110), entrance="main")
    town.node((1000, -400), railway="subway_entrance")
    area = shapely.box(*town.lon_lat((-500, -500)), *town.lon_lat((2500, 900)))
    if source == "file":
        extract = read_osm_file(town.write("town.osm"), area, with_features=False)
    else:
        with Server(overpass(town.write("town.osm"))) as server:
            extract = download(area, server.url, folder, with_features=False)
    save_streets(cut_to_area(extract, area), Path("streets.json"))
    footpaths = build_footpaths(load_streets(Path("streets.json")), CRS)
    entrances, _ = footpaths.entrances.of(np.array([1000.0, -200.0]))
    assert sorted(entrances.round().tolist()) == [[1000, -400], [1100, -110]]
    walks = walk_router(footpaths, np.array([(1000.0, 590.0), NORTH]))
    found = [
        walks.from_home(n, walks.access(np.array([xy], float)), np.inf)[0]
        for n, xy in enumerate([(1000, -100), SOUTH])
    ]
    assert found == pytest.approx([690, LONG_WAY], rel=0.04)
