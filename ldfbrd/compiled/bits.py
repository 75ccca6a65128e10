"""Sets as the bits of whole numbers."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from ldfbrd.compiled.decorators import as_index, helper
from ldfbrd.support.arrays import Marks


def packed(sets: Marks) -> NDArray[np.uint64]:
    """Return a row of words for each row of marks."""
    padded = np.zeros((len(sets), -(-sets.shape[1] // 64) * 64), np.bool_)
    padded[:, : sets.shape[1]] = sets
    words = np.packbits(padded.ravel(), bitorder="little").view(np.uint64)
    return words.reshape(len(sets), padded.shape[1] // 64)


@helper
def lowest_bit(word: np.uint64) -> int:
    return as_index(trailing_zeros(word))  # type: ignore[call-arg]
