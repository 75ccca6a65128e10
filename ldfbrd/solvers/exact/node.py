"""Work on one node of the tree.

Once its gap is narrow, every route that could be in a cheaper plan is listed (Baldacci,
Christofides and Mingozzi, 2008). The work goes on over that pool, until it is small enough to solve
outright.
"""

import math
from typing import NamedTuple

import numpy as np

from ldfbrd.solvers.effort import Meter
from ldfbrd.solvers.exact.best import Best, Standing
from ldfbrd.solvers.exact.branching import Side, has_whole_profile, split
from ldfbrd.solvers.exact.generation import EARLY_SLOP, ROUTES_PER_POINT, SLOP, Generation
from ldfbrd.solvers.exact.passes import MOST_STEPS, TooManyLabelsError
from ldfbrd.solvers.exact.pricing import Listed, Pricer
from ldfbrd.solvers.highs import GAP
from ldfbrd.solvers.partition.cuts import CHOICES, TRIPLES
from ldfbrd.solvers.partition.gliding import Gliding
from ldfbrd.solvers.partition.master import Master, Saved
from ldfbrd.solvers.partition.pivoting import Pivoting
from ldfbrd.solvers.partition.pool import PoolSolver, whole_solution
from ldfbrd.solvers.partition.routes import Routes
from ldfbrd.solvers.partition.separation import add_regions, add_subsets

QUICK_ENUMERATION, SMALL_POOL = 20e6, 1000
MOST_ROUNDS, SUBSETS_PER_POINT = 30, 0.4
# Rounds of cuts go on while two of them close this share of the gap: with the centres still to
# branch on, and after that.
GAIN_BEFORE, GAIN_AFTER = 0.1, 0.04
# No more subset rows are added once hasty pricing takes this much work, and a multiple of its own
# without them.
SLOW_PRICING, SLOWER = 150_000, 3
STEP, GUESSES = 0.003, (0.03, 0.05)
MOST_POINTS_PIVOTED, FINEST = 150, 0.02
# The cost of an unmet row, over that of the best plan.
PENALTY = 1.01


class Node(NamedTuple):
    side: Side
    start: Saved
    rough: bool  # its master is solved by gliding, and not by the simplex method
    depth: int = 0
    pool: Routes | None = None
    plain_work: float = 0  # of hasty pricing at the root, before any subset row

    def size(self) -> int:
        """Count the routes that it holds."""
        return len(self.start.routes.cost) + (0 if self.pool is None else len(self.pool.cost))


