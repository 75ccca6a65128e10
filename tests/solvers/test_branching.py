"""The tree as it works on larger cases: by PDHG, with every kind of cut and of branching."""

import math
from collections import Counter
from dataclasses import replace
from functools import cache

import pytest

import ldfbrd
from harness import subsets
from harness.forced_proofs import CUTTING, FORCED, PDHG, faults_of_proof
from ldfbrd.model.plan import assemble_plan
from ldfbrd.model.reach import Reach
from ldfbrd.solvers.effort import Clock, Effort, Meter
from ldfbrd.solvers.exact import tree
from ldfbrd.solvers.exact.context import PricingContext
from ldfbrd.solvers.exact.incumbent import Incumbent
from ldfbrd.solvers.exact.labeller import Labeller, TooManyLabelsError
from ldfbrd.solvers.partition import cuts
from ldfbrd.solvers.partition.master import Master
from ldfbrd.solvers.partition.routes import joined
from ldfbrd.solvers.problem import build_problem
from ldfbrd.solvers.search.method import Search
from ldfbrd.solvers.search.repair import RepairHeuristic
from ldfbrd.solvers.solve import solve_with
from tests.cases import scattered
from tests.solvers.test_exact import cases, prove

BRANCHING = FORCED["branching"]


@pytest.fixture
def rows_added(monkeypatch):
    counts, add_cuts = Counter(), Master.add_cuts

    def counted(master, kind, cut, *others, **sides):
        counts[kind] += len(cut[0]) * bool(sides)
        return add_cuts(master, kind, cut, *others, **sides)

    monkeypatch.setattr(Master, "add_cuts", counted)
    return counts


@cache
def town(seed, count=12):
    """Return a case and its optimum."""
    return (instance := scattered(count, seed, bus_capacity=70)), subsets.optimum(instance)


def pdhg_tree(instance, cost, plan, work=math.inf, params=PDHG):
    """The tree is told of no route, and takes the plan to cost more than it does."""
    problem = build_problem(instance)
    best = Incumbent(problem, cost, Clock(None))
    best.routes = plan
    return tree.BranchPriceAndCut(
        PricingContext(problem, Reach(instance), params=params), best, Meter(Effort(work))
    )


def searched(instance):
    search = Search(instance, build_problem(instance), 1, Clock(None), 1)
    search.run_briefly(Effort(300))
    return search


def assert_finds(instance, optimum, plan, params, **options):
    prover = pdhg_tree(instance, 1.1 * optimum, plan, params=params)
    bound = prover.run(joined([]), 0.0, **options)
    found = assemble_plan(instance, prover.incumbent.routes.itineraries(prover.problem))
    assert (bound, found.total_cost) == pytest.approx((optimum, optimum), rel=1e-6)
    assert ldfbrd.check_plan(instance, found) == []


@pytest.mark.parametrize("steps", [0, 1e6])
def test_pdhg_agrees_with_brute_force(steps):
    params = PDHG.changed(enumeration={"max_steps": steps, "max_pool_solved": 0})
    for instance, optimum in cases(range(2000, 2040)):
        if optimum:
            repair = RepairHeuristic(searched(instance))
            assert_finds(instance, optimum, prove(instance)[0].routes, params, repair=repair)


@pytest.mark.parametrize(
    ("params", "kinds"),
    [
        (CUTTING, [cuts.LINKING, cuts.CAPACITY, cuts.SUBSET_ROW]),
        (BRANCHING, [cuts.EDGE]),
        (BRANCHING.changed(tree={"assignment_candidates": 0}), [cuts.EDGE]),
        (PDHG.changed(enumeration={"max_pool_solved": 0}, cuts={"max_rounds": 0}), [cuts.EDGE]),
    ],
)
def test_cuts_and_branching_lose_no_optimum(rows_added, params, kinds):
    for instance, optimum in map(town, range(6)):
        assert_finds(instance, optimum, searched(instance).incumbent_routes(), params)
    assert [kind for kind in kinds if not rows_added[kind]] == []


def test_assignment_branching_agrees_with_enumeration(rows_added):
    def rationed(instance):
        centres = (centre.model_copy(update={"max_routes": 1}) for centre in instance.centres)
        return replace(instance, centres=tuple(centres))

    instances = [rationed(town(seed)[0]) for seed in range(6)]
    optima = [prove(instance)[0].cost for instance in instances]
    rows_added.clear()
    for instance, optimum in zip(instances, optima, strict=True):
        assert_finds(instance, optimum, searched(instance).incumbent_routes(), BRANCHING)
    assert rows_added[cuts.ASSIGNMENT]


@pytest.mark.parametrize(
    "switch",
    ["schedule.radial_bound", "cuts.linking", "cuts.capacity", "cuts.subset_row", "tree.rounding",
     "tree.strong_branching"],
)  # fmt: skip
def test_the_optimum_is_proved_with_any_one_mechanism_off(switch):
    group, name = switch.split(".")
    params = CUTTING.changed(schedule={"max_points_without_search": 0})
    params = params.changed(**{group: {name: False}})
    for instance, optimum in map(town, range(2)):
        plan = solve_with(instance, params)
        assert (plan.status, plan.total_cost) == ("optimal", pytest.approx(optimum))


@cache
def reference(number):
    return (instance := subsets.numbered_case(number)), subsets.optimum(instance)


@pytest.mark.parametrize("mechanism", FORCED)
def test_each_mechanism_agrees_with_the_exact_reference_unless_a_bug_is_planted(mechanism):
    """The cases have 9 to 12 points, in both formats."""
    numbered = [reference(number) for number in range(2, 10)]
    assert [faults_of_proof(*case, mechanism) for case in numbered] == [[]] * len(numbered)
    assert any(faults_of_proof(*case, mechanism, with_bug=True) for case in numbered)


def test_threads_share_the_tree():
    for instance, optimum in map(town, range(2)):
        assert_finds(instance, optimum, searched(instance).incumbent_routes(), BRANCHING, threads=3)


def test_a_bound_comes_early_and_is_valid_wherever_the_work_ends():
    instance, optimum = town(0)
    plan, works = searched(instance).incumbent_routes(), (1e4, 2e4, 4e4, 8e4)
    bounds = [pdhg_tree(instance, 1.1 * optimum, plan, w).run(plan, 0.0) for w in works]
    assert 0.5 * optimum < bounds[0] < bounds[-1] <= optimum


def test_an_overflow_of_labels_weakens_the_bound_and_does_not_end_it(monkeypatch):
    instance = scattered(30)
    plan = searched(instance).incumbent_routes()
    optimum, overflows, run = ldfbrd.solve(instance).total_cost, [], Labeller.run

    def watched(*arguments):
        try:
            run(*arguments)
        except TooManyLabelsError:
            overflows.append(arguments)
            raise

    monkeypatch.setattr(Labeller, "run", watched)
    params = CUTTING.changed(pricing={"max_labels": 1500})
    bound = pdhg_tree(instance, 1.02 * optimum, plan, 3e5, params).run(plan, 0.0)
    assert overflows
    assert 0.85 * optimum < bound <= optimum
