"""The outputs of a plan of lines, in a town where each figure can be worked out by hand."""

import zipfile
from itertools import pairwise
from pathlib import Path

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pytest
import shapely

import ldfbrd
from harness.cities import layer, write_csv
from tests.outputs.line_town import finish, line_config, streets
from tests.outputs.test_handover import validator_notices
from tests.outputs.test_qgis import in_qgis, pixels
from tests.presented import FORMULA, MARKUP

RIDERS = 70 + 0.3 * 9.5
NAME = "Millside \N{EN DASH} Cross"

DAYS = 365 * 5 / 7


def read(results, name):
    return gpd.read_file(results / "plan.gpkg", layer=name)


def tables(feed, *names):
    with zipfile.ZipFile(feed) as archive:
        return [pd.read_csv(archive.open(f"{name}.txt")) for name in names]


def test_the_two_directions_make_one_closed_path_with_the_lines_figures(lined):
    (route,), (home,) = (read(lined, name).itertuples() for name in ("routes", "return_routes"))
    assert (route.name, route.headway_minutes, route.buses) == (NAME, 10, 3)
    assert (route.bus_type, route.cycle_minutes) == (FORMULA, 30)
    for one, other in ((route, home), (home, route)):
        assert one.geometry.coords[-1] == pytest.approx(other.geometry.coords[0], abs=1e-6)
        assert one.geometry.length == pytest.approx(1000 * one.km, rel=1e-3)
    # High Street both ways, Back Lane's detour, and a block at each end.
    assert route.km + home.km == pytest.approx(2 * 1.9 + 0.4 + 0.6 + 0.4, abs=1e-3)
    assert route.cost == pytest.approx(3 * 40 + 6 * 5.2, rel=1e-4)
    # Seven round trips a day, less the last rest of each of the three buses.
    assert route.cost_per_year == pytest.approx(DAYS * (3.28 * 40 + 7 * 5.2), rel=1e-3)
    # "cut off" walks to a stop near the station at the 3 minutes in 10 when that is worth it.
    riders = 70 + 0.3 * 9.5
    assert (route.peak_load, route.riders_per_bus_hour) == pytest.approx((riders / 6, riders / 3))
    legs, served = read(lined, "legs"), read(lined, "demand").dropna(subset="route_id")
    ratio = legs["km"] @ legs["load"] / (served["direct_minutes"] * 18 / 60 @ served["boardings"])
    assert route.directness == pytest.approx(ratio)
    assert list(read(lined, "stops")["name"]) == [
        f"High Street / {MARKUP}", "High Street, 900 m west of Millside", "High Street",
    ]  # fmt: skip
    assert list(read(lined, "return_stops")["alighting"]) == pytest.approx([0, riders - 70, 30, 40])
    assert list(read(lined, "legs")["load"]) == pytest.approx([40, 70, riders])
    assert list(read(lined, "return_legs")["load"])[1:] == pytest.approx([riders, 70, 40, 0])
    (loop,) = read(lined, "turning_loops").itertuples()
    assert loop.km == home.turn_km == pytest.approx(0.66, abs=0.01)
    assert loop.saves_per_year == pytest.approx(DAYS * 7 * loop.km)


def test_each_point_has_its_trip_or_its_reason(lined):
    demand = read(lined, "demand").set_index("id")
    assert list(demand.index[demand["ride_minutes"].notna()]) == ["mill", "middle", "cut off"]
    assert list(demand.index[demand["direct_minutes"].isna()]) == ["near"]
    too_few = {"far": "too few riders for the cost of reaching it"}
    assert dict(demand["left_out"][demand["unserved"]]) == too_few
    assert dict(demand["not_covered"].dropna()) == too_few | {"cut off": "no stop within the walk"}
    assert list(demand["boardings"]) == pytest.approx([40, 30, 0, 0.3 * 9.5, 0])
    assert dict(read(lined, "coverage")[["id", "status"]].to_numpy()) == {
        "mill": "covered", "middle": "covered", "far": "not covered", "cut off": "not covered",
        "near": "walks to the station",
    }  # fmt: skip


