"""Every source gives the same network, and no download is trusted more than it deserves."""

import re
import socket
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import geopandas as gpd
import osmium
import osmnx
import pytest
import shapely

import ldfbrd
from harness.cities import TO_INSTANCE, run, write_config
from ldfbrd.config.loading import pyrosm_extract
from ldfbrd.config.schema import Network
from ldfbrd.errors import DownloadError, InputError
from ldfbrd.osm.extract import load_streets
from ldfbrd.osm.file import read_osm_file
from ldfbrd.osm.sources import fetch_extract
from ldfbrd.osm.web import WebService
from ldfbrd.project import create_project
from tests.servers import Server, match, nominatim, overpass
from tests.towns import Town, assert_same_matrices

PLACES = ([(150, 10), (290, 150), (420, 95)], [(50, 5)], [(50, 295)])


@pytest.fixture
def town(folder):
    town = Town()
    town.sides = sides = town.grid(4, 100)
    town.tag(sides[(100, 0), (100, 100)], oneway="yes")
    town.tag(sides[(200, 100), (200, 200)], oneway="-1", maxspeed="20")
    town.tag(sides[(0, 100), (0, 200)], access="no")
    town.way((300, 100), (350, 120), (400, 100), (450, 100), name="Bend")
    town.way((0, 0), (100, 100), highway="footway")
    return town


def download(town, server, **network):
    return town.config(*PLACES, network={"file": None, "overpass_url": server.url} | network)


def cached():
    return list(Path("resources/cache").glob("*/*.gz"))


def test_a_download_gives_the_same_matrices_as_the_file_in_helsinki(folder, waits):
    create_project(folder)
    config = ldfbrd.load_config("config/helsinki.yaml")
    area = config.network.model_copy(update={"bbox": (24.9355, 60.164, 24.9534, 60.179)})
    from_file = run(config.model_copy(update={"network": area}), TO_INSTANCE)
    with Server(overpass(pyrosm_extract("Helsinki.osm.pbf"))) as server:
        live = area.model_copy(update={"file": None, "overpass_url": server.url})
        downloaded = run(config.model_copy(update={"network": live}), TO_INSTANCE)
    # The middle of a building may be rounded either way, by a centimetre.
    assert_same_matrices(downloaded, from_file, tolerance=2e-5)
    assert len(load_streets(Path("results/helsinki/work/streets.json")).restrictions) > 30
    assert all(request.agent.startswith("ldfbrd/") for request in server.requests)


def test_pbf_and_unsorted_xml_give_the_same_matrices(town):
    from_xml = run(town.config(*PLACES), TO_INSTANCE)
    with osmium.SimpleWriter("town.osm.pbf") as writer:
        osmium.apply("town.osm", writer)
    lines = Path("town.osm").read_text().splitlines()
    Path("unsorted.osm").write_text("\n".join([*lines[:2], *lines[-2:1:-1], lines[-1]]))
    for file in ("town.osm.pbf", "unsorted.osm"):
        assert_same_matrices(
            run(town.config(*PLACES, network={"file": file}), TO_INSTANCE), from_xml
        )


@pytest.mark.parametrize("form", ["plain", "simplified", "projected"])
def test_graphml_gives_the_same_matrices(town, form):
    from_xml = run(town.config(*PLACES), TO_INSTANCE)
    graph = osmnx.graph_from_xml("town.osm", simplify=False)
    if form != "plain":
        graph = osmnx.simplify_graph(graph)
    osmnx.save_graphml(osmnx.project_graph(graph) if form == "projected" else graph, "town.graphml")
    from_graph = run(town.config(*PLACES, network={"file": "town.graphml"}), TO_INSTANCE)
    assert_same_matrices(from_graph, from_xml, tolerance=1e-6)


@pytest.mark.parametrize("key", [None, "bbox", "boundary", "place"])
def test_each_way_of_naming_the_area(town, waits, key):
    from_file = run(town.config(*PLACES), TO_INSTANCE)
    box = shapely.box(*town.lon_lat((-20, -20)), *town.lon_lat((470, 320)))
    gpd.GeoSeries([box], crs=4326).to_crs(3857).to_file("border.gpkg")
    names = nominatim({"Town & Co": [match("Town", *box.centroid.coords[0], box)]})
    with Server(overpass("town.osm")) as server, Server(names) as places:
        areas = {"bbox": list(box.bounds), "boundary": "border.gpkg", "place": "Town & Co"}
        config = download(
            town, server, nominatim_url=places.url, **({key: areas[key]} if key else {})
        )
        assert_same_matrices(run(config, TO_INSTANCE), from_file)
    assert_same_matrices(run(config, TO_INSTANCE), from_file)  # the servers are gone


@pytest.mark.parametrize(
    ("matches", "expected"),
    [
        ([], "was not found"),
        ([match("Town Hall", 10, 50)], "is a point or a line on the map (Town Hall)"),
        ([match("Here", 10, 50), match("There", 0, 0, shapely.box(0, 0, 0.1, 0.1))], "is a point"),
        ([match("Province", 10, 50, shapely.box(8, 48, 12, 52))], "far more than a city"),
    ],
)
def test_a_place_that_is_no_town_is_explained(town, matches, expected):
    with (
        Server(nominatim({"X": matches})) as server,
        pytest.raises(InputError, match=re.escape(expected)),
    ):
        run(download(town, server, place="X", nominatim_url=server.url), ["fetch_streets"])
    assert len(server.requests) == 1


