"""A town whose line meets trains, from its config to the feed, the report and the workbook."""

import contextlib
import zipfile

import openpyxl
import pandas as pd
import pytest

from harness.cities import layer, run
from ldfbrd.stages.catalogue import STAGES
from tests.outputs.line_town import TIMETABLE, finish, line_config, streets
from tests.outputs.test_handover import validator_notices
from tests.timetable.made_up import write_feed
from tests.towns import SERVICE, Town

NORTH = range(312, 1400, 30)
TIMED = {"last_departure": "18:00", "trains": {"file": "rail.zip", "direction": "Zenith"}}


def table(name):
    with zipfile.ZipFile("results/town/gtfs.zip") as feed:
        return pd.read_csv(feed.open(f"{name}.txt"))


def trips():
    """Return each trip with the minutes at which it starts and ends."""
    calls = table("stop_times")
    minutes = pd.to_timedelta(calls["arrival_time"]).dt.total_seconds() / 60
    return table("trips").join(minutes.groupby(calls["trip_id"]).agg(["min", "max"]), on="trip_id")


def assert_morning_buses_meet_trains():
    morning = trips().query("direction_id == 0 and min < 720")
    assert len(morning) >= 12
    assert all(3 <= min(t for t in NORTH if t >= end) - end <= 9 for end in morning["max"])


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    with contextlib.chdir(folder := tmp_path_factory.mktemp("timed")):
        write_feed(NORTH, range(325, 1400, 30), at=streets().lon_lat((100, 10)))
        quiet = {"start": "13:00", "end": "16:00", "headway_minutes": 60, "demand_share": 0.3}
        config = line_config(
            lines={"headways": [30], "reliability": 0.9},
            service=TIMETABLE | TIMED | {"periods": [quiet]},
            simulation={"days": 50},
            sweeps={"reliability": [0, 0.9]},
        )
        finish(config)
    return folder


@pytest.fixture
def book(planned, monkeypatch):
    monkeypatch.chdir(planned)
    return openpyxl.load_workbook("results/town/plan.xlsx")


def test_the_feed_meets_the_trains_and_the_workbook_has_its_times(book):
    assert_morning_buses_meet_trains()
    own = trips().query("route_id == 'R1' and direction_id == 0")
    rows = list(book["Timetable R1 in"].values)
    assert rows[2][-2] == "Cross"
    assert [60 * row[0].hour + row[0].minute for row in rows[3:]] == list(own["min"])
    hour, minute = divmod(min(train for train in NORTH if train >= own["max"].min() + 3), 60)
    first = next(row for row in book["Connections"].values if row[2] == "bus to train")
    assert first[4:6] == (f"{hour:02}:{minute:02}", "Zenith")


def test_a_public_validator_accepts_the_timed_feed(planned, tmp_path):
    assert validator_notices(planned / "results/town/gtfs.zip", tmp_path, "ERROR") == []


def test_the_yearly_cost_is_that_of_the_feeds_trips(book):
    day, routes = trips(), layer("routes").set_index("route_id")
    assert day["block_id"].nunique() <= routes["buses"].sum()
    km = (day["route_id"].map(routes["km"] + routes["return_km"]) / 2).sum()
    hours = 0
    for _, block in day.sort_values("min").groupby("block_id"):
        rests = block["min"] - block["max"].shift()
        hours += (block["max"].max() - block["min"].min() - rests[rests > 60].sum()) / 60
    cost = layer("figures")["operator_cost_per_year"][0]
    assert cost == pytest.approx(365 * 5 / 7 * (45 * hours + 0.9 * km), rel=0.002)
    assert cost == pytest.approx(routes["cost_per_year"].sum())


def test_the_report_and_the_sweep_tell_of_bad_days(book, planned):
    sweep = pd.read_csv("results/town/studies/sweep_reliability.csv")
    whole = layer("reliability").iloc[-1]
    assert sweep["bad_day_minutes"][1] == pytest.approx(whole["bad_day_minutes"])
    assert sweep["objective"][0] <= sweep["objective"][1]
    page = (planned / "results/town/report.html").read_text(encoding="utf-8")
    for words in ("50 simulated days", "10% (assumed)", "What reliability costs", "To Cross"):
        assert words in page


def test_one_way_routes_meet_the_trains_too(folder):
    town = Town()
    town.grid(3, 400)
    write_feed(NORTH, at=town.lon_lat((10, 100)))
    service = SERVICE | TIMED | {"headway_minutes": 30}
    config = town.config([(600, 10)], [(790, 700)], [(10, 100)], service=service)
    run(config, [*STAGES, "export_gtfs"])
    assert_morning_buses_meet_trains()
    assert layer("reliability")["trains_missed_percent"][0] < 10
