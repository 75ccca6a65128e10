"""What short runs say of the sets of centres, both those that were run and those like them.

One run is a noisy measure of a set, and sets that share centres or the size of their fleet fare
alike. So the runs' costs are pooled by kriging, and the next run goes to a set that may be best.
"""

import numpy as np

from ldfbrd.solvers.problem import Problem
from ldfbrd.solvers.search.centre_sets import CentreSet
from ldfbrd.support.arrays import Floats

# Standard deviations, as shares of a plan's cost at 100 points: of one run, of what is peculiar to
# a set, of what its centres add between them, and of what its fleet does.
RUN, SET, CENTRES, FLEET = 0.006, 0.004, 0.008, 0.006
# How much of a difference between estimates comes true, give or take.
TRUST, DOUBT = 0.5, 0.2
OPTIMISM = 2.5
# A run that is worse than the best by more than this share says no more than one that is just so.
WORST = 0.03


class Outlook:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.estimates: dict[CentreSet, float] = {}
        self.runs: list[tuple[CentreSet, float]] = []

    def consider(self, estimates: dict[CentreSet, float]) -> None:
        """Add sets, each with the share by which it is thought to be dearer than the best."""
        self.estimates = estimates | self.estimates

    def note(self, centres: CentreSet, cost: float) -> None:
        self.runs.append((centres, cost))

    def ranked(self, optimism: float = OPTIMISM) -> list[CentreSet]:
        """Return the sets by their expected cost, less `optimism` standard deviations."""
        sets, estimates = list(self.estimates), np.array(list(self.estimates.values()))
        expected, scale = TRUST * estimates, (100 / max(100, len(self.problem.points))) ** 0.35
        together = scale**2 * self._likeness(sets) + DOUBT**2 * np.outer(estimates, estimates)
        unknown = together.diagonal()
        if self.runs:
            rows = np.array([sets.index(centres) for centres, _ in self.runs])
            costs = np.array([cost for _, cost in self.runs])
            above = np.minimum(costs / (costs.min() or 1.0) - 1, WORST) - expected[rows]
            seen = together[np.ix_(rows, rows)] + (scale * RUN) ** 2 * np.eye(len(rows))
            weights = np.linalg.solve(seen, together[rows])
            expected += (above - above.mean()) @ weights
            unknown = unknown - (weights * together[rows]).sum(axis=0)
        hopes = expected - optimism * np.sqrt(np.maximum(unknown, 0))
        return [sets[row] for row in np.argsort(hopes.round(9), kind="stable")]

    def _likeness(self, sets: list[CentreSet]) -> Floats:
        """Return the covariances of the sets' costs."""
        opened = np.zeros((len(sets), len(self.problem.centres)))
        for row, centres in zip(opened, sets, strict=True):
            row[list(centres)] = 1
        size, fleets = max(1, opened.sum(axis=1).mean()), opened @ self.problem.centres["limit"]
        opened -= opened.mean(axis=0)
        # Where the fleet is ample, its size does not matter.
        tightness = 1 / (1 + (fleets - fleets.min()) / max(1, 0.02 * fleets.min()))
        by_fleet = FLEET**2 * np.exp(-2 * np.abs(tightness[:, None] - tightness))
        by_centres = CENTRES**2 / size * (opened @ opened.T)
        return np.asarray(SET**2 * np.eye(len(sets)) + by_centres + by_fleet)
