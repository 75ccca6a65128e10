"""From a made-up town to its finished service."""

import contextlib
import csv
import math
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from scipy.sparse import csr_array

import ldfbrd
from harness.cities import TO_INSTANCE, run, write_csv
from harness.drivability import RawStreets
from harness.lines import faults_of, layers_of_city, round_trip
from ldfbrd.config.lines import Lines
from ldfbrd.config.rules import Rules
from ldfbrd.design.search import explanations as why
from ldfbrd.evaluation import assignments
from ldfbrd.model.costs import totals
from ldfbrd.model.plan import assemble_plan
from ldfbrd.network.costs import at_its_headway, price
from ldfbrd.network.levels import Levels
from ldfbrd.places.place import Places
from ldfbrd.stages.optimise.instances import baseline_of, load_instance_builder
from ldfbrd.stages.results import Results
from ldfbrd.stages.validation import validate
from ldfbrd.stops.corridors import ShortestPathTree
from tests.towns import Town

RESULTS = Results("town")
QUICK = {"method": "search", "seconds": 0.2}
HOMES = [(1900, 110), (1500, 90), (1100, 310), (1900, 1100), (1250, 1180), (450, 1150), (790, 700)]


def one_way_grid():
    """Streets 200 m apart. Those from west to east are one-way, in turn, and one turn is banned."""
    town, xs, ways = Town(), range(0, 2001, 200), {}
    for y in range(0, 1401, 200):
        for ends in pairwise([(x, y) for x in (xs if y % 400 else xs[::-1])]):
            ways[ends] = town.way(*ends, highway="tertiary", oneway="yes", name=f"Row {y}")
    for x in xs:
        for ends in pairwise([(x, y) for y in range(0, 1401, 200)]):
            ways[ends] = town.way(*ends, name=f"Column {x}")
    source, target = ways[(1800, 200), (2000, 200)], ways[(2000, 0), (2000, 200)]
    town.restrict(source, (2000, 200), target, restriction="no_right_turn")
    return town


def plan_for(town, homes, centres=(), station=(0, 100), riders=30, **sections):
    rows = [(f"C{n}", *town.lon_lat(xy), riders) for n, xy in enumerate(homes, 1)]
    usual = {"demand": write_csv("homes.csv", "id,lon,lat,passengers", rows), "solver": QUICK}
    usual |= {"lines": {"improve": False}, "rules": {}} | ({} if centres else {"centres": None})
    config = town.config([], centres, [station], **usual | sections)
    instance = run(config, [*TO_INSTANCE, "optimise_plan"])
    plan = ldfbrd.read_plan(RESULTS.plan)
    layers = layers_of_city(config, instance, plan)
    lines = layers.lines
    return SimpleNamespace(**locals())


@pytest.fixture(scope="module")
def _planned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grid")
    with contextlib.chdir(folder):
        return folder, plan_for(one_way_grid(), HOMES, [(2000, 700), (10, 1300)])


@pytest.fixture
def grid(_planned, monkeypatch):
    monkeypatch.chdir(_planned[0])
    return _planned[1]


def replanned(grid, rules=None, **keys):
    lines, rules = Lines(**keys), Rules(**rules or {})
    instance = load_instance_builder(ldfbrd.load_config("city.yaml")).instance(rules, Levels(lines))
    plan = ldfbrd.solve(instance, **QUICK)
    return layers_of_city(grid.config, instance, plan, lines=lines, rules=rules)


def reasons(layers):
    return {one.not_covered for one in layers.assignments.values()} - {""}


@pytest.mark.parametrize("centres_are", ["depots", "termini"])
def test_a_line_is_one_closed_legal_path_that_fits_its_cycle(grid, centres_are):
    layers = replanned(grid, centres_are=centres_are)
    assert (layers.figures.covered_percent, layers.figures.unserved_riders) == (100, 0)
    assert faults_of(layers.design.network, RawStreets(Path("town.osm"))) == []
    for line in layers.lines:
        legs = [leg.line.coords for leg in (*line.inward.legs, *line.return_legs)]
        assert all(a[-1] == pytest.approx(b[0], abs=1e-6) for a, b in pairwise([*legs, legs[0]]))
        assert round_trip(line).length == pytest.approx(1000 * line.round_trip_km, rel=2e-3)
        recovery = line.buses * line.headway_minutes - line.running_minutes
        assert recovery >= max(5, 0.1 * line.running_minutes) - 1e-6
        first = "centre" if centres_are == "termini" else "stop"
        assert line.inward.calls[0].stop.kind == line.homeward.calls[-1].stop.kind == first
        assert len(line.depot_runs) == 2 * (centres_are == "depots")


