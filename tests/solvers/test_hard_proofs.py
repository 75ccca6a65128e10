"""Proofs where labelling struggles: points that share stops, a minimum time, and overflows."""

import math
from dataclasses import replace

import numpy as np
import pytest

import ldfbrd
from harness import brute_force, subsets
from harness.forced_proofs import faults_of_proof
from ldfbrd.model.reach import Reach
from ldfbrd.solvers.effort import Clock, Effort
from ldfbrd.solvers.exact.incumbent import Incumbent
from ldfbrd.solvers.exact.labeller import Labeller
from ldfbrd.solvers.exact.pricing import Pricer
from ldfbrd.solvers.params import DEFAULT_PARAMS
from ldfbrd.solvers.problem import build_problem
from ldfbrd.solvers.search.method import Search
from ldfbrd.solvers.shared_stops.bound import shared_stop_bound
from ldfbrd.solvers.solve import solve_with
from tests.cases import scattered


def bound_by_paths(instance):
    """Nothing here compares the bound with a plan, so a wrong one would show."""
    problem, clock = build_problem(instance), Clock(None)
    search = Search(instance, problem, 1, clock, 1)
    search.run_briefly(Effort(300))
    incumbent = Incumbent(problem, math.inf, clock)
    incumbent.offer(search.incumbent_routes())
    if incumbent.routes is None:
        return 0.0
    incumbent.cost *= 2
    known, effort = search.pooled_routes(), Effort(2e5)
    return shared_stop_bound(Reach(instance), incumbent, known, 0.0, effort, DEFAULT_PARAMS)


def test_the_bound_by_paths_is_valid_and_tight_where_points_share_stops():
    instances = [subsets.shared_stop_case(seed) for seed in range(16)]
    shares = [bound_by_paths(one) / best for one in instances if (best := subsets.optimum(one))]
    assert max(shares) <= 1
    assert np.median(shares) > 0.9


def test_the_bound_by_paths_is_valid_under_every_rule():
    instances = [brute_force.random_case(seed) for seed in range(150)]
    shares = [bound_by_paths(one) / best for one in instances if (best := subsets.optimum(one))]
    assert max(shares) <= 1 + 1e-9
    assert np.count_nonzero(shares) > 15


def test_auto_reports_the_bound_by_paths_where_labelling_is_too_slow():
    instance = subsets.shared_stop_case(0)
    too_slow = DEFAULT_PARAMS.changed(pricing={"max_table_bytes": 0}, search={"max_steps": 4000})
    without = too_slow.changed(shared_stops={"max_arcs": 0})
    floor, bound = (solve_with(instance, own).lower_bound for own in (without, too_slow))
    assert floor < bound <= subsets.optimum(instance)


@pytest.mark.parametrize("mechanism", ["branching", "enumeration"])
def test_a_minimum_time_that_forces_detours_loses_no_optimum(mechanism):
    for seed in range(4):
        free = scattered(9, seed, bus_capacity=90)
        minimum = 1.3 * np.mean([route.minutes for route in ldfbrd.solve(free).routes])
        slow = replace(free, rules=free.rules.model_copy(update={"min_route_minutes": minimum}))
        assert faults_of_proof(slow, subsets.optimum(slow), mechanism) == []


def test_no_overfull_route_is_priced_when_another_thread_enforces_capacity_meanwhile(monkeypatch):
    price, run, pricers = Pricer.price, Labeller.run, []

    def checked(pricer, *arguments, **options):
        pricers[:] = [pricer]
        pricer.context.capacity_enforced[:] = [False] * len(pricer.context.capacity_enforced)
        result = price(pricer, *arguments, **options)
        loads = result.routes.measured(pricer.problem)[1]["load"]
        assert (loads <= pricer.problem.levels["capacity"][result.routes.level]).all()
        return result

    def interfering(*arguments):
        for context in (pricer.context for pricer in pricers):
            context.capacity_enforced[:] = [True] * len(context.capacity_enforced)
        run(*arguments)

    monkeypatch.setattr(Pricer, "price", checked)
    monkeypatch.setattr(Labeller, "run", interfering)
    instance = subsets.numbered_case(3)
    assert ldfbrd.solve(instance).total_cost == pytest.approx(subsets.optimum(instance))
    assert pricers


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_a_proof_that_overflows_hands_its_time_to_the_search(method):
    """Each search is tiny, so only starting it again can use the time up."""
    params = DEFAULT_PARAMS.changed(pricing={"max_labels": 50}, search={"max_steps": 10})
    plan = solve_with(scattered(30), params, method=method, seconds=1)
    assert plan.status == "feasible"
    assert plan.seconds > 0.85


def test_the_root_and_the_search_side_by_side_give_a_valid_plan_and_bound(monkeypatch):
    completed, complete = [], Search.complete
    monkeypatch.setattr(Search, "complete", lambda *given: completed.append(0) or complete(*given))
    instance, params = (
        scattered(90),
        DEFAULT_PARAMS.changed(schedule={"side_by_side_above_points": 0}),
    )
    plan = solve_with(instance, params, seconds=3, threads=2)
    assert completed
    assert 0.8 * plan.total_cost < plan.lower_bound <= plan.total_cost
