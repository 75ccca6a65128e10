"""What keeps a point from its nearest street, and what the planner is told of it."""

import pytest

from harness.cities import layer, run
from ldfbrd.errors import InputError
from ldfbrd.osm.extract import load_streets
from ldfbrd.places.place import Place, Places
from ldfbrd.stages.results import Results
from ldfbrd.stops.numbering import find_stops
from ldfbrd.streets.building import build_network
from ldfbrd.walking.building import build_footpaths
from tests.servers import Server, overpass
from tests.towns import Town

CENTRE, STATION = (100, 0), (700, 0)


@pytest.fixture
def town(folder):
    town = Town()
    town.grid(3, 400)
    return town


def stops_of(town, point, centre=CENTRE, **sections):
    """Return the point's stops, each as its walk and its street."""
    config, extract = town.config([], [], [], **sections), town.extract()
    network = build_network(extract, config.bus, config.traffic).network
    places = (
        [Place(name, name, "", lon_lat=town.lon_lat(xy), passengers=10)]
        for name, xy in (("C", point), ("D", centre), ("M", STATION))
    )
    footpaths = config.walking.max_m and build_footpaths(extract, network.crs)
    stops = find_stops(network, Places(*places), config, footpaths)
    edges = [network.arc[stops.nodes[b.node].arrivals[0].state] // 2 for b in stops.demand["C"]]
    return {
        (round(boarding.walk_m), str(network.name[edge]))
        for boarding, edge in zip(stops.demand["C"], edges, strict=True)
    }


@pytest.mark.parametrize("walking", [{}, {"max_m": 300, "choices": 1}])
@pytest.mark.parametrize(
    ("tags", "walk_m"),
    [
        ({"waterway": "canal"}, 150),
        ({"railway": "rail"}, 150),
        ({"highway": "motorway"}, 150),
        ({"railway": "rail", "tunnel": "yes"}, 50),
        ({"railway": "tram"}, 50),
    ],
)
def test_a_walk_does_not_cross_water_a_railway_or_a_motorway(town, walking, tags, walk_m):
    town.way((20, 25), (380, 25), **{"highway": ""} | tags)
    assert min(stops_of(town, (150, 50), walking=walking))[0] == walk_m


def test_a_footbridge_crosses_water_and_with_none_the_planner_is_told(town, caplog):
    town.way((-300, -25), (1100, -25), highway="", natural="water")
    assert stops_of(town, (400, -100)) == {(100, "")}
    assert "a motorway lies between 1 point and every street" in caplog.text
    town.way((0, 0), (0, -50), highway="footway", bridge="yes")
    town.way((0, -50), (400, -50), highway="footway")
    assert min(stops_of(town, (400, -100), walking={"max_m": 600}))[0] == 50 + 400 + 50 + 40


@pytest.mark.parametrize(
    ("tags", "barrier", "expected"),
    [
        ({"maxweight": "7.5"}, {}, r"cut off by way 13 \(Old Bridge: weight limit\)"),
        ({"access": "destination"}, {}, r"cut off by way 13 \(Old Bridge: no through traffic\)"),
        ({}, {"barrier": "bollard"}, r"cut off by way 13 \(Old Bridge: bollard at node 10\)"),
        ({"oneway": "yes"}, {}, "not one that a bus can both reach and leave"),
    ],
)
def test_the_way_that_cuts_off_a_district_is_named(town, tags, barrier, expected):
    town.way((800, 400), (1000, 400), (1200, 400), name="Old Bridge", **tags)
    town.node((1000, 400), **barrier)
    town.grid(3, 100, origin=(1200, 400))
    with pytest.raises(InputError, match=expected):
        stops_of(town, (1350, 590))


def test_it_is_named_too_where_the_points_are_only_skipped(town, caplog):
    town.way((800, 400), (1200, 400), maxheight="2")
    town.grid(2, 100, origin=(1200, 400))
    config = town.config([(1250, 490), (1290, 450), (200, 5)], [CENTRE], [STATION])
    config = config.model_copy(
        update={"demand": config.demand.model_copy(update={"skip_unreachable": True})}
    )
    run(config, ["fetch_streets", "build_network", "locate_places"])
    assert "20 passengers left out (C1, C2): the nearest road is cut off by way 13" in caplog.text


@pytest.mark.parametrize(
    ("tags", "traffic", "expected"),
    [
        ({"highway": "trunk", "maxspeed": "100"}, {}, "too fast a road"),
        ({"highway": "primary"}, {}, "where a main road ends"),
        ({}, {"paths": "bus"}, "set traffic.dead_end_u_turns: true"),
    ],
)
def test_a_point_far_up_a_road_with_no_place_to_turn(town, tags, traffic, expected):
    town.way((800, 400), (1800, 400), **tags)
    with pytest.raises(InputError, match=f"500 m from .* {expected}"):
        stops_of(town, (1300, 410), traffic=traffic)


def test_the_edge_of_the_data_is_named(town):
    town.way((800, 400), (1800, 400))
    town.ways[-1][0].append(999)
    with pytest.raises(InputError, match="edge of the street data"):
        stops_of(town, (1300, 410))
    town.way((0, 1500), (800, 1500))  # which may join the rest beyond the edge
    town.ways[-1][0].append(998)
    with pytest.raises(InputError, match="edge of the street data"):
        stops_of(town, (400, 1510))


def test_a_bus_that_sets_out_from_such_a_road_calls_on_its_way(town):
    town.way((800, 400), (1800, 400), highway="primary", name="Spur")
    assert stops_of(town, (1300, 410), centre=(1500, 400)) == {(10, "Spur")}
    with pytest.raises(InputError, match="where a main road ends"):
        stops_of(town, (1300, 410), centre=(1200, 400))


def test_a_long_dead_end_gets_a_stop_at_its_mouth(town):
    town.way((400, 0), (400, -2000), name="Lane")
    assert (10 + 110 + 5, "") in stops_of(town, (410, -110), walking={"max_m": 130})


def test_bus_paths_offer_the_nearest_main_roads_and_the_mouth(folder):
    town = Town()
    town.way((0, 0), (200, 0), (800, 0), highway="primary", name="South")
    town.way((0, 0), (0, 200), (0, 500), highway="tertiary", name="West")
    town.way((0, 200), (200, 200), (800, 200), name="Street")
    town.way((200, 0), (200, 200), (200, 500), (0, 500), name="Cross")
    town.way((800, 0), (800, 200))
    found = stops_of(town, (150, 210), traffic={"paths": "bus"}, walking={"max_m": 400})
    assert found >= {(10, "Street"), (10 + 150 + 5, "West"), (10 + 50 + 200 + 5, "South")}


def test_a_download_has_the_bus_routes_and_water_and_an_older_cache_still_serves(
    town, waits, monkeypatch, caplog
):
    shore = town.way((20, 20), (380, 20), (380, 30), (20, 20), highway="")
    town.relations.append(([("way", shore, "outer")], {"type": "multipolygon", "natural": "water"}))
    town.relations.append(([("way", 2, "")], {"type": "route", "route": "bus"}))

    def fetched(**network):
        run(town.config([(150, 50)], [CENTRE], [STATION], network=network), ["fetch_streets"])
        extract = load_streets(Results("town").streets)
        return extract.bus_ways, extract.obstacles

    from_file = fetched()
    assert (from_file[0], len(from_file[1])) == ({2}, 3)
    with Server(overpass("town.osm")) as server:
        live = {"file": None, "overpass_url": server.url}
        assert fetched(**live) == from_file
        with monkeypatch.context() as earlier:
            for part in ("_obstacles", "_bus_routes", "_on_foot"):
                earlier.setattr(f"ldfbrd.osm.overpass.{part}", lambda box: "")
            fetched(**live, cache="old")
    assert fetched(**live, cache="old") == (set(), [])
    assert "downloaded by an earlier release" in caplog.text


def test_u_turns_and_costly_points_are_in_the_layers_and_the_report(town, caplog):
    town.way((400, 0), (400, -2000), name="Lane <b>")
    config = town.config([(410, -110)], [CENTRE], [STATION], solver={"method": "mip"})
    run(config)
    run(config, ["export_report"])
    (turn,) = layer("u_turns").itertuples()
    assert (turn.route_id, turn.at_km, turn.way_id, turn.turning_place) == ("R1", 2.3, 13, False)
    assert "C1, with 10 passengers, adds 4.0 km to R1 (87% of it), at a cost of 4.00" in caplog.text
    report = Results("town").report.read_text(encoding="utf-8")
    assert "<td>Lane &lt;b&gt;</td>" in report
    assert 'id="costly"' in report
