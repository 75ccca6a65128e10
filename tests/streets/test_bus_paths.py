"""`bus` paths on made-up streets. Unsigned side streets are driven at 30 km/h, or 120 s a km."""

import pytest

from harness.cities import TO_INSTANCE, run
from ldfbrd.stops.snapping import projected
from ldfbrd.streets.network import CORE
from ldfbrd.streets.paths.u_turns import u_turns
from tests.towns import Town


def two_roads(direct, other=None, bulge_m=100):
    """From (-100, 0) to (700, 0) it is 800 m straight on, and twice the bulge more by the other."""
    town = Town()
    for ends in (((-200, 0), (0, 0)), ((600, 0), (800, 0))):
        town.way(*ends, highway="tertiary")
    for x in (-200, 800):
        town.node((x, 0), highway="turning_circle")
    town.way((0, 0), (200, 0), (400, 0), (600, 0), **direct)
    town.way((0, 0), (300, bulge_m), (600, 0), **other or {})
    return town


def metres(town, start=(-100, 0), end=(700, 0), **options):
    return round(1000 * town.drive(start, end, **{"paths": "bus"} | options)[0].km)


def seconds(town, start=(-100, 0), end=(700, 0), **options):
    return round(60 * town.drive(start, end, **{"paths": "bus"} | options)[0].minutes, 1)


@pytest.mark.parametrize(
    ("direct", "other"),
    [
        ({}, {"highway": "secondary"}),
        ({"highway": "living_street"}, {}),
        ({"highway": "service"}, {}),
        ({"surface": "gravel"}, {}),
        ({"width": "4"}, {}),
        ({"lanes": "1"}, {}),
    ],
)
def test_a_bus_goes_a_little_farther_for_a_better_street_and_the_km_are_true(direct, other):
    town = two_roads(direct, other)
    assert metres(town, paths="shortest") == 800
    assert metres(town) == round(200 + 2 * (300**2 + 100**2) ** 0.5)


def test_a_bus_does_not_go_far_out_of_its_way_for_a_main_road():
    assert metres(two_roads({}, {"highway": "primary"}, bulge_m=700)) == 800


def test_a_bus_avoids_humps():
    town = two_roads({})
    assert metres(town) == 800
    for x in (200, 400):
        town.node((x, 0), traffic_calming="hump")
    assert metres(town) == 832


def test_a_bus_keeps_to_the_streets_of_a_bus_route(folder):
    town = two_roads({})
    town.relations.append(([("way", 4, "")], {"type": "route", "route": "bus"}))
    assert town.metres((-100, 0), (700, 0), traffic={"paths": "bus"}) == 832


@pytest.mark.parametrize(("side", "y"), [("right", -100), ("left", 100)])
def test_of_two_equal_paths_it_takes_the_one_that_does_not_turn_across_traffic(side, y):
    town = two_roads({"access": "no"}, {"access": "no"})
    for bulge in (100, -100):
        town.way((0, 0), (0, bulge), (600, bulge), (600, 0))
    drive, network = town.drive((-100, 0), (700, 0), paths="bus", side=side)
    assert drive.line.distance(projected(town.lon_lat((300, y)), network)) < 0.1


def test_signals_that_work_as_one_stop_a_bus_once():
    town = Town()
    town.way((-200, 0), (-15, 0), (0, 0), (15, 0), (300, 0), (600, 0))
    town.way((600, 0), (800, 0))
    town.way((0, -100), (0, 0), (0, 100))
    assert seconds(town) == 96 + 5
    town.node((0, 0), highway="traffic_signals")
    assert seconds(town) == 96 + 15
    town.node((0, 0), highway="")
    for x in (-15, 15):
        town.node((x, 0), highway="traffic_signals")
    assert seconds(town) == 96 + 15
    town.node((300, 0), highway="crossing", crossing="traffic_signals")
    assert seconds(town, signal_seconds=40) == 96 + 40 + 10
    assert seconds(town, paths="fastest") == seconds(town, bus={"average_speed_kmh": 30}) == 96


def test_the_wait_at_a_signal_covers_the_turn():
    town = Town()
    town.way((-200, 0), (0, 0), (200, 0))
    town.way((0, -100), (0, 0), (0, 800))
    town.node((0, 0), highway="traffic_signals")
    assert seconds(town, end=(0, 700)) == 96 + 15


