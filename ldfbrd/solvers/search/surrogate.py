"""A surrogate model of what each set of centres would cost, fitted to the screening runs.

One run is a noisy measure of a set, and sets that share centres or the size of their fleet fare
alike. So the runs' costs are pooled by Gaussian-process regression (kriging), with the
facility-location estimates as the prior mean. As in Bayesian optimisation, the next run goes to the
set with the lowest confidence bound.
"""

import numpy as np

from ldfbrd.solvers.problem import Problem
from ldfbrd.solvers.search.centre_sets import CentreSet
from ldfbrd.solvers.search.params import DEFAULT_PARAMS, SurrogateParams
from ldfbrd.support.arrays import Floats


class SurrogateModel:
    def __init__(
        self, problem: Problem, prior: SurrogateParams | None = DEFAULT_PARAMS.surrogate
    ) -> None:
        self.problem, self.prior = problem, prior
        self.estimates: dict[CentreSet, float] = {}
        self.runs: list[tuple[CentreSet, float]] = []

    def add_candidates(self, estimates: dict[CentreSet, float]) -> None:
        """Add sets, each with the share by which it is thought to be dearer than the best."""
        self.estimates = estimates | self.estimates

    def observe(self, centres: CentreSet, cost: float) -> None:
        """Record the cost that a run reached from one of the candidates."""
        self.runs.append((centres, cost))

    def ranked(self, *, explore: bool = True) -> list[CentreSet]:
        """Return the sets by expected cost, or to `explore`, by a lower confidence bound on it."""
        if (prior := self.prior) is None:
            return self._ranked_by_own_runs(explore)
        sets, estimates = list(self.estimates), np.array(list(self.estimates.values()))
        expected, scale = (
            prior.slope * estimates,
            (100 / max(100, len(self.problem.points))) ** 0.35,
        )
        covariance = scale**2 * self._covariance(sets, prior) + prior.slope_deviation**2 * np.outer(
            estimates, estimates
        )
        variance = covariance.diagonal()
        if self.runs:
            rows = np.array([sets.index(centres) for centres, _ in self.runs])
            costs = np.array([cost for _, cost in self.runs])
            above = np.minimum(costs / (costs.min() or 1.0) - 1, prior.max_gap) - expected[rows]
            observed = covariance[np.ix_(rows, rows)] + (scale * prior.run_deviation) ** 2 * np.eye(
                len(rows)
            )
            weights = np.linalg.solve(observed, covariance[rows])
            expected += (above - above.mean()) @ weights
            variance = variance - (weights * covariance[rows]).sum(axis=0)
        bounds = expected - explore * prior.exploration * np.sqrt(np.maximum(variance, 0))
        return [sets[row] for row in np.argsort(bounds.round(9), kind="stable")]

    def _ranked_by_own_runs(self, explore: bool) -> list[CentreSet]:
        """Rank sets by their mean cost. Untried ones go by estimate, and first if exploring."""
        costs: dict[CentreSet, list[float]] = {}
        for centres, cost in self.runs:
            costs.setdefault(centres, []).append(cost)
        tried = sorted(costs, key=lambda centres: float(np.mean(costs[centres])))
        untried = sorted(
            (c for c in self.estimates if c not in costs), key=self.estimates.__getitem__
        )
        return untried + tried if explore else tried + untried

    def _covariance(self, sets: list[CentreSet], prior: SurrogateParams) -> Floats:
        """Return the covariances of the sets' costs."""
        opened = np.zeros((len(sets), len(self.problem.centres)))
        for row, centres in zip(opened, sets, strict=True):
            row[list(centres)] = 1
        size, fleets = max(1, opened.sum(axis=1).mean()), opened @ self.problem.centres["limit"]
        opened -= opened.mean(axis=0)
        # Where the fleet is ample, its size does not matter.
        tightness = 1 / (1 + (fleets - fleets.min()) / max(1, 0.02 * fleets.min()))
        by_fleet = prior.fleet_deviation**2 * np.exp(-2 * np.abs(tightness[:, None] - tightness))
        by_centres = prior.centres_deviation**2 / size * (opened @ opened.T)
        return np.asarray(prior.set_deviation**2 * np.eye(len(sets)) + by_centres + by_fleet)
