"""Population grids and rasters as statistical offices publish them."""

from pathlib import Path

import arro3.core
import arro3.io
import numpy as np
import pyproj
import pytest
import rasterio
import shapely

from ldfbrd.config.tables import DemandTable, StationTable
from ldfbrd.errors import InputError
from ldfbrd.gis.coordinates import WGS84, transform
from ldfbrd.places.tables import read_places

pytestmark = pytest.mark.usefixtures("folder")

MIDDLE = [4_321_500, 2_987_500]


def read(file="grid.csv", text=None, **keys):
    if text:
        Path(file).write_text(text, encoding="utf-8")
    Path("s.csv").write_text("id,lon,lat\nM,10,50\n", encoding="utf-8")
    table = DemandTable(file=Path(file), aggregate_m=300, **keys)
    return read_places(table, None, StationTable(file=Path("s.csv"))).demand


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("GRD_ID,passengers\nCRS3035RES1000mN2987000E4321000,9", {}),
        ("cell,passengers\n1kmN2987E4321,9", {}),
        ("GRD_ID,X_LLC,Y_LLC,passengers\n1kmN2987E4321,4321000,2987000,9", {"crs": "EPSG:3035"}),
        ("X_LLC,Y_LLC,passengers\n4321000,2987000,9\n4322000,2990000,1", {"crs": "EPSG:3035"}),
    ],
)
def test_a_cell_is_its_whole_square(text, keys):
    row = read(text=text, **keys)[0]
    assert transform(row.lon_lat, WGS84, "EPSG:3035")[0] == pytest.approx(MIDDLE, abs=0.1)
    assert row.zone.area > 0


def test_most_cells_may_be_marked_as_empty():
    rows = read(text="lon,lat,passengers\n10,50.01,-1\n10,50.02,-1\n10,50.03,30")
    assert [row.passengers for row in rows] == [0, 0, 30]


def raster(name, unit=None, driver="GTiff"):
    place = rasterio.Affine(100, 0, MIDDLE[0], 0, -100, MIDDLE[1])
    shape = {"width": 1, "height": 1, "count": 1, "dtype": "float32"}
    with rasterio.open(name, "w", driver, crs="EPSG:3035", transform=place, **shape) as file:
        file.write(np.float32([[500]]), 1)
        if unit:
            file.units = (unit,)
    return name


@pytest.mark.parametrize(
    ("unit", "people"), [("persons per km2", 5), ("people/ha", 500), ("people per pixel", 500)]
)
def test_a_rasters_own_unit_outranks_its_name(caplog, unit, people):
    assert read(raster("density.tif", unit))[0].passengers == pytest.approx(people, rel=1e-3)
    assert "named like" not in caplog.text


def test_other_rasters_are_named_for_what_they_are():
    with pytest.raises(InputError, match=r"is a GeoPackage of rasters.*export it as GeoTIFF"):
        read(raster("people.gpkg", driver="GPKG"))
    with pytest.raises(InputError, match="is a virtual raster"):
        read("people.vrt", "<VRTDataset/>")


def test_a_geopackage_with_a_damaged_schema_is_an_error_of_ours():
    path = Path(raster("people.gpkg", driver="GPKG"))
    path.write_bytes(path.read_bytes().replace(b"CREATE TABLE", b"CREATE \xa1ABLE"))
    with pytest.raises(InputError, match=r"people.gpkg"):
        read(path)


def parquet(xy, crs=None, kind=17):
    """With a `crs`, the column is given the logical type GEOMETRY (17) or GEOGRAPHY (18)."""
    columns = {
        "passengers": arro3.core.Array([4], arro3.core.DataType.int8()),
        "geom": arro3.core.Array([shapely.Point(xy).wkb], arro3.core.DataType.binary()),
    }
    path, definitions = Path("homes.parquet"), {"ours": pyproj.CRS(3035).to_json()}
    table = arro3.core.Table.from_pydict(columns)
    arro3.io.write_parquet(table, path, key_value_metadata=definitions, skip_arrow_metadata=True)
    if crs is not None:
        # Arro3 cannot write these types, so the Thrift field is put in after the column's name.
        size = len(text := crs.encode())
        length = bytes([size] if size < 128 else [size % 128 + 128, size // 128])
        field = bytes([0x6C, 0x0C, 2 * kind]) + (b"\x18" + length + text) * bool(text) + b"\0\0"
        data = path.read_bytes()
        footer = int.from_bytes(data[-8:-4], "little") + len(field)
        typed = data[:-8].replace(b"\x18\x04geom", b"\x18\x04geom" + field, 1)
        path.write_bytes(typed + footer.to_bytes(4, "little") + b"PAR1")
    return path


@pytest.mark.parametrize("crs", [None, ""])
def test_parquet_keeps_a_geometry_that_no_metadata_describes(crs):
    assert read(parquet((10, 50.01), crs))[0].lon_lat == (10, 50.01)


@pytest.mark.parametrize(
    "crs",
    [
        "EPSG:3035",
        "srid:3035",
        "projjson:ours",
        pytest.param(pyproj.CRS(3035).to_json(), id="PROJJSON"),
    ],
)
def test_parquet_is_read_in_the_crs_of_its_geometry_type(crs):
    lon_lat = read(parquet(MIDDLE, crs))[0].lon_lat
    assert lon_lat == pytest.approx(
        pyproj.Transformer.from_crs(3035, 4326).transform(*MIDDLE[::-1])[::-1]
    )


def test_parquet_is_read_in_the_crs_of_its_geography_type():
    """This one counts from Ferro, which is 17 degrees and 40 minutes west of Greenwich."""
    lon_lat = read(parquet((27 + 2 / 3, 50), "EPSG:4805", kind=18))[0].lon_lat
    assert lon_lat == pytest.approx((10, 50), abs=0.01)


def test_a_parquet_crs_that_is_unknown_is_asked_for():
    with pytest.raises(InputError, match=r"has no CRS. Set demand.crs"):
        read(parquet(MIDDLE, "srid:0"))
    assert read(parquet(MIDDLE, "srid:0"), crs="EPSG:3035")[0].lon_lat[0] == pytest.approx(
        10, abs=0.1
    )