def test_a_main_road_has_priority_and_turns_take_time():
    town = Town()
    town.way((-200, 0), (0, 0), (800, 0), highway="tertiary", maxspeed="30")
    town.way((0, -200), (0, 0), (0, 200))
    assert seconds(town) == 96
    assert seconds(town, (0, -100), (0, 100), dead_end_u_turns=True) == 24 + 5
    assert seconds(town, end=(0, -100)) == 24 + 8
    assert seconds(town, end=(0, 100)) == 24 + 8 + 5
    assert seconds(town, end=(0, 100), side="left") == 24 + 8


def test_a_stop_takes_its_dwell_and_the_braking(folder):
    town = two_roads({})
    ends, bus = ((-100, 0), (700, 0)), {"traffic": {"paths": "bus"}}
    assert town.config([], [], [], **bus).bus.dwell_minutes == 0.25
    assert town.config([], [], []).bus.dwell_minutes == 0.5
    config = town.config([(-50, 0)], *([end] for end in ends), bus={"dwell_minutes": 1}, **bus)
    instance = run(config, TO_INSTANCE)
    legs = [instance.minutes[instance.centres[0].node, s.node] for s in instance.demand[0].stops]
    assert 60 * min(legs) == pytest.approx(4.5 + 60 + 8.5, abs=0.01)


def served(town, **traffic):
    """Return the ways on which a bus can drive out and back."""
    network = town.drive((0, 0), (0, 0), **traffic)[1]
    return set(network.way_id[network.arc[network.phase == CORE] // 2].tolist())


@pytest.mark.parametrize(
    ("tags", "traffic", "turns"),
    [
        ({}, {}, True),
        ({}, {"paths": "bus"}, False),
        ({}, {"paths": "bus", "dead_end_u_turns": True}, True),
        ({"highway": "secondary"}, {}, False),
        ({"highway": "trunk"}, {}, False),
        ({"maxspeed": "100"}, {}, False),
    ],
)
def test_at_which_dead_ends_a_bus_turns(tags, traffic, turns):
    town = Town()
    town.grid(3, 100)
    end = town.way((200, 100), (400, 100), **tags)
    assert (end in served(town, **traffic)) == turns
    town.node((400, 100), highway="turning_circle")
    assert end in served(town, **traffic)


def test_a_village_turns_at_its_side_roads_ends_only_if_it_has_next_to_no_loops():
    town = Town()
    valley = town.way((-500, 0), (0, 0), (100, 0), (500, 0), highway="secondary")
    lane = town.way((0, 0), (0, -300))
    assert served(town, paths="bus") == {valley, lane}
    loop = town.way((0, 0), (0, 300), (100, 300), (100, 0))
    assert served(town, paths="bus") == {valley, loop}


@pytest.mark.parametrize(("paths", "length", "turns"), [("shortest", 200, [100]), ("bus", 500, [])])
def test_a_bus_would_rather_go_round_a_block_than_make_a_u_turn(paths, length, turns):
    town = Town()
    west = town.way((0, 0), (100, 0), oneway="yes")
    north = town.way((100, 0), (100, 100), (0, 100), (0, 0), oneway="yes")
    town.restrict(west, (100, 0), north, restriction="no_left_turn")
    town.way((100, 0), (150, 0))
    town.node((150, 0), highway="turning_circle")
    town.way((100, 0), (25, -100), (175, -100), (100, 0), oneway="yes")
    drive, network = town.drive((50, 0), (100, 50), paths=paths)
    found = u_turns(network, drive.line)
    assert (round(1000 * drive.km), [round(turn.along_m) for turn in found]) == (length, turns)
    assert all(turn.at_turning_place for turn in found)


def test_a_way_drawn_twice_is_no_place_to_turn():
    town = Town()
    town.way((0, 0), (100, 0), (200, 0), (300, 0))
    once = town.drive((0, 0), (0, 0))[1]
    town.way((300, 0), (200, 0), (100, 0), (0, 0))
    twice = town.drive((0, 0), (0, 0))[1]
    assert twice.km.sum() == pytest.approx(once.km.sum())
    assert twice.turn_minutes.sum() == once.turn_minutes.sum() == 2


@pytest.mark.parametrize(
    ("street", "barrier", "length"),
    [
        ({"bus": "yes"}, {"barrier": "bollard", "bollard": "rising"}, 800),
        ({"bus": "yes"}, {"barrier": "bollard"}, 832),
        ({}, {"barrier": "bollard", "bollard": "rising"}, 832),
        ({}, {"barrier": "gate"}, 800),
        ({}, {"barrier": "gate", "access": "customers"}, 832),
    ],
)
def test_a_barrier_is_read_with_its_street(street, barrier, length):
    town = two_roads(street)
    town.node((200, 0), **barrier)
    assert metres(town, paths="shortest") == length
