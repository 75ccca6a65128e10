"""What goes on to other tools: the workbook, the GTFS feed, and the costing of a baseline."""

import json
import re
import shutil
import subprocess
import sys
import zipfile
from dataclasses import replace
from itertools import product
from pathlib import Path

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely

import ldfbrd
from harness.brute_force import random_instance
from harness.cities import TO_INSTANCE, run, write_csv
from ldfbrd.errors import InputError
from ldfbrd.model.baseline import OwnRoute, costed
from ldfbrd.model.instance import Level, Rules
from ldfbrd.model.plan import Itinerary, assemble_plan
from ldfbrd.stages.catalogue import STAGES
from tests.presented import FORMULA, MARKUP
from tests.towns import SERVICE, Town


def test_the_workbook_has_the_plan_and_labelled_matrices_and_no_formula(presented):
    book = openpyxl.load_workbook(presented / "plan.xlsx")
    assert book.sheetnames == [
        "Summary", "Routes", "Stops", "Centres", "Stations", "Demand", "Baseline", "Sweep budget",
        "Scenarios", "Matrix km", "Matrix minutes", "Blocks", "Reliability", "Timetable R1 in",
        "Timetable R2 in",
    ]  # fmt: skip
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]
    assert {FORMULA, MARKUP, "奥体东"} <= {cell.value for cell in cells}
    plan = ldfbrd.read_plan(presented / "plan.json")
    routes = pd.read_excel(presented / "plan.xlsx", "Routes", engine="openpyxl")
    assert list(routes["km"]) == pytest.approx([route.km for route in plan.routes])
    km = pd.read_excel(presented / "plan.xlsx", "Matrix km", index_col=0, engine="openpyxl")
    assert km.to_numpy() == pytest.approx(np.load(presented / "km.npy"))
    assert km.loc["D2 (centre)", "M (station)"] == pytest.approx(2.29, abs=1e-3)


def validator_notices(feed, folder, *severities):
    validator = Path(sys.executable).with_name("gtfs-validator")
    options = ["--date", "2027-01-04", "--skip_validator_update", "--output_base", folder]
    subprocess.run([validator, "--input", feed, *options], check=True)
    report = json.loads((folder / "report.json").read_text("utf-8"))
    assert "shapes.txt" in report["summary"]["files"]
    return [notice["code"] for notice in report["notices"] if notice["severity"] in severities]


def test_a_public_validator_accepts_the_feed(presented, tmp_path):
    # Its warnings are of the made-up names, which are not in mixed case.
    notices = validator_notices(presented / "gtfs.zip", tmp_path, "ERROR", "WARNING")
    assert set(notices) <= {"mixed_case_recommended_field"}


def test_the_feed_keeps_the_plans_times_and_shapes(presented):
    with zipfile.ZipFile(presented / "gtfs.zip") as feed:
        trips, times, shapes, stops = (
            pd.read_csv(feed.open(f"{name}.txt"))
            for name in ("trips", "stop_times", "shapes", "stops")
        )
    assert {MARKUP, "奥体东"} <= set(stops["stop_name"])
    for route in gpd.read_file(presented / "plan.gpkg", layer="routes").to_crs(4326).itertuples():
        own = trips["trip_id"][trips["route_id"] == route.route_id]
        clock = pd.to_timedelta(times["arrival_time"][times["trip_id"] == own.iloc[-1]])
        assert (len(own), clock.iloc[0]) == (7, pd.Timedelta(hours=7))
        assert (clock.iloc[-1] - clock.iloc[0]).seconds == round(60 * route.minutes)
        points = shapes[shapes["shape_id"] == route.route_id]
        line = shapely.LineString(points[["shape_pt_lon", "shape_pt_lat"]])
        assert line.hausdorff_distance(route.geometry) < 2e-6
        assert points["shape_dist_traveled"].max() == pytest.approx(1000 * route.km, abs=1)


def test_only_the_same_timetable_has_the_same_feed_version(presented, folder):
    def version():
        with zipfile.ZipFile("results/town/gtfs.zip") as feed:
            return pd.read_csv(feed.open("feed_info.txt"))["feed_version"].item()

    shutil.copytree(presented.parents[1], folder, dirs_exist_ok=True)
    first, config = version(), ldfbrd.load_config("city.yaml")
    ldfbrd.run_stage("export_gtfs", config)
    assert version() == first
    rarer = config.service.model_copy(update={"headway_minutes": 30})
    ldfbrd.run_stage("export_gtfs", config.model_copy(update={"service": rarer}))
    assert version() != first


def test_the_fleet_counts_the_way_back(presented):
    """At 12 km/h, the 2.89 km from the station back to D1 take 14.45 minutes."""
    for route in gpd.read_file(presented / "plan.gpkg", layer="routes").itertuples():
        assert route.return_minutes == pytest.approx(14.45, abs=0.01)
        assert 30 < route.minutes + 14.45 + 5 <= 40
        assert route.buses == 4


