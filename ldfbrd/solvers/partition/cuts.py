"""Rows that are added to the master as they are needed, and each route's part in them.

Each kind has an entry for each of its rows. `points` are the routes' points, padded.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ldfbrd.compiled.bits import lowest_bit, packed
from ldfbrd.compiled.decorators import kernel
from ldfbrd.solvers.partition.routes import Routes
from ldfbrd.support.arrays import Floats, Indices, Marks

NEGLIGIBLE = 1e-6
Cells = tuple[Any, Any, Any]  # rows, routes and coefficients


class Homes(NamedTuple):
    """How much a point is served from a centre."""

    centre: Indices
    point: Indices

    def of(self, routes: Routes, points: Any) -> Cells:
        centres = 1 + max(self.centre.max(), routes.centre.max(initial=0))
        rows = np.full((centres, 1 + max(self.point.max(), points.max(initial=0))), -1, np.int32)
        rows[self.centre, self.point] = np.arange(len(self.point))
        met = rows[routes.centre[:, None], points]
        return met[met >= 0], np.nonzero(met >= 0)[0], np.ones(np.count_nonzero(met >= 0))


class Regions(NamedTuple):
    """Routes enter a region as often as those who must be served there need the largest buses."""

    inside: Marks  # by row and point, with a last column for padding

    def of(self, _: Routes, points: Any) -> Cells:
        inside = np.ascontiguousarray(self.inside.T)[points.T]
        return _cells(inside[0] + (inside[1:] & ~inside[:-1]).sum(axis=0, dtype=np.int16))


class Subsets(NamedTuple):
    """Subset rows as bits, for kernels."""

    prices: Floats  # what a route pays for each time that it counts in a row
    members: NDArray[np.uint64]  # by point, the rows that it is in
    recalls: NDArray[np.uint64]  # by point, the rows that are not forgotten there


class Triples(NamedTuple):
    """Subset rows (Jepsen, Petersen, Spoorendonk and Pisinger, 2008): at most one route visits two
    of any three points. A route counts at every second visit to them, unless it has been outside
    the row's memory since the first (Pecin, Pessoa, Poggi and Uchoa, 2017)."""

    members: Marks  # by row and point, with a last column for padding
    recalls: Marks

    def of(self, _: Routes, points: Any) -> Cells:
        counts = np.zeros((len(points), len(self.members)), np.int16)
        charge(self.priced(np.zeros(len(self.members))), points, np.zeros(len(points)), counts)
        return _cells(counts)

    def priced(self, prices: Floats) -> Subsets:
        return Subsets(prices, packed(self.members.T), packed(self.recalls.T))


class Links(NamedTuple):
    """Whether two points follow each other on some route, in either order."""

    one: Indices
    other: Indices

    def of(self, _: Routes, points: Any) -> Cells:
        one, other = points == self.one[:, None, None], points == self.other[:, None, None]
        return _cells((one[..., 1:] & other[..., :-1] | other[..., 1:] & one[..., :-1]).sum(2).T)


class Cuts(NamedTuple):
    ties: Homes  # each is no more than its centre is open
    regions: Regions
    triples: Triples
    links: Links
    homes: Homes

    @classmethod
    def none(cls, points: int) -> "Cuts":
        numbers, sets = np.zeros(0, np.int64), np.zeros((0, points + 1), np.bool_)
        ties = Homes(numbers, numbers)
        return cls(ties, Regions(sets), Triples(sets, sets), Links(numbers, numbers), ties)


Cut = Homes | Regions | Triples | Links
TIES, REGIONS, TRIPLES, LINKS, HOMES = range(5)
CHOICES = (LINKS, HOMES)  # these split the plans, where the others hold for them all
OTHER = -1


def _cells(counts: Any) -> Cells:
    routes, rows = np.divmod(np.flatnonzero(counts != 0), max(1, counts.shape[1]))
    return rows, routes, counts[routes, rows]


def taken(cut: Any, rows: Any) -> Any:
    return cut._make(column[rows] for column in cut)


@kernel
def charge(subsets: Subsets, points: Any, costs: Floats, counts: NDArray[np.int16]) -> None:
    """Add what each route pays to its cost. `counts` get the times, if they have any rows."""
    for route in range(len(points)):
        for word in range(subsets.members.shape[1]):
            owing = np.uint64(0)
            for point in points[route]:
                owing &= subsets.recalls[point, word]
                due = owing & subsets.members[point, word]
                owing ^= subsets.members[point, word]
                while due:
                    row = 64 * word + lowest_bit(due)
                    due &= due - np.uint64(1)
                    costs[route] += subsets.prices[row]
                    if len(counts):
                        counts[route, row] += 1