class Work:
    """The `standing` holds at every moment, so the work may be cut short."""

    def __init__(self, node: Node, bound: float, best: Best, pricer: Pricer, meter: Meter) -> None:
        self.node, self.best, self.pricer, self.meter = node, best, pricer, meter
        self.ground, self.plain_work = pricer.ground, node.plain_work
        solver, branch = Gliding(meter) if node.rough else Pivoting(meter), node.side.branch
        self.master = master = Master(best.problem, branch, PENALTY * best.cost, solver, node.start)
        if (choice := node.side.choice) is not None:
            sides = {"low": 1} if choice.taken else {"high": 0}
            master.add_cuts(choice.kind, choice.cut, None, **sides)
        self.chosen = bool(np.isin(master.rows["kind"], CHOICES).any())
        plain = node.pool is None and not self.chosen
        self.standing = Standing(best, bound, branch if plain else None)
        source = pricer if node.pool is None else Listed(node.pool, meter)
        self.generation = Generation(master, source, self.standing, eager=not node.depth)

    def children(self, horizon: float) -> list[Node] | None:
        """Return the nodes that take this one's place, or `None` if its bound can rise no more.

        A node whose bound nears the `horizon` is put back as it is, since others matter more.
        """
        node, master, standing, before = self.node, self.master, self.standing, self.standing.bound
        waits = self._relax(horizon) and standing.bound > (before + horizon) / 2
        # With no plan the gap is vast, so the first is sought among the routes near the bound.
        for share in GUESSES:
            if self.best.routes is None and not standing.closed:
                self._step_up(share * standing.bound, QUICK_ENUMERATION)
        if standing.closed:
            return []
        too_soon = self.best.routes is None and self._can_split()
        pool = node.pool if waits or too_soon else self._pool()
        solvable = pool is not None and (len(pool.cost) <= SMALL_POOL or not node.rough)
        if pool is not None and solvable and self._choose(pool, self.best.target):
            return []
        just_listed = pool is not None and node.pool is None
        same = (Side(master.branch),)
        sides = same if waits or just_listed else split(master)
        step = max(STEP * self.best.cost, (standing.bound - master.cost) / 3)
        if not sides and not node.rough and not self._step_up(step, MOST_STEPS):
            return None
        start = self._bequest(pool)
        rough = node.rough and bool(sides) and not self._needs_pivots()
        return [
            Node(side, start, rough, node.depth + 1, pool, self.plain_work)
            for side in (() if standing.closed else sides or same)
        ]

    def _relax(self, horizon: float) -> bool:
        """Generate routes and rows while they pay. Return whether the horizon cut that short."""
        self._drop_barred()
        if self.node.rough and not self.node.depth:
            self.generation.head_in()
        rounds = MOST_ROUNDS
        while not self.standing.closed:
            try:
                return self._prove(horizon, early=self._cut(horizon, rounds))
            except TooManyLabelsError:
                if not len(self.master.cuts.triples.members):
                    raise
                self._take_back_subsets()
                rounds = 0
        return False

    def _cut(self, horizon: float, rounds: int) -> bool:
        master, generation, costs = self.master, self.generation, [-math.inf] * 2
        while True:
            if self.node.rough:
                generation.glide(3 if len(costs) == 2 else 2, EARLY_SLOP, horizon)
                generation.prove_if_due(0.75)
            else:
                generation.pivot()
            if self.standing.closed:
                return False
            if self.ground.enforce_limits(master.used()[0]):
                self._drop_barred()
                if self.best.routes is not None:  # lest too few routes be left to hold the prices
                    master.add(self.best.routes)
                continue
            if not self.node.rough:
                self.best.offer(whole_solution(master))
            elif generation.estimate >= horizon:
                return True
            gain = (GAIN_AFTER if has_whole_profile(master) else GAIN_BEFORE) * generation.gap
            stalled = master.cost < costs[-2] + gain or len(costs) - 2 >= rounds
            stalled |= generation.adrift
            if stalled or self.standing.closed or master.unmet or not self._tighten(len(costs) - 2):
                return False
            costs.append(master.cost)

    def _prove(self, horizon: float, *, early: bool) -> bool:
        generation, standing = self.generation, self.standing
        if not self.node.rough or standing.closed:
            return False
        if not early:
            generation.glide(1, SLOP)
        hoped = generation.estimate
        generation.prove()
        if hoped - standing.bound > 4 * SLOP * standing.gap > 0 and standing.bound < horizon:
            generation.glide_exactly()
        return early

    def _tighten(self, number: int) -> bool:
        master, node, used = self.master, self.node, self.master.used()[0]
        if node.rough:
            master.shed()
        added = (not node.rough or number % 3 == 0) and add_regions(master)
        self.plain_work = self.plain_work or self.generation.work
        slow = self.generation.work > SLOW_PRICING + SLOWER * self.plain_work
        if (node.rough or node.depth) and not slow and not self.generation.strained:
            most = math.ceil(SUBSETS_PER_POINT * len(master.problem.points))
            added |= add_subsets(master, most, brief=node.pool is None)
        if self.ground.memories.forbid_cycles(used):
            self._drop_barred()
            return True
        return added

    def _can_split(self) -> bool:
        """HiGHS is slow to choose among centres, so a split on them is the better way on."""
        return not has_whole_profile(self.master)

    def _needs_pivots(self) -> bool:
        """Gliding cannot settle a gap that is tiny beside the prices."""
        master = self.master
        fine = self.standing.gap < FINEST * master.typical_prize() * master.unit
        return (fine or self.generation.adrift) and len(master.fixed.points) <= MOST_POINTS_PIVOTED

    def _take_back_subsets(self) -> None:
        rows = self.master.rows
        own = rows["kind"] == TRIPLES
        self.master.drop_rows(own & (rows["price"] >= np.median(rows["price"][own])))

    def _drop_barred(self) -> None:
        if (barred := self.ground.barred(self.master.routes)).any():
            self.master.keep(~barred)

    def _bequest(self, pool: Routes | None) -> Saved:
        """Return the master that the children start from."""
        master = self.master
        master.thin(master.duals(), ROUTES_PER_POINT * len(master.problem.points))
        master.shed()
        if pool is not None:
            master.keep(np.isin(master.routes.keys(), pool.keys()))
            if self.node.pool is None:  # a listed route may stand in for one with other links
                master.drop_rows(np.isin(master.rows["kind"], CHOICES))
        return master.saved()

    def _step_up(self, step: float, steps: float) -> bool:
        """List only the routes that could be in a plan a step above the bound, and find the best
        such plan or show that there is none."""
        goal = min(self.best.target, self.standing.bound + step)
        return (pool := self._within(goal, steps)) is not None and self._choose(pool, goal)

    def _pool(self) -> Routes | None:
        """Return the routes that could be in a cheaper plan, if they are few enough to list."""
        gap, master, widest = self.standing.gap, self.master, 0.7 * self.ground.too_wide
        if self.node.rough:
            widest = min(widest, master.typical_prize() * master.unit)
        if self.node.pool is None and gap >= widest:
            return None
        if (pool := self._within(self.best.target, QUICK_ENUMERATION)) is None:
            self.ground.too_wide = gap
        return pool

    def _within(self, goal: float, steps: float) -> Routes | None:
        pool, proof = self.node.pool, self.generation.proof
        if proof is None:
            return pool
        allowance = proof.duals.allowance(proof.least, goal * (1 + GAP))
        if pool is not None:
            return pool.take(proof.duals.reduced_costs(pool) <= allowance[pool.centre])
        try:
            return self.pricer.enumerate(proof.duals, allowance, steps, strict=self.chosen)
        except TooManyLabelsError:
            return None

    def _choose(self, pool: Routes, goal: float) -> bool:
        """Try to raise the node's bound to `goal`, or to the cost of a plan found on the way."""
        master = self.master
        start = master.without_choices() if self.node.rough else None
        solver = PoolSolver(master.problem, pool, master.branch, goal, self.meter, start)
        choice = solver.solve(quickly=not self.node.rough and self._can_split())
        self.best.offer(choice.routes)
        self.standing.raise_to(min(goal, choice.bound))
        return self.standing.bound >= min(goal, self.best.target)
