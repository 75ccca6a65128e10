"""Zones and rasters are spread before the catchment is cut, and raw rows may have gaps."""

import math
import zipfile
from pathlib import Path

import numpy as np
import pytest
import rasterio
import shapely
from rasterio.transform import Affine

from harness.cities import layer, run, write_csv
from ldfbrd.errors import InputError
from ldfbrd.gis.coordinates import WGS84, metres_between, transform
from ldfbrd.places.place import Places
from ldfbrd.stages.results import Results
from ldfbrd.stages.validation import validate
from tests.servers import Server, overpass
from tests.towns import Town

TO_PLACES = ("fetch_streets", "build_network", "locate_places")


@pytest.fixture
def town(folder):
    town = Town()
    town.grid(6, 400)
    return town


def city(town, demand, **sections):
    """The station is in the middle of the town, which is 2 km square."""
    return town.config([], [(1200, 1200)], [(1000, 1000)], demand=demand, **sections)


def zones(town, *boxes):
    """Each zone is its west, south, east and north, and its people."""
    rows = [
        (f"Z{n}", people, shapely.Polygon(map(town.lon_lat, shapely.box(*box).exterior.coords)).wkt)
        for n, (*box, people) in enumerate(boxes, 1)
    ]
    return write_csv("zones.csv", "id,passengers,wkt", rows) | {"aggregate_m": 200}


def sources(config):
    run(config, TO_PLACES)
    return Places.load(Results("town").sources).demand


def people(rows, **fields):
    return sum(r.passengers for r in rows if all(getattr(r, k) == v for k, v in fields.items()))


def test_a_zone_loses_to_the_catchment_what_its_area_does(town):
    demand = zones(town, (-4000, -4000, 6000, 6000, 10_000), (400, 400, 500, 500, 7))
    rows = sources(city(town, demand | {"min_station_m": 400, "max_station_m": 900}))
    assert people(rows, id="Z1") == pytest.approx(10_000)
    each_m2 = 1e-4
    near = people(rows, left_out="within walking distance of a station")
    assert near == pytest.approx(each_m2 * math.pi * 400**2, rel=0.1)  # in pieces of 100 m
    ring = people(rows, id="Z1", left_out="")
    assert ring == pytest.approx(each_m2 * math.pi * (900**2 - 400**2), rel=0.05)
    assert [(r.passengers, r.located_by) for r in rows if r.id == "Z2"] == [(7, "geometry")]
    assert people(Places.load(Results("town").places).demand) == pytest.approx(ring + 7)


def test_its_people_go_to_its_homes_by_floor_area(town):
    town.block((20, 20), 20, 20, building="apartments", **{"building:levels": "3"})
    town.block((820, 20), 20, 20, building="house", **{"building:levels": "1"})
    town.block((420, 20), 60, 60, building="warehouse")
    town.block((1620, 20), 10, 10, building="house", **{"building:levels": "1"})
    boxes = (0, 0, 1000, 1000, 100), (1000, 0, 2000, 1000, 500), (0, 1000, 1000, 2000, 30)
    rows = sources(city(town, zones(town, *boxes)))
    housed = sorted((r.id, r.passengers) for r in rows if r.located_by == "zone_home")
    # One small house cannot be all that the second zone's 500 people have.
    assert [n for _, n in housed] == pytest.approx([25, 75, 50], rel=0.01)
    assert [people(rows, id=name) for name in ("Z1", "Z2", "Z3")] == pytest.approx([100, 500, 30])


def test_those_who_live_beyond_the_map_are_not_moved_onto_it(town):
    town.block((1900, 20), 40, 40, building="apartments")
    rows = sources(city(town, zones(town, (1300, 0, 5300, 400, 100))))
    assert people(rows, located_by="zone_home") == pytest.approx(25, abs=1)
    assert people(rows, left_out="too far from a street") == pytest.approx(75, abs=1)


def test_without_gathering_a_wide_zone_is_announced(town, caplog):
    run(city(town, zones(town, (0, 0, 900, 900, 9)) | {"aggregate_m": None}), TO_PLACES)
    assert "Set demand.aggregate_m to spread" in caplog.text


def test_zones_are_spread_evenly_if_only_the_streets_are_cached(town, waits, caplog):
    middle = write_csv("d.csv", "lon,lat,passengers", [(*town.lon_lat((500, 500)), 9)])
    with Server(overpass(town.write("town.osm"))) as server:
        network = {"file": None, "overpass_url": server.url}
        run(city(town, middle | {"aggregate_m": 200}, network=network), ["fetch_streets"])
    rows = sources(city(town, zones(town, (0, 0, 1000, 1000, 9)), network=network))
    assert people(rows, located_by="zone_area") == pytest.approx(9)
    assert "buildings could not be downloaded" in caplog.text


