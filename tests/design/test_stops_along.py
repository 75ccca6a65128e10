"""Lines that stop all along the way, in a town where two of them share a road."""

import contextlib
from itertools import groupby

import numpy as np
import pandas as pd
import pytest

import ldfbrd
from harness.cities import TO_LAYERS, layer, write_csv
from ldfbrd.stops import built_up
from ldfbrd.timetable.year import days_a_year
from tests.design.towns import TIMETABLE, forked_config, forked_town, in_metres, planned


@pytest.fixture(scope="module")
def fork(tmp_path_factory):
    with contextlib.chdir(tmp_path_factory.mktemp("fork")):
        return planned(forked_config())


def test_lines_are_numbered_clockwise_in_the_layers_and_in_the_plan(fork):
    ends = [line.coords[0] for line in in_metres(fork.routes).geometry]
    assert [y > 500 for _, y in ends] == [True, False]
    assert list(fork.routes["route_id"]) == [route.id for route in fork.plan.routes] == ["R1", "R2"]


def test_a_line_stops_at_its_spacing_among_homes_and_not_in_open_country(fork):
    for stops in (fork.stops, fork.return_stops):
        for _, own in in_metres(stops).groupby("route_id"):
            x, y = own.geometry.x.to_numpy(), own.geometry.y.to_numpy()
            gaps = np.sort(np.abs(np.diff(x + y)))
            assert not ((x > 1300) & (x < 2100)).any()
            assert gaps[-1] > 900
            assert 230 < gaps[0] <= gaps[-2] < 620
            assert (x < 1300).sum() >= 2


def test_lines_share_the_stops_of_a_road_that_they_share(fork):
    for stops in (fork.stops, fork.return_stops):
        trunk = in_metres(stops).cx[:2990, :]
        one, other = (list(own["stop_id"]) for _, own in trunk.groupby("route_id"))
        assert one == other
    stops = in_metres(fork.bus_stops)
    assert stops["stop_id"].is_unique
    assert set(stops.cx[:2990, :]["routes"]) == {"R1; R2"}
    assert set(stops.cx[:2990, :]["buses_per_hour"]) == {
        (60 / fork.routes["headway_minutes"]).sum()
    }


def test_an_existing_stop_is_used_under_its_name_and_the_rest_are_counted(fork):
    stops = in_metres(fork.bus_stops)
    existing = stops[stops["existing"]]
    assert list(existing["name"]) == ["Old Oak"] * 2
    assert sorted(existing.geometry.x) == pytest.approx([2640, 2660], abs=0.1)
    assert f"Stops    {len(stops) - 2} of {len(stops)} stops are to be built" in fork.summary
    for _, place in stops.groupby("name"):
        assert np.ptp(place.geometry.x + place.geometry.y) < 120


def test_the_optimiser_foresees_the_stops_and_the_fleet_can_run_them(fork):
    running = fork.routes["minutes"] + fork.routes["return_minutes"]
    assert list(running) == pytest.approx(
        [2 * route.minutes for route in fork.plan.routes], rel=0.08
    )
    assert (fork.routes["recovery_minutes"] >= 5).all()


def test_stops_that_a_cycle_has_no_time_for_are_dropped(folder, fork, monkeypatch):
    monkeypatch.setattr(built_up, "SPARE_HALTS", 0)
    config = forked_config(rules={"max_route_minutes": 9})
    tight = planned(config)
    assert len(tight.routes) == 2
    assert ((tight.routes["minutes"] + tight.routes["return_minutes"]) <= 2 * 9).all()
    assert (
        2 * 4
        < len(tight.stops) + len(tight.return_stops)
        < len(fork.stops) + len(fork.return_stops)
    )
    assert tight.demand["walk_m"].max() <= 400


def test_with_no_spacing_a_line_stops_only_where_its_points_board(folder):
    stops = planned(forked_config(lines={"stop_spacing_m": None})).stops
    plan = ldfbrd.read_plan("results/town/plan.json")
    assert list(stops["node"]) == [
        node for r in plan.routes for node, _ in groupby(v.node for v in r.visits)
    ]


