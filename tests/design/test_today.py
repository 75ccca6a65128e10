"""Plans beside today's buses, in a town with one route whose times can be worked out by hand."""

import contextlib
import shutil
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import ldfbrd
from harness.cities import TO_LAYERS, layer, run, write_csv
from ldfbrd.errors import InputError
from ldfbrd.network.today import TodaysBuses
from ldfbrd.outputs.figures.headline import OF_THE_DAY
from ldfbrd.stages.catalogue import stages_of
from ldfbrd.stages.todays_day import keys_of
from ldfbrd.studies.variants import AS_IT_IS, variants_of
from tests.design.towns import HOMES, forked_config, in_metres, planned, write_buses
from tests.outputs.test_handover import validator_notices
from tests.timetable.made_up import CALLS
from tests.towns import Town

PLAIN = {"wait_weight": 1, "walk_weight": 1}
TODAY_ALONE = PLAIN | {"max_new_lines": 0}


def with_groups():
    """Everyone along North Road is old, and nobody else is."""
    rows = [(f"H{n}", *Town().lon_lat(xy), 40, 40 * (xy[0] == 3040)) for n, xy in enumerate(HOMES)]
    table = write_csv("people.csv", "id,lon,lat,passengers,old", rows)
    return table | {"share": 0.1, "groups": ["old"], "aggregate_m": 500, "min_station_m": 1200}


@pytest.fixture(scope="module")
def _added(tmp_path_factory):
    with contextlib.chdir(folder := tmp_path_factory.mktemp("today")):
        config = forked_config(
            lines=PLAIN | {"cost_per_rider_hour": 80, "cost_per_unserved_rider": 200},
            today=write_buses(),
            demand=with_groups(),
            sweeps={"max_new_lines": [0]},
            scenarios={"redesign": {"replace": "all"}},
        )
        return folder, planned(
            config,
            [
                s
                for s in stages_of(config)
                if "today" not in s and not s.startswith(("judge", "join"))
            ],
        )


@pytest.fixture
def added(_added, monkeypatch):
    monkeypatch.chdir(_added[0])
    return _added[1]


def test_todays_minutes_are_the_walk_the_ride_and_the_mean_time_to_spare(added):
    minutes = added.coverage.set_index("id")["today_minutes"]
    # The bus is at Cross on the hour, 16 m from the station, so it is 1 to 20 minutes early.
    assert minutes[f"H{HOMES.index((4200, 40))}"] == pytest.approx(46 / 80 + 12 + 10.5, abs=0.05)
    assert minutes["H0"] == pytest.approx(added.coverage["on_foot_minutes"][0])


def test_added_lines_make_nobody_slower_and_the_figures_count_those_who_gain(added):
    rows, plan = added.coverage, added.figures.loc["plan"]
    assert plan["lines"] > 0
    assert (rows["plan_minutes"] <= rows["today_minutes"] + 1e-9).all()
    gain = (rows["today_minutes"] - rows["plan_minutes"] > 2).mean()
    assert 0 < gain < 1
    assert (plan["gain_percent"], plan["lose_percent"]) == pytest.approx((100 * gain, 0))
    today = added.figures.loc["today"]
    assert today["within_20_percent"] == pytest.approx(100 * (rows["today_minutes"] <= 20).mean())


def test_todays_km_are_those_inside_the_catchment_and_the_plan_adds_to_them(added):
    today, plan = (added.figures.loc[name] for name in ("today", "plan"))
    # Three buses each way, between Cross and the catchment's edge, 400 m beyond East End.
    assert today["bus_km"] == pytest.approx(6 * 4.6, rel=0.02)
    own = 60 / added.routes["headway_minutes"] * (added.routes["km"] + added.routes["return_km"])
    assert plan["bus_km"] - today["bus_km"] == pytest.approx(own.sum(), rel=0.02)


def test_todays_layers_have_what_runs_and_its_stops_exist_for_the_new_lines(added):
    routes, stops = layer("today_routes"), layer("today_stops").set_index("name")
    assert (
        routes[["name", "buses_per_hour", "replaced", "through"]].to_numpy().tolist()
        == [["7", 3, False, True]] * 2
    )
    assert stops.loc["Beech", "buses_per_hour"] == 6
    assert "Ash" in set(added.bus_stops["name"][added.bus_stops["existing"]])


