"""Who uses a plan's lines: each demand point's trip, and the riders at each call."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ldfbrd.evaluation.journeys import Journeys
from ldfbrd.network.bus_network import STOP, TO_STATION, Line
from ldfbrd.stops.numbering import Boarding
from ldfbrd.support.arrays import Floats

# The one reason for being on none of the plan's lines that does not leave a point unserved.
HAS_A_BUS_TODAY = "has a bus today, and a new one is not worth its cost"


class PointTrip(NamedTuple):
    """A demand point's way to the station, or its way home."""

    walk: Boarding  # whose line runs from the point to the stop
    call: int  # the stop's place among the pattern's calls
    ride_km: float
    ride_minutes: float


@dataclass(frozen=True)
class Assignment:
    """The line that a demand point of the instance was planned on, or why it has none."""

    riders: float
    route_id: str | None = None
    inward: PointTrip | None = None
    homeward: PointTrip | None = None
    wait_minutes: float | None = None
    # A bus with no other call, to the nearest station: from its stop, or else from its best one.
    direct_km: float | None = None
    direct_minutes: float | None = None
    reason: str = ""

    @property
    def is_unserved(self) -> bool:
        return self.reason not in ("", HAS_A_BUS_TODAY)


class Flows(NamedTuple):
    """The riders at each call of one pattern."""

    boarding: Floats
    alighting: Floats

    @property
    def load(self) -> Floats:
        """The riders aboard as the bus leaves each call."""
        return np.cumsum(self.boarding - self.alighting).round(9) + 0


class Ridership(NamedTuple):
    """A line's riders: those of an hour, or for a one-way route those of a trip."""

    flows: tuple[Flows, ...]  # by pattern
    walk_minutes: float  # the mean walk to it

    @property
    def boardings(self) -> float:
        return float(self.flows[TO_STATION].boarding.sum())

    @property
    def peak_load(self) -> float:
        return float(self.flows[TO_STATION].load.max())


def ridership_of(line: Line, number: int, journeys: Journeys) -> Ridership:
    """Count the journeys on a line, which has this number in their network.

    Riders come home as they went, between the stops of the way home that are nearest their own.
    """
    assert line.homeward
    inward, homeward = (Flows(*np.zeros((2, len(own.calls)))) for own in line.patterns)
    xy = np.array(
        [
            call.stop.xy if call.stop.kind == STOP or n == 0 else (np.inf, 0)
            for n, call in enumerate(line.homeward.calls)
        ]
    )
    nearest = [np.hypot(*(xy - call.stop.xy).T) for call in line.inward.calls]
    for (own, pattern, board, alight), riders in journeys.riders.items():
        if (own, pattern) == (number, TO_STATION):
            inward.boarding[board] += riders
            inward.alighting[alight] += riders
            off = 1 + nearest[board][1:].argmin()
            homeward.boarding[nearest[alight][:off].argmin()] += riders
            homeward.alighting[off] += riders
    return Ridership((inward, homeward), float(journeys.walk_minutes[number]))
