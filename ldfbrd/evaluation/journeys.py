"""Everyone's journeys from home to a station, by any bus network.

For each time at which riders want to be at a station, `itineraries` gives the best way on from each
stop. One multi-source Dijkstra search over the footpaths, starting from those costs, then gives
each home its stop, or finds that walking all the way is better.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ldfbrd.evaluation.itineraries import (
    CALL,
    ITINERARY,
    ArrivalQuery,
    ScanBuffers,
    TimetableArrays,
    scan,
)
from ldfbrd.network.bus_network import LONGEST_JOURNEY_S, BusNetwork
from ldfbrd.network.costs import end_s
from ldfbrd.support.arrays import Floats, Indices, Records
from ldfbrd.walking.footpaths import WALK_M_PER_MINUTE, Connectors
from ldfbrd.walking.router import WalkRouter

LONGEST_CHANGE_M = 800
# Where no footpath leads to a station, the walk is taken to be this many times the straight line.
WALK_CIRCUITY = 1.3


class ArrivalTimes(NamedTuple):
    """The times at which riders want to be at any one of some stations."""

    stations_xy: Floats
    times_s: Floats


class Weights(NamedTuple):
    """What a minute of waiting and of walking are worth, in minutes on the bus."""

    wait: float
    walk: float


class Ride(NamedTuple):
    """A ride on one bus: indices of its line and pattern, and of the calls to board and alight."""

    line: int
    pattern: int
    board: int
    alight: int


@dataclass(frozen=True)
class Journeys:
    """Journeys from home to a station. Times are by home, and means over the arrival times."""

    minutes: Floats
    weighted_minutes: Floats
    on_foot_minutes: Floats
    main_line: Indices  # the line that the rider most often boards first, or -1 for none
    riders: dict[Ride, float]  # an hour
    walk_minutes: Floats  # by line: the mean walk to it of those who board it first


class Choices(NamedTuple):
    """Each home's choice, with a row for each arrival time.

    An itinerary has the index of its first stop, and -1 means walking all the way.
    """

    itineraries: Records  # by stop
    taken: Indices  # by home, as are the rest
    first_walk_minutes: Floats
    minutes: Floats  # these three have only their means
    weighted_minutes: Floats
    on_foot_minutes: Floats


def journeys(
    network: BusNetwork,
    walks: WalkRouter,
    riders: Floats,
    deadlines: Sequence[ArrivalTimes],
    weights: Weights,
) -> Journeys:
    """Find the journeys of all the homes of `walks`. `riders` are those of each home, an hour.

    With several sets of deadlines, each home takes the set that costs it least.
    """
    times_s = np.concatenate([own.times_s for own in deadlines])
    buses = TripArrays(network, walks, times_s.min() - LONGEST_JOURNEY_S, times_s.max())
    options = [buses.choices(own, weights) for own in deadlines]
    preferred = np.argmin([own.weighted_minutes for own in options], axis=0)
    homes, lines = np.arange(len(riders)), len(network.lines)
    rides, walked = defaultdict[Ride, float](float), np.zeros((2, lines))
    main_line = np.full(len(homes), -1)
    for number, own in enumerate(options):
        users = preferred == number
        first_lines = buses.count(own, riders * users / len(own.taken), rides, walked)
        main_line[users] = _commonest(first_lines[:, users], lines)
    return Journeys(
        np.array([own.minutes for own in options])[preferred, homes],
        np.array([own.weighted_minutes for own in options])[preferred, homes],
        np.min([own.on_foot_minutes for own in options], axis=0),
        main_line,
        dict(rides),
        walked[0] / np.maximum(walked[1], 1e-12),
    )


class TripArrays:
    """The trips that run between two times, as arrays."""

    def __init__(
        self, network: BusNetwork, walks: WalkRouter, first_s: float, last_s: float
    ) -> None:
        self.walks = walks
        number = {stop: n for n, stop in enumerate(network.stops)}
        self.stops = walks.access(np.reshape([stop.kerbside_xy for stop in number], (-1, 2)))
        tables, owners = [np.zeros(0, CALL)], [np.zeros((0, 3), np.int64)]
        for place, line in enumerate(network.lines):
            for kind, pattern in enumerate(line.patterns):
                times = [
                    line.times_s(trip) / 60
                    for trip in line.trips
                    if trip.pattern == kind
                    and trip.start_s < last_s
                    and end_s(line, trip) > first_s
                ]
                calls = np.zeros((len(times), len(pattern.calls)), CALL)
                calls["arrival"], calls["departure"] = np.reshape(
                    times, (*calls.shape, 2)
                ).transpose(2, 0, 1)
                calls["stop"] = [number[call.stop] for call in pattern.calls]
                calls["boards"] = [call.boards for call in pattern.calls]
                calls["alights"] = [call.alights for call in pattern.calls]
                calls["is_last"][:, -1] = True
                tables.append(calls.ravel())
                whose = [(place, kind, call) for call in range(len(pattern.calls))]
                owners.append(np.tile(whose, (len(times), 1)))
        # By call: its line, its pattern, and its place in the pattern.
        self.calls, self.owners = np.concatenate(tables, dtype=CALL), np.concatenate(owners)

    @cached_property
    def timetable(self) -> TimetableArrays:
        calls, count = self.calls, len(self.stops.nodes)
        leaving = np.flatnonzero(calls["boards"])
        leaving = leaving[np.lexsort((calls["departure"][leaving], calls["stop"][leaving]))]
        first_leaving = calls["stop"][leaving].searchsorted(np.arange(count + 1))
        first_change, stops, metres = self.walks.among(self.stops, LONGEST_CHANGE_M)
        minutes = metres / WALK_M_PER_MINUTE
        return TimetableArrays(calls, first_leaving, leaving, first_change, stops, minutes)

    def choices(self, deadlines: ArrivalTimes, weights: Weights) -> Choices:
        walks, calls, count = self.walks, self.calls, len(self.stops.nodes)
        stations = walks.access(deadlines.stations_xy, np.inf)
        to_station = walks.between(stations, self.stops) / WALK_M_PER_MINUTE
        # The changes are found while the footpaths' shortcuts are still being built.
        timetable, on_foot = self.timetable, on_foot_minutes(walks, stations, deadlines.stations_xy)
        # The search counts in metres, so a stop's handicap is the walk that costs as much.
        metres_a_minute = WALK_M_PER_MINUTE / max(weights.walk, 1e-6)
        scratch = ScanBuffers(np.zeros(len(calls), ITINERARY), np.zeros(len(calls), np.int64))
        shape = len(deadlines.times_s), len(on_foot)
        found = Choices(
            np.zeros((shape[0], count), ITINERARY),
            np.full(shape, -1, np.int32),
            np.zeros(shape, np.float32),
            np.zeros(shape[1]),
            np.zeros(shape[1]),
            on_foot,
        )
        for row, due in enumerate(deadlines.times_s / 60):
            minutes, weighted, best = on_foot.copy(), weights.walk * on_foot, found.itineraries[row]
            if len(calls):
                scan(timetable, ArrivalQuery(due, to_station, *map(float, weights)), scratch, best)
                useful = best["cost"] < weights.walk * to_station
                handicaps = np.where(useful, best["cost"] * metres_a_minute, np.inf)
                metres, stop = walks.to_nearest(
                    self.stops, handicaps, weighted.max() * metres_a_minute
                )
                rides = np.flatnonzero(metres / metres_a_minute < weighted)
                metres, stop = metres[rides], stop[rides]
                walk = (metres - handicaps[stop]) / WALK_M_PER_MINUTE
                found.taken[row, rides], found.first_walk_minutes[row, rides] = stop, walk
                minutes[rides] = walk + due - calls["departure"][best["board"][stop]]
                weighted[rides] = metres / metres_a_minute
            found.minutes[:] += minutes / shape[0]
            found.weighted_minutes[:] += weighted / shape[0]
        return found

    def count(
        self, choices: Choices, riders: Floats, rides: dict[Ride, float], walked: Floats
    ) -> Indices:
        """Add the riders of each deadline to `rides`, and to `walked` their first walks and their
        number by line. Return the line that each home boards first at each deadline, or -1.
        """
        first_lines, stops = np.full_like(choices.taken, -1), len(self.stops.nodes)
        stretches, loads = [np.zeros((0, 4), np.int64)], [np.zeros(0)]
        for row, (best, taken) in enumerate(zip(choices.itineraries, choices.taken, strict=True)):
            homes = np.flatnonzero(taken >= 0)
            lines = first_lines[row, homes] = self.owners[best["board"][taken[homes]], 0]
            walk = choices.first_walk_minutes[row, homes]
            for sums, values in zip(walked, (riders[homes] * walk, riders[homes]), strict=True):
                sums += np.bincount(lines, values, len(sums))
            boarding = np.bincount(taken[homes], riders[homes], stops)
            for board, alight in (("board", "alight"), ("second_board", "second_alight")):
                used = (boarding > 0) & (best[board] >= 0)
                ends = self.owners[best[board][used]], self.owners[best[alight][used], 2]
                stretches.append(np.column_stack(ends))
                loads.append(boarding[used])
        kinds, kind = np.unique(np.concatenate(stretches), axis=0, return_inverse=True)
        for ride, load in zip(kinds, np.bincount(kind.ravel(), np.concatenate(loads)), strict=True):
            rides[Ride(*ride.tolist())] += float(load)
        return first_lines


def on_foot_minutes(walks: WalkRouter, stations: Connectors, stations_xy: Floats) -> Floats:
    metres = walks.to_nearest(stations).metres
    cut_off = np.flatnonzero(np.isinf(metres))
    straight = np.linalg.norm(walks.homes[cut_off, None] - stations_xy, axis=2).min(axis=1)
    metres[cut_off] = WALK_CIRCUITY * straight
    return metres / WALK_M_PER_MINUTE


def _commonest(lines: Indices, count: int) -> Indices:
    """Return the line that is most often in each column, or -1 where none ever is."""
    best, most = np.full(lines.shape[1], -1), np.zeros(lines.shape[1], np.int64)
    for line in range(count):
        times = (lines == line).sum(axis=0)
        best[times > most], most = line, np.maximum(most, times)
    return best
