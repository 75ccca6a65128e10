"""The folding of a line's two directions, and what is downloaded for lines."""

import json
from pathlib import Path

import geopandas as gpd
import pytest
import shapely

from harness.cities import run
from ldfbrd.outputs.cartography.parallel_lines import stretches_of
from tests.outputs.line_town import line_config, streets
from tests.servers import Server, overpass

CRS = "+proj=aeqd +lon_0=10 +lat_0=50 +ellps=WGS84"


def frame(shapes, **fields):
    return gpd.GeoDataFrame(fields, geometry=list(shapes), crs=CRS)


@pytest.mark.parametrize(("afar", "home_m"), [(False, 800 + 400 + 40), (True, 800)])
def test_the_way_home_is_drawn_only_where_it_leaves_the_way_in(afar, home_m):
    """It has a street of its own for one block, and later the other half of a divided road."""
    way_in = [(2000, 0), (300, 0), (300, -100), (300, 0), (0, 0)]
    home = [(0, 0), (500, 0), (500, 200), (900, 200), (900, 0), (1200, 0), (1200, 20), (1600, 20)]
    home += [(1600, 0), (2000, 0)]
    layers = {"routes": frame([shapely.LineString(way_in)])}
    layers["return_routes"] = frame([shapely.LineString(home)], km=[2.44], turn_km=[0.0])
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
