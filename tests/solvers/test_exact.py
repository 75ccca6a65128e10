import math
import re
from functools import cache

import pytest

import ldfbrd
from harness.brute_force import disagreements, optimum, random_case, random_instance, random_service
from ldfbrd.model.plan import assemble_plan
from ldfbrd.model.reach import Reach
from ldfbrd.outputs.figures.summary import summarise
from ldfbrd.solvers.effort import Clock, Effort, Meter
from ldfbrd.solvers.exact import tree
from ldfbrd.solvers.exact.context import PricingContext
from ldfbrd.solvers.exact.incumbent import Incumbent
from ldfbrd.solvers.floor import cost_ceiling, cost_floor, min_centre_cost
from ldfbrd.solvers.params import DEFAULT_PARAMS
from ldfbrd.solvers.partition.routes import joined
from ldfbrd.solvers.problem import build_problem
from ldfbrd.solvers.solve import solve_with
from tests.cases import line_case, line_service, saved, scattered


def prove(instance, cost=None, work=math.inf, params=DEFAULT_PARAMS):
    """Run the tree with no help from the search. Return it and its bound."""
    problem = build_problem(instance)
    best = Incumbent(problem, cost or cost_ceiling(instance, problem), Clock(None))
    prover = tree.BranchPriceAndCut(
        PricingContext(problem, Reach(instance), min_centre_cost(instance, problem), params),
        best,
        Meter(Effort(work)),
    )
    return best, prover.run(joined([]), 0.0)


def assert_proves(instance, best, cost=None, params=DEFAULT_PARAMS):
    prover, bound = prove(instance, cost, params=params)
    assert bound == prover.target
    if best is None:
        assert prover.routes is None
    else:
        plan = assemble_plan(instance, prover.routes.itineraries(prover.problem))
        assert (plan.total_cost, bound) == pytest.approx((best, best), rel=1e-6, abs=0)
        assert ldfbrd.check_plan(instance, plan) == []


def floor_of(instance):
    problem = build_problem(instance)
    return cost_floor(problem, Reach(instance), min_centre_cost(instance, problem))


@cache
def cases(seeds):
    """Instances of both formats that the quick arguments do not settle, with their optima."""
    instances = (
        random_service(seed, 3 + seed // 2 % 3)
        if seed % 2
        else random_instance(seed, 3 + seed // 2 % 4)
        for seed in seeds
    )
    return [
        (instance, optimum(instance))
        for instance in instances
        if not instance.rules.contradictions() and (instance.rules.routes or 0) <= 3
    ]


@pytest.mark.parametrize("first_seed", range(1000, 1160, 20))
def test_the_tree_alone_agrees_with_brute_force(first_seed):
    for instance, best in cases(range(first_seed, first_seed + 20)):
        assert_proves(instance, best)
        if best:
            assert_proves(instance, best, cost=1.001 * best)
            assert floor_of(instance) <= best


def test_the_tree_proves_that_nobody_is_worth_serving(folder):
    points = {name: {"unserved_cost": 4} for name in ("C1", "C2", "C3")}
    assert_proves(ldfbrd.read_instance(saved(line_service(points), folder / "case.json")), 12)


def test_branching_and_small_ng_neighbourhoods_give_the_same_answers():
    params = DEFAULT_PARAMS.changed(
        enumeration={"enabled": False}, pricing={"ng_size": 1}, pool={"small_pool": 0}
    )
    for instance, best in cases(range(2000, 2060)):
        assert_proves(instance, best, params=params)


def test_a_bound_is_valid_wherever_the_work_runs_out():
    unfinished = 0
    for instance, best in cases(range(3000, 3030)):
        for work in (3e3, 1e4, 2e4, 4e4) if best else ():
            bound = prove(instance, work=work)[1]
            assert bound <= best * (1 + 1e-9)
            unfinished += 0 < bound < 0.999 * best
    assert unfinished > 3


@pytest.mark.parametrize("name", ["auto", "exact"])
@pytest.mark.parametrize("seed", range(45))
def test_small_cases_are_always_settled_whatever_their_money(name, seed):
    instance = random_case(seed + 100 * len(name))
    best, plan = optimum(instance), ldfbrd.solve(instance, method=name)
    assert plan.status == ("infeasible" if best is None else "optimal")
    assert disagreements(best, plan) == []


@pytest.mark.parametrize("seed", range(3))
def test_the_tree_agrees_with_the_papers_mip_beyond_brute_force(seed):
    instance = scattered(7, seed, routes=2, min_route_minutes=16, max_centres=2, max_route_km=9)
    assert_proves(instance, ldfbrd.solve(instance, method="mip").total_cost)


def test_a_case_too_large_to_prove_still_gets_a_valid_bound():
    instance = scattered(20)
    proved = ldfbrd.solve(instance)
    schedule = {"min_pricings": math.inf, "max_points_without_search": 0}
    plan = solve_with(instance, DEFAULT_PARAMS.changed(schedule=schedule))
    assert (proved.status, plan.status) == ("optimal", "feasible")
    assert 0.4 * proved.total_cost < plan.lower_bound < proved.total_cost


@pytest.mark.parametrize(
    ("rules", "low", "high"),
    [
        ({"routes": 1, "max_route_km": 9}, 11, 11),
        ({"routes": 1, "min_route_minutes": 99}, 40, 50),  # D2 > C1 > C3 > C2 > M takes 50
    ],
)
def test_proved_infeasibility_names_a_change_that_gives_a_plan(folder, rules, low, high):
    def solved(**changed):
        return ldfbrd.solve(ldfbrd.read_instance(saved(line_case(**changed), folder / "case.json")))

    plan, key = solved(**rules), list(rules)[-1]
    assert plan.status == "infeasible"
    value = float(re.search(rf"With {key} at ([\d.]+)", " ".join(plan.reasons))[1])
    assert low <= value <= high
    assert solved(**rules | {key: value}).found


@pytest.mark.parametrize(("minimum", "said"), [(20, False), (27, True)])
def test_the_summary_says_when_a_route_detours_for_the_minimum_time(folder, minimum, said):
    case = line_case(routes=1, min_route_minutes=minimum)
    instance = ldfbrd.read_instance(saved(case, folder / "case.json"))
    summary = summarise(instance, ldfbrd.solve(instance))
    assert "(optimal)" in summary
    assert ("min_route_minutes: R1 by 6.00 km" in summary) == said


def test_the_summary_rounds_a_gap_up(folder):
    instance = ldfbrd.read_instance(saved(line_case(), folder / "case.json"))
    plan = ldfbrd.solve(instance).model_copy(update={"status": "feasible", "lower_bound": 20.85})
    assert "at most 0.8% above the best possible" in summarise(instance, plan)


def test_a_case_past_the_size_limit_is_refused_with_advice(monkeypatch):
    monkeypatch.setattr("ldfbrd.model.size.MOST_POINTS", 5)
    with pytest.raises(ldfbrd.LdfbrdError, match=r"demand\.aggregate_m"):
        ldfbrd.solve(scattered(6))
