"""The water and railways that a map shows, in a study area of 2 by 2 km."""

import pytest
import shapely

from ldfbrd.gis.coordinates import WGS84, reproject
from ldfbrd.osm.extract import cut_to_area
from ldfbrd.osm.file import read_osm_file
from ldfbrd.osm.landmarks import is_landmark
from ldfbrd.osm.overpass import download
from tests.evaluation.made_up import CRS
from tests.servers import Server, overpass
from tests.towns import Town

ISLAND = [(1600, 300), (1800, 300), (1800, 500), (1600, 500), (1600, 300)]


@pytest.mark.parametrize("source", ["file", "download"])
def test_the_sea_and_a_lake_that_runs_on_beyond_the_area_are_filled_in(folder, waits, source):
    town = Town()
    town.grid(3, 200, origin=(600, 600))
    town.way((1500, -9000), (1500, -900), (1500, 900), highway="", natural="coastline")
    town.way((1500, 900), (1500, 2900), (1500, 9000), highway="", natural="coastline")
    town.way(*ISLAND, highway="", natural="coastline")
    far = [(-900, 500), (-20_000, 500), (-20_000, 1500), (-900, 1500)]
    banks = [[far[0], (300, 500), (300, 1500), far[-1]], far]
    members = [("way", town.way(*bank, highway=""), "outer") for bank in banks]
    town.relations.append((members, {"type": "multipolygon", "natural": "water"}))
    area = shapely.box(*town.lon_lat((0, 0)), *town.lon_lat((2000, 2000)))
    if source == "file":
        extract = read_osm_file(town.write("town.osm"), area, with_features=False)
    else:
        with Server(overpass(town.write("town.osm"))) as server:
            extract = download(area, server.url, folder, with_features=False)
    layers, shapes = zip(*cut_to_area(extract, area).landmarks, strict=True)
    assert layers == ("water", "water")
    assert sorted(reproject(shape, WGS84, CRS).area for shape in shapes) == pytest.approx(
        [300 * 1000, 500 * 2000 - 200 * 200], rel=0.01
    )


def test_a_bank_that_breaks_off_in_the_middle_stays_a_line(folder):
    town = Town()
    town.grid(3, 1000)
    town.way((1500, -100), (1500, 900), highway="", natural="coastline")
    extract = cut_to_area(read_osm_file(town.write("town.osm"), None, with_features=False), None)
    assert [one.layer for one in extract.landmarks] == ["waterways"]


@pytest.mark.parametrize(
    ("tags", "is_drawn"),
    [
        ({"railway": "subway"}, True),
        ({"railway": "subway", "tunnel": "yes"}, False),
        ({"railway": "rail", "location": "underground"}, False),
        ({"railway": "rail", "bridge": "yes"}, True),
        ({"landuse": "reservoir"}, True),
        ({"landuse": "reservoir", "covered": "yes"}, False),
        ({"natural": "water", "man_made": "reservoir_covered"}, False),
    ],
)
def test_what_is_underground_or_roofed_over_is_not_drawn(tags, is_drawn):
    assert is_landmark(tags) == is_drawn
