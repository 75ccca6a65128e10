"""A first plan from no data: homes and sites from OpenStreetMap."""

from pathlib import Path

import pytest
import yaml
from typer.testing import CliRunner

import ldfbrd
from harness.cities import TO_INSTANCE, layer, run
from ldfbrd.cli import app
from ldfbrd.errors import InputError
from ldfbrd.project import create_project
from ldfbrd.stages.catalogue import STAGES
from tests.servers import Server, overpass
from tests.towns import Town

ESTIMATES = {
    "demand": {"estimate": True, "share": 0.5, "min_station_m": 300, "aggregate_m": 100},
    "centres": {"estimate": True},
}


@pytest.fixture
def town(folder):
    town = Town()
    town.grid(5, 400)
    town.block((810, 20), 20, 30, building="apartments", **{"building:levels": "5"})  # 50 people
    town.block((840, 20), 10, 12, building="yes")  # 3
    town.block((860, 20), 4, 4, building="yes")
    town.block((870, 20), 20, 20, building="yes", shop="bakery")
    town.block((900, 20), 20, 20, building="school")
    town.block((1210, 410), 100, 100, landuse="industrial")
    town.block((1220, 420), 20, 20, building="yes")
    town.block((20, 20), 10, 12, building="house")  # 3, who walk
    yard = [town.block((410, 1210), 30, 30), town.block((420, 1220), 10, 10)]  # 40
    members = [("way", way, role) for way, role in zip(yard, ("outer", "inner"), strict=True)]
    town.relations.append((members, {"type": "multipolygon", "building": "yes", "height": "9.5"}))
    town.block((1210, 1210), 31, 30, amenity="parking", name="Market")
    town.block((810, 1510), 100, 100, landuse="brownfield")
    town.way((800, 1600), (900, 1700), name="Gas Street")
    town.block((810, 810), 50, 50, amenity="parking", parking="underground")
    town.block((410, 410), 10, 10, amenity="parking")
    return town


def test_residents_and_sites_follow_from_their_areas_and_are_labelled(town):
    run(town.config([], [], [(0, 10)], **ESTIMATES), STAGES)
    assert sorted(layer("sources")["residents"]) == pytest.approx([3, 3, 40, 50], abs=0.11)
    demand, centres = layer("demand"), layer("centres")
    assert list(demand["passengers"]) == pytest.approx([26.5, 20], abs=0.11)
    assert centres[["name", "max_routes", "cost"]].to_numpy().tolist() in (
        [["Brownfield off Gas Street", 10, 80], ["Market", 3, 38]],
        [["Market", 3, 38], ["Brownfield off Gas Street", 10, 80]],
    )
    assert demand["estimated"].all()
    assert centres["estimated"].all()
    for name in ("report.html", "work/summaries/export_layers.txt"):
        assert "ESTIMATE: the demand and the" in Path("results/town", name).read_text("utf-8")


def test_the_saved_tables_give_the_same_case_and_keep_their_label(town):
    estimated = run(town.config([], [], [(0, 10)], **ESTIMATES), TO_INSTANCE)
    tables = {name: {"file": f"results/town/estimates/{name}.csv"} for name in ESTIMATES}
    corrected = run(town.config([], [], [(0, 10)], **tables))
    assert (corrected.demand, corrected.centres) == (estimated.demand, estimated.centres)
    assert corrected.km == pytest.approx(estimated.km, abs=1e-4)
    assert layer("demand")["estimated"].all()


def test_a_table_that_the_user_edited_is_not_written_over(town, caplog):
    config = town.config([], [], [(0, 10)], **ESTIMATES)
    run(config, TO_INSTANCE[:4])
    table = Path("results/town/estimates/centres.csv")
    table.write_text(edited := table.read_text("utf-8").replace("Market", "Ours"), "utf-8")
    run(config, ["locate_places"])
    assert table.read_text("utf-8") == edited
    assert "has your changes, which this plan does not use" in caplog.text


def test_a_town_with_no_sites_gets_a_stand_in_and_one_with_no_homes_an_error(folder, caplog):
    town = Town()
    town.grid(4, 400)
    with pytest.raises(InputError, match="no homes in the study area"):
        run(town.config([], [], [(0, 10)], **ESTIMATES))
    run(town.config([(900, 10)], [], [(0, 10)], centres={"estimate": True}))
    assert list(layer("centres")["name"]) == ["Stand-in at the station"]
    assert "a real site has to be found" in caplog.text


def test_init_with_a_station_plans_from_a_download_as_from_a_file(town, waits, monkeypatch):
    streets = town.write("town.osm").resolve()
    station = "{},{}".format(*town.lon_lat((0, 10)))
    result = CliRunner().invoke(app, ["init", "new", "--station", station])
    assert "--configfile config/station.yaml" in result.output
    monkeypatch.chdir("new")
    starter = yaml.safe_load(Path("config/station.yaml").read_text("utf-8"))
    starter["lines"]["cost_per_unserved_rider"] = None  # the town has one rider
    plans = []
    with Server(overpass(streets)) as server:
        for network in ({"overpass_url": server.url}, {"file": str(streets)}):
            Path("city.yaml").write_text(yaml.safe_dump(starter | {"network": network}))
            run(ldfbrd.load_config("city.yaml"))
            plans.append(ldfbrd.read_plan("results/station/plan.json"))
    assert plans[0].routes == plans[1].routes
    assert sum(route.passengers for route in plans[0].routes) == pytest.approx(0.93, abs=0.01)


@pytest.mark.parametrize("station", ["24,94,60,17", "here", "30,120", "nan,1"])
def test_init_explains_a_bad_station_and_writes_nothing(folder, station):
    result = CliRunner().invoke(app, ["init", "new", "--station", station])
    assert (result.exit_code, Path("new").exists()) == (2, False)
    assert f"--station is '{station}'" in result.output


def test_kotka_runs_offline(folder):
    create_project(folder)
    config = ldfbrd.load_config("config/kotka.yaml")
    quick = config.solver.model_copy(update={"method": "search", "seconds": 1})
    run(config.model_copy(update={"solver": quick}))
    sources = layer("sources", "kotka").dropna(subset="demand_id")
    assert len(sources) > 1000
    demand = layer("demand", "kotka")
    assert demand["passengers"].sum() == pytest.approx(sources["passengers"].sum())
    assert layer("routes", "kotka")["passengers"].sum() > 0.6 * sources["passengers"].sum()
