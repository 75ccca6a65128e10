"""The search of lines: its quick judge against the judge, and its results against the rules."""

import contextlib
from itertools import islice
from pathlib import Path

import pandas as pd
import pytest

import ldfbrd
from harness.cities import TO_INSTANCE, layer, run, write_csv
from harness.drivability import RawStreets
from harness.lines import faults_of
from harness.networks import TO_DEGREES, best_of_all, grid_town
from ldfbrd.config.lines import Lines
from ldfbrd.config.rules import Rules
from ldfbrd.design.search import polish
from ldfbrd.design.search.drafts import DraftNetwork
from ldfbrd.design.search.method import Effort
from ldfbrd.design.search.moves import Moves
from ldfbrd.design.search.splicing import Splicer
from ldfbrd.evaluation.faults import broken_rules
from ldfbrd.evaluation.quick_judge import QuickJudge
from ldfbrd.stages.town import Town

BUSES = [
    {"name": "small", "places": 16, "cost_per_hour": 30, "cost_per_km": 0.5},
    {"name": "large", "places": 60, "cost_per_hour": 45, "cost_per_km": 0.9},
]
KEYS = {"bus_types": BUSES, "headways": [10, 20, 30]}


@pytest.fixture(scope="module")
def _prepared(tmp_path_factory):
    with contextlib.chdir(folder := tmp_path_factory.mktemp("grid")):
        sites = [("D1", 1020, 1250, 9000, 2), ("D2", 20, 1800, 20_000, "")]
        rows = [(name, *TO_DEGREES.transform(x, y), *rest) for name, x, y, *rest in sites]
        centres = write_csv("centres.csv", "id,lon,lat,cost,max_routes", rows)
        config = grid_town(1, 8, stations=2, lines=KEYS, centres=centres)
        run(config, TO_INSTANCE)
        return folder, config


@pytest.fixture
def designer_of(_prepared, monkeypatch):
    """Return a function from some keys of `lines` and `rules` to a designer for the grid."""
    folder, config = _prepared
    monkeypatch.chdir(folder)

    def designer(rules=(), **keys):
        sections = {"lines": Lines(**KEYS | keys), "rules": Rules(**dict(rules))}
        return Town(config.model_copy(update=sections)).designer()

    return designer


def random_networks(designer, drafter, seed):
    """Yield a network after each move. Most are accepted, whatever they score."""
    network = DraftNetwork(drafter, [], lambda _: True)
    splicer = Splicer(designer.builder.area, designer.judge.keys, [])
    moves = Moves(drafter, splicer, network, str(seed), frozenset())
    while True:
        if change := moves.draw() if len(network.drafts) > 2 else moves.add(0):
            network.propose(*change)
            if moves.chance.random() < 0.3 or len(network.quick.proposed_costs) > 6:
                network.quick.reject()
            else:
                network.accept()
                moves.refresh()
                yield network


@pytest.mark.parametrize(
    "keys",
    [{}, {"centres_are": "termini", "wait_weight": 1}, {"cost_per_unserved_rider": None}],
)
def test_the_quick_judge_equals_the_judge_wherever_nobody_changes_bus(
    designer_of, keys, monkeypatch
):
    monkeypatch.setattr("ldfbrd.evaluation.quick_judge.MOST_EXITS", 30)
    designer = designer_of(**{"wait_weight": 1, "walk_weight": 1.5} | keys)
    drafter, errors = designer.drafter._replace(true_times=True), []
    for network in islice(random_networks(designer, drafter, 1), 0, 160, 4):
        afresh = DraftNetwork(drafter, network.layouts(), lambda _: False)
        assert network.score == pytest.approx(afresh.score, rel=1e-5)
        found = designer.judged(network.layouts()).evaluation
        assert network.score.operator == pytest.approx(found.score.operator)
        assert network.score.plainness == pytest.approx(found.score.plainness)
        assert network.score.breach == pytest.approx(found.score.breach)
        if not found.option_riders @ (found.journeys.lines[:, 1] >= 0) + found.left_behind.sum():
            errors.append(abs(network.score.riders / found.score.riders - 1))
    assert len(errors) > 5
    assert max(errors) < 3e-4  # the judge's timetable is in whole seconds


def test_groups_of_homes_have_all_the_riders_and_a_near_score(designer_of):
    designer = designer_of()
    layouts = next(islice(random_networks(designer, designer.drafter, 2), 30, None)).layouts()
    grouped = designer.drafter._replace(quick=QuickJudge(designer.judge, most_groups=6))
    assert len(grouped.quick.groups.riders) <= 6
    assert grouped.quick.groups.riders.sum() == pytest.approx(designer.judge.riders.sum())
    scores = [
        DraftNetwork(own, layouts, lambda _: False).score for own in (grouped, designer.drafter)
    ]
    assert scores[0].riders == pytest.approx(scores[1].riders, rel=0.1)


