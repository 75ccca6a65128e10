"""Solve the master approximately by PDHG, the primal-dual hybrid gradient method of Chambolle and
Pock (2011), with their diagonal scaling and the reflected Halpern steps of Lu and Yang (2024).

After new routes or rows, the simplex method takes many pivots to reach duals that swing widely.
PDHG iterations are cheap, and go on smoothly from the last duals. Nothing rests on their accuracy,
as any duals prove a bound.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array, hstack, vstack

from ldfbrd.compiled.decorators import kernel, unsigned
from ldfbrd.solvers.effort import Meter
from ldfbrd.support.arrays import Floats, Marks, Records

# A column at 0 whose reduced cost is above this share of the scale is inactive: the kernel updates
# it only once in so many iterations.
STEPS_PER_SWEEP, INACTIVE_ABOVE = 16, 0.1
COLUMN = np.dtype(
    [(name, "f8") for name in ("cost", "low", "high", "step_size", "anchor", "value", "next_value")]
    + [("start", "u4"), ("end", "u4")]
)


class PdhgState(NamedTuple):
    """The linear program and the iterates, as the kernel takes them."""

    columns: Records
    row_indices: Any  # the row of each coefficient
    coefficients: Floats
    active: Any  # scratch: the columns that are updated in every iteration
    low: Floats  # from here on by row. The bounds are multiplied by the step sizes
    high: Floats
    step_sizes: Floats
    anchor: Floats  # the starting duals, which Halpern steps pull back to
    row_duals: Floats  # the Halpern iterate
    next_duals: Floats  # the result of the last PDHG step
    activity: Floats  # the matrix times the extrapolated primal solution


class Pdhg:
    """The master's columns and matrix. The caller keeps the rows and the iterates."""

    def __init__(self, meter: Meter) -> None:
        self.meter, self.columns, self.matrix = meter, np.zeros(0, COLUMN), csc_array((0, 0))

    def add_columns(self, costs: Floats, low: Floats, high: Floats, matrix: Any) -> None:
        columns = np.zeros(len(costs), COLUMN)
        columns["cost"], columns["low"], columns["high"] = costs, low, high
        self.columns = np.append(self.columns, columns)
        self.matrix = hstack([self.matrix, matrix.tocsc()], format="csc")

    def add_rows(self, _: Records, matrix: Any) -> None:
        self.matrix = vstack([self.matrix, matrix.tocsc()], format="csc")

    def drop_columns(self, dropped: Marks) -> None:
        self.columns, self.matrix = self.columns[~dropped], self.matrix[:, np.flatnonzero(~dropped)]

    def drop_rows(self, dropped: Marks) -> None:
        self.matrix = self.matrix[np.flatnonzero(~dropped)]

    def iterate(
        self, rows: Records, solution: Floats, row_duals: Floats, steps: int, scale: float
    ) -> tuple[Floats, Floats, float]:
        """Run `steps` iterations from a solution and its duals. Return new ones, and their cost.

        `scale` is the primal weight: it multiplies the dual step sizes and divides the primal ones.
        """
        columns, matrix, sizes = self.columns, self.matrix, np.abs(self.matrix.data)
        columns["start"], columns["end"] = matrix.indptr[:-1], matrix.indptr[1:]
        columns["anchor"] = columns["value"] = solution
        weighted = sizes * rows["weight"][matrix.indices]
        columns["step_size"] = 1 / (scale * np.add.reduceat(weighted, matrix.indptr[:-1]))
        step_sizes = (
            scale * rows["weight"] / np.maximum(np.bincount(matrix.indices, sizes, len(rows)), 1)
        )
        state = PdhgState(
            columns,
            matrix.indices.astype(np.uint32),
            matrix.data,
            np.zeros(len(columns), np.uint32),
            rows["low"] * step_sizes,
            rows["high"] * step_sizes,
            step_sizes,
            *np.tile(row_duals, (4, 1)),
        )
        self.meter.iterations += 1000 + pdhg_iterate(state, steps, INACTIVE_ABOVE * scale) // 300
        solution, row_duals = columns["next_value"].copy(), state.next_duals
        # The rows' violations are charged at their duals.
        sides = np.where(row_duals > 0, rows["low"], rows["high"])
        short = np.where(row_duals == 0, 0, sides - matrix @ solution)
        return solution, row_duals, float(columns["cost"] @ solution + row_duals @ short)


@kernel
def pdhg_iterate(state: PdhgState, steps: int, inactive_above: float) -> int:
    """Run PDHG iterations in place, and return the count of coefficients that were read."""
    row_indices, coefficients, row_duals, activity = (
        state.row_indices,
        state.coefficients,
        state.row_duals,
        state.activity,
    )
    active = work = 0
    for step in range(steps):
        sweeping, anchor_weight = step % STEPS_PER_SWEEP == 0, 1 / (step + 2)
        for row in range(len(activity)):
            activity[row] = 0.0
        looked_at = len(state.columns) if sweeping else active
        active = 0 if sweeping else active
        for position in range(looked_at):
            column = state.columns[unsigned(position if sweeping else state.active[position])]
            reduced = column.cost
            for cell in range(column.start, column.end):
                reduced -= coefficients[cell] * row_duals[row_indices[cell]]
            work += column.end - column.start
            next_value = min(
                max(column.value - column.step_size * reduced, column.low), column.high
            )
            extrapolated = 2 * next_value - column.value
            column.next_value, column.value = (
                next_value,
                extrapolated + anchor_weight * (column.anchor - extrapolated),
            )
            if extrapolated != 0:
                for cell in range(column.start, column.end):
                    activity[row_indices[cell]] += coefficients[cell] * extrapolated
            if sweeping and (reduced < inactive_above or column.value != 0):
                state.active[active] = position
                active += 1
        for row in range(len(activity)):
            pushed = row_duals[row] - state.step_sizes[row] * activity[row]
            dual = max(pushed + state.low[row], 0.0) + min(pushed + state.high[row], 0.0)
            reflected = 2 * dual - row_duals[row]
            state.next_duals[row] = dual
            row_duals[row] = reflected + anchor_weight * (state.anchor[row] - reflected)
    return work
