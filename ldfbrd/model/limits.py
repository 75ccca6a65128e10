"""Limits with their numerical tolerance, shared by the solvers, the proofs and the rule check."""

import math

# A quantity breaks a limit only when it is more than this above it.
TOLERANCE = 1e-6
# What adding up large numbers may lose, as a share of their sum.
ROUND_OFF = 1e-12


def ceiling(limit: float | None) -> float:
    """Return the largest value that passes an upper limit, within the tolerance."""
    return math.inf if limit is None else limit * (1 + ROUND_OFF) + TOLERANCE


def floor(minimum: float | None) -> float:
    """Return the smallest value that passes a lower limit, within the tolerance."""
    return ((minimum or 0.0) - TOLERANCE) / (1 + ROUND_OFF)


def spending_ceiling(budget: float | None) -> float:
    """Return `ceiling` for money, whose tolerance shrinks with a small budget."""
    return math.inf if budget is None else min(ceiling(budget), budget * (1 + TOLERANCE))
