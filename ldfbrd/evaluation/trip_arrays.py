"""The trips of a bus network as flat arrays, and the best way from each stop to a station."""

from functools import cached_property

import numpy as np

from ldfbrd.evaluation.itineraries import (
    CALL,
    ITINERARY,
    ArrivalQuery,
    ScanBuffers,
    TimetableArrays,
    scan,
)
from ldfbrd.network.bus_network import BusNetwork, Line
from ldfbrd.support.arrays import Floats, Records
from ldfbrd.walking.footpaths import WALK_M_PER_MINUTE
from ldfbrd.walking.router import WalkRouter

LONGEST_CHANGE_M = 800


class TripArrays:
    """The calls of the trips that run between two times of day.

    The calls of all patterns are numbered in one series, line by line. `pattern_call` gives that
    number for each call of a trip, and `owners` the line, pattern and place of each number.
    """

    def __init__(
        self, network: BusNetwork, walks: WalkRouter, first_s: float, last_s: float
    ) -> None:
        self.walks = walks
        number = {stop: n for n, stop in enumerate(network.stops)}
        self.stops = walks.access(np.reshape([stop.kerbside_xy for stop in number], (-1, 2)))
        tables, pattern_calls = [np.zeros(0, CALL)], [np.zeros(0, np.int64)]
        owners = list[tuple[int, int, int]]()
        for place, line in enumerate(network.lines):
            for kind, pattern in enumerate(line.patterns):
                minutes = _times_s(line, kind, first_s, last_s) / 60
                calls = np.zeros(minutes.shape[:2], CALL)
                calls["arrival"], calls["departure"] = minutes.transpose(2, 0, 1)
                calls["stop"] = [number[call.stop] for call in pattern.calls]
                calls["boards"] = [call.boards for call in pattern.calls]
                calls["alights"] = [call.alights for call in pattern.calls]
                calls["is_last"][:, -1] = True
                tables.append(calls.ravel())
                own = range(len(pattern.calls))
                pattern_calls.append(np.tile(len(owners) + np.array(own), len(calls)))
                owners += [(place, kind, call) for call in own]
        self.calls = np.concatenate(tables, dtype=CALL)
        self.pattern_call = np.concatenate(pattern_calls)
        self.owners = np.array(owners, np.int64).reshape(-1, 3)

    def itineraries(
        self, times_s: Floats, to_station: Floats, wait_weight: float, walk_weight: float
    ) -> Records:
        """Return the best `ITINERARY` from each stop (column) for each time to be at a station.

        `to_station` has the minutes on foot from each stop.
        """
        count, stops = len(self.calls), len(self.stops.nodes)
        best = np.zeros((len(times_s), stops), ITINERARY)
        best["cost"] = np.inf
        scratch = ScanBuffers(
            np.zeros(count, ITINERARY),
            np.zeros(count, np.int64),
            np.zeros(count, np.bool_),
            np.zeros(stops),
        )
        for own, due in zip(best, times_s / 60, strict=True):
            query = ArrivalQuery(due, to_station, float(wait_weight), float(walk_weight))
            scan(self._timetable, query, scratch, own)
        return best

    @cached_property
    def _timetable(self) -> TimetableArrays:
        calls, count = self.calls, len(self.stops.nodes)
        leaving = np.flatnonzero(calls["boards"])
        leaving = leaving[np.lexsort((calls["departure"][leaving], calls["stop"][leaving]))]
        first_leaving = calls["stop"][leaving].searchsorted(np.arange(count + 1))
        first_change, stops, metres = self.walks.among(self.stops, LONGEST_CHANGE_M)
        minutes = metres / WALK_M_PER_MINUTE
        return TimetableArrays(calls, first_leaving, leaving, first_change, stops, minutes)


def _times_s(line: Line, kind: int, first_s: float, last_s: float) -> Floats:
    """Return the arrival and departure at each call of a pattern's trips between two times."""
    usual = line.patterns[kind].times_s
    trips = [trip for trip in line.trips if trip.pattern == kind and trip.start_s < last_s]
    times_s = np.array([trip.start_s for trip in trips]).reshape(-1, 1, 1) + usual
    for row, trip in enumerate(trips):
        if trip.own_times_s:
            times_s[row] = line.times_s(trip)
    return np.asarray(times_s[times_s[:, -1, 0] > first_s])
