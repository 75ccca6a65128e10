"""Solve the master roughly, by the primal-dual method of Chambolle and Pock (2011), with their
scaling and the reflected Halpern steps of Lu and Yang (2024).

After new routes or rows, the simplex method takes many pivots to reach duals that swing widely.
These steps are cheap, and go on smoothly from the last prices. Nothing rests on their accuracy, as
any prices prove a bound.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array, hstack, vstack

from ldfbrd.compiled.decorators import kernel, unsigned
from ldfbrd.solvers.effort import Meter
from ldfbrd.support.arrays import Floats, Marks, Records

# A column that is unused and dear is looked at only this often.
STEPS_PER_SWEEP, DEAR = 16, 0.1
COLUMN = np.dtype(
    [(name, "f8") for name in ("cost", "low", "high", "stride", "first", "value", "moved")]
    + [("start", "u4"), ("end", "u4")]
)


class Program(NamedTuple):
    columns: Records
    places: Any  # the row of each cell
    cells: Floats
    awake: Any  # room for a list of columns
    low: Floats  # by row
    high: Floats
    strides: Floats
    first: Floats
    prices: Floats
    repriced: Floats
    pull: Floats


class Gliding:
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

    def glide(
        self, rows: Records, solution: Floats, prices: Floats, steps: int, scale: float
    ) -> tuple[Floats, Floats, float]:
        """Return a better solution, its prices and its cost.

        `scale` is how far the prices move, against how far the solution does.
        """
        columns, matrix, sizes = self.columns, self.matrix, np.abs(self.matrix.data)
        columns["start"], columns["end"] = matrix.indptr[:-1], matrix.indptr[1:]
        columns["first"] = columns["value"] = solution
        weighted = sizes * rows["weight"][matrix.indices]
        columns["stride"] = 1 / (scale * np.add.reduceat(weighted, matrix.indptr[:-1]))
        strides = (
            scale * rows["weight"] / np.maximum(np.bincount(matrix.indices, sizes, len(rows)), 1)
        )
        program = Program(
            columns,
            matrix.indices.astype(np.uint32),
            matrix.data,
            np.zeros(len(columns), np.uint32),
            rows["low"] * strides,
            rows["high"] * strides,
            strides,
            *np.tile(prices, (4, 1)),
        )
        self.meter.iterations += 1000 + take_steps(program, steps, DEAR * scale) // 300
        solution, prices = columns["moved"].copy(), program.repriced
        # What the rows are short of is charged at their prices.
        sides = np.where(prices > 0, rows["low"], rows["high"])
        short = np.where(prices == 0, 0, sides - matrix @ solution)
        return solution, prices, float(columns["cost"] @ solution + prices @ short)


@kernel
def take_steps(program: Program, steps: int, dear: float) -> int:
    """Return the count of cells that were read."""
    places, cells, prices, pull = program.places, program.cells, program.prices, program.pull
    awake = work = 0
    for step in range(steps):
        sweeping, back = step % STEPS_PER_SWEEP == 0, 1 / (step + 2)
        for row in range(len(pull)):
            pull[row] = 0.0
        looked_at = len(program.columns) if sweeping else awake
        awake = 0 if sweeping else awake
        for position in range(looked_at):
            column = program.columns[unsigned(position if sweeping else program.awake[position])]
            reduced = column.cost
            for cell in range(column.start, column.end):
                reduced -= cells[cell] * prices[places[cell]]
            work += column.end - column.start
            moved = min(max(column.value - column.stride * reduced, column.low), column.high)
            ahead = 2 * moved - column.value
            column.moved, column.value = moved, ahead + back * (column.first - ahead)
            if ahead != 0:
                for cell in range(column.start, column.end):
                    pull[places[cell]] += cells[cell] * ahead
            if sweeping and (reduced < dear or column.value != 0):
                program.awake[awake] = position
                awake += 1
        for row in range(len(pull)):
            pushed = prices[row] - program.strides[row] * pull[row]
            price = max(pushed + program.low[row], 0.0) + min(pushed + program.high[row], 0.0)
            reflected = 2 * price - prices[row]
            program.repriced[row] = price
            prices[row] = reflected + back * (program.first[row] - reflected)
    return work
