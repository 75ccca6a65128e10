"""Solve the master exactly, by HiGHS's simplex method, going on from the last basis."""

from typing import Any

import numpy as np

from ldfbrd.solvers.effort import Meter, OutOfEffortError
from ldfbrd.solvers.highs import Status, quiet_highs
from ldfbrd.support.arrays import Floats, Marks, Records

# Values of HiGHS's option `simplex_strategy`.
PRIMAL, DUAL = 4, 1


class Simplex:
    """Uses the primal simplex method after new columns, and the dual one after other changes."""

    def __init__(self, meter: Meter) -> None:
        self.meter, self.highs, self._simplex = meter, quiet_highs(), DUAL
        self.highs.setOptionValue("presolve", "off")

    def add_columns(self, costs: Floats, low: Floats, high: Floats, matrix: Any) -> None:
        self._simplex = PRIMAL if self.highs.getBasis().valid else DUAL
        self.highs.addCols(len(costs), costs, low, high, *_cells(matrix.tocsc()))

    def add_rows(self, rows: Records, matrix: Any) -> None:
        self.highs.addRows(len(rows), rows["low"], rows["high"], *_cells(matrix.tocsr()))
        self._simplex = DUAL

    def drop_columns(self, dropped: Marks) -> None:
        self.highs.deleteCols(int(dropped.sum()), np.flatnonzero(dropped))
        self._simplex = DUAL

    def drop_rows(self, dropped: Marks) -> None:
        self.highs.deleteRows(int(dropped.sum()), np.flatnonzero(dropped))

    def solve(self) -> tuple[Floats, Floats, float] | None:
        """Return the solution, the duals and the cost, or `None` if the program is infeasible."""
        highs = self.highs
        for simplex in (self._simplex, DUAL):
            self.meter.check()
            highs.setOptionValue("simplex_strategy", simplex)
            seconds = max(0, self.meter.seconds_left())
            highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
            size = highs.getNumNz() / 200 + highs.getNumRow() / 8
            highs.run()
            pivots = highs.getInfo().simplex_iteration_count
            self.meter.iterations += 1000 + int(size * (10 + pivots))
            if highs.getModelStatus() == Status.kOptimal:
                solution = highs.getSolution()
                values, row_duals = np.array(solution.col_value), np.array(solution.row_dual)
                return values, row_duals, highs.getObjectiveValue()
            if highs.getModelStatus() == Status.kInfeasible and simplex == DUAL:
                return None
            highs.clearSolver()
        raise OutOfEffortError


def _cells(matrix: Any) -> tuple[Any, ...]:
    return matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
