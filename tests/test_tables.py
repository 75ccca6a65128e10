import re

import geopandas as gpd
import pytest
import shapely

from ldfbrd.config.schema import CentreTable, DemandTable, Table
from ldfbrd.errors import InputError
from ldfbrd.places.tables import read_places

CLEAN = "id,name,lon,lat,passengers\n007,Töölö,24.94,60.17,12.5\nNA,,24.95,60.18,3\n"
EXPECTED = [("007", "Töölö", (24.94, 60.17), 12.5), ("NA", "", (24.95, 60.18), 3)]


@pytest.fixture
def read(folder):
    def reading(demand=CLEAN, centres="id,cost,lon,lat\nD,1,24.9,60.1", file="demand.csv", **keys):
        (folder / "centres.csv").write_text(centres)
        (folder / "stations.csv").write_text("id,lon,lat\nM,24.9,60.1")
        if demand is not None:
            (folder / file).write_bytes(demand if isinstance(demand, bytes) else demand.encode())
        tables = CentreTable(file="centres.csv"), Table(file="stations.csv")
        return read_places(DemandTable(file=file, **keys), *tables)

    return reading


def essentials(places):
    return [
        (p.id, p.name, tuple(round(c, 7) for c in p.lon_lat), p.passengers) for p in places.demand
    ]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\r\n" + CLEAN.replace(",", ";").replace("\n", "\r\n"),
        "Demand, 2024\n\n" + CLEAN + ",,,,\n\n",
        CLEAN.replace("id,name,lon,lat", "ID, Name ,Longitude,LATITUDE"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(read, content):
    assert essentials(read(content)) == EXPECTED


def test_a_legacy_encoding_is_asked_for_and_not_guessed(read):
    with pytest.raises(InputError, match=r"line 2: .*set demand\.encoding"):
        read(CLEAN.encode("cp1252"))
    assert essentials(read(CLEAN.encode("cp1252"), encoding="cp1252")) == EXPECTED


@pytest.mark.parametrize("file", ["demand.gpkg", "demand.shp", "demand.geojson"])
@pytest.mark.parametrize("radius", [0, 30])
def test_gis_points_and_polygons_in_any_crs(read, file, radius):
    ids, names, points, passengers = zip(*EXPECTED, strict=True)
    columns = {"id": ids, "name": names, "people": passengers}
    frame = gpd.GeoDataFrame(columns, geometry=shapely.points(points), crs=4326).to_crs(3067)
    (frame.set_geometry(frame.buffer(radius)) if radius else frame).to_file(file)
    places = read(None, file=file, columns={"passengers": "people"})
    assert essentials(places) == EXPECTED
    assert places.demand[0].located_by == "geometry"


def test_one_of_several_layers_must_be_named(read):
    for count, name in enumerate(("old", "new"), 1):
        columns = {"id": [4], "passengers": [count]}
        frame = gpd.GeoDataFrame(columns, geometry=[shapely.Point(24.9, 60.1)], crs=4326)
        frame.to_file("two.gpkg", layer=name, layer_options={"FID": "id"})
    with pytest.raises(InputError, match=r"old, new\. Name one in demand\.layer"):
        read(None, file="two.gpkg")
    (place,) = read(None, file="two.gpkg", layer="new").demand
    assert (place.id, place.passengers) == ("4", 2)


def test_x_and_y_are_read_in_their_crs(read):
    (place,) = read("id,x,y,passengers\nA,500000,6651411.19,1", crs="EPSG:32635").demand
    assert place.lon_lat == pytest.approx((27, 60), abs=1e-6)


def test_a_centres_optional_columns(read):
    rows = "id,cost,lon,lat,max_routes,required,stations\nA,1,24.9,60.1,2,Yes,M\nB,0,24.9,60.1,,,"
    found = [(c.max_routes, c.required, c.stations) for c in read(centres=rows).centres]
    assert found == [(2, True, ("M",)), (None, False, ())]


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("007,,24.9,60.1,1", "row 4 (007): row 2 has this id too"),
        (",,24.9,60.1,1", "row 4: the id is empty"),
        ("X,,24.9,60.1,-1", "row 4 (X): passengers is -1"),
        ("X,,24.9,60.1,", "passengers is empty"),
        ("X,,24.9,60.1,many", "passengers is 'many'"),
        ("X,,24.9,60.1,nan", "passengers is 'nan'"),
        ('X,,24.9,60.1,"1,200"', "could be a decimal or thousands"),
        ("X,,24.9,,1", "lat is empty"),
        ("X,,,,1", "has no location"),
        ("X,,60.1,24.9,1", "Longitude and latitude look swapped"),
        ("X,,385000,6672000,1", "set demand.crs"),
        ("X,Main St, 5,24.9,60.1,1", "has 6 cells"),
    ],
)
def test_a_bad_row_is_named_with_its_fix(read, row, expected):
    with pytest.raises(InputError, match=f"demand.csv.*{re.escape(expected)}"):
        read(CLEAN + row)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("", "is empty"),
        ("id,lon,lat,passengers", "has no rows"),
        ("id,lon,lat,pasengers\nA,1,1,1", "demand.columns: {passengers: pasengers}"),
        ("id,x,y,passengers\nA,1,1,1", "Set demand.crs"),
        ("id,passengers\nA,1", "has no location columns"),
    ],
)
def test_a_bad_table_is_explained(read, content, expected):
    with pytest.raises(InputError, match=re.escape(expected)):
        read(content)


def test_the_problems_of_all_tables_come_at_once(read):
    with pytest.raises(InputError, match=r"(?s)demand\.csv, row 4.*centres\.csv, row 2"):
        read(CLEAN + "X,,24.9,60.1,-1", centres="id,cost,lon,lat\nD,free,24.9,60.1")