def test_the_summary_and_the_workbook_lead_with_a_planners_figures(lined):
    summary = (lined / "work/summaries/export_layers.txt").read_text("utf-8")
    assert [line.split()[0] for line in summary.splitlines()[:4]] == [
        "Service", "Operator", "Covered", "Riders",
    ]  # fmt: skip
    a_year = read(lined, "routes").cost_per_year[0]
    assert (
        f"{a_year:,.0f} a year to operate, or {a_year / DAYS / RIDERS:.2f} for each rider"
        in summary
    )
    assert "is proved the best for a simpler model" in summary.splitlines()[5]
    assert "ILLUSTRATIVE: defaults stand in for the value of riders' time and the cost" in summary
    book = openpyxl.load_workbook(lined / "plan.xlsx")
    figures, served = dict(book["Summary"].values), read(lined, "demand").dropna(subset="route_id")
    assert figures["People covered, %"] == pytest.approx(100 * 70 / 80)
    assert figures["Baseline: people covered, %"] == pytest.approx(100 * 30 / 80)
    minutes = served["walk_minutes"] + served["wait_minutes"] + served["ride_minutes"]
    mean = np.average(minutes, weights=served["boardings"])
    assert figures["Door to station, minutes"] == pytest.approx(mean, abs=0.3)  # and the platform
    people = (
        "People who take a bus, an hour",
        "People who walk, an hour",
        "People left out, an hour",
    )
    assert [figures[title] for title in people] == pytest.approx([RIDERS, 20 + 0.7 * 9.5, 0.5])
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    assert {"Return stops", "Coverage", "Sweep max_buses"} <= set(book.sheetnames)
    cells = [str(cell) for sheet in book for row in sheet.values for cell in row]
    assert not [text for text in (summary, *cells, *book.sheetnames) if "centre" in text.lower()]
    assert "centres" not in pyogrio.list_layers(lined / "plan.gpkg")[:, 0]


def test_a_sweep_of_the_fleet_sets_coverage_and_minutes_against_buses_and_cost(lined):
    rows = pd.read_csv(lined / "studies/sweep_max_buses.csv")
    assert list(rows["buses"]) == [0, 2, 3]
    assert list(rows["covered_percent"]) == [0, 87.5, 87.5]
    assert rows["operator_cost_per_year"][1] == pytest.approx(
        DAYS * (2.353 * 40 + 4 * 5.2), rel=1e-3
    )
    assert list(rows["mean_minutes"]) == sorted(rows["mean_minutes"], reverse=True)
    assert rows["door_to_station_minutes"].diff()[2] < -4  # at half the headway of 20
    assert (lined / "studies/sweep_max_buses.png").read_bytes().startswith(b"\x89PNG")


