from dataclasses import replace

import numpy as np
import pytest

import ldfbrd
from harness.brute_force import optimum, random_instance
from ldfbrd.solvers.effort import Clock
from ldfbrd.solvers.foraging import method as foraging
from ldfbrd.solvers.foraging.chemotaxis import Colony
from ldfbrd.solvers.foraging.coding import fitness, new_decoding
from ldfbrd.solvers.foraging.construction import construct
from ldfbrd.solvers.options import SolverOptions
from ldfbrd.solvers.problem import build_problem
from tests.cases import scattered

QUICK = {"evaluations": 20_000, "bacteria": 20}


def decoded(keys):
    """Decode keys for two centres, four points and two routes, numbering all from 1."""
    instance = scattered(4, routes=2)
    instance = replace(instance, centres=instance.centres[:2])
    problem = build_problem(instance)
    penalty, decoding = foraging.penalty_for(instance, problem), new_decoding(problem, 2, 0)
    routes = foraging.decode(problem, penalty, decoding, np.array(keys))
    return [(route.centre + 1, [point + 1 for point in route.points]) for route in routes]


def test_the_papers_coding_example():
    assert decoded([0.2, 0.6, 0.2, 0.8, 0.3, 1.1, 0.7, 0.1]) == [(2, [2, 4]), (2, [1, 3])]


def test_points_before_the_first_route_key_end_the_last_route():
    assert decoded([0.9, 0.1, 0.0, 0.8, 0.3, 0.9, 0.7, 0.1]) == [(1, [2, 4, 1]), (1, [3])]


def test_the_construction_heuristic_builds_varied_bacteria_that_keep_the_rules():
    instance = scattered(12, routes=4, budget=40, max_centres=2)
    problem, random = build_problem(instance), np.random.default_rng(0)
    penalty, decoding = foraging.penalty_for(instance, problem), new_decoding(problem, 4, 0)
    costs = set()
    for _ in range(20):
        costs.add(fitness(problem, penalty, decoding, construct(problem, penalty, 4, random)))
        assert decoding.counters["broken"][0] == 0
    assert len(costs) == 20


@pytest.mark.parametrize("method", ["ibfo", "bfo"])
def test_foraging_keeps_every_rule_and_mostly_finds_the_optimum(method):
    """`solve` raises if a plan breaks a rule."""
    hits = []
    for instance in map(random_instance, range(60)):
        best, plan = optimum(instance), ldfbrd.solve(instance, method=method, foraging=QUICK)
        if best is None:
            assert not plan.found
        else:
            assert not plan.found or plan.total_cost >= best - 1e-9
            hits.append(plan.total_cost == pytest.approx(best))
    assert np.mean(hits) > 0.75


def test_both_algorithms_make_the_same_evaluations_and_repeat_with_a_seed(monkeypatch):
    counts, finish = [], foraging.Foraging.plan

    def counting(run):
        counts.append(run.decoding.counters["evaluations"][0])
        return finish(run)

    monkeypatch.setattr(foraging.Foraging, "plan", counting)
    plans = [ldfbrd.solve(scattered(20), method=m, foraging=QUICK) for m in ("ibfo", "bfo", "ibfo")]
    assert counts == [20_000] * 3
    assert plans[0].routes == plans[2].routes != plans[1].routes


def test_the_two_colonies_exchange_members_only_when_diversity_is_low(monkeypatch):
    exchanges = []
    monkeypatch.setattr(foraging, "exchange", lambda *arguments: exchanges.append(arguments))
    for settings, expected in (({"low_diversity": 0}, False), ({}, True)):
        options = SolverOptions(foraging={"evaluations": 150_000} | settings)
        foraging.ibfo(scattered(15, routes=4), options, Clock(None), 1)
        assert bool(exchanges) == expected


def test_an_exchange_swaps_the_fittest():
    one, other = (Colony(np.array(c)[:, None] / 10, np.array(c)) for c in ([3.0, 1.0], [5.0, 7.0]))
    foraging.exchange(one, other, 1)
    assert (list(one.fitness), list(other.fitness), other.keys[0, 0]) == ([3, 5], [1, 7], 0.1)


def test_reproduction_keeps_the_elite_and_favours_the_cheap():
    parents = foraging.roulette(np.array([1.0, 3.0] * 2000 + [0.5]), 1, np.random.default_rng(0))
    assert parents[0] == 4000
    assert np.mean(parents % 2 == 0) == pytest.approx(0.75, abs=0.02)


def test_diversity_runs_from_clones_to_random():
    keys = np.random.default_rng(0).random((500, 20))
    assert foraging.diversity(Colony(keys, keys[:, 0])) == pytest.approx(1, abs=0.02)
    assert foraging.diversity(Colony(keys[[0] * 9], keys[:9, 0])) == pytest.approx(0)
