from pathlib import Path
from unittest.mock import Mock

import geopandas as gpd
import pytest
import shapely

import ldfbrd
from harness.cities import run, write_config
from ldfbrd.places import tables
from ldfbrd.project import create_project
from ldfbrd.stages.prepare.readings import given_places
from ldfbrd.stages.validation import validate_file

POINT = [(24.94, 60.17)]


@pytest.fixture
def reader(folder, monkeypatch):
    monkeypatch.setattr(tables, "read_places", spy := Mock(wraps=tables.read_places))
    return spy


def test_the_stages_and_validate_each_read_the_tables_once(reader):
    create_project(Path())
    validate_file(Path("config/helsinki.yaml"))
    assert (reader.call_count, Path("results").exists()) == (1, False)
    run(ldfbrd.load_config("config/helsinki.yaml"), ["fetch_streets", "locate_places"])
    assert reader.call_count == 2


def test_a_kept_reading_is_the_same_with_its_zones_and_messages(reader, caplog):
    zone = shapely.box(24.94, 60.17, 24.95, 60.18)
    cells = {"name": ["Töölö", "Kamppi"], "passengers": [1 / 3, 7], "floors": [None, 2.5]}
    gpd.GeoDataFrame(cells, geometry=[zone, zone.centroid], crs=4326).to_file("zones.gpkg")
    config = write_config(POINT, POINT, POINT, demand={"file": "zones.gpkg"})
    caplog.set_level("INFO", "ldfbrd")
    first, told = given_places(config), list(caplog.messages)
    assert first.demand[0].zone.equals(zone)
    assert "has no id column" in told[0]
    assert (given_places(config), caplog.messages) == (first, told * 2)
    assert reader.call_count == 1


def test_an_edit_a_side_file_a_setting_or_damage_has_the_tables_read_again(reader):
    config = write_config(POINT, POINT, POINT)
    given_places(config)
    Path("demand.csv").write_text(Path("demand.csv").read_text().replace(",10", ",20"))
    assert given_places(config).demand[0].passengers == 20
    Path("demand.prj").write_text("")
    given_places(config)
    Path("results/town/work/tables.json").write_text('{"key": ')
    given_places(config)
    demand = config.demand.model_copy(update={"max_station_m": 900})
    given_places(config.model_copy(update={"demand": demand}))
    assert reader.call_count == 5