def test_a_group_has_the_figures_of_its_own_people(added):
    groups, old = layer("groups").set_index("of"), in_metres(added.coverage).cx[3030:3050, :]
    assert groups.loc["plan", "people"] == pytest.approx(40 * len(old))
    for name in ("today", "plan"):
        assert groups.loc[name, "mean_minutes"] == pytest.approx(old[f"{name}_minutes"].mean())


def test_every_output_leads_with_today_and_says_what_is_not_counted(added):
    today = added.figures.loc["today", "mean_minutes"]
    assert f"against {today:.1f} today" in added.summary.splitlines()[0]
    page = Path("results/town/report.html").read_text("utf-8")
    assert page.index("Today against the plan") < page.index("<h2>Map")
    sheet = openpyxl.load_workbook("results/town/plan.xlsx").worksheets[0]
    assert sheet["B2"].value == pytest.approx(today)
    for text in (added.summary, page, str(list(sheet.values))):
        assert "trips that do not go to the station" in text


def test_a_sweep_and_a_scenario_are_judged_against_the_same_today(added):
    (none,) = pd.read_csv("results/town/studies/sweep_max_new_lines.csv").itertuples()
    assert (none.lines, none.gain_percent) == (0, 0)
    assert none.mean_minutes == pytest.approx(added.figures.loc["today", "mean_minutes"], abs=1e-3)
    base, redesign = pd.read_csv("results/town/studies/scenarios.csv").itertuples()
    assert redesign.bus_hours == pytest.approx(redesign.buses, rel=0.05)
    assert base.bus_hours > base.buses + 1


def test_withdrawing_a_through_route_names_it_and_those_who_lose(folder):
    city = planned(forked_config(lines=TODAY_ALONE, today=write_buses() | {"replace": [7]}))
    assert city.figures.loc["plan", "bus_km"] == 0
    assert list(city.coverage["plan_minutes"]) == pytest.approx(
        list(city.coverage["on_foot_minutes"])
    )
    assert "Losing   Around " in city.summary
    assert "not pure saving" in city.summary
    assert "would lose it too: 7." in city.summary
    assert layer("today_routes")["replaced"].all()


def test_our_own_feed_replaced_by_the_same_lines_changes_nothing(folder):
    first = planned(forked_config(), [*TO_LAYERS, "export_gtfs"])
    for name in ("gtfs.zip", "editable/lines.gpkg"):
        shutil.copy(f"results/town/{name}", ".")
    lines = {"keep": {"file": "lines.gpkg"}, "max_new_lines": 0}
    again = planned(forked_config(lines=lines, today={"file": "gtfs.zip", "replace": "all"}))
    plan, today = again.figures.loc["plan"], again.figures.loc["today"]
    assert (plan["gain_percent"], plan["lose_percent"]) == (0, 0)
    assert again.coverage["change_minutes"].abs().max() < 0.02
    for key in ("bus_km", "bus_hours", "covered_percent", "mean_minutes", *OF_THE_DAY):
        assert today[key] == pytest.approx(plan[key], rel=0.005), key
    assert plan["bus_km"] == pytest.approx(first.figures.loc["plan", "bus_km"])


def test_no_line_is_proposed_beside_a_bus_that_is_as_good(folder):
    planned(forked_config(), [*TO_LAYERS, "export_gtfs"])
    city = planned(forked_config(today={"file": shutil.copy("results/town/gtfs.zip", ".")}))
    assert city.routes.empty
    assert "Add no line" in city.summary
    assert not city.demand["unserved"].any()


def test_new_lines_take_the_timetables_pace_unless_speeds_are_given(folder):
    def pace(**sections):
        city = planned(forked_config(lines={"cost_per_rider_hour": 30}, **sections))
        return city.stops.query("route_id == 'R1'")["ride_minutes"].max() / city.routes["km"][0]

    today = write_buses() | {"replace": "all"}
    slowed, own = pace(today=today), pace(today=today, bus={"average_speed_kmh": 45})
    assert TodaysBuses.load(Path("results/town/work/today.json")).pace.ratio > 1.5
    assert slowed == pytest.approx(12 / 4.2, rel=0.25)
    assert own < 0.75 * slowed


def read(**tables):
    config = forked_config(lines=TODAY_ALONE, today=write_buses(**tables))
    run(config, [*TO_LAYERS[:4], "read_today"])
    return TodaysBuses.load(Path("results/town/work/today.json")).network.lines


