"""Stopping rules: by the clock, or by a count of work so that a run can be repeated."""

import logging
import math
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from time import perf_counter
from typing import Any, NamedTuple

from ldfbrd.compiled.decorators import times_compiled

log = logging.getLogger(__name__)

SECONDS_BETWEEN_REPORTS = 5.0
# Set to make every method in this process return the best that it has.
INTERRUPTED = threading.Event()


class OutOfEffortError(Exception):
    """An allowance ran out in the middle of a step."""


@contextmanager
def interruptible() -> Iterator[None]:
    """Let Ctrl-C end the solving with the best plan so far. A second one ends the program."""

    def stop(*_: Any) -> None:
        INTERRUPTED.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        log.info("Stopping with the best plan so far. Press Ctrl-C again to give it up.")

    previous = signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
        INTERRUPTED.clear()


class TracePoint(NamedTuple):
    seconds: float
    iteration: int | None
    cost: float


class Clock:
    """The time that a method has used and has left, and the costs that it reached on the way."""

    def __init__(self, seconds: float | None, points: int = 0, *, quiet: bool = False) -> None:
        self.limit = math.inf if seconds is None else seconds
        # Kept back for the step under way, and for assembling and checking the plan.
        self._reserve = min(0.05 + 0.03 * self.limit, 0.5) + 0.0003 * points
        self.trace: list[TracePoint] = []
        self.bound, self._reported = 0.0, math.inf if quiet else 0.0
        self._start, self._lock = perf_counter(), threading.Lock()

    def elapsed(self) -> float:
        return perf_counter() - self._start

    def left(self) -> float:
        if INTERRUPTED.is_set():
            return 0.0
        return self.limit - self._reserve - self.elapsed()

    def note(self, cost: float, iteration: int | None = None) -> None:
        """Record a plan's cost, if it is the best so far."""
        with self._lock:
            if cost < (self.trace[-1].cost * (1 - 1e-9) if self.trace else math.inf):
                self.trace.append(TracePoint(self.elapsed(), iteration, cost))
            self._report()

    def note_bound(self, bound: float) -> None:
        with self._lock:
            self.bound = max(self.bound, bound)
            self._report()

    def _report(self) -> None:
        if self.elapsed() - self._reported >= SECONDS_BETWEEN_REPORTS:
            self._reported = self.elapsed()
            cost = (
                f"the best plan costs {self.trace[-1].cost:,.2f}" if self.trace else "no plan yet"
            )
            bound = f", and none can cost less than {self.bound:,.2f}" * (self.bound > 0)
            progress = {"progress": self._reported / self.limit}
            log.info("After %.0f s: %s%s", self._reported, cost, bound, extra=progress)

    @contextmanager
    def compiling(self, *kernels: Any) -> Iterator[None]:
        """Stop the clock for first calls of kernels, if they had to be compiled and not loaded."""
        before, started = times_compiled(*kernels), perf_counter()
        yield
        if times_compiled(*kernels) > before:
            seconds = perf_counter() - started
            self._start += seconds
            log.info("Compiled in %.0f s. Later runs start at once.", seconds)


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
        if self.effort.seconds <= 0 or INTERRUPTED.is_set():
            return 1.0
        by_clock = (perf_counter() - self._start) / self.effort.seconds
        return max(self.iterations / self.effort.iterations, by_clock)

    def check(self) -> None:
        if self.progress() >= 1:
            raise OutOfEffortError

    def work_left(self, per_second: float) -> float:
        """Return the iterations that are left, if the seconds go at this pace."""
        return min(self.effort.iterations - self.iterations, per_second * self.seconds_left())

    def seconds_left(self) -> float:
        if INTERRUPTED.is_set():
            return 0.0
        return self.effort.seconds - (perf_counter() - self._start)


@dataclass(frozen=True)
class Patience:
    """Work has stalled once so many `rounds`, or this `share` of its effort, have gone by without
    closing the share `min_gain` of its gap."""

    min_gain: float
    share: float
    rounds: float = math.inf


class Stall:
    """Tells when work on a gap is going nowhere."""

    def __init__(self, patience: Patience, meter: Meter) -> None:
        self.patience, self.meter = patience, meter
        self._gap, self._since, self._rounds = math.inf, 0.0, 0

    def is_reached(self, gap: float) -> bool:
        """Count a round that has left this gap."""
        patience, progress = self.patience, self.meter.progress()
        self._rounds += 1
        if gap < (1 - patience.min_gain) * self._gap:
            self._gap, self._since, self._rounds = gap, progress, 0
        return self._rounds >= patience.rounds or progress - self._since > patience.share
