"""The mixed-integer program (1) to (14) of Sun, Wei and Yang (2024), with its misprints corrected.

The symbols are the paper's: D centres, I demand points, M stations and K routes. A point with
several stops has a vertex for each. Each row is named after its equation, and docs/paper.md
lists the corrections.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import permutations, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ldfbrd.errors import InputError
from ldfbrd.model.fleet import most_routes, route_limits
from ldfbrd.model.instance import Instance
from ldfbrd.model.limits import ceiling, floor, spending_ceiling
from ldfbrd.model.plan import Itinerary, Plan, assemble_plan, with_bound
from ldfbrd.model.reach import Reach
from ldfbrd.solvers.effort import Clock
from ldfbrd.solvers.floor import cost_floor, min_centre_cost
from ldfbrd.solvers.highs import NOISE, Program, solve_mip, unit_of
from ldfbrd.solvers.options import SolverOptions
from ldfbrd.solvers.problem import build_problem

MOST_ARCS = 150_000
# HiGHS looks at its clock only now and then.
OVERRUN_SECONDS = 0.15


class Vertex(NamedTuple):
    name: str
    place: int  # the position of its centre, point or station in the instance
    node: int
    cost: float = 0.0


class Arc(NamedTuple):
    """The variable x_ijk: route k drives from i straight to j."""

    x: int
    i: Vertex
    j: Vertex
    k: int


def total(arcs: Iterable[Arc], coefficient: float = 1.0) -> list[tuple[int, float]]:
    return [(arc.x, coefficient) for arc in arcs]


class Formulation:
    def __init__(self, instance: Instance) -> None:
        refuse_format_2(instance, "The mixed-integer program")
        self.instance, self.rules, self.program = instance, instance.rules, Program()
        (self.level,) = instance.all_levels
        self.D = [Vertex(f"d{n + 1}", n, c.node) for n, c in enumerate(instance.centres)]
        self.M = [Vertex(f"m{n + 1}", n, s.node) for n, s in enumerate(instance.stations)]
        self.stops = [
            [Vertex(f"i{n + 1}s{s + 1}", n, stop.node, stop.cost) for s, stop in enumerate(p.stops)]
            for n, p in enumerate(instance.demand)
        ]
        self.I = [vertex for stops in self.stops for vertex in stops]
        most = min(most_routes(instance), int(route_limits(instance).sum()))
        self.K = range(1, (self.rules.routes or max(most, 1)) + 1)
        self.out_of: dict[tuple[Vertex, int], list[Arc]] = defaultdict(list)
        self.into: dict[tuple[Vertex, int], list[Arc]] = defaultdict(list)
        self.on_route: dict[int, list[Arc]] = defaultdict(list)
        self._refuse_if_too_large()
        self._objective()
        self._centres()
        self._service()
        for k in self.K:
            self._ends(k)
            self._order_and_load(k)
            self._length_and_time(k)

    def leaving(self, vertices: Iterable[Vertex], routes: Iterable[int]) -> list[Arc]:
        return [arc for key in product(vertices, routes) for arc in self.out_of[key]]

    def entering(self, vertices: Iterable[Vertex], routes: Iterable[int]) -> list[Arc]:
        return [arc for key in product(vertices, routes) for arc in self.into[key]]

    def _refuse_if_too_large(self) -> None:
        arcs = len(self.K) * len(self.I) * (len(self.D) + len(self.I) + len(self.M))
        if arcs > MOST_ARCS:
            raise InputError(
                f"The method 'mip' would need {arcs:,} variables here, and it is of no use above "
                f"{MOST_ARCS:,}. Use the method 'auto', or set rules.max_routes lower."
            )

    def _objective(self) -> None:
        """Make the variables, with their costs in (1). Leaving arcs out gives (8b) and (9a)."""
        instance, rules, program = self.instance, self.rules, self.program
        self.z = [
            program.binary(f"z_{i.name}", centre.cost, forced=centre.required)
            for i, centre in zip(self.D, instance.centres, strict=True)
        ]
        # y_k says that route k runs. In the paper they all do.
        fixed = rules.routes is not None
        self.y = {k: program.binary(f"y_k{k}", rules.cost_per_route, forced=fixed) for k in self.K}
        program.at_most("most_routes", [(y, 1) for y in self.y.values()], rules.max_routes)
        between = [(i, j) for i, j in permutations(self.I, 2) if i.place != j.place]
        for i, j in [*product(self.D, self.I), *between, *product(self.I, self.M)]:
            d, t = instance.km[i.node, j.node], instance.minutes[i.node, j.node]
            for k in self.K if math.isfinite(d + t) else ():
                x = program.binary(f"x_{i.name}_{j.name}_k{k}", self.level.cost_per_km * d + j.cost)
                for arcs in (self.out_of[i, k], self.into[j, k], self.on_route[k]):
                    arcs.append(Arc(x, i, j, k))

    def _centres(self) -> None:
        program, centres = self.program, self.instance.centres
        program.at_most("eq2", [(z, 1) for z in self.z], self.rules.max_centres)
        costs = [(z, centre.cost) for z, centre in zip(self.z, centres, strict=True)]
        program.within_budget("eq3", costs, spending_ceiling(self.rules.budget))
        for i, z, centre in zip(self.D, self.z, centres, strict=True):
            departures = self.leaving([i], self.K)
            for arc in departures:
                program.at_most(f"eq4_{i.name}_{arc.j.name}_k{arc.k}", [(arc.x, 1), (z, -1)], 0)
            program.at_most(f"eq5_{i.name}", total(departures), centre.max_routes)

    def _service(self) -> None:
        """(6): one route serves each point, and leaves the stop that it enters."""
        for n, stops in enumerate(self.stops, 1):
            self.program.equal(f"eq6_i{n}", total(self.entering(stops, self.K)), 1)
        for i, k in product(self.I, self.K):
            flow = total(self.into[i, k]) + total(self.out_of[i, k], -1)
            self.program.equal(f"eq6_{i.name}_k{k}", flow, 0)

    def _ends(self, k: int) -> None:
        program, runs = self.program, (self.y[k], -1.0)
        program.equal(f"eq8a_k{k}", [*total(self.entering(self.M, [k])), runs], 0)
        program.equal(f"eq9b_k{k}", [*total(self.leaving(self.D, [k])), runs], 0)
        if k > 1 and self.rules.routes is None:
            program.at_most(f"in_turn_k{k}", [(self.y[k], 1), (self.y[k - 1], -1)], 0)
        for i, centre in zip(self.D, self.instance.centres, strict=True):
            if centre.stations:
                own = [self.M[m] for m in self.instance.stations_of(centre)]
                tied = total(self.out_of[i, k]) + total(self.entering(own, [k]), -1)
                program.at_most(f"own_stations_{i.name}_k{k}", tied, 0)

    def _order_and_load(self, k: int) -> None:
        """(7) and (10) to (12). q_ik is the load with which route k reaches point i."""
        program, points = self.program, range(len(self.stops))
        p = [point.passengers for point in self.instance.demand]
        capacity = ceiling(self.level.capacity)
        n, big = len(self.D) + len(points) + len(self.M), capacity + max(p)
        u = [program.continuous(f"U_i{i + 1}_k{k}", n) for i in points]
        q = [program.continuous(f"q_i{i + 1}_k{k}", capacity) for i in points]
        for i in points:
            arriving = self.entering(self.stops[i], [k])
            program.at_most(f"eq11_i{i + 1}_k{k}", [(q[i], 1), *total(arriving, p[i])], capacity)
            first = [arc for arc in arriving if arc.i in self.D]
            program.at_most(f"eq12_i{i + 1}_k{k}", [(q[i], 1), *total(first, big)], big)
        pairs = defaultdict(list)
        for arc in self.leaving(self.I, [k]):
            if arc.j not in self.M:
                pairs[arc.i.place, arc.j.place].append(arc)
        for (i, j), x in pairs.items():
            name, gained = f"i{i + 1}_i{j + 1}_k{k}", [(q[j], 1.0), (q[i], -1.0)]
            program.at_most(f"eq7_{name}", [(u[i], 1), (u[j], -1), *total(x, n)], n - 1)
            program.at_least(f"eq10a_{name}", gained + total(x, -big), p[i] - big)
            program.at_most(f"eq10b_{name}", gained + total(x, big), p[i] + big)

    def _length_and_time(self, k: int) -> None:
        program, rules, arcs = self.program, self.rules, self.on_route[k]
        d = [(arc.x, self.instance.km[arc.i.node, arc.j.node]) for arc in arcs]
        t = [(arc.x, self.instance.minutes[arc.i.node, arc.j.node]) for arc in arcs]
        program.at_most(f"eq13_k{k}", d, widened(rules.max_route_km))
        if rules.min_route_minutes:
            program.at_least(f"eq14_k{k}", [*t, (self.y[k], -floor(rules.min_route_minutes))], 0)
        program.at_most(f"longest_time_k{k}", t, widened(rules.max_route_minutes))

    def bar_if_over_budget(self, plan: Plan) -> bool:
        """Bar a set of centres that HiGHS's tolerance has let past the budget."""
        pairs = zip(self.z, self.instance.centres, strict=True)
        built = {z: centre.cost for z, centre in pairs if centre.id in plan.centres}
        if over := sum(built.values()) > spending_ceiling(self.rules.budget):
            name = f"eq3_{len(self.program.rows)}"
            self.program.at_most(name, [(z, 1) for z in built], len(built) - 1)
        return over

    def itineraries(self, values: NDArray[np.float64]) -> list[Itinerary]:
        found = []
        for k in self.K:
            following = {arc.i: arc.j for arc in self.on_route[k] if values[arc.x] > 0.5}
            path = [i for i in self.D if i in following]
            while path and path[-1] in following:
                path.append(following[path[-1]])
            if path:
                centre, *stops, station = path
                points, nodes = [i.place for i in stops], [i.node for i in stops]
                found.append(Itinerary(centre.place, points, nodes, station.place))
        return found


