"""Stopping rules: by the clock, or by a count of work so that a run can be repeated."""

import math
from time import perf_counter
from typing import NamedTuple


class Clock:
    """The time that a method has used and has left."""

    def __init__(self, seconds: float | None) -> None:
        self.limit = math.inf if seconds is None else seconds
        self._start = perf_counter()

    def elapsed(self) -> float:
        return perf_counter() - self._start

    def left(self) -> float:
        """Return the seconds to spend, less a reserve for assembling and checking the plan."""
        return self.limit - min(0.05 + 0.02 * self.limit, 0.5) - self.elapsed()

    def discount(self, seconds: float) -> None:
        self._start += seconds


class Effort(NamedTuple):
    """An allowance that ends with the iterations or the seconds, whichever run out first."""

    iterations: float
    seconds: float = math.inf

    def share(self, fraction: float) -> "Effort":
        return Effort(self.iterations * fraction, self.seconds * fraction)


class Meter:
    """How much of an allowance is used."""

    def __init__(self, effort: Effort) -> None:
        self.effort = effort
        self.iterations = 0
        self._start = perf_counter()

    def progress(self) -> float:
        """Return the share that is used: 1 or more at the end."""
        if self.effort.seconds <= 0:
            return 1.0
        by_clock = (perf_counter() - self._start) / self.effort.seconds
        return max(self.iterations / self.effort.iterations, by_clock)

    def seconds_left(self) -> float:
        return self.effort.seconds - (perf_counter() - self._start)