def test_both_stops_are_within_the_walk_and_on_the_two_streets_of_a_one_way_pair(grid):
    lines, apart = {line.id: line for line in grid.lines}, []
    for one in grid.layers.assignments.values():
        line, kerbs = lines[one.route_id], []
        for way, pattern in ((one.inward, line.inward), (one.homeward, line.homeward)):
            kerbs.append(pattern.calls[way.call].stop.xy)
            assert way.walk.walk_m <= 400
            assert way.walk.line[-1] == pytest.approx(kerbs[-1], abs=0.01)
            assert shapely.LineString(way.walk.line).length == pytest.approx(
                way.walk.walk_m, abs=0.1
            )
        apart.append(math.dist(*kerbs))
    assert sum(metres == pytest.approx(200, abs=15) for metres in apart) >= 2


def test_a_depot_costs_its_years_share_and_each_buss_runs(grid):
    assert grid.layers.figures.centres_cost_per_year == pytest.approx(len(grid.plan.centres) * 5)
    for line in grid.lines:
        km = sum(one.line.length for one in line.depot_runs) / 1000
        hours = sum(one.minutes for one in line.depot_runs) / 60
        daily = line.buses * (0.9 * km + 45 * hours)
        cost = price(line, at_its_headway(line, 15))
        assert cost.depot_runs == pytest.approx(daily / 15, rel=2e-3)
    instance = load_instance_builder(ldfbrd.load_config("city.yaml")).instance(
        Rules(budget=9), Levels(Lines(hours_per_year=1000))
    )
    assert (instance.rules.budget, instance.centres[0].cost) == (0.009, 0.005)


def test_with_no_charges_and_no_further_stops_the_objective_is_the_exact_services_cost(folder):
    plain = {"km_per_turn": 0, "cost_per_line": 0, "stop_spacing_m": None}
    made = plan_for(one_way_grid(), HOMES, lines=plain)
    total = totals(made.instance, made.plan)
    assert made.layers.figures.operator_cost_per_year == pytest.approx(4500 * total.running)
    for line, route in zip(made.lines, made.plan.routes, strict=True):
        assert line.running_minutes == pytest.approx(2 * route.minutes)


def test_the_charge_is_for_turns_and_back_streets_and_leaves_the_minutes_true(folder):
    town = Town()
    town.way((-100, 0), (0, 0), (1000, 0), (2000, 0), highway="secondary")
    town.way((2000, 0), (2000, 1000), (2000, 2000))
    for end in ((-100, 0), (2000, 2000)):
        town.node(end, highway="turning_circle")
    legs = []
    for km_per_turn in (0, 2):
        walking = {"max_m": 15, "choices": 1}
        homes, lines = [(2010, 1020), (1020, 10)], {"km_per_turn": km_per_turn}
        instance = plan_for(town, homes, station=(0, 10), lines=lines, walking=walking).instance
        leg = tuple(point.stops[0].node for point in instance.demand)
        legs.append((instance.km[leg], instance.minutes[leg]))
    assert legs[0][0] == pytest.approx(2, abs=0.03)
    # One corner, and a km of a residential street.
    assert legs[1][0] - legs[0][0] == pytest.approx(2 * (1 + 1.2), abs=0.25)
    assert legs[1][1] == legs[0][1]


@pytest.mark.parametrize(
    ("rules", "keys", "reason"),
    [
        ({}, {"max_buses": 0}, why.NO_BUS),
        ({"max_routes": 0}, {}, why.NO_LINE),
        ({"max_route_minutes": 1}, {}, why.OUT_OF_REACH),
        ({}, {"cost_per_unserved_rider": 1}, why.NOT_WORTH_IT),
    ],
)
def test_a_point_that_is_left_out_has_its_reason(grid, rules, keys, reason):
    layers = replanned(grid, rules, **keys)
    assert (layers.lines, reasons(layers)) == ((), {reason})


def test_a_plan_that_misses_a_point_worth_serving_says_so(grid):
    layers = layers_of_city(grid.config, grid.instance, assemble_plan(grid.instance, []))
    assert reasons(layers) == {why.NOT_SOUGHT}


def test_those_who_are_too_near_or_too_far_are_served_only_if_all_must_be(folder, caplog):
    town, homes = one_way_grid(), [(100, 10), (1500, 90), (2300, 0)]
    town.way((2000, 600), (2300, 600), (2300, 0), highway="footway")
    made = plan_for(town, homes)
    assert [one.not_covered for one in made.layers.assignments.values()] == [
        "", "", assignments.BEYOND_THE_WALK,
    ]  # fmt: skip
    assert "so no line serves: C3 (9" in caplog.text
    assert not replanned(made, cost_per_unserved_rider=None).evaluation.unmet.any()


def test_a_point_with_more_riders_than_a_line_carries_gets_several(folder):
    made = plan_for(one_way_grid(), [(1900, 110)], riders=400)
    assert made.layers.figures.riders == pytest.approx(400)
    assert len(made.lines) == len({line.name for line in made.lines}) == 2
    assert all(route.passengers / 6 < 39.9 for route in made.plan.routes)
    assert all(made.layers.routes["routes"]["peak_load"] < 39.9)