def raster(town, crs, size, values, *, cells=None, file="pop.tif", **profile):
    """Write `values` around the station, in the middle of a file of `cells` by `cells`."""
    cells, side = cells or len(values), len(values)
    x, y = transform(town.lon_lat((1000, 1000)), WGS84, crs)[0]
    place = Affine(size, 0, x - size * cells / 2, 0, -size, y + size * cells / 2)
    profile |= {"width": cells, "height": cells, "count": 1, "dtype": "float32", "tiled": True}
    with rasterio.open(file, "w", crs=crs, transform=place, sparse_ok=True, **profile) as written:
        span = ((cells - side) // 2, (cells + side) // 2)
        written.write(np.float32(values), 1, window=(span, span))
    return {"file": file, "aggregate_m": 250}


@pytest.mark.parametrize(("crs", "size"), [("ESRI:54009", 100), (WGS84, 0.001), ("EPSG:3035", 500)])
def test_a_raster_is_read_in_any_crs_without_its_no_data(town, crs, size):
    values = [[0, 7777, np.nan, 0], [-200, 10, 20, 0], [0, 30, 40, 3e38], [0, 0, 0, 0]]
    rows = sources(city(town, raster(town, crs, size, values, nodata=7777) | {"share": 0.5}))
    assert people(rows, left_out="") == pytest.approx(50)
    assert (len(rows) > 4) == (size == 500)
    # The fullest cell is to the south-east.
    lon, lat = np.mean([row.lon_lat for row in rows if row.id == "r2c2"], axis=0)
    assert lon > town.lon_lat((1000, 1000))[0]
    assert lat < town.lon_lat((1000, 1000))[1]


def test_of_a_countrys_raster_only_the_window_is_read(town):
    """Whole, its 2,500 million cells would take 10 GB."""
    demand = raster(town, "EPSG:3035", 100, np.ones((40, 40)), cells=50_000)
    with zipfile.ZipFile("pop.zip", "w") as archive:
        archive.write("pop.tif")
        archive.writestr("metadata.xlsx", "")
    town.node((1000, 1000), name="Central", railway="station")
    config = town.config(
        [], [(1200, 1200)], [], demand=demand | {"file": "pop.zip", "max_station_m": 800},
        stations=write_csv("named.csv", "name", [["Central"]]),
    )  # fmt: skip
    rows = sources(config)
    assert people(rows, left_out="") == pytest.approx(math.pi * 8**2, rel=0.05)
    assert metres_between([r.lon_lat for r in rows], town.lon_lat((1000, 1000))).max() < 900


def test_a_raster_of_somewhere_else_is_explained(town):
    with pytest.raises(InputError, match=r"pop\.tif does not cover the stations"):
        run(city(town, raster(Town(30, -3), WGS84, 0.01, np.ones((4, 4)))), TO_PLACES)


def test_raw_rows_with_gaps_are_left_out_and_counted(town, caplog):
    here = town.lon_lat((400, 410))
    good = [(*here, "", 1)] * 11
    no_position = [("", "", "", 2), ("NA", "NA", "", 2), (0, 0, "", 2), (-999, -999, "", 2)]
    no_position += [(here[0], "", "", 2), ("", "", "Nowhere 1", 2)]
    no_count = [(*here, "", cell) for cell in ("", "n/a", -99999, "<5", "-3.4028235e+38")]

    def config(rows, **keys):
        demand = write_csv("raw.csv", "lon,lat,address,passengers", rows) | {"aggregate_m": 200}
        return city(town, demand | keys)

    run(config(good + no_position + no_count))
    assert list(layer("demand")["passengers"]) == [11]
    assert layer("sources")["left_out"].value_counts().to_dict() == {
        "no position": 6,
        "no count": 5,
    }
    assert "left out 6 rows with no position, and 12.0 of 23.0 passengers" in caplog.text
    with pytest.raises(InputError, match=r"4 with no count, starting at row 5\. At most 50%"):
        run(config(good[:3] + no_count), TO_PLACES)


@pytest.mark.parametrize("file", ["town.osm", None])
@pytest.mark.parametrize(
    ("count", "keys", "sections"),
    [(1e6, {}, {}), (1e6, {"aggregate_m": 100}, {}), (5000, {}, {"sweeps": {"bus_capacity": [1]}})],
)
def test_validate_refuses_demand_that_splits_into_too_many_points(
    town, file, count, keys, sections
):
    demand = write_csv("d.csv", "id,lon,lat,passengers", [("A", *town.lon_lat((400, 410)), count)])
    with pytest.raises(InputError, match="Split into busloads"):
        validate(city(town, demand | keys, network={"file": file}, **sections), "city.yaml")


def test_validate_reads_the_areas_of_a_city_that_is_yet_to_be_downloaded(town):
    Path("closed.geojson").write_text("{")
    config = town.config(
        *[[(0, 0)]] * 3, network={"file": None}, traffic={"closed_areas": "closed.geojson"}
    )
    with pytest.raises(InputError, match=r"closed\.geojson: cannot be read"):
        validate(config, "city.yaml")
