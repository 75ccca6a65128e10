"""The riders at each call of a line."""

from typing import NamedTuple

import numpy as np

from ldfbrd.evaluation.judge import Evaluation
from ldfbrd.network.bus_network import STOP, TO_STATION, Line
from ldfbrd.support.arrays import Floats, sums


class Flows(NamedTuple):
    """The riders at each call of one pattern."""

    boarding: Floats
    alighting: Floats

    @property
    def load(self) -> Floats:
        """The riders aboard as the bus leaves each call."""
        return np.cumsum(self.boarding - self.alighting).round(9) + 0


class Ridership(NamedTuple):
    """Those who choose a line: in an hour, or for a one-way route on a trip."""

    flows: tuple[Flows, ...]  # by pattern
    walk_minutes: float  # their mean walk to it
    wait_minutes: float = 0.0  # and the time that they spend waiting, or early at the station

    @property
    def boardings(self) -> float:
        return float(self.flows[TO_STATION].boarding.sum())

    @property
    def peak_load(self) -> float:
        return float(self.flows[TO_STATION].load.max())


def ridership_of(evaluation: Evaluation) -> list[Ridership]:
    """Count the journeys on each of the plan's lines.

    Riders come home as they went, between the stops of the way home that are nearest their own.
    """
    found, lines, riders = evaluation.journeys, evaluation.lines, evaluation.judge.riders
    flows = [[Flows(*np.zeros((2, len(own.calls)))) for own in line.patterns] for line in lines]
    apart_m = [_to_the_way_home(line) for line in lines]
    for (line, pattern, board, alight), count in found.rides(riders).items():
        if line < len(lines) and pattern == TO_STATION:
            inward, homeward = flows[line]
            inward.boarding[board] += count
            inward.alighting[alight] += count
            off = 1 + apart_m[line][board, 1:].argmin()
            homeward.boarding[apart_m[line][alight, :off].argmin()] += count
            homeward.alighting[off] += count

    options, boarding = found.options, evaluation.option_riders
    waited = boarding * (options["minutes"] - options["walk"] - options["ride"])
    first = found.lines[:, 0] + 1
    boarded, walk, wait = (
        sums(first, own, len(lines) + 1)[1 : len(lines) + 1]
        for own in (boarding, found.walked(riders), waited)
    )
    means = (np.array([walk, wait]) / boarded.clip(min=1e-12)).T.tolist()
    return [Ridership(tuple(own), *minutes) for own, minutes in zip(flows, means, strict=True)]


def _to_the_way_home(line: Line) -> Floats:
    """Return the metres from each call of the way in (row) to each stop of the way home."""
    assert line.homeward
    calls = enumerate(line.homeward.calls)
    home = [call.stop.xy if call.stop.kind == STOP or n == 0 else (np.inf, 0) for n, call in calls]
    inward = np.array([call.stop.xy for call in line.inward.calls])
    return np.asarray(np.linalg.norm(inward[:, None] - home, axis=2))
