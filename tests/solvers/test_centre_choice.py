"""How the search chooses centres, and crosses its trials over."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import ldfbrd
from ldfbrd.model.plan import assemble_plan
from ldfbrd.solvers.effort import Clock, Effort, Meter
from ldfbrd.solvers.problem import build_problem
from ldfbrd.solvers.search.annealing import Annealer
from ldfbrd.solvers.search.centre_sets import CentreSets
from ldfbrd.solvers.search.crossover import exchange_routes
from ldfbrd.solvers.search.customers import Customers
from ldfbrd.solvers.search.facility_location import FacilityLocation
from ldfbrd.solvers.search.route_pool import as_routes
from tests.cases import scattered


def with_fleets(points, seed, **rules):
    """The 8 centres may send 2, 3 or 4 routes each."""
    case = scattered(points, seed, **rules)
    fleets = (c.model_copy(update={"max_routes": 2 + n % 3}) for n, c in enumerate(case.centres))
    return replace(case, centres=tuple(fleets))


@pytest.mark.parametrize("rules", [{}, {"budget": 60}, {"max_centres": 3}])
@pytest.mark.parametrize("seed", range(4))
def test_facility_location_agrees_with_assigning_the_routes_to_every_set(seed, rules):
    problem, random = build_problem(with_fleets(30, seed, **rules)), np.random.default_rng(seed)
    prices, centres = random.uniform(0, 40, (8, 8)), problem.centres
    costs = {}
    for size in range(1, rules.get("max_centres", 8) + 1):
        for chosen in map(list, combinations(range(8), size)):
            route_limits, building = (
                np.repeat(chosen, centres["limit"][chosen]),
                centres["cost"][chosen],
            )
            if len(route_limits) >= 8 and building.sum() <= rules.get("budget", np.inf):
                sending = prices[:, route_limits][linear_sum_assignment(prices[:, route_limits])]
                costs[frozenset(chosen)] = building.sum() + sending.sum()
    location = FacilityLocation(problem, Customers(prices, np.ones(8)), random)
    found = location.best(frozenset({0, 1, 2}), 5, Meter(Effort(1e6)))
    assert found == pytest.approx({one: costs[one] for one in sorted(costs, key=costs.get)[:5]})
    assert len(location.costs) < len(costs) or len(costs) < 30


def test_grouping_customers_keeps_their_buses_and_their_cost_from_each_centre():
    random = np.random.default_rng(0)
    customers = Customers(random.uniform(0, 9, (40, 3)), random.uniform(0.1, 0.3, 40))
    grouped = customers.grouped(6, random).scaled_to(11)
    assert (len(grouped.buses), grouped.buses.sum()) == (6, pytest.approx(11))
    assert grouped.buses @ grouped.prices == pytest.approx(customers.buses @ customers.prices)


@pytest.mark.parametrize("optional", [False, True])
def test_an_offspring_is_a_plan_with_routes_of_both_parents_at_the_cost_it_claims(optional):
    instance = with_fleets(40, 1, budget=75)
    if optional:
        demand = (
            point.model_copy(update={"unserved_cost": 30.0 if n % 4 else 1.0})
            for n, point in enumerate(instance.demand)
        )
        instance = replace(instance, demand=tuple(demand))
    problem, random = build_problem(instance), np.random.default_rng(0)
    annealer, sets = Annealer(problem, random, Clock(None)), CentreSets(instance, problem, random)
    recipient, donor = (annealer.start(np.array(opened)) for opened in ([0, 1, 2, 3], [1, 2, 5]))
    for parent in (recipient, donor):
        annealer.anneal(parent, Meter(Effort(400)), 1, 0.1)

    def loads(trial):
        return {frozenset(r.points) for r in as_routes(trial.best()).itineraries(problem)}

    mixed = 0
    for _ in range(30):
        child, _ = exchange_routes(sets, annealer, recipient, donor)
        if child.best_feasible.cost[0] < np.inf:
            plan = assemble_plan(instance, as_routes(child.best()).itineraries(problem))
            assert ldfbrd.check_plan(instance, plan) == []
            assert plan.total_cost == pytest.approx(child.best_feasible.cost[0])
            mixed += all(
                loads(child) & (loads(recipient) ^ loads(donor)) & loads(p)
                for p in (recipient, donor)
            )
    assert mixed >= 10
    assert exchange_routes(sets, annealer, recipient, recipient) is None
