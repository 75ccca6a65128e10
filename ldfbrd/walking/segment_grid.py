"""A grid index of straight segments: which lie near a place, and which a straight step crosses."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ldfbrd.compiled.decorators import as_index, helper, kernel
from ldfbrd.streets.obstacles import TOUCHING_M
from ldfbrd.support.arrays import Floats, Indices, Marks

NONE = -1
SMALLEST_CELL_M = 30.0


class SegmentGrid(NamedTuple):
    """Segments, listed in each square cell that their bounding boxes touch."""

    xy: Floats  # by segment: x and y of its start, then of its end
    corner: Floats  # the least x and y
    cell_m: float
    columns: int
    rows: int
    first: NDArray[np.int32]  # by cell, row after row
    listed: NDArray[np.int32]


class Steps(NamedTuple):
    """Straight steps from places to the nearest points of segments."""

    place: Indices
    segment: Indices
    metres: Floats
    along_m: Floats  # from the segment's start to that point

    def only(self, rows: Indices | Marks | slice) -> "Steps":
        return Steps(self.place[rows], self.segment[rows], self.metres[rows], self.along_m[rows])


def grid_of(xy: Floats) -> SegmentGrid:
    """Index segments, given as their two ends. There are about as many cells as segments."""
    ends = np.reshape(xy, (-1, 2, 2))
    low, high = np.minimum(ends[:, 0], ends[:, 1]), np.maximum(ends[:, 0], ends[:, 1])
    corner = low.min(axis=0) if len(ends) else np.zeros(2)
    extent = (high - corner).max(axis=0, initial=0)
    cell_m = max(SMALLEST_CELL_M, math.sqrt(extent.prod() / max(len(ends), 1)))
    columns, rows = ((extent / cell_m).astype(np.int64) + 1).tolist()
    low, high = (((side - corner) / cell_m).astype(np.int64) for side in (low, high))
    wide, tall = (high - low + 1).T
    segment = np.repeat(np.arange(len(ends)), counts := wide * tall)
    up, right = np.divmod(
        np.arange(len(segment)) - (counts.cumsum() - counts)[segment], wide[segment]
    )
    cell = (low[segment, 1] + up) * columns + low[segment, 0] + right
    first = np.append(0, np.bincount(cell, minlength=columns * rows).cumsum()).astype(np.int32)
    listed = segment[np.argsort(cell, kind="stable")].astype(np.int32)
    return SegmentGrid(ends.reshape(-1, 4).copy(), corner, cell_m, columns, rows, first, listed)


NO_OBSTACLES = grid_of(np.zeros((0, 4)))


def nearest_steps(
    grid: SegmentGrid,
    usable: Marks,
    xy: Floats,
    obstacles: SegmentGrid = NO_OBSTACLES,
    most_m: Floats | float = np.inf,
) -> Steps:
    """Return each place's shortest step to a usable segment that crosses no obstacle.

    Where there is none within `most_m`, the segment is `NONE` and the step is infinite.
    """
    return _steps(grid, usable, xy, obstacles, most_m, only_nearest=True)


def all_steps(
    grid: SegmentGrid, usable: Marks, xy: Floats, obstacles: SegmentGrid, most_m: Floats
) -> Steps:
    """Return the steps within `most_m` to usable segments that cross no obstacle, by place."""
    return _steps(grid, usable, xy, obstacles, most_m, only_nearest=False)


def _steps(
    grid: SegmentGrid,
    usable: Marks,
    xy: Floats,
    obstacles: SegmentGrid,
    most_m: Floats | float,
    *,
    only_nearest: bool,
) -> Steps:
    xy = np.array(xy, float, order="C").reshape(-1, 2)
    limits, room = np.full(len(xy), most_m, float), len(xy) if only_nearest else 8 * len(xy)
    while True:
        steps = Steps(*np.empty((2, room), np.int64), *np.empty((2, room)))
        count = _find_steps(grid, usable, obstacles, xy, limits, only_nearest, steps)
        if count <= room:
            return steps.only(slice(count))
        room = count


@kernel
def _find_steps(
    grid: SegmentGrid,
    usable: Marks,
    obstacles: SegmentGrid,
    xy: Floats,
    limits: Floats,
    only_nearest: bool,
    steps: Steps,
) -> int:
    """Fill in as many steps as there is room for, and return how many there are.

    The nearest is sought in a square that doubles until it holds one.
    """
    count = 0
    for place in range(len(xy)):
        x, y, most_m = xy[place, 0], xy[place, 1], limits[place]
        if only_nearest:
            steps.place[place], steps.segment[place] = place, NONE
            steps.metres[place], steps.along_m[place] = math.inf, 0.0
            count += 1
        reach_m = min(most_m, grid.cell_m / 2) if only_nearest else most_m
        while math.isfinite(x + y):
            west, south = _cell(grid, x - reach_m, y - reach_m)
            east, north = _cell(grid, x + reach_m, y + reach_m)
            if east - west + 1 == grid.columns and north - south + 1 == grid.rows:
                reach_m = most_m
            for row in range(south, north + 1):
                for column in range(west, east + 1):
                    cell = row * grid.columns + column
                    for segment in grid.listed[grid.first[cell] : grid.first[cell + 1]]:
                        if not usable[segment]:
                            continue
                        ends = grid.xy[segment]
                        foot_x, foot_y = _foot(ends, x, y)
                        metres = math.sqrt((foot_x - x) ** 2 + (foot_y - y) ** 2)
                        if metres > reach_m or (only_nearest and metres >= steps.metres[place]):
                            continue
                        # A segment counts in only one of its cells.
                        if _cell(grid, foot_x, foot_y) != (column, row):
                            continue
                        if _is_crossed(obstacles, x, y, foot_x, foot_y):
                            continue
                        count += 0 if only_nearest else 1
                        at = count - 1
                        if at < len(steps.place):
                            steps.place[at], steps.segment[at] = place, segment
                            steps.metres[at] = metres
                            steps.along_m[at] = math.hypot(foot_x - ends[0], foot_y - ends[1])
            if reach_m >= most_m or steps.segment[place] != NONE:
                break
            reach_m = min(2 * reach_m, most_m)
    return count


@helper
def _cell(grid: SegmentGrid, x: float, y: float) -> tuple[int, int]:
    """Return the column and row of a position, or of the nearest cell."""
    column = min(max((x - grid.corner[0]) / grid.cell_m, 0.0), grid.columns - 1.0)
    row = min(max((y - grid.corner[1]) / grid.cell_m, 0.0), grid.rows - 1.0)
    return as_index(column), as_index(row)


@helper
def _foot(ends: Floats, x: float, y: float) -> tuple[float, float]:
    """Return the point of a segment that is nearest to a position."""
    east, north = ends[2] - ends[0], ends[3] - ends[1]
    ahead, square = (x - ends[0]) * east + (y - ends[1]) * north, east * east + north * north
    if ahead <= 0:
        return ends[0], ends[1]
    if ahead >= square:
        return ends[2], ends[3]
    return ends[0] + ahead / square * east, ends[1] + ahead / square * north


@helper
def _is_crossed(grid: SegmentGrid, x: float, y: float, to_x: float, to_y: float) -> bool:
    """Tell whether a step crosses a segment. To touch one at either end is not to cross it."""
    east, north = to_x - x, to_y - y
    margin = TOUCHING_M / math.sqrt(east * east + north * north)
    first_column, first_row = _cell(grid, min(x, to_x), min(y, to_y))
    last_column, last_row = _cell(grid, max(x, to_x), max(y, to_y))
    for row in range(first_row, last_row + 1):
        cell = row * grid.columns
        for segment in grid.listed[
            grid.first[cell + first_column] : grid.first[cell + last_column + 1]
        ]:
            ends = grid.xy[segment]
            own_east, own_north = ends[2] - ends[0], ends[3] - ends[1]
            gap_east, gap_north = ends[0] - x, ends[1] - y
            cross = east * own_north - north * own_east
            on_step = (gap_east * own_north - gap_north * own_east) / cross
            on_segment = (gap_east * north - gap_north * east) / cross
            if margin <= on_step <= 1 - margin and 0 <= on_segment <= 1:
                return True
    return False