def widened(limit: float | None) -> float | None:
    return None if limit is None else ceiling(limit)


def refuse_format_2(instance: Instance, what: str) -> None:
    if keys := instance.format_2_keys:
        raise InputError(
            f"{what} is for the paper's model, which has no {', '.join(keys)}, so solve this "
            "instance with the method 'auto'."
        )


def mip(instance: Instance, options: SolverOptions, clock: Clock, threads: int) -> Plan:
    formulation = Formulation(instance)
    highs_options = {"random_seed": options.seed % 2**31, "mip_feasibility_tolerance": 1e-9}
    if options.seconds is None:
        highs_options["mip_max_nodes"] = options.mip.max_nodes
    unit = unit_of(_typical_cost(instance))
    while True:
        highs = formulation.program.to_highs(unit)
        highs.cbMipImprovingSolution.subscribe(
            lambda event: clock.note(unit * event.data_out.objective_function_value)
        )
        outcome = solve_mip(highs, lambda: clock.left() - OVERRUN_SECONDS, **highs_options)
        bound = unit * (outcome.bound - NOISE)
        if outcome.values is None:
            break
        plan = assemble_plan(instance, formulation.itineraries(outcome.values))
        if not formulation.bar_if_over_budget(plan):
            return with_bound(plan, bound)
    if bound == math.inf:
        reason = "HiGHS proved that no plan keeps all the rules together. Relax one of them."
        return Plan(status="infeasible", reasons=(reason,))
    reason = (
        "The MIP stopped before it found a plan. Give it more seconds, or use the method 'auto'."
    )
    return with_bound(Plan(status="unknown", reasons=(reason,)), bound)


def _typical_cost(instance: Instance) -> float:
    """Return a floor under any plan's cost, or failing that the smallest price."""
    problem = build_problem(instance)
    least = cost_floor(problem, Reach(instance), min_centre_cost(instance, problem))
    prices = [problem.limits.cost_per_km, *problem.centres["cost"], *problem.stops["cost"]]
    return least if 0 < least < math.inf else float(min(filter(None, prices), default=0))
