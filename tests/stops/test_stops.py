import networkx
import numpy as np
import pytest

from harness.cities import TO_INSTANCE, layer, run
from ldfbrd.config.loading import pyrosm_extract
from ldfbrd.config.schema import Bus, Network, Traffic
from ldfbrd.errors import InputError
from ldfbrd.osm.sources import fetch_extract
from ldfbrd.streets.building import build_network
from ldfbrd.streets.network import CORE
from ldfbrd.streets.paths import routing
from ldfbrd.streets.paths.positions import Position
from tests.towns import Town


@pytest.fixture
def town(folder):
    town = Town()
    town.sides = town.grid(3, 400)
    return town


def demand_after_run(town, point, **sections):
    instance = run(town.config([point], [(50, 0)], [(750, 0)], **sections))
    (row,) = layer("demand").itertuples()
    return row, instance.demand[0].stops


def test_a_point_snaps_along_its_street_and_not_to_the_nearest_junction(town):
    town.way((0, 400), (200, 60))
    row, stops = demand_after_run(town, (200, 25))
    assert (round(row.walk_m), len(stops)) == (25, 2)
    assert layer("routes")["km"][0] == pytest.approx(0.7, abs=1e-3)


@pytest.mark.parametrize(
    "tags",
    [
        {"highway": "motorway"},
        {"highway": "primary", "maxspeed": "90"},
        {"highway": "primary_link"},
        {"bridge": "yes"},
        {"tunnel": "yes"},
    ],
)
def test_there_is_no_stop_on_a_fast_road_ramp_bridge_or_tunnel(town, tags):
    town.tag(town.sides[(0, 400), (400, 400)], **tags)
    assert round(demand_after_run(town, (100, 395))[0].walk_m) == 100


def test_a_public_street_is_preferred_to_a_yard_within_reach(town):
    town.tag(town.sides[(0, 400), (400, 400)], highway="service")
    assert round(demand_after_run(town, (100, 395))[0].walk_m) == 100
    assert round(demand_after_run(town, (100, 395), network={"max_snap_m": 60})[0].walk_m) == 5


def test_a_fragment_that_no_bus_can_reach_gets_no_stop(town):
    town.way((100, 100), (200, 100))
    assert round(demand_after_run(town, (150, 95))[0].walk_m) == 95


@pytest.mark.parametrize(("apart_m", "stops"), [(30, 2), (150, 1)])
def test_a_divided_road_gets_a_stop_in_each_direction_if_they_are_close(folder, apart_m, stops):
    town = Town()
    town.way((0, 0), (800, 0), (800, apart_m), oneway="yes")
    town.way((800, apart_m), (0, apart_m), (0, 0), oneway="yes")
    row, found = demand_after_run(town, (400, apart_m + 10))
    assert len(found) == stops
    assert round(row.walk_m) == (apart_m + 10 if stops == 2 else 10)


@pytest.mark.parametrize(("side", "crosses"), [("right", False), ("left", True)])
def test_the_kerb_depends_on_the_side_of_the_traffic(town, side, crosses):
    """The bus heads east, and the point lies to the south."""
    assert demand_after_run(town, (200, -10), traffic={"side": side})[0].crosses_street == crosses


def test_points_at_one_spot_share_a_stop_and_its_dwell(town):
    run(town.config([(200, 10), (200, 10)], [(50, 0)], [(750, 0)], bus={"dwell_minutes": 1}))
    (stop,) = layer("stops").itertuples()
    assert stop.boarding == 20
    assert layer("routes")["minutes"][0] == pytest.approx(1.4 + 1, abs=0.01)


def test_points_too_far_from_a_street_are_all_named(town):
    with pytest.raises(InputError, match=r"(?s)\(C1\): 500 m from.*max_snap_m.*\(M1\): 400 m from"):
        run(town.config([(200, -500)], [(50, 0)], [(1200, 200)]), TO_INSTANCE)


@pytest.mark.parametrize("paths", ["shortest", "fastest", "bus"])
@pytest.mark.parametrize("shortcuts_from", [0, 1000])
def test_matrices_agree_with_networkx_on_real_streets(monkeypatch, paths, shortcuts_from):
    monkeypatch.setattr(routing, "NODES_WORTH_SHORTCUTS", shortcuts_from)
    extract = fetch_extract(
        Network(file=pyrosm_extract("Helsinki.osm.pbf")), None, with_features=False
    )
    network = build_network(extract, Bus(), Traffic(paths=paths)).network
    graph = networkx.DiGraph()
    for state in range(len(network.arc)):
        for turn in range(*network.first_turn[state : state + 2]):
            minutes = network.minutes[state] + network.turn_minutes[turn]
            graph.add_edge(state, network.turn_target[turn], km=network.km[state], minutes=minutes)
            if paths == "bus":
                effort = network.effort[state] + network.turn_effort[turn]
                graph[state][network.turn_target[turn]]["effort"] = effort
    states = np.random.default_rng(1).choice(
        np.flatnonzero(network.phase == CORE), 40, replace=False
    )
    nodes = [routing.MatrixNode([Position(s, 0.0)], [Position(s, 0.0)]) for s in states]
    km, minutes = routing.Router(network, paths).matrices(nodes, threads=2)
    for row, source in enumerate(states):
        found = networkx.shortest_path(
            graph, source, weight={"shortest": "km", "fastest": "minutes", "bus": "effort"}[paths]
        )
        for matrix, key in ((km, "km"), (minutes, "minutes")):
            expected = [networkx.path_weight(graph, found[target], key) for target in states]
            assert matrix[row] == pytest.approx(expected, abs=1e-6)
