"""Pricing at random duals, against every route that there is."""

import math
from collections import defaultdict
from dataclasses import replace
from functools import cache
from itertools import pairwise, permutations, product

import numpy as np
import pytest

from harness.brute_force import random_instance, random_service
from ldfbrd.model.reach import Reach
from ldfbrd.solvers.effort import Effort, Meter
from ldfbrd.solvers.exact.context import PricingContext
from ldfbrd.solvers.exact.pricing import Pricer
from ldfbrd.solvers.params import DEFAULT_PARAMS
from ldfbrd.solvers.partition import cuts
from ldfbrd.solvers.partition.branch import root_branch
from ldfbrd.solvers.partition.master import Master
from ldfbrd.solvers.partition.pdhg import Pdhg
from ldfbrd.solvers.problem import build_problem, stations_of

SEEDS = range(60)


class Case:
    """A master with rows of every kind at random duals, and the reduced cost of each route."""

    def __init__(self, seed, points=5):
        random = np.random.default_rng([seed, 7])
        instance = (random_service if seed % 3 else random_instance)(seed, points)
        demand = [
            p.model_copy(update={"stops": p.stops[: 2 - n // 2 % 2]})
            for n, p in enumerate(instance.demand)
        ]
        self.instance = replace(instance, demand=tuple(demand), centres=instance.centres[:2])
        self.problem = problem = build_problem(self.instance)
        self.master = master = Master(problem, root_branch(problem), 1e4, Pdhg(None))

        def sets(count, size):
            ranks = random.random((count, points)).argsort(axis=1)
            return np.pad(ranks < size, ((0, 0), (0, 1)))

        if seed % 4:
            members, assignments = sets(5, 3), np.full(2, len(problem.centres) - 1)
            master.add_cuts(
                cuts.SUBSET_ROW, cuts.SubsetRowCuts(members, members | sets(5, 2)), high=1
            )
            master.add_cuts(cuts.CAPACITY, cuts.CapacityCuts(sets(2, 3)), low=1)
            master.add_cuts(
                cuts.LINKING, cuts.AssignmentRows(assignments, np.array([0, 2])), high=0
            )
            master.add_cuts(
                cuts.ASSIGNMENT,
                cuts.AssignmentRows(0 * assignments, np.array([1, 2])),
                low=1,
                high=1,
            )
            master.add_cuts(
                cuts.EDGE, cuts.EdgeRows(np.array([0, 1]), np.array([3, 2])), low=1, high=1
            )
        row_duals = random.uniform(-8, 8, len(master.rows))
        row_duals[:points] = random.uniform(0, 25 if instance.format == 1 else 60, points)
        self.duals = master.duals(row_duals)
        self.routes = list(self._every_route())

    def pricer(self, *, relaxed, params=DEFAULT_PARAMS):
        context = PricingContext(self.problem, Reach(self.instance), params=params)
        if not relaxed:
            context.enforced = dict.fromkeys(context.enforced, True)
            context.capacity_enforced = [True] * len(context.capacity_enforced)
        return Pricer(context, Meter(Effort(math.inf)))

    def least(self, margin=0.0):
        least = np.zeros(len(self.problem.centres))
        for (centre, points, _), _, reduced in self.routes:
            least[centre] = min(least[centre], reduced + margin * len(points))
        return least

    def earned(self, centre, points, buses):
        """Add up each row's dual for each time that the route counts in it."""
        own, fixed, row_duals = self.master.cuts, self.master.fixed, self.duals.row_duals
        legs = list(pairwise([-1, *points]))
        counts = [[], [], [], [], []]
        for kind in (cuts.LINKING, cuts.ASSIGNMENT):
            counts[kind] = [
                points.count(p) * (c == centre) for c, p in zip(*own[kind], strict=True)
            ]
        counts[cuts.CAPACITY] = [
            sum(s[b] and not s[a] for a, b in legs) for s in own.capacity_cuts.inside
        ]
        counts[cuts.EDGE] = [
            sum({*leg} == {*link} for leg in legs) for link in zip(*own.edges, strict=True)
        ]
        for members, memory_sets in zip(*own.subset_row_cuts, strict=True):
            marks = "".join("m" if members[p] else "" if memory_sets[p] else " " for p in points)
            counts[cuts.SUBSET_ROW].append(marks.count("mm"))
        rows = [*points, fixed.centres[centre], fixed.route_count]
        by_cuts = sum(row_duals[self.master.rows["kind"] == n] @ c for n, c in enumerate(counts))
        return row_duals[rows].sum() + buses * row_duals[fixed.buses] + by_cuts

    def _every_route(self):
        """Yield the kind, the cost and the reduced cost of each."""
        instance, problem, limits = self.instance, self.problem, self.problem.limits
        earned, levels = cache(self.earned), problem.levels.tolist()
        orders = (
            o
            for n in range(len(instance.demand))
            for o in permutations(range(len(instance.demand)), n + 1)
        )
        for order, (centre, home) in product(orders, enumerate(instance.centres)):
            points = [instance.demand[n] for n in order]
            load = sum(point.passengers for point in points)
            choices = (point.stops for point in points) if load <= limits.capacity else [()]
            for stops, station in product(product(*choices), stations_of(problem, centre)):
                nodes = [home.node, *(stop.node for stop in stops), instance.stations[station].node]
                # Those who board together are listed in one order only.
                if any(
                    a == b and p > q
                    for (a, p), (b, q) in pairwise(zip(nodes[1:], order, strict=False))
                ):
                    continue
                km = sum(instance.km[leg] for leg in pairwise(nodes))
                times = [instance.minutes[leg] for leg in pairwise(nodes)]
                rides = [(point, sum(times[n + 1 :])) for n, point in enumerate(points)]
                if (
                    not km < limits.max_km
                    or not limits.min_minutes <= sum(times) <= limits.max_minutes
                    or any(ride > (point.max_ride_minutes or math.inf) for point, ride in rides)
                ):
                    continue
                paid = sum(stop.cost for stop in stops)
                paid += sum(point.cost_per_minute * ride for point, ride in rides)
                for per_route, per_km, per_passenger, capacity, longest, buses, _ in levels:
                    if load <= capacity and sum(times) <= longest:
                        cost = paid + per_route + per_km * km + per_passenger * load
                        kind = centre, frozenset(order), buses
                        yield kind, cost, cost - earned(centre, order, buses)


case_of = cache(Case)


def test_exact_pricing_finds_the_least_reduced_cost_from_each_centre():
    cases = [case_of(seed) for seed in SEEDS]
    for case in cases:
        thresholds = np.zeros(len(case.problem.centres))
        priced = case.pricer(relaxed=False).price(case.duals, thresholds, 0.0, heuristic=False)
        assert priced.least == pytest.approx(case.least(), abs=1e-7)
        assert case.duals.reduced_costs(priced.routes) == pytest.approx(-priced.shortfalls)
    assert sum(case.least().min() < 0 for case in cases) > 40


@pytest.mark.parametrize(
    ("margin", "ng_size", "bucket_size"), [(0, 1, 99), (0, 2, 1), (3, 9, 99), (9, 2, 99)]
)
def test_no_relaxation_of_pricing_overstates_the_least(margin, ng_size, bucket_size):
    params = DEFAULT_PARAMS.changed(pricing={"ng_size": ng_size, "max_bucket_size": bucket_size})
    lower = 0
    for case in map(case_of, SEEDS):
        thresholds = np.zeros(len(case.problem.centres))
        pricer = case.pricer(relaxed=True, params=params)
        least = pricer.price(case.duals, thresholds, margin, heuristic=False).least
        assert (least <= case.least(margin) + 1e-7).all()
        lower += (least < case.least(margin) - 1e-3).any()
    assert lower > 10


def test_heuristic_pricing_gives_routes_at_their_true_reduced_cost():
    best = 0
    for case in map(case_of, SEEDS):
        thresholds = np.zeros(len(case.problem.centres))
        priced = case.pricer(relaxed=False).price(case.duals, thresholds, 0.0, heuristic=True)
        assert case.duals.reduced_costs(priced.routes) == pytest.approx(-priced.shortfalls)
        assert (priced.least >= case.least() - 1e-7).all()
        best += priced.least.min() < 0.9 * case.least().min()
    assert best > 30


@pytest.mark.parametrize("strict", [False, True])
def test_enumeration_has_a_route_as_cheap_as_each_that_is_needed(strict):
    needed = 0
    for case in map(case_of, SEEDS):
        problem, threshold = case.problem, case.least().min() / 2 + 5
        thresholds = np.full(len(problem.centres), threshold)
        pool = case.pricer(relaxed=True).enumerate(case.duals, thresholds, 1e7, strict=strict)
        sets = (frozenset(row) - {len(problem.points)} for row in pool.points(problem).tolist())
        kinds = zip(pool.centre, sets, problem.levels["buses"][pool.level], strict=True)
        listed, by_kind = dict(zip(kinds, pool.cost, strict=True)), defaultdict(list)
        for kind, *costs in case.routes:
            by_kind[kind].append(costs)
        for kind, costs in by_kind.items():
            cheapest = min(costs)[0]
            assert listed.get(kind, math.inf) >= cheapest - 1e-7
            below = [cost for cost, reduced in costs if reduced < threshold - 1e-7]
            best = [reduced < threshold - 1e-7 for cost, reduced in costs if cost < cheapest + 1e-7]
            if below if strict else all(best):
                assert listed[kind] <= min(below) + 1e-7
                needed += 1
    assert needed > 300


def test_the_masters_columns_agree_with_the_reduced_costs():
    for case in map(Case, (1, 2, 3)):
        master, thresholds = case.master, np.full(len(case.problem.centres), 50.0)
        pool = case.pricer(relaxed=True).enumerate(case.duals, thresholds, 1e7, strict=True)
        master.add(pool)
        earned = (case.duals.row_duals @ master.solver.matrix)[master.first_route :]
        assert len(earned) > 0
        assert pool.cost - earned == pytest.approx(case.duals.reduced_costs(pool))