def test_boardings_come_from_everyones_journeys(fork):
    assert fork.stops["boarding"].sum() == pytest.approx(fork.routes["passengers"].sum())
    assert fork.return_stops["alighting"].sum() == pytest.approx(4 * 30)
    shared = fork.stops[fork.stops["name"] == "Old Oak"]
    assert (shared["boarding"] > 0).all()
    rows, figures = fork.coverage, fork.figures.loc["plan"]
    assert (rows["plan_minutes"] <= rows["on_foot_minutes"] + 1e-9).all()
    assert figures["mean_minutes"] == pytest.approx(rows["plan_minutes"].mean())
    assert figures["bus_hours"] == pytest.approx(figures["buses"], abs=1e-3)
    km = (fork.routes["km"] + fork.routes["return_km"]) @ (60 / fork.routes["headway_minutes"])
    assert figures["bus_km"] == pytest.approx(km, rel=1e-3)


def test_a_plan_as_its_own_baseline_differs_by_nothing(folder):
    made = planned(forked_config())
    rows = [
        (f"B{n}", " > ".join(visit.demand for visit in route.visits), "M")
        for n, route in enumerate(reversed(made.plan.routes))
    ]
    config = forked_config(baseline=write_csv("own.csv", "route,points,station", rows))
    figures = planned(config, ["export_layers"]).figures
    pd.testing.assert_series_equal(figures.loc["plan"], figures.loc["baseline"], check_names=False)


def test_the_cost_for_each_rider_is_that_of_the_year(folder):
    quiet = {"start": "08:00", "end": "10:00", "headway_minutes": 30, "demand_share": 0.25}
    config = forked_config(service=TIMETABLE | {"periods": [quiet]})
    figures = planned(config).figures.loc["plan"]
    riders = figures["riders"] * (2 + 2 * 0.25) * days_a_year(config.service)
    assert figures["operator_cost_per_rider"] * riders == pytest.approx(
        figures["operator_cost_per_year"]
    )


def test_a_charge_for_each_line_gives_fewer_lines(folder):
    assert len(planned(forked_config(lines={"cost_per_line": 1200})).routes) == 1


def crowded(**lines):
    """The optimiser leaves out a crowd with no stop within its walk, which walks to one anyway."""
    town = forked_town()
    town.way((4200, 0), (4200, -500), highway="footway")
    rows = [("few", *town.lon_lat((4200, 20)), 30), ("crowd", *town.lon_lat((4200, -500)), 90)]
    demand = write_csv("two.csv", "id,lon,lat,passengers", rows)
    return planned(forked_config(town, {"headways": [30]} | lines, demand=demand))


def test_a_line_that_riders_overfill_gets_room_or_is_named(folder, caplog):
    small, large = ({"name": n, "places": p, "cost_per_hour": p} for n, p in (("s", 30), ("l", 90)))
    made = crowded(bus_types=[small, large], improve=True, max_new_lines=1)
    assert (made.plan.routes[0].level[0], list(made.routes["bus_type"])) == ("s", ["l"])
    assert "room" not in caplog.text
    as_it_is = crowded(bus_types=[small, large]).figures.loc["plan"]
    assert "More riders choose R1 (60 a trip, for a limit of 22)" in caplog.text
    assert as_it_is["boardings"] + as_it_is["left_behind_riders"] == pytest.approx(120)


def test_a_long_turning_loop_is_named_with_what_a_turning_place_would_save(folder, caplog):
    town = forked_town()
    town.way((4300, 0), (4300, -9), (5400, -9), highway="secondary")
    town.node((5400, -9), highway="turning_circle")
    town.node_tags[town.node((4300, 0))].clear()
    rows = [("far", *town.lon_lat((4000, 20)), 90)]
    config = forked_config(
        town, demand=write_csv("one.csv", "id,lon,lat,passengers", rows), service=None
    )
    (line,) = planned(config, TO_LAYERS).routes.itertuples()
    (loop,) = layer("turning_loops").itertuples()
    assert loop.km > 2
    assert loop.saves_per_year == pytest.approx(
        4500 * (45 * loop.saves_buses + 0.9 * loop.km * 60 / line.headway_minutes)
    )
    assert f"empty round a loop: R1 for {loop.km:.1f} km" in caplog.text
