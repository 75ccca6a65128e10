"""The tree as it works on larger cases: by PDHG, with every kind of cut and of branching."""

import math
from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import ldfbrd
from ldfbrd.model.plan import assemble_plan
from ldfbrd.model.reach import Reach
from ldfbrd.solvers.effort import Clock, Effort, Meter
from ldfbrd.solvers.exact import tree
from ldfbrd.solvers.exact.context import PricingContext
from ldfbrd.solvers.exact.incumbent import Incumbent
from ldfbrd.solvers.exact.labeller import Labeller, TooManyLabelsError
from ldfbrd.solvers.exact.node import NodeSolver
from ldfbrd.solvers.params import DEFAULT_PARAMS
from ldfbrd.solvers.partition import cuts
from ldfbrd.solvers.partition.master import Master
from ldfbrd.solvers.partition.routes import joined
from ldfbrd.solvers.problem import lay_out
from ldfbrd.solvers.search.finishing import Finisher
from ldfbrd.solvers.search.method import Search
from ldfbrd.solvers.solve import solve_with
from tests.cases import scattered
from tests.solvers.test_exact import cases, prove

PDHG = DEFAULT_PARAMS.changed(master={"pdhg_min_points": 0})
CUTTING = PDHG.changed(enumeration={"enabled": False})
BRANCHING = CUTTING.changed(cuts={"max_rounds": 0})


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
    """Return a case, and its optimum by dynamic programming over the sets of its points."""
    instance = scattered(count, seed, bus_capacity=70)
    km, centres = instance.km.tolist(), instance.centres

    @cache
    def onward(start, points):
        ways = (n for n in range(count) if points >> n & 1)
        direct = km[start][instance.stations[0].node]
        return min((km[start][n] + onward(n, points ^ 1 << n) for n in ways), default=direct)

    members = np.arange(2**count)[:, None] >> np.arange(count) & 1
    loads = members @ [point.passengers for point in instance.demand]
    sets = np.flatnonzero((loads > 0) & (loads <= instance.rules.bus_capacity))
    opened = members[1 : 2 ** len(centres), : len(centres)] > 0
    lengths = np.array([[onward(c.node, points) for c in centres] for points in sets.tolist()])
    routes = instance.rules.cost_per_km * np.where(opened, lengths[:, None], np.inf).min(axis=2)
    plans = np.tile(opened @ [centre.cost for centre in centres], (2**count, 1))
    for points in range(1, 2**count):
        first = (sets & ~points == 0) & (sets & points & -points > 0)
        plans[points] = (routes[first] + plans[points ^ sets[first]]).min(axis=0)
    return instance, plans[-1].min()


def pdhg_tree(instance, cost, plan, work=math.inf, params=PDHG):
    """The tree is told of no route, and takes the plan to cost more than it does."""
    problem = lay_out(instance)
    best = Incumbent(problem, cost, Clock(None))
    best.routes = plan
    return tree.BranchPriceAndCut(
        PricingContext(problem, Reach(instance), params=params), best, Meter(Effort(work))
    )


def searched(instance):
    search = Search(instance, lay_out(instance), 1, Clock(None), 1)
    search.glance(Effort(300))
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
            finisher = Finisher(searched(instance))
            assert_finds(instance, optimum, prove(instance)[0].routes, params, finisher=finisher)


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
        assert_finds(instance, optimum, searched(instance).best_plan(), params)
    assert [kind for kind in kinds if not rows_added[kind]] == []


def test_assignment_branching_agrees_with_enumeration(rows_added):
    def rationed(instance):
        centres = (centre.model_copy(update={"max_routes": 1}) for centre in instance.centres)
        return replace(instance, centres=tuple(centres))

    instances = [rationed(town(seed)[0]) for seed in range(6)]
    optima = [prove(instance)[0].cost for instance in instances]
    rows_added.clear()
    for instance, optimum in zip(instances, optima, strict=True):
        assert_finds(instance, optimum, searched(instance).best_plan(), BRANCHING)
    assert rows_added[cuts.ASSIGNMENT]


def test_rolling_back_cuts_loses_no_optimum(monkeypatch):
    rollbacks, roll_back = [], NodeSolver._roll_back_subset_rows
    monkeypatch.setattr(
        NodeSolver, "_roll_back_subset_rows", lambda own: rollbacks.append(roll_back(own))
    )
    params = CUTTING.changed(cuts={"max_active_subset_rows": 0})
    for instance, optimum in map(town, range(6)):
        assert_finds(instance, optimum, searched(instance).best_plan(), params)
    assert rollbacks


@pytest.mark.parametrize(
    "switch",
    ["bounds.floor_by_parts", "bounds.floor_by_seats", "bounds.lagrangian", "master.pdhg",
     "master.simplex_fallback", "master.initial_duals", "cuts.linking", "cuts.capacity",
     "cuts.subset_row", "enumeration.last_resort", "tree.rounding", "tree.strong_branching"],
)  # fmt: skip
def test_the_optimum_is_proved_with_any_one_mechanism_off(switch):
    group, name = switch.split(".")
    base = PDHG if group == "enumeration" else CUTTING
    params = base.changed(schedule={"max_points_without_search": 0}, **{group: {name: False}})
    for instance, optimum in map(town, range(2)):
        plan = solve_with(instance, params)
        assert (plan.status, plan.total_cost) == ("optimal", pytest.approx(optimum))


def test_threads_share_the_tree():
    for instance, optimum in map(town, range(2)):
        assert_finds(instance, optimum, searched(instance).best_plan(), BRANCHING, threads=3)


def test_a_bound_comes_early_and_is_valid_wherever_the_work_ends():
    instance, optimum = town(0)
    plan, works = searched(instance).best_plan(), (1e4, 2e4, 4e4, 8e4)
    bounds = [pdhg_tree(instance, 1.1 * optimum, plan, w).run(plan, 0.0) for w in works]
    assert 0.5 * optimum < bounds[0] < bounds[-1] <= optimum


def test_an_overflow_of_labels_weakens_the_bound_and_does_not_end_it(monkeypatch):
    instance = scattered(30)
    plan = searched(instance).best_plan()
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
