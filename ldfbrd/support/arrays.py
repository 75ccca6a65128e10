"""Names for the kinds of array that pass between functions."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Marks = NDArray[np.bool_]
Records = NDArray[Any]


def sums(group: Indices, values: Floats, groups: int = 0) -> Floats:
    """Add up some values by the group of each. There are at least `groups` sums."""
    return np.asarray(np.bincount(group, values, groups), np.float64)
