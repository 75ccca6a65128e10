"""The sets of centres that screening tries, and what its runs have shown of them."""

from statistics import fmean

from ldfbrd.solvers.search.centre_sets import CentreSet


class Nominees:
    def __init__(self) -> None:
        self.estimates: dict[CentreSet, float] = {}
        self.costs: dict[CentreSet, list[float]] = {}  # that the runs from each set reached

    def add(self, estimates: dict[CentreSet, float]) -> None:
        """Add sets, each with the share by which it is thought to be dearer than the best."""
        self.estimates = estimates | self.estimates

    def observe(self, centres: CentreSet, cost: float) -> None:
        self.costs.setdefault(centres, []).append(cost)

    def untried(self) -> list[CentreSet]:
        """Return the sets that have had no run, the best estimate first."""
        return sorted(
            (c for c in self.estimates if c not in self.costs), key=self.estimates.__getitem__
        )

    def tried(self) -> list[CentreSet]:
        """Return the other sets, the least mean cost first."""
        return sorted(self.costs, key=lambda centres: fmean(self.costs[centres]))
