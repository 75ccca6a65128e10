"""Proofs where labelling struggles: points that share stops, a minimum time, and overflows."""

import math
from contextlib import nullcontext
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import ldfbrd
from harness import brute_force, subsets
from harness.forced_proofs import faults_of_proof
from ldfbrd.model.instance import Centre, DemandPoint, Instance, Level, Rules, Station, Stop
from ldfbrd.model.reach import Reach
from ldfbrd.solvers.auto import SolverRun
from ldfbrd.solvers.effort import Clock, Effort, Meter, Patience, Stall
from ldfbrd.solvers.exact.families import families
from ldfbrd.solvers.exact.incumbent import Incumbent
from ldfbrd.solvers.exact.labeller import Labeller
from ldfbrd.solvers.exact.pricing import Pricer
from ldfbrd.solvers.params import DEFAULT_PARAMS, UNTIL_STALLED
from ldfbrd.solvers.problem import build_problem
from ldfbrd.solvers.search.method import Search
from ldfbrd.solvers.shared_stops.bound import PathPricer, shared_stop_bound
from ldfbrd.solvers.shared_stops.completion import bound_completions, new_completions
from ldfbrd.solvers.shared_stops.network import stop_network
from ldfbrd.solvers.shared_stops.path import Gains, new_path
from ldfbrd.solvers.solve import solve_with
from tests.cases import scattered


def bound_by_paths(instance, params=DEFAULT_PARAMS):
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
    return shared_stop_bound(Reach(instance), incumbent, known, 0.0, effort, params)


@cache
def shared(seed):
    return (instance := subsets.shared_stop_case(seed)), subsets.optimum(instance)


def test_the_bound_by_paths_is_valid_and_tight_where_points_share_stops():
    shares = [bound_by_paths(one) / best for one, best in map(shared, range(16)) if best]
    assert max(shares) <= 1
    assert np.median(shares) > 0.9


@pytest.mark.parametrize("steps", [40, 10_000])
def test_the_bound_by_paths_is_valid_and_tight_however_far_it_looks_ahead(steps, monkeypatch):
    monkeypatch.setattr(
        "ldfbrd.solvers.shared_stops.bound.bound_completions",
        lambda *given: bound_completions(*given[:-1], steps),
    )
    monkeypatch.setattr(Clock, "compiling", lambda *_: nullcontext())
    shares = [bound_by_paths(one) / best for one, best in map(shared, range(16)) if best]
    assert max(shares) <= 1
    assert np.median(shares) > 0.9


@pytest.mark.parametrize("steps", [30, 100])
def test_searches_that_run_out_of_steps_still_prove_a_valid_bound(steps, monkeypatch):
    given_up, give_up = [], PathPricer._give_up
    monkeypatch.setattr(PathPricer, "_give_up", lambda *own: given_up.append(0) or give_up(*own))
    monkeypatch.setattr(PathPricer, "_steps_allowed", lambda *_: steps)
    params = DEFAULT_PARAMS.changed(shared_stops={"patience": Patience(0.02, 1, rounds=3)})
    shares = [bound_by_paths(one, params) / best for one, best in map(shared, range(8)) if best]
    assert given_up
    assert max(shares) <= 1
    assert np.median(shares) > 0.5


@pytest.mark.parametrize(("look_ahead", "is_exact"), [(0, False), (1000, True)])
def test_looking_ahead_keeps_a_path_from_collecting_the_same_riders_again(look_ahead, is_exact):
    """Three stops lie a minute apart, and a route may take ten. Each has one rider, worth 10."""
    apart = 1 - np.eye(5)
    instance = Instance(
        rules=Rules(),
        centres=(Centre(id="D", node=3, cost=0),),
        stations=(Station(id="M", node=4),),
        demand=tuple(DemandPoint(id=str(n), passengers=1, stops=(Stop(node=n),)) for n in range(3)),
        levels=(Level(id="bus", capacity=50, max_minutes=10, cost_per_km=1),),
        km=apart,
        minutes=apart,
    )
    problem = build_problem(instance)
    network = stop_network(problem, Reach(instance), DEFAULT_PARAMS.shared_stops)
    free_seats = np.zeros(len(DEFAULT_PARAMS.shared_stops.seat_prices))
    gains = Gains(
        np.full(3, 10.0), np.zeros(1), 1.0, 0.0, families(problem, 0)[0].levels, free_seats
    )
    bounds = new_completions(network)
    bound_completions(network, gains, bounds, new_path(network, 3, 1), look_ahead)
    most = bounds.including[0, int(1 / network.period), 0]
    assert most == pytest.approx(3 * 10 - 3) if is_exact else most > 60


def test_work_stalls_by_rounds_or_by_its_share_of_the_effort():
    meter = Meter(Effort(100))
    stall = Stall(Patience(min_gain=0.1, share=0.3, rounds=3), meter)
    gaps = (100, 95, 92, 89, 88, 87, 86)
    assert [stall.is_reached(gap) for gap in gaps] == [False] * 6 + [True]
    assert not stall.is_reached(50)
    meter.iterations = 31
    assert stall.is_reached(49)


def test_labelling_that_does_not_beat_the_bound_by_paths_gets_only_a_trial(monkeypatch):
    works = []
    monkeypatch.setattr(SolverRun, "prove", lambda run, work, *_: works.append(work))
    params = DEFAULT_PARAMS.changed(
        shared_stops={"min_points": 0, "good_gap": 0.5}, search={"max_steps": 4000}
    )
    assert solve_with(shared(0)[0], params).status == "feasible"
    assert works == [params.shared_stops.trial_share * params.schedule.size_classes[0].proof_work]


def test_a_run_until_stalled_ends_with_the_first_search_that_gains_nothing(monkeypatch):
    """No proof fits, so with the default values the run would search for its whole hour."""
    costs, search = [], SolverRun.search

    def recorded(run, effort):
        search(run, Effort(2000))
        costs.append(run.plan.total_cost)

    monkeypatch.setattr(SolverRun, "search", recorded)
    params = UNTIL_STALLED.changed(pricing={"max_table_bytes": 0})
    assert solve_with(scattered(30), params, seconds=3600).status == "feasible"
    gains = 1 - np.array(costs[1:]) / costs[:-1]
    assert (gains[:-1] > 0.001).all()
    assert gains[-1] <= 0.001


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
