"""The methods `ibfo` (the paper's, Figure 3) and `bfo` (the standard one, Passino 2002).

They share the coding, the first population, the tumble and the count of evaluations, so that they
differ only in what the paper says it improves.
"""

import math

import numpy as np

from ldfbrd.model.fleet import route_limits
from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Itinerary, Plan, assemble_plan
from ldfbrd.solvers.effort import Clock
from ldfbrd.solvers.foraging.chemotaxis import (
    BestBacterium,
    ChemotaxisParams,
    Colony,
    chemotaxis,
    evaluate,
)
from ldfbrd.solvers.foraging.coding import Decoding, Keys, PenaltyParams, fitness, new_decoding
from ldfbrd.solvers.foraging.construction import construct
from ldfbrd.solvers.options import SolverOptions
from ldfbrd.solvers.problem import Problem, build_problem

# The mean distance of a uniformly random key from the middle of its range.
RANDOM_SPREAD = 0.25


class Foraging:
    """The state and the operators that `ibfo` and `bfo` share."""

    def __init__(
        self, instance: Instance, options: SolverOptions, clock: Clock, guided: bool
    ) -> None:
        self.instance, self.clock = instance, clock
        self.section = section = options.foraging
        self.problem = problem = build_problem(instance)
        self.penalty = penalty_for(instance, problem)
        self.routes = min(problem.limits.max_routes, int(route_limits(instance).sum()))
        self.random = np.random.default_rng(options.seed)
        self.decoding = new_decoding(problem, self.routes, options.seed)
        size = len(problem.centres) + len(problem.points) + self.routes
        self.best = BestBacterium(
            np.array([math.inf]), np.zeros(size), np.zeros(size), np.zeros(size)
        )
        self.motion = ChemotaxisParams(
            guided, section.step, section.sigma, section.swim_steps, section.evaluations
        )
        self.iteration = 0
        self._fixed = (problem, self.penalty, self.decoding, self.best)
        with clock.compiling(evaluate, chemotaxis):
            unused = BestBacterium(*(array.copy() for array in self.best))
            evaluate(problem, self.penalty, self.decoding, unused, unused.keys)
            chemotaxis(*self._fixed, Colony(np.zeros((0, size)), np.zeros(0)), self.motion)
        self.decoding.counters["evaluations"] = 0

    def running(self) -> bool:
        evaluations = self.decoding.counters["evaluations"][0]
        return bool(evaluations < self.section.evaluations) and self.clock.left() > 0

    def colony(self, size: int) -> Colony:
        """Construct a colony. Bacteria for which no effort is left have infinite fitness."""
        colony = Colony(np.zeros((size, len(self.best.keys))), np.full(size, math.inf))
        for bacterium in range(size):
            if bacterium == 0 or self.running():
                keys = construct(self.problem, self.penalty, self.routes, self.random)
                self.place(colony, bacterium, keys)
        return colony

    def place(self, colony: Colony, bacterium: int, keys: Keys) -> None:
        colony.keys[bacterium] = keys
        colony.fitness[bacterium] = evaluate(*self._fixed, colony.keys[bacterium])

    def swim(self, colonies: list[Colony]) -> list[np.ndarray]:
        """Run one cycle of chemotaxis, and return each bacterium's summed fitness over it."""
        health = [np.zeros(len(colony.keys)) for colony in colonies]
        for _ in range(self.section.chemotaxis_steps):
            if not self.running():
                break
            for colony, summed in zip(colonies, health, strict=True):
                chemotaxis(*self._fixed, colony, self.motion)
                summed += colony.fitness
            self.iteration += 1
            self.clock.note(float(self.best.cost[0]), self.iteration)
        return health

    def disperse(self, colony: Colony, chance: float, spared: int = 0) -> None:
        """Move bacteria to random places, sparing the fittest few."""
        for bacterium in np.argsort(colony.fitness, kind="stable")[spared:]:
            if self.random.random() < chance and self.running():
                self.place(colony, bacterium, self.random.random(len(self.best.keys)))

    def plan(self) -> Plan:
        if math.isinf(self.best.cost[0]):
            reason = (
                "No bacterium kept every rule, which does not prove that there is no plan. "
                "Raise solver.foraging.evaluations, or use the method 'auto'."
            )
            return Plan(status="unknown", reasons=(reason,))
        self.clock.note(float(self.best.cost[0]), self.iteration)
        found = decode(self.problem, self.penalty, self.decoding, self.best.keys)
        return assemble_plan(self.instance, found)