def test_blank_times_are_filled_in_by_distance_and_halts_and_a_trip_follows_the_streets(folder):
    calls = [
        f"{CALLS},pickup_type",
        "in,0:00:00,0:00:00,N,1,",
        "in,,,B,2,1",
        "in,0:10:00,0:10:00,X,3,",
    ]
    stops = {"N": (3005, 1200), "B": (2800, 6), "X": (0, 6)}
    rows = ["{0},{0},{1},{2}".format(key, *Town().lon_lat(xy)) for key, xy in stops.items()]
    (line,) = read(stop_times=calls, stops=["stop_id,stop_name,stop_lon,stop_lat", *rows])
    (pattern,) = line.patterns
    assert [leg.km for leg in pattern.legs] == pytest.approx([1.4, 2.8], abs=0.02)
    assert pattern.calls[1].arrival_minutes == pytest.approx(
        10 * (1.21 + 0.35) / (4.01 + 0.7), abs=0.02
    )
    assert not pattern.calls[1].boards


def test_trains_in_the_same_feed_are_no_buses(folder):
    routes = ["route_id,route_short_name,route_type", "r,7,3", "s,S1,109"]
    trips = ["route_id,service_id,trip_id", "r,w,in", "s,w,out"]
    assert [line.mode for line in read(routes=routes, trips=trips)] == ["bus", "train"]


@pytest.mark.parametrize(
    ("today", "lines", "words"),
    [
        ({"date": "2027-01-09"}, {}, "no bus .*2027-01-09.*from 2027-01-01 to 2027-12-31"),
        ({}, {"design_hour": "02:00"}, "no bus in the catchment from 02:00.*buses from 05:08 to"),
        ({"replace": ["7A"]}, {}, "today.replace has '7A'.*nearest names are: 7"),
    ],
)
def test_a_day_an_hour_or_a_name_with_no_buses_says_which_have_some(folder, today, lines, words):
    with pytest.raises(InputError, match=words):
        run(forked_config(lines=lines, today=write_buses() | today, service=None))


def test_a_route_of_todays_can_be_kept_as_a_line(added, tmp_path):
    shutil.copy("results/town/editable/today.gpkg", tmp_path)
    with contextlib.chdir(tmp_path):
        city = planned(forked_config(lines={"keep": {"file": "today.gpkg"}, "max_new_lines": 0}))
        assert ldfbrd.read_plan("results/town/plan.json").routes == ()
    assert city.routes[["route_id", "headway_minutes"]].to_numpy().tolist() == [["7", 20]]
    assert list(city.stops["name"]) == ["East End", "Beech", "Ash"]
    assert list(city.return_stops["name"]) == ["Ash", "Beech", "East End"]


def test_ids_and_names_that_look_like_numbers_stay_as_they_are_written(folder):
    trips = ["route_id,service_id,trip_id", "007,w,in", "007,w,out"]
    (line,) = read(routes=["route_id,route_short_name,route_type", "007,1.50,3"], trips=trips)
    assert (line.id, line.name) == ("007", "1.50")


def test_the_budget_of_today_is_what_the_replaced_routes_cost_in_a_year(folder):
    today = write_buses() | {"replace": "all"}
    config = forked_config(
        lines={"operating_budget": "today"}, today=today, service=None, destinations=False,
        scenarios={"beside": {"today": {"replace": []}}},
    )  # fmt: skip
    city = planned(config, [*TO_LAYERS, "export_joint_feed"])
    cost = city.figures.loc["today", "network_cost_per_year"]
    assert keys_of(config, AS_IT_IS).budget == pytest.approx(cost)
    assert keys_of(config, variants_of(config)[0]).budget == 0
    assert f"what the replaced routes cost: {cost:,.0f} a year" in city.summary
    assert "assumed to keep their headways from 06:00 to 21:00. A year is 300" in city.summary
    with pytest.raises(InputError, match="the config has no today"):
        forked_config(lines={"operating_budget": "today"})


def test_the_joint_feed_is_valid_and_has_todays_route_beside_the_new_ones(added, tmp_path):
    feed = Path("results/town/gtfs_with_today.zip")
    with zipfile.ZipFile(feed) as tables:
        routes = set(pd.read_csv(tables.open("routes.txt"), dtype=str)["route_id"])
    assert routes == {*added.routes["route_id"], *layer("today_routes")["route_id"]}
    assert validator_notices(feed, tmp_path, "ERROR") == []
