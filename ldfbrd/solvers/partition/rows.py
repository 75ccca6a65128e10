"""The rows that every master has: one for each point and each centre, and four overall limits."""

import math
from typing import NamedTuple

import numpy as np

from ldfbrd.solvers.highs import budget_row
from ldfbrd.solvers.partition.branch import CENTRE_COUNT, ROUTE_COUNT, Branch
from ldfbrd.solvers.partition.cuts import OTHER
from ldfbrd.solvers.problem import Problem
from ldfbrd.support.arrays import Floats, Indices, Records

# `weight` scales a row whose coefficients are far from 1.
ROW = np.dtype([("low", "f8"), ("high", "f8"), ("dual", "f8"), ("weight", "f8"), ("kind", "i8")])


class FixedRows(NamedTuple):
    """The positions of those rows in the master."""

    points: Indices
    centres: Indices
    centre_count: int
    route_count: int
    budget: int
    buses: int

    @classmethod
    def of(cls, problem: Problem) -> "FixedRows":
        points, both = len(problem.points), len(problem.points) + len(problem.centres)
        return cls(np.arange(points), np.arange(points, both), *range(both, both + 4))


def fixed_rows(problem: Problem) -> tuple[Records, Floats]:
    """Return the rows, and the centres' coefficients by row and centre."""
    fixed, centres = FixedRows.of(problem), problem.centres
    rows = np.full(fixed.buses + 1, np.array((-math.inf, 0, 0, 1, OTHER), ROW))
    rows["low"][fixed.points] = rows["high"][fixed.points] = 1
    rows["high"][fixed.buses] = problem.limits.max_buses
    of_centres = np.zeros((len(rows), len(centres)))
    of_centres[fixed.centres] = -np.diag(centres["limit"])
    of_centres[fixed.centre_count] = 1
    spending = budget_row(centres["cost"], problem.limits.budget)
    of_centres[fixed.budget], rows["high"][fixed.budget] = spending
    rows["weight"] = 1 / np.maximum(1, np.abs(of_centres).max(axis=1) / 8)
    return rows, of_centres


def limit_counts(rows: Records, fixed: FixedRows, branch: Branch) -> None:
    """Write a branch's bounds on the counts of centres and routes into their rows."""
    own, counts = [fixed.centre_count, fixed.route_count], [CENTRE_COUNT, ROUTE_COUNT]
    rows["low"][own], rows["high"][own] = branch.low[counts], branch.high[counts]
