"""Population grids and rasters as statistical offices publish them."""

from pathlib import Path

import arro3.core
import arro3.io
import numpy as np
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


def test_parquet_keeps_a_geometry_that_no_metadata_describes():
    columns = {
        "passengers": arro3.core.Array([4], arro3.core.DataType.int64()),
        "geom": arro3.core.Array([shapely.Point(10, 50.01).wkb], arro3.core.DataType.binary()),
    }
    arro3.io.write_parquet(arro3.core.Table.from_pydict(columns), "homes.parquet")
    assert read("homes.parquet")[0].lon_lat == (10, 50.01)