def test_existing_stops_are_paired_with_those_across_the_street(folder):
    town = Town()
    town.way((0, 0), (1000, 0), (2000, 0), highway="secondary")
    for end in ((0, 0), (2000, 0)):
        town.node(end, highway="turning_circle")
    rows = [(name, *town.lon_lat(xy)) for name, xy in (("In", (1500, 6)), ("Out", (1540, -6)))]
    stops = write_csv("stops.csv", "name,lon,lat", rows)
    walking = {"existing_stops_only": True, "bus_stops": stops, "choices": 1}
    (line,) = plan_for(town, [(1400, 20)], station=(50, 10), walking=walking).lines
    names = [call.stop.name for pattern in line.patterns for call in pattern.calls]
    assert names == ["In", "M1", "M1", "Out"]


def test_in_a_village_with_no_loop_the_line_turns_in_the_stations_lane(folder):
    town = Town()
    town.way((-1500, 0), (0, 0), (400, 0), (1500, 0), highway="secondary")
    town.way((0, 0), (0, -120))
    town.way((400, 0), (1300, 300), (1300, 350), (300, 600), (1200, 900), highway="tertiary")
    (line,) = plan_for(town, [(1150, 900), (500, 560)], station=(0, -130)).lines
    assert line.round_trip_km == pytest.approx(
        2 * (0.12 + 0.4 + 0.949 + 0.05 + 1.031 + 0.949), 0.01
    )


def test_a_station_with_no_place_to_turn_is_named(folder, caplog):
    town = Town()
    town.way((-1500, 0), (0, 0), (2000, 0), highway="secondary")
    for end in ((-1500, 0), (2000, 0)):
        town.node(end, highway="turning_circle")
    (line,) = plan_for(town, [(1900, 20)], station=(0, 10)).lines
    assert "no place for a bus to turn near the station M1" in caplog.text
    assert line.inward.km < 2.1 < line.homeward.km


def test_sweeps_and_scenarios_change_the_keys_of_lines(folder):
    scenario = {"lines": {"centres_are": "termini", "headways": [12]}, "demand_factor": 2}
    studies = {"sweeps": {"max_buses": [0, 2, 3, None]}, "scenarios": {"other": scenario}}
    made = plan_for(one_way_grid(), HOMES[:4], [(2000, 700)], **studies)
    run(made.config, ["solve_variants", "collect_studies"])
    with RESULTS.sweep("max_buses", "csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    costs = [float(row["objective"]) for row in rows]
    assert costs[0] == 4 * 30 * 14 > costs[1]
    assert costs == sorted(costs, reverse=True)
    assert [int(row["buses"]) for row in rows[:2]] == [0, 2]
    other = ldfbrd.read_plan(RESULTS.studies / "plans/scenario-other/plan.json")
    assert sum(route.passengers for route in other.routes) == 240
    assert all("every 12," in route.level for route in other.routes)


def test_a_planners_own_lines_keep_their_headways_or_get_the_best(folder):
    header, rows = "route,points,station,headway", [("7", "C1 C2", "M1", 30), ("8", "C4", "M1", "")]
    made = plan_for(one_way_grid(), HOMES[:4], baseline=write_csv("own.csv", header, rows))
    own = baseline_of(made.config, made.instance, Places.load(RESULTS.places))
    layers = layers_of_city(made.config, made.instance, own)
    assert (own.status, own.unserved) == ("feasible", ("C3",))
    held, free = layers.lines
    assert held.headway_minutes == 30 > free.headway_minutes
    assert reasons(layers) == {why.NOT_SOUGHT}
    write_csv("own.csv", header, [("7", "C1", "M1", 12)])
    with pytest.raises(ldfbrd.LdfbrdError, match=r"row 2: 7 runs every 12 .* lines\.headways"):
        validate(made.config, "city.yaml")


def test_the_papers_keys_are_named_as_having_no_effect(folder, caplog):
    made = plan_for(one_way_grid(), HOMES[:1], rules={"cost_per_km": 1, "bus_capacity": 5})
    assert "no effect: rules.bus_capacity (see lines.bus_types); rules.cost_per_km" in caplog.text
    assert made.layers.figures.riders == 30


def test_flows_and_sums_over_a_tree_equal_those_of_walking_each_path():
    random, size = np.random.default_rng(1), 60
    parent = np.array([random.integers(max(0, n - 3), n) for n in range(1, size)])
    lengths, riders, prices = random.random(size - 1) + 0.1, *random.random((2, size))
    tree = ShortestPathTree(
        csr_array((lengths, (parent, np.arange(1, size))), shape=(size, size)), [0]
    )
    flow, total = np.zeros(size), np.zeros(size)
    for start in range(size):
        state = start
        while state:
            flow[state] += riders[start]
            total[start] += lengths[state - 1] * prices[state]
            state = parent[state - 1]
    assert tree.flow(np.arange(size), riders)[1:size] == pytest.approx(flow[1:])
    assert tree.along(np.append(prices, 0))[:size] == pytest.approx(total)
