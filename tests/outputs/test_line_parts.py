"""Coverage, names and the folding of two directions, each on its own."""

import json
from pathlib import Path
from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pytest
import shapely

from harness.cities import run
from ldfbrd.osm.file import read_osm_file
from ldfbrd.outputs.cartography.lanes import stretches_of
from ldfbrd.outputs.layers.coverage import Coverage
from ldfbrd.outputs.names import Namer, line_names, told_apart
from ldfbrd.places.place import Place
from tests.outputs.line_town import line_config, streets
from tests.servers import Server, overpass
from tests.towns import Town

CRS = "+proj=aeqd +lon_0=10 +lat_0=50 +ellps=WGS84"


def frame(shapes, **fields):
    return gpd.GeoDataFrame(fields, geometry=list(shapes), crs=CRS)


@pytest.fixture
def coverage(tmp_path):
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
    ids, lines = ["A", "B"], [shapely.LineString([(x, 0), (0, 0)]) for x in (1000, 1100)]
    layers = {
        "routes": frame(lines, route_id=ids, wait_minutes=[5, 15]),
        "stops": frame(shapely.points([(1000, 0), (1100, 0)]), route_id=ids, ride_minutes=[3, 4]),
        "return_stops": frame(shapely.points([(1300, 0), (1100, 0)]), route_id=ids),
    }
    extract = read_osm_file(town.write(tmp_path / "town.osm"), None, with_features=False)
    return Coverage(rows, layers, extract)


def test_coverage_needs_both_directions_of_one_line_along_the_footpaths(coverage):
    rows = coverage.layer(400, 80).set_index("id")
    assert list(rows.index[rows["status"] == "covered"]) == ["between", "close"]
    assert list(rows.index[rows["status"] == "not covered"]) == ["one way", "behind"]
    assert rows.loc["between", "route_id"] == "A"
    assert rows.loc["between", "minutes"] == pytest.approx(200 / 80 + 5 + 3, abs=1e-3)
    assert rows.loc["close", "minutes"] == pytest.approx(300 / 80, abs=1e-3)
    assert list(coverage.layer(420, 80)["route_id"][:2]) == ["A", "B"]


def test_a_walk_inside_a_gathered_point_counts(coverage):
    points = [Place(name, "", lon_lat=Town().lon_lat((1000, 0))) for name in ("P#1", "Q")]
    fields = {"walk_m": [0, 55], "route_id": ["A", "A"], "part_of": ["P", None]}
    walks = coverage.door_walks_m(points, fields)
    assert walks == pytest.approx([(1 * 200 + 3 * 320) / 4, 55], abs=0.1)


def test_stops_are_named_by_their_corner_and_lines_by_their_ends():
    lines = [[(0, 0), (3000, 0)], [(500, 0), (500, 900)], [(2000, 0), (2000, 900)]]
    network = SimpleNamespace(
        crs=CRS, name=np.array(["Main", "Side", ""]), lines=shapely.linestrings(lines)
    )
    namer = Namer(network, [("Hilltop", *Town().lon_lat((500, 1000)))])
    stops = {(560, 0): "Main", (1500, 0): "Main", (2000, 200): "", (2000, 800): ""}
    names = [namer.stop(shapely.Point(xy), street) for xy, street in stops.items()]
    assert names == ["Main / Side", "Main", "Near Main", ""]
    ends = shapely.points([(500, 500), (500, 900), (2000, 100)])
    assert namer.ends(ends, ["Side", "Side", ""]) == ["Side", "Hilltop", "Main"]
    assert namer.streets_along(shapely.LineString([(500, 900), (500, 0), (0, 0)])) == [
        "Side",
        "Main",
    ]
    names = line_names([("X", "S"), ("X", "S"), ("Y", "S")], [["Main", "A"], ["Main", "B"], ["C"]])
    assert [name.replace("\N{EN DASH}", "-") for name in names] == [
        "X - S via A", "X - S via B", "Y - S",
    ]  # fmt: skip
    spots = shapely.points([(0, 0), (900, 0), (20, 0), (0, 0)])
    assert told_apart(["M", "M", "M", "N"], spots) == ["M (1)", "M (2)", "M (1)", "N"]


@pytest.mark.parametrize(("afar", "home_m"), [(False, 800 + 400 + 40), (True, 800)])
def test_the_way_home_is_drawn_only_where_it_leaves_the_way_in(afar, home_m):
    """It has a street of its own for one block, and later the other half of a divided road."""
    way_in = [(2000, 0), (300, 0), (300, -100), (300, 0), (0, 0)]
    home = [(0, 0), (500, 0), (500, 200), (900, 200), (900, 0), (1200, 0), (1200, 20), (1600, 20)]
    home += [(1600, 0), (2000, 0)]
    layers = {"routes": frame([shapely.LineString(way_in)])}
    layers["return_routes"] = frame([shapely.LineString(home)])
    (inward,), (homeward,) = stretches_of(layers, "right", afar=afar).values()

    def metres(stretches):
        return sum(shapely.LineString(stretch.xy).length for stretch in stretches)

    assert metres(inward) == pytest.approx(2100)  # the dead end only once
    assert metres(homeward) == pytest.approx(home_m)
    assert metres(s for s in inward if s.one_way) == pytest.approx(330 if afar else 800, abs=15)
    assert {stretch.offset for stretch in (*inward, *homeward)} == {0}


def test_a_server_is_asked_for_neighbourhoods_only_for_lines(folder, waits):
    with Server(overpass(streets().write("served.osm"))) as server:
        network = {"file": None, "overpass_url": server.url, "margin_m": 1000}
        run(line_config(network=network), ["fetch_streets"])
        names = json.loads(Path("results/town/work/names.json").read_bytes())
        assert [name for name, *_ in names["neighbourhoods"]] == ["Millside"]
        asked = len(server.requests)
        run(streets().config(*[[(500, 0)]] * 3, network=network), ["fetch_streets"])
    assert not [request for request in server.requests[asked:] if "suburb" in str(request)]
