"""A plan from a station's position alone, in a village that hardly pays for a bus."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml

import ldfbrd
from harness.cities import TO_LAYERS, layer, run
from ldfbrd.network.train_headways import wait_minutes
from ldfbrd.project import STATION_CONFIG, create_project, station_files
from tests.towns import Town


def village():
    """Twelve houses lie 2 km east of the station, beyond a lake and beside the railway."""
    town = Town()
    town.way((-100, 0), (0, 0), (1800, 0), (2400, 0), highway="secondary", name="Long Road")
    for end in ((-100, 0), (2400, 0)):
        town.node(end, highway="turning_circle")
    for x in range(1900, 2380, 40):
        town.block((x, 15), 20, 10, building="house", **{"building:levels": "3"})
    town.way((-500, -60), (2600, -60), highway="", railway="rail")
    town.block((800, 100), 300, 200, natural="water")
    town.node((10, -60), railway="station", name="Cross Halt")
    town.node((2500, -60), railway="halt", name="Far Halt")
    town.node((2100, 80), place="village", name="Millside")
    return town


def starter(town, lines=(), **sections):
    create_project(Path(), station_files("{},{}".format(*town.lon_lat((0, 10)))))
    config = yaml.safe_load(STATION_CONFIG.read_text("utf-8"))
    config |= {"network": {"file": str(town.write("town.osm"))}, "solver": {}}
    config |= {"lines": config["lines"] | dict(lines)} | sections
    STATION_CONFIG.write_text(yaml.safe_dump(config), encoding="utf-8")
    return ldfbrd.load_config(STATION_CONFIG)


def summary(config):
    run(config)
    return Path("results/station/work/summaries/export_layers.txt").read_text("utf-8")


def pays():
    return list(layer("routes", "station")["pays"])


def test_the_starter_shows_the_best_line_and_the_price_and_riders_at_which_it_pays(folder):
    said = summary(starter(village()))
    assert pays() == [False]
    assert "No line is worth its cost" in said
    assert "optimal" not in said
    assert "About 120 residents" in said
    price = float(re.search(r"cost_per_unserved_rider of ([\d.]+\d)", said)[1])
    now, then = map(float, re.search(r"carry ([\d.]+) riders.* pay with (\d+) ", said).groups())
    share = then / now * float(layer("coverage", "station")["passengers"].sum()) / 120
    for factor, expected in ((1.0, True), (0.3, False)):
        run(starter(village(), {"cost_per_unserved_rider": factor * price}))
        assert pays() == [expected]
    for factor, expected in ((1.2, True), (0.3, False)):
        run(starter(village(), demand={"estimate": True, "share": factor * share}))
        assert pays() == [expected]


def test_an_empty_plan_gives_the_figures_and_blames_the_fleet_only_if_it_is_to_blame(folder):
    said = summary(starter(village(), {"at_least_one": False, "max_buses": 2}))
    assert pays() == []
    assert "It would pay with" in said
    assert "max_buses" not in said
    keen = {"at_least_one": False, "max_buses": 0, "cost_per_unserved_rider": 500}
    assert "would pay, but lines.max_buses" in summary(starter(village(), keen))


def test_the_map_has_what_a_local_knows(folder, caplog):
    run(starter(village()))
    assert list(layer("stations", "station")["name"]) == ["Cross Halt"]
    assert "would hardly ride to yours: Far Halt (2.5 km)" in caplog.text
    assert list(layer("place_names", "station")["name"]) == ["Millside"]
    assert layer("railways", "station").length.sum() == pytest.approx(3100, rel=0.01)
    assert layer("water", "station").area.sum() == pytest.approx(300 * 200, rel=0.01)


def test_a_saved_estimate_gives_the_same_figures(folder):
    run(starter(village()))
    figures = layer("figures", "station")
    run(
        starter(
            village(), demand={"file": shutil.copy("results/station/estimates/demand.csv", ".")}
        )
    )
    pd.testing.assert_frame_equal(layer("figures", "station"), figures)
    assert len(layer("coverage", "station")) == 12


def residents(town, **estimate):
    run(starter(town, demand={"estimate": estimate, "share": 1}), TO_LAYERS[:4])
    saved = pd.read_csv("results/station/estimates/demand.csv")
    return saved.groupby(saved["id"].str.partition("/")[0])["passengers"].sum().to_dict()


def test_addresses_streets_and_land_stand_in_for_buildings_that_are_not_mapped(folder):
    town = village()
    town.way((1800, 0), (1800, 600), highway="secondary")
    town.grid(5, 80, origin=(1800, 600))
    town.block((1000, -600), 400, 400, landuse="residential")
    town.node((1500, 30), **{"addr:housenumber": "1"})
    town.node((1910, 20), **{"addr:housenumber": "2"})  # that of a mapped house
    town.way((0, 0), (0, 900))  # a lane through open country
    found = residents(town)
    assert (found["way"], found["address"]) == pytest.approx((120, 2.4))
    assert found["street"] == pytest.approx(0.3 * 40 * 80, rel=0.05)
    assert found["land"] == pytest.approx(50 * 16, rel=0.1)
    assert sum(residents(town, total_residents=5000).values()) == pytest.approx(5000)


def test_nobody_lives_in_a_school_or_a_hangar_and_absurd_floors_are_ignored(folder):
    town = village()
    town.block((1200, -400), 200, 200, amenity="school")
    town.block((1250, -350), 20, 20, building="yes")
    town.block((1500, -350), 20, 20, building="yes", aeroway="hangar")
    town.block((1600, 30), 10, 10, building="house", height="tall", **{"building:levels": "999"})
    assert residents(town) == pytest.approx({"way": 120 + 100 * 1.5 / 60})


@pytest.mark.parametrize(("turn", "warns"), [(1, False), (-1, True)])
def test_clockwise_roundabouts_say_that_traffic_keeps_left(folder, caplog, turn, warns):
    town = village()
    for x in (0, 1800):
        ring = [(x, 0), (x + 20, 20), (x, 40), (x - 20, 20), (x, 0)]
        town.way(*ring[::turn], junction="roundabout")
    run(starter(town), TO_LAYERS[:2])
    assert ("traffic: {side: left}" in caplog.text) == warns


def test_a_bus_that_meets_the_trains_is_charged_only_the_time_to_spare():
    one_way, both_ways = [0, 1800, 3600, 5400], [0, 300, 1800, 2100]
    assert [wait_minutes(headway, [one_way]) for headway in (15, 20, 30, 60)] == [0, 5, 0, 15]
    assert wait_minutes(30, [both_ways]) == 2.5
    assert wait_minutes(30, []) == wait_minutes(30, [[]]) == 15