@pytest.fixture
def own_routes(folder):
    town = Town()
    town.grid(4, 400)

    def costing(rows, header="route,centre,points,station"):
        table = write_csv("own.csv", header, rows)
        config = town.config([(1000, -10), (600, -10)], [(1210, 100)], [(-10, 100)], baseline=table)
        run(config, [*TO_INSTANCE, "optimise_plan", "export_layers"])
        return ldfbrd.read_plan("results/town/baseline.json")

    return costing


def test_a_baseline_is_costed_by_hand_in_either_form_of_table(own_routes):
    wide = own_routes([("A", "D1", "C1", "M1"), ("B", "D1", "C2", "M1")])
    assert (wide.status, wide.total_cost) == ("feasible", pytest.approx(5 + 2 * 1.4, abs=1e-3))
    summary = Path("results/town/work/summaries/export_layers.txt").read_text()
    assert "Baseline 7.80. The plan saves 1.40 (17.9%). The baseline keeps every rule." in summary
    rows = [("A", "D1", "C2", "M1", 10), ("A", "D1", "C1", "M1", 9)]
    long = own_routes(rows, "Line,Depot,Stop,Station,Order")
    assert long.routes == own_routes([("A", "D1", "C1 > C2", "M1")]).routes
    assert long.total_cost == pytest.approx(6.4, abs=1e-3)


def test_a_baseline_that_breaks_a_rule_is_shown_as_such(own_routes):
    baseline = own_routes([("A", "D1", "C1", "M1")])
    assert (baseline.status, baseline.reasons) == ("unknown", ("C2 is served 0 times, not once.",))


def test_each_mention_of_a_split_point_takes_a_busload(folder):
    town = Town()
    town.grid(3, 400)
    rows = [("D1", "C1#1", "M1"), ("D1", "C1", "M1")]
    sections = {"baseline": write_csv("own.csv", "centre,points,station", rows)}
    sections["rules"] = {"cost_per_km": 1, "bus_capacity": 4}
    run(town.config([(600, -10)], [(810, 100)], [(-10, 100)], **sections))
    baseline = ldfbrd.read_plan("results/town/baseline.json")
    assert [route.passengers for route in baseline.routes] == [4, 6]
    assert baseline.reasons == ("Route B2 carries 6 passengers, above bus_capacity 4.",)


def test_every_unknown_id_in_a_baseline_is_named(own_routes):
    with pytest.raises(InputError) as error:
        own_routes([("A", "D1", "C1; C22", "M1"), ("B", "D7", "", "M1")])
    assert re.search(r"row 2: there is no demand point 'C22'. Did you mean C2", str(error.value))
    assert re.search(r"row 3: there is no centre 'D7'.*\n.*B has no point", str(error.value))


@pytest.mark.parametrize("seed", range(10))
def test_a_baseline_gets_the_cheapest_stops_for_its_order(seed):
    instance = random_instance(seed)
    instance.km[np.isinf(instance.km)] = instance.minutes[np.isinf(instance.minutes)] = 99
    names, order = [point.id for point in instance.demand], range(len(instance.demand))
    own = OwnRoute("A", instance.centres[0].id, names, instance.stations[0].id, "")
    choices = product(*([stop.node for stop in point.stops] for point in instance.demand))
    best = min(assemble_plan(instance, [Itinerary(0, order, c, 0)]).total_cost for c in choices)
    assert costed(instance, [own]).total_cost == pytest.approx(best)


def test_a_route_of_no_length_in_degrees_still_gives_every_output(folder):
    town = Town()
    town.grid(3, 400)
    sections = {"service": SERVICE, "output": {"crs": "EPSG:4326"}, "traffic": {"side": "left"}}
    run(town.config(*[[(100, 10)]] * 3, **sections), [*STAGES, "export_gtfs"])
    assert ldfbrd.read_plan("results/town/plan.json").routes[0].km == 0
    assert validator_notices(Path("results/town/gtfs.zip"), folder, "ERROR") == []


@pytest.mark.parametrize("seed", range(30))
def test_a_baseline_of_lines_gets_the_cheapest_stops_that_keep_its_time(seed):
    instance, chance = random_instance(seed), np.random.default_rng(seed)
    instance.km[np.isinf(instance.km)] = instance.minutes[np.isinf(instance.minutes)] = 99
    names, order = [point.id for point in instance.demand], range(len(instance.demand))
    choices = list(product(*([stop.node for stop in point.stops] for point in instance.demand)))
    minutes = [
        assemble_plan(instance, [Itinerary(0, order, c, 0)]).routes[0].minutes for c in choices
    ]
    level = Level(id="L", capacity=1e6, cost_per_km=1, max_minutes=chance.choice(minutes))
    instance = replace(instance, rules=Rules(), levels=(level,))
    plans = [assemble_plan(instance, [Itinerary(0, order, c, 0)]) for c in choices]
    best = min(plan.total_cost for plan in plans if plan.routes[0].minutes <= level.max_minutes)
    own = OwnRoute("A", instance.centres[0].id, names, instance.stations[0].id, "")
    assert costed(instance, [own]).total_cost == pytest.approx(best)
