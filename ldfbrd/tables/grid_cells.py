"""The cells of statistical grids, which are published by their codes or by their corners."""

import re
from typing import Any

import numpy as np
import shapely

from ldfbrd.support.arrays import Floats

# INSPIRE's code, and the older one of the European grid, whose numbers lack the size's zeros.
CODE = re.compile(r"CRS(\d{4,5})RES(\d{1,6})mN(\d{1,8})E(\d{1,8})")
OLDER_CODE = re.compile(r"(\d{1,4})(k?m)N(\d{1,8})E(\d{1,8})")
CORNER = re.compile(r"(^|_)(llc?|sw|lower_?left|south_?west)(_|$)", re.IGNORECASE)
SIZES_M = (50, 100, 125, 200, 250, 500, 1000, 2000, 5000, 10_000)


def cell_of(code: str) -> tuple[Any, str] | None:
    """Return the square that a code stands for, and its CRS."""
    if found := CODE.fullmatch(code):
        epsg, size_m, north, east = map(int, found.groups())
    elif found := OLDER_CODE.fullmatch(code):
        epsg, size_m = 3035, int(found[1]) * (1000 if found[2] == "km" else 1)
        zeros = 10 ** (len(str(size_m)) - len(str(size_m).rstrip("0")))
        north, east = int(found[3]) * zeros, int(found[4]) * zeros
    else:
        return None
    return shapely.box(east, north, east + size_m, north + size_m), f"EPSG:{epsg}"


def cells_from_corners(xy: Floats) -> Any:
    """Return the squares that have these lower left corners, or `None` if their size is unclear."""
    steps = np.concatenate([np.diff(np.unique(axis.round())) for axis in xy.T])
    if not len(steps) or (size_m := np.gcd.reduce(steps.astype(np.int64))) not in SIZES_M:
        return None
    return shapely.box(*xy.T, *(xy + size_m).T)
