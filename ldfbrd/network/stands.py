"""How many buses are at a station at once."""

from collections.abc import Iterable

import numpy as np

from ldfbrd.network.bus_network import TO_STATION, Line
from ldfbrd.network.costs import end_s

# Even a bus that does not rest holds its stand while riders get off and on.
SHORTEST_STAY_S = 60


def stands_needed(lines: Iterable[Line]) -> int:
    """Return the most buses that are ever at the end of these lines' ways in, over the day."""
    stays = [
        (end_s(line, trip), max(trip.layover_s or 0, SHORTEST_STAY_S))
        for line in lines
        for trip in line.trips
        if trip.pattern == TO_STATION
    ]
    if not stays:
        return 0
    arrivals, lengths = np.transpose(stays)
    gone = np.sort(arrivals + lengths).searchsorted(np.sort(arrivals), "right")
    return int((np.arange(1, len(stays) + 1) - gone).max())
