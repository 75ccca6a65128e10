from dataclasses import fields, replace

import pytest

import ldfbrd
from harness.brute_force import disagreements, optimum, random_case
from ldfbrd.solvers import solve as solving
from ldfbrd.solvers.effort import Clock, Effort, Meter
from ldfbrd.solvers.problem import build_problem
from ldfbrd.solvers.search.method import Search
from ldfbrd.solvers.search.params import AnnealingParams, SearchParams, StageShares
from ldfbrd.solvers.search.state import MOVE_PARAMS
from tests.cases import line_case, saved, scattered


def solve_line(folder, case):
    return ldfbrd.solve(ldfbrd.read_instance(saved(case, folder / "case.json")), method="search")


@pytest.mark.parametrize(
    ("rules", "cost", "centres"),
    [
        ({}, 10 + 11, ("D1",)),
        ({"budget": 9}, 9 + 13, ("D2",)),  # 10 > 8 > 2 > 1 > 5
        ({"bus_capacity": 40}, 10 + 5 + 11, ("D1",)),
        ({"max_route_km": 5}, 19 + 5 + 5, ("D1", "D2")),
        ({"routes": 3}, 10 + 5 + 5 + 11, ("D1",)),
        ({"routes": 1, "min_route_minutes": 25}, 9 + 13, ("D2",)),
        ({"bus_capacity": 40, "cost_per_km": 10, "cost_per_route": 3}, 19 + 100 + 6, ("D1", "D2")),
    ],
)
def test_the_line_case_by_hand(folder, rules, cost, centres):
    plan = solve_line(folder, line_case(**rules))
    assert (plan.total_cost, plan.centres) == (pytest.approx(cost), centres)
    assert (plan.status, plan.lower_bound) == ("feasible", None)


@pytest.mark.parametrize("seed", range(120))
def test_search_agrees_with_brute_force(seed):
    instance = random_case(seed)
    best, plan = optimum(instance), ldfbrd.solve(instance, method="search")
    if best is None:
        assert plan.status in ("infeasible", "unknown")
        assert plan.reasons
    else:
        assert disagreements(best, plan) == []


@pytest.mark.parametrize(
    ("rules", "advice"),
    [
        ({"budget": 8}, "Raise the budget to at least 9."),
        ({"bus_capacity": 19}, "raise bus_capacity to 20"),
        ({"bus_capacity": 30, "max_routes": 2}, "need at least 3 routes"),
        ({"routes": 4}, "no route may be empty"),
        ({"max_route_km": 4}, "needs 5 km"),
        ({"max_route_minutes": 9}, "needs 10 minutes"),
        ({"max_centres": 0}, "Raise max_centres"),
    ],
)
def test_proved_infeasibility_comes_with_advice(folder, rules, advice):
    plan = solve_line(folder, line_case(**rules))
    assert (plan.status, plan.total_cost, plan.routes) == ("infeasible", None, ())
    assert advice in " ".join(plan.reasons)


def test_failing_to_find_a_plan_is_not_called_a_proof(folder):
    plan = solve_line(folder, line_case(min_route_minutes=500))
    assert plan.status == "unknown"
    assert "min_route_minutes" in plan.reasons[0]


@pytest.mark.parametrize(("method", "points"), [("search", 35), ("auto", 24)])
def test_the_same_seed_gives_the_same_plan_on_any_number_of_threads(method, points):
    instance = scattered(points)
    one, two = (ldfbrd.solve(instance, method=method, seed=4, threads=n) for n in (1, 3))
    assert one.routes == two.routes


def test_a_fleet_with_no_seat_to_spare_is_packed():
    plan = ldfbrd.solve(scattered(30, max_routes=6), method="search", threads=2)
    assert [route.passengers for route in plan.routes] == [100] * 6


def test_cost_never_rises_as_the_budget_is_relaxed():
    instance = scattered(12, seed=2, cost_per_km=40)
    costs = [
        ldfbrd.solve(
            replace(instance, rules=instance.rules.model_copy(update={"budget": b}))
        ).total_cost
        for b in (10, 25, 50, 200)
    ]
    assert costs == sorted(costs, reverse=True)
    assert costs[0] > costs[-1]


def test_even_the_shortest_time_limit_gives_a_plan_where_the_rules_are_loose():
    assert ldfbrd.solve(scattered(200), seconds=0.001).found


def test_a_spent_allowance_stops_the_work():
    assert Meter(Effort(1000, seconds=0)).progress() >= 1
    meter = Meter(Effort(1000))
    meter.iterations = 250
    assert meter.progress() == 0.25


def test_the_clock_counts_down_and_keeps_time_back_for_finishing(monkeypatch):
    times = iter([100.0, 103.0, 109.9])
    monkeypatch.setattr("ldfbrd.solvers.effort.perf_counter", lambda: next(times))
    clock = Clock(10)
    assert 6.5 <= clock.left() < 7
    assert clock.left() < 0


def test_a_plan_that_breaks_a_rule_is_never_returned(monkeypatch):
    instance = scattered(6)
    wrong = ldfbrd.solve(instance).model_copy(update={"total_cost": 1.0})
    monkeypatch.setitem(solving.METHODS, "search", lambda *_: wrong)
    with pytest.raises(RuntimeError, match="breaks a rule"):
        ldfbrd.solve(instance, method="search")


def each_switched_off():
    for field in fields(StageShares):
        if field.name != "screening_range":
            yield pytest.param(SearchParams(shares=StageShares(**{field.name: 0})), id=field.name)
    for name in MOVE_PARAMS.names:
        yield pytest.param(SearchParams(annealing=AnnealingParams(**{name: 0})), id=name)


@pytest.mark.parametrize("params", list(each_switched_off()))
def test_the_search_gives_a_valid_plan_without_any_one_mechanism(params):
    instance = scattered(24, budget=75)
    search = Search(instance, build_problem(instance), 1, Clock(None), 1, params)
    plan = search.run(Effort(10_000))
    assert plan.found
    assert ldfbrd.check_plan(instance, plan) == []
    assert search.steps > 5000
