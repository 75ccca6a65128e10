"""Column generation: alternate between the master and the pricing until their bounds meet.

Hasty pricing does most of the work. Exact pricing is called to prove a bound that the hasty one has
come to expect, at prices shaved so that few routes are left below 0.
"""

import math
from typing import NamedTuple

import numpy as np

from ldfbrd.solvers.exact.best import Standing
from ldfbrd.solvers.exact.passes import TooManyLabelsError
from ldfbrd.solvers.exact.pricing import Listed, Priced, Pricer
from ldfbrd.solvers.partition.cuts import NEGLIGIBLE
from ldfbrd.solvers.partition.duals import Duals
from ldfbrd.solvers.partition.master import Master
from ldfbrd.solvers.partition.separation import add_ties
from ldfbrd.support.arrays import Floats

# The share of the gap to the best plan that a bound may give away, to be had sooner: in the end,
# and on the way there.
SLOP, EARLY_SLOP = 0.03, 0.1
GLIDING_STEPS, MOST_GLIDES = 200, 60
# With few routes to hold them, prices move warily at first.
FIRST_DARING, BOLDER = 0.1, 1.4
ROUTES_PER_POINT, NEW_ROUTES_PER_POINT = 10, 2
WIDENINGS, SHAVES = 4, 3


class Proof(NamedTuple):
    """Prices, and what exact pricing has shown of them."""

    duals: Duals
    least: Floats
    bound: float