def assert_a_bus_can_run_each_block(feed, buses):
    trips, times = tables(feed, "trips", "stop_times")
    ends = times.groupby("trip_id")[["stop_id", "arrival_time"]].agg(["first", "last"])
    assert trips["block_id"].nunique() == buses
    for _, block in trips.groupby("block_id"):
        assert list(block["direction_id"]) == [0, 1] * (len(block) // 2)
        for before, after in pairwise(ends.loc[trip] for trip in block["trip_id"]):
            assert before["stop_id", "last"] == after["stop_id", "first"]
            assert before["arrival_time", "last"] < after["arrival_time", "first"]


def test_the_feed_has_both_directions_and_a_block_for_each_bus(lined, tmp_path):
    assert_a_bus_can_run_each_block(lined / "gtfs.zip", 3)
    (trips,) = tables(lined / "gtfs.zip", "trips")
    assert trips.groupby(["direction_id", "trip_headsign"]).size().to_dict() == {
        (0, "Cross"): 7,
        (1, "Millside"): 7,
    }
    notices = validator_notices(lined / "gtfs.zip", tmp_path, "ERROR", "WARNING")
    assert set(notices) <= {"mixed_case_recommended_field"}


def test_qgis_draws_one_line_that_splits_where_its_directions_do(lined, tmp_path):
    with in_qgis(lined, tmp_path) as found:
        pass
    assert found["errors"] == found["messages"] == []
    assert all(layer["valid"] for layer in found["layers"].values())
    assert (found["layout"]["Service"], found["layout"]["Covered"]) == ("1 line", "88%")
    assert found["layers"]["scenario_1_return_routes"]["features"] == 1
    assert (
        "Too few riders for the cost of reaching it" in found["layers"]["ldfbrd_demand"]["legend"]
    )
    west, _, east, north = found["view"]
    metres, routes, town = (east - west) / 1200, read(lined, "routes"), streets()
    drawn = pixels(tmp_path / "project.png", routes["colour"][0])

    def bands_across(x):
        """Count the runs of the line's colour in a column of the picture."""
        at = gpd.points_from_xy(*zip(town.lon_lat((x, 0)), strict=True), crs=4326).to_crs(
            routes.crs
        )
        rows = np.sort(drawn[drawn[:, 0] == int((at.x[0] - west) / metres), 1])
        assert abs(north - metres * rows[-1] - at.y[0]) < 5 * metres
        return 1 + (np.diff(rows) > 1).sum()

    assert [bands_across(x) for x in (500, 1000, 1700)] == [1, 2, 1]
    both = shapely.union(routes.geometry[0], read(lined, "return_routes").geometry[0])
    assert {label["text"] for label in found["labels"]} == {"R1", "Cross", "MILLSIDE"}
    assert all(
        shapely.from_wkt(one["shape"]).distance(both) > 3 * metres for one in found["labels"]
    )
    assert len(pixels(tmp_path / "coverage.png", "#2259a6")) > 500


def test_the_report_gives_the_figures_first_and_keeps_names_off_the_line(lined, opened):
    page = opened(lined)
    figures = page.locator(".figures dd:not(.words)").all_inner_texts()
    assert figures[:3] == ["1 line", f"{read(lined, 'routes').cost_per_year[0]:,.0f}", "88%"]
    assert (
        page.locator(".figures").bounding_box()["y"]
        < page.locator("#certainty").bounding_box()["y"]
    )
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert NAME in page.inner_text("#routes")
    assert "No stop within the walk" in page.inner_text("#unserved")
    assert MARKUP in page.inner_text("#baseline")
    assert "centre" not in page.inner_text("main").lower()
    assert page.locator("#sweeps img").count() == page.locator("#minutes-map canvas").count() == 1
    assert page.locator("img[src=x]").count() == 0
    assert page.locator("#map .name").all_inner_texts() == ["Cross", "R1"]
    assert page.evaluate(NAMES_OVER_ROUTES) == []


NAMES_OVER_ROUTES = """() => {
    const points = [...document.querySelectorAll("#map :is(.route, .both-ways)")].flatMap((path) =>
        Array.from({ length: path.getTotalLength() }, (_, n) =>
            path.getPointAtLength(n).matrixTransform(path.getScreenCTM())));
    if (points.length < 200) return ["no route is drawn"];
    return [...document.querySelectorAll("#map .name")].filter((name) => {
        const { left, right, top, bottom } = name.getBoundingClientRect();
        const near = (low, at, high) => low - 2 < at && at < high + 2;
        return points.some(({ x, y }) => near(left, x, right) && near(top, y, bottom));
    }).map((name) => name.textContent);
}"""


def test_a_plan_with_no_line_gives_every_output_and_says_what_to_do(folder):
    finish(line_config(lines={"cost_per_unserved_rider": 0.01}))
    results = Path("results/town")
    assert layer("routes").empty
    assert {"headway_minutes", "buses"} <= set(layer("routes"))
    assert set(layer("coverage")["status"]) == {"not covered", "walks to the station"}
    assert "Run no line" in (results / "report.html").read_text("utf-8")
    assert dict(openpyxl.load_workbook(results / "plan.xlsx")["Summary"].values)["Buses"] == 0
    assert tables(results / "gtfs.zip", "trips")[0].empty


def test_a_terminus_names_its_line_and_a_depot_has_its_runs(folder):
    row = ("D", *streets().lon_lat((2210, -50)), 8000, "Old Mill")
    centres = write_csv("c.csv", "id,lon,lat,cost,name", [row])
    finish(line_config(centres=centres, lines={"centres_are": "termini"}))
    assert layer("routes")["terminus"][0] == "Old Mill"
    assert layer("centres")["cost"][0] == layer("figures")["centres_cost_per_year"][0] == 8000
    assert_a_bus_can_run_each_block("results/town/gtfs.zip", layer("routes")["buses"][0])
    config = line_config(centres=centres)
    for stage in ("build_instance", "optimise_plan", "export_layers"):
        ldfbrd.run_stage(stage, config)
    out, back = layer("depot_runs").geometry
    assert out.coords[-1] == pytest.approx(layer("routes").geometry[0].coords[0])
    assert layer("figures")["depot_runs_cost_per_year"][0] > 0
    assert back.length > 0