@pytest.mark.parametrize("before", [[], [None]], ids=["streets", "restrictions"])
@pytest.mark.parametrize("fault", ["partial", "html", 400])
def test_a_bad_reply_is_an_error_and_is_never_cached(town, waits, before, fault):
    with Server(overpass(town.write("town.osm")), [*before, fault]) as server:
        with pytest.raises(DownloadError, match=r"set network\.file"):
            run(download(town, server), ["fetch_streets"])
        assert len(cached()) == len(server.requests) - 1 == len(before)
        assert not Path("results/town/work/streets.json").exists()
        run(download(town, server), ["fetch_streets"])
    assert len(server.requests) == 3


@pytest.mark.parametrize(
    ("fault", "least_wait"),
    [
        (429, 30),
        (504, 30),
        ({"Retry-After": 90}, 90),
        ("drop", 3),
        ("cut", 3),
        ("short", 3),
        ("timeout", 30),
        ("duplicate_query", 180),
    ],
)
def test_a_passing_fault_is_retried_after_a_wait(town, waits, fault, least_wait):
    from_file = run(town.config(*PLACES), TO_INSTANCE)
    with Server(overpass("town.osm"), [fault, None, fault]) as server:
        assert_same_matrices(run(download(town, server), TO_INSTANCE), from_file)
    assert len(server.requests) == 4
    assert sum(wait >= least_wait for wait in waits) == 2


@pytest.mark.parametrize(
    ("fault", "requests"), [(429, 4), (504, 4), ("drop", 4), ({"Retry-After": 9000}, 1)]
)
def test_retries_end_by_offering_the_local_file_route(town, waits, fault, requests):
    with (
        Server(overpass(town.write("town.osm")), [fault] * 50) as server,
        pytest.raises(DownloadError, match=r"download a \.osm\.pbf file"),
    ):
        run(download(town, server), ["fetch_streets"])
    assert (len(server.requests), cached()) == (requests, [])


def test_a_damaged_cache_is_downloaded_again(town, waits, caplog):
    with Server(overpass(town.write("town.osm"))) as server:
        first = run(download(town, server), TO_INSTANCE)
        for path in cached():
            path.write_bytes(path.read_bytes()[:40])
        assert_same_matrices(run(download(town, server), TO_INSTANCE), first)
    assert "is damaged" in caplog.text


def test_a_download_leaves_osmnx_and_the_resolver_as_they_were(town, waits):
    before = dict(vars(osmnx.settings)), socket.getaddrinfo
    with Server(overpass(town.write("town.osm"))) as server:
        run(download(town, server), ["fetch_streets"])
    assert (vars(osmnx.settings), socket.getaddrinfo) == before


def test_runs_that_share_a_cache_take_turns(folder, waits):
    active, overlaps = [], []

    def request():
        active.append(None)
        sum(range(300_000))
        overlaps.append(len(active))
        return [active.pop()]

    def fetch(key):
        return WebService("Overpass", "unused", folder, "").fetch(str(key), request)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(fetch, range(8)))
    assert overlaps == [1] * 8


def test_a_file_is_cut_to_the_area_as_it_is_read(town):
    town.grid(10, 100, origin=(20_000, 0))
    area = shapely.box(*town.lon_lat((-20, -20)), *town.lon_lat((470, 320)))
    extract = read_osm_file(town.write("town.osm"), area, with_features=True)
    assert (len(extract.positions), len(extract.ways)) == (19, 26)


@pytest.mark.parametrize("ending", [".osm.pbf", ".osm", ".osm.gz", ".osm.bz2"])
def test_a_file_opens_under_any_letters_and_in_upper_case(town, ending):
    with osmium.SimpleWriter(f"copy{ending}") as writer:
        osmium.apply(town.write("town.osm"), writer)
    Path("Müller 南京").mkdir()
    path = Path(f"copy{ending}").rename(f"Müller 南京/TÖÖLÖ{ending.upper()}")
    assert len(fetch_extract(Network(file=path), None, with_features=False).ways) == 26


def test_tags_with_any_characters_survive_reading(town):
    name = "100% a=b, c@d\n<奥体> 😀"
    town.tag(1, name=name)
    assert (
        read_osm_file(town.write("town.osm"), None, with_features=False).ways[0].tags["name"]
        == name
    )


@pytest.mark.parametrize(
    ("file", "content", "expected"),
    [
        ("cut.osm.pbf", pyrosm_extract("test.osm.pbf").read_bytes()[:60_000], "may be incomplete"),
        ("page.osm", b"<html></html>", "cannot be read as OSM data"),
        ("odd.graphml", b"<graph", "cannot be read as an OSMnx graph"),
        ("roads.shp", b"", "Give a .osm.pbf, .osm or .graphml file"),
        ("far.osm.pbf", pyrosm_extract("test.osm.pbf").read_bytes(), "has no streets in the study"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unusable_street_file_is_explained(town, file, content, expected):
    Path(file).write_bytes(content)
    with pytest.raises(InputError, match=expected):
        run(town.config(*PLACES, network={"file": file}), ["fetch_streets"])


def test_addresses_alone_give_no_area_to_download(folder):
    config = write_config(["a"], ["b"], ["c"], network={"overpass_url": "http://127.0.0.1:9"})
    with pytest.raises(InputError, match="No row of the tables has coordinates"):
        run(config, ["fetch_streets"])


def test_a_station_that_is_an_area_is_among_the_mapped_stations(town):
    town.block((120, 120), 60, 40, railway="station", building="train_station", name="Central")
    network = Network(file=town.write("town.osm"))
    (station,) = fetch_extract(network, None, with_features=False, land=["stations"]).parcels
    assert station.tags == {"railway": "station", "name": "Central"}
    assert station.shape.coords[0] == pytest.approx(town.lon_lat((150, 140)), abs=1e-6)