@pytest.mark.parametrize(
    ("keys", "rules"),
    [
        ({}, {"max_centres": 1}),
        ({"centres_are": "termini", "max_buses": 3}, {"max_route_minutes": 12}),
        ({"operating_budget": 600_000, "max_new_lines": 2}, {"budget": 10_000}),
        ({"cost_per_unserved_rider": None, "reliability": 0.95}, {"routes": 3}),
    ],
)
def test_the_result_is_legal_keeps_the_rules_and_no_one_change_betters_it(designer_of, keys, rules):
    designer = designer_of(rules, **keys)
    layouts = designer.improved([], Effort())
    best, levels = designer.judged(layouts), designer.judge.scoring.levels
    is_limited = keys.keys() & {"max_buses", "operating_budget"}
    assert layouts
    assert [f for f in broken_rules(best.evaluation) if not (is_limited and "room" in f)] == []
    assert faults_of(designer.finished(layouts).network, RawStreets(Path("grid.osm"))) == []
    for n, own in enumerate(layouts):
        others = (
            own._replace(headway_minutes=h, bus=b)
            for h in levels.keys.headways
            for b in levels.vehicles
        )
        for changed in ([], *([one] for one in others)):
            trial = designer.judged([*layouts[:n], *changed, *layouts[n + 1 :]])
            assert not trial.score.beats(best.score, 0.001)


def test_a_seed_repeats_on_any_number_of_cores(designer_of):
    one, two = (designer_of().improved([], Effort(None, 3, threads)) for threads in (1, 2))
    assert one == two != designer_of().improved([], Effort(None, 4, 2))


@pytest.mark.parametrize(("seed", "points", "most_lines"), [(1, 2, 2), (1, 4, 1), (4, 4, 1)])
def test_the_search_is_as_good_as_any_listed_network(
    folder, usual_search, seed, points, most_lines
):
    keys = {"headways": [10], "stop_spacing_m": None, "max_detour": None}
    keys |= {"max_new_lines": most_lines}
    run(config := grid_town(seed, points, lines=keys, walking={"choices": 1}), TO_INSTANCE)
    designer = Town(config).designer()
    found = designer.judged(designer.improved([], Effort())).score
    assert not best_of_all(designer, most_lines).beats(found)


def test_a_budget_is_spent_with_no_other_price_and_more_of_it_never_scores_worse(folder):
    budgets = [0, 250_000, 500_000, 1_000_000]
    keys = {"operating_budget": budgets[2], "km_per_turn": 0}
    config = grid_town(2, 5, lines=keys, sweeps={"operating_budget": budgets})
    run(
        config,
        [*TO_INSTANCE, "optimise_plan", "solve_variants", "collect_studies", "export_layers"],
    )
    rows = pd.read_csv("results/town/studies/sweep_operating_budget.csv")
    assert (rows["operator_cost_per_year"] <= budgets).all()
    assert list(rows["score"]) == sorted(rows["score"], reverse=True)
    assert rows["buses"][0] == 0 < rows["buses"][2] < rows["buses"][3]
    assert layer("figures")["score"][0] >= rows["score"][2] - 1e-6


def test_a_budget_runs_a_line_whose_riders_gain_less_than_its_charges(folder):
    keys = {"operating_budget": 400_000, "cost_per_rider_hour": 0.01}
    keys |= {"cost_per_unserved_rider": 0.014}
    run(config := grid_town(2, 5, lines=keys), TO_INSTANCE)
    designer = Town(config).designer()
    none, found = designer.judged([]), designer.judged(designer.improved([], Effort()))
    assert 0 < none.score.riders - found.score.riders < config.lines.cost_per_line
    assert found.score.total < none.score.total


def test_a_plan_that_the_user_put_in_place_is_drawn_as_it_is(folder):
    instance = run(config := grid_town(1, 4, lines={"cost_per_line": 0}), TO_INSTANCE)
    ldfbrd.write_plan(plan := ldfbrd.solve(instance, seed=2), "results/town/plan.json")
    ldfbrd.run_stage("export_layers", config)
    routes = layer("routes")
    levels = [f"midi every {line.headway_minutes:g}" for line in routes.itertuples()]
    assert levels == [route.level.partition(",")[0] for route in plan.routes]
    called = set(layer("stops")["node"].dropna())
    assert called & {visit.node for route in plan.routes for visit in route.visits}
    summary = Path("results/town/work/summaries/export_layers.txt").read_text("utf-8")
    assert "It is shown as it is" in summary


def test_a_large_network_is_polished_with_one_call_of_the_judge(designer_of, monkeypatch):
    designer = designer_of()
    layouts = next(islice(random_networks(designer, designer.drafter, 1), 8, None)).layouts()
    start = designer.judged([one._replace(headway_minutes=10, station_minute=0) for one in layouts])
    free = {one.id: polish.Freedom(is_new=False) for one in layouts}
    slow, calls = polish.polished(designer.drafter, start, free, lambda: False), []
    monkeypatch.setattr(polish, "MOST_WORK", 0)
    monkeypatch.setattr(polish, "judged", lambda *a: calls.append(a) or designer.judged(a[2]))
    quick = polish.polished(designer.drafter, start, free, lambda: False)
    assert len(calls) == 1
    assert [one.id for one in quick.layouts] == list(free)
    assert quick.score.beats(start.score)
    assert quick.score.total == pytest.approx(slow.score.total, rel=0.01)