def ibfo(instance: Instance, options: SolverOptions, clock: Clock, threads: int) -> Plan:
    """Forage with two colonies, guided tumbles, roulette selection and adaptive dispersal."""
    run = Foraging(instance, options, clock, guided=True)
    section = run.section
    half = section.bacteria // 2
    colonies = [run.colony(half), run.colony(section.bacteria - half)]
    while run.running():
        for _ in range(section.reproductions):
            run.swim(colonies)
            for colony in colonies:
                _reproduce(colony, roulette(colony.fitness, section.elites, run.random))
        diversities = [diversity(colony) for colony in colonies]
        if min(diversities) < section.low_diversity:
            exchange(colonies[0], colonies[1], section.exchanged)
        for colony, own_diversity in zip(colonies, diversities, strict=True):
            run.disperse(colony, section.migration * (1 - own_diversity), section.elites)
    return run.plan()


def bfo(instance: Instance, options: SolverOptions, clock: Clock, threads: int) -> Plan:
    """Forage with one colony, random tumbles and a fixed chance of dispersal."""
    run = Foraging(instance, options, clock, guided=False)
    colony = run.colony(run.section.bacteria)
    while run.running():
        for _ in range(run.section.reproductions):
            (health,) = run.swim([colony])
            # The healthier half splits in two, and the other half dies.
            _reproduce(colony, np.argsort(health, kind="stable").repeat(2)[: len(health)])
        run.disperse(colony, run.section.migration)
    return run.plan()


def _reproduce(colony: Colony, parents: np.ndarray) -> None:
    """Replace the colony with copies of the bacteria at the positions `parents`."""
    colony.keys[:], colony.fitness[:] = colony.keys[parents], colony.fitness[parents]


def roulette(costs: np.ndarray, elites: int, random: np.random.Generator) -> np.ndarray:
    """Keep the best few, and draw the rest with a chance in proportion to 1 / cost."""
    kept = np.argsort(costs, kind="stable")[:elites]
    slices = 1 / np.maximum(costs, 1e-12 * costs.max() or 1.0)
    return np.concatenate(
        [kept, random.choice(len(costs), len(costs) - len(kept), p=slices / slices.sum())]
    )


def diversity(colony: Colony) -> float:
    """Return the keys' mean distance from their means: 1 for a random colony and 0 for clones."""
    return min(1.0, float(np.abs(colony.keys - colony.keys.mean(axis=0)).mean()) / RANDOM_SPREAD)


def exchange(one: Colony, other: Colony, count: int) -> None:
    """Swap the fittest members of two colonies."""
    count = min(count, len(one.keys), len(other.keys))
    mine, theirs = (np.argsort(colony.fitness, kind="stable")[:count] for colony in (one, other))
    for left, right in zip(one, other, strict=True):
        left[mine], right[theirs] = right[theirs], left[mine]


def penalty_for(instance: Instance, problem: Problem) -> PenaltyParams:
    """Price a breach at about the cost of a whole plan."""
    rules, nodes = instance.rules, problem.stops["node"]
    legs = problem.km[nodes, np.roll(nodes, 1)]
    leg_km = (
        np.median(legs[legs <= problem.limits.max_km]) if legs.min() <= problem.limits.max_km else 1
    )
    running = len(instance.demand) * (
        problem.limits.cost_per_km * leg_km + problem.stops["cost"].max()
    )
    dearest = float(running + rules.cost_per_route + 2 * problem.centres["cost"].max())
    return PenaltyParams(
        exact_routes=rules.routes is not None, breach=dearest + min(1.0, dearest or 1.0)
    )


def decode(
    problem: Problem, penalty: PenaltyParams, decoding: Decoding, keys: Keys
) -> list[Itinerary]:
    fitness(problem, penalty, decoding, keys)
    found = []
    for start, size, centre, station in decoding.routes[decoding.routes["size"] > 0].tolist():
        points = np.roll(decoding.order, -start - 1)[:size]
        nodes = problem.stops["node"][decoding.stop_of[points]]
        found.append(Itinerary(centre, points.tolist(), nodes.tolist(), station))
    return found