class Generation:
    """`estimate` is the bound that the last prices seem to give.

    An `eager` one proves what it can as it goes, in case it is cut short.
    """

    def __init__(
        self, master: Master, pricer: Pricer | Listed, standing: Standing, *, eager: bool
    ) -> None:
        self.master, self.pricer, self.standing, self.eager = master, pricer, standing, eager
        self.meter, self.points = master.solver.meter, len(master.problem.points)
        self.estimate = standing.bound
        self.proof: Proof | None = None
        self.adrift = False  # gliding has failed to settle, as it may if costs are of many sizes
        self.work = 0  # of the last hasty pricing
        self._shave, self._least_margin, self._late = np.zeros(self.points), 0.0, 0.5

    @property
    def gap(self) -> float:
        return self.standing.best.target - self.estimate

    @property
    def strained(self) -> bool:
        """Say whether labels have overflowed, so that margins are wider than was wished."""
        return self._least_margin > 0

    def head_in(self) -> None:
        """Glide from the first guess at prices, with no ties, as all centres then share a pass."""
        self._price(self.master.duals(), hasty=True)
        for number in range(1, MOST_GLIDES):
            unsure = self._glide(min(1.0, FIRST_DARING * BOLDER**number), ties=False)
            if number > 2:
                self.prove_if_due(0.5)
                if self.standing.closed or unsure < 2 * EARLY_SLOP * self.gap:
                    self.prove_if_due(0.8)
                    return

    def glide(self, fewest: int, slop: float, enough: float = math.inf) -> None:
        """Solve roughly, or until the estimate is surely `enough`."""
        for number in range(1, MOST_GLIDES):
            unsure = self._glide()
            self.prove_if_due(0.5)
            settled = unsure < slop * self.gap and number >= fewest
            if settled or self.standing.closed or self.estimate >= enough + unsure:
                return
        self.adrift = True

    def glide_exactly(self) -> None:
        """Find the routes that hasty pricing has missed."""
        for _ in range(SHAVES):
            if self._glide(hasty=False) < SLOP * self.gap or self.standing.closed:
                return
        self.prove()

    def prove_if_due(self, share: float) -> None:
        """Prove if that would close the node or, if eager, leave only this share of its gap."""
        late = self.meter.progress() > self._late and self.gap < 0.95 * self.standing.gap
        if self.gap <= 0 or (self.eager and (late or self.gap < share * self.standing.gap)):
            self._late = max(self._late, (1 + self.meter.progress()) / 2)
            self.prove(EARLY_SLOP)

    def prove(self, slop: float = SLOP) -> None:
        """Prove about as much as the last prices seem to give."""
        master, standing = self.master, self.standing
        prices = master.rows["price"].copy()
        prices[master.fixed.points] -= 0.5 * (slop - SLOP) * max(0, self.gap) / self.points
        for _ in range(SHAVES):
            prices[master.fixed.points] -= 1.2 * self._shave
            self._price(master.duals(prices), hasty=False, slop=slop)
            if standing.closed or self.estimate - standing.bound <= 2 * slop * standing.gap:
                return

    def pivot(self) -> None:
        """Solve by the simplex method, and prove the result. The master is left just solved."""
        master, standing = self.master, self.standing
        while (duals := master.solve()) is not None:
            if not master.unmet and add_ties(master):
                continue
            master.thin(duals, 2000 + ROUTES_PER_POINT * self.points)
            # The last few routes are not worth their time when the gap is far wider.
            enough = master.cost - SLOP * (standing.best.target - master.cost)
            self.estimate = master.cost
            if self._price(duals, hasty=True) and self.estimate < enough:
                continue
            self.estimate = master.cost
            found = self._price(duals, hasty=False)
            if standing.closed or not found or (standing.bound > enough and not master.unmet):
                return
        standing.raise_to(math.inf)

    def _glide(self, daring: float = 1.0, *, ties: bool = True, hasty: bool = True) -> float:
        """Make one round, and return how far the estimate may be from the master's least cost."""
        master = self.master
        duals = master.glide(GLIDING_STEPS, daring)
        master.thin(duals, ROUTES_PER_POINT * self.points)
        rows = len(master.rows)
        if ties:
            add_ties(master)
        self._price(duals, hasty=hasty)
        if len(master.rows) - rows > self.points / 4:
            return math.inf
        return max(abs(master.cost - self.estimate), duals.bound() - self.estimate)

    def _price(self, duals: Duals, *, hasty: bool, slop: float = SLOP) -> bool:
        """Give the master the best new routes, and return whether there were any."""
        master = self.master
        wished = 0.5 * slop * max(0.0, min(self.gap, self.standing.gap))
        if hasty:
            wished = max(wished, 0.1 * (duals.bound() - self.estimate))
        priced, margin = self._within_reach(duals, wished / self.points, hasty=hasty)
        self._shave = self._shaving(priced)
        self.estimate = max(duals.bound() - self._shave.sum(), duals.bound(priced.least))
        if hasty:
            self.work = priced.work
        if not hasty or isinstance(self.pricer, Listed):
            prices = np.pad(duals.prices, (0, len(master.rows) - len(duals.prices)))
            prices[master.fixed.points] -= margin
            shaved = master.duals(prices)
            proof = Proof(shaved, priced.least, shaved.bound(priced.least))
            if self.proof is None or proof.bound >= self.proof.bound:
                self.proof = proof
            self.standing.raise_to(proof.bound)
            self.estimate -= max(0.0, margin * self.points - wished)
        new = np.flatnonzero(~np.isin(priced.routes.keys(), master.routes.keys()))
        best = new[np.argsort(-priced.shortfalls[new], kind="stable")]
        master.add(priced.routes.take(best[: NEW_ROUTES_PER_POINT * self.points + 50]))
        return bool(len(new))

    def _within_reach(self, duals: Duals, margin: float, *, hasty: bool) -> tuple[Priced, float]:
        """Price, with a wider margin each time that the labels overflow.

        Subset rows are the likelier cause of that, and are for the caller to take back.
        """
        master = self.master
        thresholds = duals.harmless() - max(0.3 * NEGLIGIBLE * master.unit, 1e-9 * master.penalty)
        if isinstance(self.pricer, Listed):
            return self.pricer.price(duals, thresholds), 0.0
        for _ in range(WIDENINGS):
            margin = max(margin, self._least_margin)
            try:
                priced = self.pricer.price(duals, thresholds, margin, hasty=hasty)
            except TooManyLabelsError:
                if duals.subsets is not None:
                    raise
                self._least_margin = max(4 * margin, 2e-3 * master.penalty / self.points)
            else:
                self._least_margin /= 2
                return priced, margin
        raise TooManyLabelsError

    def _shaving(self, priced: Priced) -> Floats:
        """Return what to take off each prize, to bring these routes up to their thresholds."""
        points = priced.routes.points(self.master.problem)
        shave, sizes = np.zeros(self.points + 1), (points < self.points).sum(axis=1)
        np.maximum.at(shave, points, (priced.shortfalls / sizes)[:, None])
        return shave[:-1]
