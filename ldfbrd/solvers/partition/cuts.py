"""The cuts and branching rows of the master, and each route's coefficients in them.

Each class holds many rows of one kind. Its `coefficients` takes routes and their padded points, as
`Routes.points` gives them.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ldfbrd.compiled.bits import lowest_bit, packed
from ldfbrd.compiled.decorators import kernel
from ldfbrd.solvers.partition.routes import Routes
from ldfbrd.support.arrays import Floats, Indices, Marks

# The tolerance within which a variable's value counts as 0.
NEGLIGIBLE = 1e-6
Coefficients = tuple[Any, Any, Any]  # rows, routes and coefficients


class AssignmentRows(NamedTuple):
    """Rows that count a point's visits by the routes of one centre.

    They serve as linking cuts, and for assignment branching.
    """

    centre: Indices
    point: Indices

    def coefficients(self, routes: Routes, points: Any) -> Coefficients:
        centres = 1 + max(self.centre.max(), routes.centre.max(initial=0))
        rows = np.full((centres, 1 + max(self.point.max(), points.max(initial=0))), -1, np.int32)
        rows[self.centre, self.point] = np.arange(len(self.point))
        met = rows[routes.centre[:, None], points]
        return met[met >= 0], np.nonzero(met >= 0)[0], np.ones(np.count_nonzero(met >= 0))


class CapacityCuts(NamedTuple):
    """Rounded capacity cuts (Laporte, Nobert and Desrochers, 1985): routes enter a set of points at
    least as often as the passengers who must be served there would fill the largest bus."""

    inside: Marks  # by row and point, with a last column for padding

    def coefficients(self, _: Routes, points: Any) -> Coefficients:
        inside = np.ascontiguousarray(self.inside.T)[points.T]
        return _cells(inside[0] + (inside[1:] & ~inside[:-1]).sum(axis=0, dtype=np.int16))


class SubsetRowDuals(NamedTuple):
    """Subset-row cuts and their duals, as bit sets for the kernels."""

    penalties: Floats  # what a route pays for each time that it counts in a row
    members: NDArray[np.uint64]  # by point, the rows that it is in
    memory_sets: NDArray[np.uint64]  # by point, the rows whose memory holds it


class SubsetRowCuts(NamedTuple):
    """Subset-row cuts (Jepsen, Petersen, Spoorendonk and Pisinger, 2008): at most one route visits
    two of any three points.

    They have limited memory (Pecin, Pessoa, Poggi and Uchoa, 2017): a route counts at every second
    visit to the members, unless it has left the cut's `memory_sets` since the first.
    """

    members: Marks  # by row and point, with a last column for padding
    memory_sets: Marks

    def coefficients(self, _: Routes, points: Any) -> Coefficients:
        counts = np.zeros((len(points), len(self.members)), np.int16)
        charge_subset_rows(
            self.with_penalties(np.zeros(len(self.members))), points, np.zeros(len(points)), counts
        )
        return _cells(counts)

    def with_penalties(self, penalties: Floats) -> SubsetRowDuals:
        return SubsetRowDuals(penalties, packed(self.members.T), packed(self.memory_sets.T))


class EdgeRows(NamedTuple):
    """Rows for edge branching, which count how often two points follow each other in either
    order."""

    one: Indices
    other: Indices

    def coefficients(self, _: Routes, points: Any) -> Coefficients:
        one, other = points == self.one[:, None, None], points == self.other[:, None, None]
        return _cells((one[..., 1:] & other[..., :-1] | other[..., 1:] & one[..., :-1]).sum(2).T)


class Cuts(NamedTuple):
    """The master's added rows, by kind."""

    linking: AssignmentRows  # each is at most the value of its centre
    capacity_cuts: CapacityCuts
    subset_row_cuts: SubsetRowCuts
    edges: EdgeRows
    assignments: AssignmentRows

    @classmethod
    def none(cls, points: int) -> "Cuts":
        numbers, sets = np.zeros(0, np.int64), np.zeros((0, points + 1), np.bool_)
        linking = AssignmentRows(numbers, numbers)
        return cls(
            linking,
            CapacityCuts(sets),
            SubsetRowCuts(sets, sets),
            EdgeRows(numbers, numbers),
            linking,
        )


Cut = AssignmentRows | CapacityCuts | SubsetRowCuts | EdgeRows
# The kind of a row is its position in `Cuts`, or OTHER.
LINKING, CAPACITY, SUBSET_ROW, EDGE, ASSIGNMENT = range(5)
BRANCHING_KINDS = (EDGE, ASSIGNMENT)  # the other kinds hold for every plan
OTHER = -1


def _cells(counts: Any) -> Coefficients:
    routes, rows = np.divmod(np.flatnonzero(counts != 0), max(1, counts.shape[1]))
    return rows, routes, counts[routes, rows]


def take_rows(cut: Any, rows: Any) -> Any:
    return cut._make(column[rows] for column in cut)


@kernel
def charge_subset_rows(
    subset_rows: SubsetRowDuals, points: Any, costs: Floats, counts: NDArray[np.int16]
) -> None:
    """Add to `costs` what each route pays for the subset-row cuts.

    Unless `counts` is empty, it gets the coefficients, by route and cut.
    """
    for route in range(len(points)):
        for word in range(subset_rows.members.shape[1]):
            cut_states = np.uint64(0)
            for point in points[route]:
                cut_states &= subset_rows.memory_sets[point, word]
                due = cut_states & subset_rows.members[point, word]
                cut_states ^= subset_rows.members[point, word]
                while due:
                    row = 64 * word + lowest_bit(due)
                    due &= due - np.uint64(1)
                    costs[route] += subset_rows.penalties[row]
                    if len(counts):
                        counts[route, row] += 1
