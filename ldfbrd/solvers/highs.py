"""Linear and mixed-integer programs on HiGHS, written a named row at a time."""

import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from ldfbrd.errors import InputError
from ldfbrd.support.arrays import Floats
from ldfbrd.support.files import replacing

Penalties = Iterable[tuple[int, float]]
Status = highspy.HighsModelStatus

# HiGHS stops at this gap, which is within the 1e-6 that `optimal` promises.
GAP = 1e-7
HIGHEST_COST = 1e11
# In the unit that HiGHS works in, what its tolerances may add to a bound.
NOISE = 1e-6
LIMITS = (Status.kTimeLimit, Status.kSolutionLimit, Status.kIterationLimit, Status.kInterrupt)


class Outcome(NamedTuple):
    """`bound` is proved: infinite if there is no solution, minus infinity if nothing is known."""

    values: NDArray[np.float64] | None
    cost: float
    bound: float


class Program:
    """A program to minimise, whose variables are at least zero."""

    def __init__(self) -> None:
        self.columns: list[tuple[str, float, float, float, bool]] = []
        self.rows: list[tuple[str, float, float]] = []
        self.starts, self.indices = [0], list[int]()
        self.coefficients: list[float] = []

    def binary(self, name: str, cost: float = 0.0, *, forced: bool = False) -> int:
        self.columns.append((name, cost, float(forced), 1.0, True))
        return len(self.columns) - 1

    def continuous(self, name: str, at_most: float = math.inf, *, cost: float = 0.0) -> int:
        self.columns.append((name, cost, 0.0, at_most, False))
        return len(self.columns) - 1

    def at_most(self, name: str, penalties: Penalties, limit: float | None) -> None:
        """Add a row, unless there is no limit."""
        if limit is not None:
            self._row(name, penalties, -math.inf, limit)

    def within_budget(self, name: str, penalties: Penalties, budget: float) -> None:
        if math.isfinite(budget):
            columns, costs = zip(*penalties, strict=True)
            shares, limit = budget_row(np.array(costs), budget)
            self.at_most(name, zip(columns, shares.tolist(), strict=True), limit)

    def at_least(self, name: str, penalties: Penalties, limit: float) -> None:
        self._row(name, penalties, limit, math.inf)

    def equal(self, name: str, penalties: Penalties, value: float) -> None:
        self._row(name, penalties, value, value)

    def _row(self, name: str, penalties: Penalties, low: float, high: float) -> None:
        merged: dict[int, float] = {}
        for column, coefficient in penalties:
            merged[column] = merged.get(column, 0.0) + coefficient
        self.rows.append((name, low, high))
        self.indices += [column for column, value in merged.items() if value]
        self.coefficients += [value for value in merged.values() if value]
        self.starts.append(len(self.indices))

    def to_highs(self, unit: float = 1.0) -> Any:
        """HiGHS gets the costs in this unit, and so states its objective and bounds in it."""
        model = highspy.HighsLp()
        model.num_col_, model.num_row_ = len(self.columns), len(self.rows)
        names, costs, lows, highs, integers = map(list, zip(*self.columns, strict=True))
        model.col_names_, model.col_cost_ = names, in_unit(np.array(costs), unit)
        model.col_lower_, model.col_upper_ = lows, highs
        kinds = highspy.HighsVarType
        model.integrality_ = [kinds.kInteger if whole else kinds.kContinuous for whole in integers]
        model.row_names_, model.row_lower_, model.row_upper_ = map(
            list, zip(*self.rows, strict=True)
        )
        matrix = model.a_matrix_
        matrix.format_ = highspy.MatrixFormat.kRowwise
        matrix.start_, matrix.index_, matrix.value_ = self.starts, self.indices, self.coefficients
        highs = quiet_highs()
        highs.passModel(model)
        return highs

    def write(self, path: Path) -> None:
        if path.suffix not in (".lp", ".mps"):
            raise InputError(f"{path}: end the file's name in .lp or .mps, to choose its format.")
        with replacing(path) as scratch:
            if self.to_highs().writeModel(str(scratch)) == highspy.HighsStatus.kError:
                raise OSError("HiGHS could not write it")


def unit_of(amount: float) -> float:
    """Return a unit in which sums like this one suit HiGHS, whose tolerances are absolute."""
    return 1.0 if not amount or 16 <= amount <= 1e6 else 2.0 ** round(math.log2(amount / 1000))


def in_unit(costs: Floats, unit: float) -> Floats:
    """Costs far above the unit are cut down, which can only lower a bound."""
    return np.minimum(costs / unit, HIGHEST_COST)


def budget_row(costs: Floats, budget: float) -> tuple[Floats, float]:
    """Return the coefficients and the limit of a row that keeps the centres within a budget."""
    if not 0 < budget < math.inf:
        return np.sign(costs), budget
    return np.minimum(costs, 2 * budget) / unit_of(budget), budget / unit_of(budget)


def quiet_highs() -> Any:
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    return highs


def solve_mip(highs: Any, seconds_left: Callable[[], float], **options: Any) -> Outcome:
    options = {"mip_rel_gap": GAP, "mip_abs_gap": 0.0} | options
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(seconds_left() <= 0))
    # HiGHS's presolve now and then ends in an error, which is not a proof of anything.
    for presolve in ("on", "off"):
        if seconds_left() <= 0:
            break
        for key, value in (options | {"presolve": presolve, "time_limit": seconds_left()}).items():
            highs.setOptionValue(key, value)
        highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        if status == Status.kInfeasible:
            return Outcome(None, math.inf, math.inf)
        if status == Status.kOptimal or status in LIMITS:
            if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
                return Outcome(None, math.inf, min(info.mip_dual_bound, 1e300))
            values = np.array(highs.getSolution().col_value)
            return Outcome(values, info.objective_function_value, info.mip_dual_bound)
        highs.clearSolver()
    return Outcome(None, math.inf, -math.inf)
