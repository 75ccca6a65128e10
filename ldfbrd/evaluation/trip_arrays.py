"""The trips of a bus network as flat arrays, and the best way from each stop to a station."""

import logging
from collections.abc import Sequence
from itertools import compress

import numpy as np
from scipy.spatial import KDTree

from ldfbrd.evaluation.itineraries import (
    CALL,
    CHANGE,
    CHANGE_MINUTES,
    ITINERARY,
    ArrivalQuery,
    ScanBuffers,
    TimetableArrays,
    scan,
)
from ldfbrd.evaluation.transfers import Run, through_calls, with_rules
from ldfbrd.network.bus_network import BusNetwork, BusStop, Line, Trip
from ldfbrd.support.arrays import Floats, Indices, Records
from ldfbrd.walking.footpaths import WALK_M_PER_MINUTE
from ldfbrd.walking.router import WalkRouter

log = logging.getLogger(__name__)

LONGEST_CHANGE_M, SHORTEST_LIMIT_M = 800, 25
# The pairs of stops to change between grow with the square of the stops in one area.
MOST_CHANGES = 2_000_000


class StopWalks:
    """Some stops, joined to the footpaths, and the walks between them."""

    def __init__(self, stops: Sequence[BusStop], walks: WalkRouter) -> None:
        self.stops = stops
        xy = np.reshape([stop.kerbside_xy for stop in stops], (-1, 2))
        self.connectors = walks.access(xy)
        # Where each stop's list of `CHANGE` begins, and all the lists.
        self.first_change, near, metres = walks.among(self.connectors, longest_change_m(xy))
        self.changes = changes = np.empty(len(near), CHANGE)
        changes["stop"] = changes["queue"] = near
        changes["walk"] = minutes = metres / WALK_M_PER_MINUTE
        changes["least"] = minutes + CHANGE_MINUTES


def longest_change_m(xy: Floats, most: int = MOST_CHANGES) -> float:
    """Return the longest walk between buses, halved until only `most` pairs are within it."""
    metres = float(LONGEST_CHANGE_M)
    if len(xy) ** 2 <= most:
        return metres
    tree = KDTree(xy)
    while metres > SHORTEST_LIMIT_M and tree.count_neighbors(tree, metres) > most:
        metres /= 2
    if metres < LONGEST_CHANGE_M:
        log.warning(
            "The stops are so many and so close that riders are taken to walk at most %g m to "
            "change buses, and not %g m. Let lines on one street share their stops.",
            metres, LONGEST_CHANGE_M,
        )  # fmt: skip
    return metres


class TripArrays:
    """The calls of the trips that run between two times of day.

    The calls of all patterns are numbered in one series, line by line. `pattern_call` gives that
    number for each call of a trip, and `owners` the line, pattern and place of each number.
    Trips on which riders stay on board lie end to end, as one.
    """

    def __init__(
        self,
        network: BusNetwork,
        walks: WalkRouter,
        first_s: float,
        last_s: float,
        among: StopWalks | None = None,
    ) -> None:
        """`among` may have been made already, for the network's stops and any others."""
        among = among or StopWalks(network.stops, walks)
        self.walks, self.stops = walks, among.connectors
        number = {stop: n for n, stop in enumerate(among.stops)}
        tables, pattern_calls = [np.zeros(0, CALL)], [np.zeros(0, np.int64)]
        owners, runs = list[tuple[int, int, int]](), list[Run]()
        has_links = any(line.links for line in network.lines)
        has_rules = any(line.transfers for line in network.lines)
        for place, line in enumerate(network.lines):
            for kind, pattern in enumerate(line.patterns):
                trips, times_s = _trips(line, kind, first_s, last_s)
                calls = np.zeros(times_s.shape[:2], CALL)
                calls["arrival"], calls["departure"] = times_s.transpose(2, 0, 1) / 60
                calls["stop"] = [number[call.stop] for call in pattern.calls]
                calls["boards"] = [call.boards for call in pattern.calls]
                calls["alights"] = [call.alights for call in pattern.calls]
                calls["is_last"][:, -1] = True
                tables.append(calls.ravel())
                own = range(len(pattern.calls))
                pattern_calls.append(np.tile(len(owners) + np.array(own), len(calls)))
                owners += [(place, kind, call) for call in own]
                for trip in trips if has_links or has_rules else ():
                    first = runs[-1].end if runs else 0
                    runs.append(Run(line, trip.id, first, first + len(own)))
        self.calls = np.concatenate(tables, dtype=CALL)
        self.pattern_call = np.concatenate(pattern_calls)
        self.owners = np.array(owners, np.int64).reshape(-1, 3)
        self.calls["queue"] = self.calls["changes"] = self.calls["stop"]
        first_change, changes = among.first_change, among.changes
        queues = len(number)
        if has_rules and runs:
            usual = np.split(changes, first_change[1:-1])
            lists, queues = with_rules(self.calls, runs, among.stops, usual)
            first_change, changes = np.cumsum([0, *map(len, lists)]), np.concatenate(lists)
        self._ends = np.flatnonzero(self.calls["is_last"])
        if has_links and runs:
            order, ends = through_calls(self.calls, runs)
            self.calls, self.pattern_call = self.calls[order], self.pattern_call[order]
            self._ends = np.flatnonzero(self.calls["is_last"])
            self.calls["is_last"] = False
            self.calls["is_last"][ends] = True
        self.timetable = TimetableArrays(
            self.calls, *_departures(self.calls, queues), first_change, changes
        )

    def within_its_trip(self, board: Indices, alight: Indices) -> Indices:
        """Return the calls `alight`, or the end of the trip boarded for one who stays on."""
        return np.minimum(alight, self._ends[self._ends.searchsorted(board)])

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
            np.zeros(stops),
        )
        for own, due in zip(best, times_s / 60, strict=True):
            query = ArrivalQuery(due, to_station, float(wait_weight), float(walk_weight))
            scan(self.timetable, query, scratch, own)
        return best


def _departures(calls: Records, queues: int) -> tuple[Indices, Indices]:
    """Return where each queue begins, and the calls that may be boarded, by queue and time."""
    leaving = np.flatnonzero(calls["boards"])
    leaving = leaving[np.lexsort((calls["departure"][leaving], calls["queue"][leaving]))]
    return calls["queue"][leaving].searchsorted(np.arange(queues + 1)), leaving


def _trips(line: Line, kind: int, first_s: float, last_s: float) -> tuple[list[Trip], Floats]:
    """Return a pattern's trips between two times, and each call's arrival and departure."""
    usual = line.patterns[kind].times_s
    trips = [trip for trip in line.trips if trip.pattern == kind and trip.start_s < last_s]
    times_s = np.array([trip.start_s for trip in trips]).reshape(-1, 1, 1) + usual
    for row, trip in enumerate(trips):
        if trip.own_times_s:
            times_s[row] = line.times_s(trip)
    is_in_time = times_s[:, -1, 0] > first_s
    return list(compress(trips, is_in_time.tolist())), times_s[is_in_time]
