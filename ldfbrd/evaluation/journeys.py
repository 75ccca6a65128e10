"""Everyone's journeys from home to a station, by any bus network.

For each time at which riders want to be at a station, `itineraries` gives the best way on from each
stop. A search over the footpaths that starts from those costs then gives each home its stop, or
finds that walking all the way is better.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ldfbrd.evaluation.trip_arrays import StopWalks, TripArrays
from ldfbrd.network.bus_network import LONGEST_JOURNEY_S, BusNetwork
from ldfbrd.support.arrays import Floats, Indices, Records, sums
from ldfbrd.walking.footpaths import WALK_M_PER_MINUTE, Connectors
from ldfbrd.walking.router import WalkRouter

# Where no footpath leads to a station, the walk is taken to be this many times the straight line.
WALK_CIRCUITY = 1.3
# With a weight of 0, no walk could be told from another.
LEAST_WALK_WEIGHT = 1e-3
# A way from a first stop to a station. Its minutes are from leaving that stop to the time at which
# the rider is due. Each bus has the calls of its pattern at which the rider gets on and off, or -1.
BUS_JOURNEY = np.dtype([
    ("cost", "f8"), ("minutes", "f8"), ("walk", "f8"), ("ride", "f8"),
    ("board", "i8", 2), ("alight", "i8", 2),
])  # fmt: skip
ON_FOOT = 0  # the row of `Journeys.options` for those who take no bus


class ArrivalTimes(NamedTuple):
    """The times at which riders want to be at any one of some stations."""

    stations_xy: Floats
    entrances: Connectors
    times_s: Floats
    on_foot_minutes: Floats  # by home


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
    """Each home's journey for each of its arrival times. A figure by home is a mean over those."""

    weights: Weights
    costs: list[Floats]  # for each set of arrival times: the weighted minutes by home and time
    preferred: Indices  # by home: the set that costs it least
    weighted_minutes: Floats
    walk_minutes: Floats  # by home: all the way to a station of that set
    on_foot_minutes: Floats  # to the nearest station of all
    options: Records  # of `BUS_JOURNEY`
    chosen: Indices  # by home and time: a row of `options`
    owners: Indices  # by the call of a pattern: its line, its pattern, and its place in that

    def mean(self, by_option: Any) -> Floats:
        """Return each home's mean of a figure that is given for each option, and is 0 on foot."""
        return np.asarray(by_option[self.chosen].sum(axis=1) / self.times)

    def total(self, by_home: Floats) -> Floats:
        """Share out a figure of each home, such as its riders, among the options that it takes."""
        shares = np.repeat(by_home / self.times, self.chosen.shape[1])
        totals = sums(self.chosen.ravel(), shares, len(self.options))
        totals[ON_FOOT] = 0
        return totals

    @cached_property
    def lines(self) -> Indices:
        """For each option, the lines of its first and second bus, or -1."""
        return np.asarray(np.append(self.owners[:, 0], -1)[self.options["board"]])

    @cached_property
    def by_bus(self) -> Floats:
        """For each home, the share of its journeys that are by bus."""
        return self.mean(self.lines[:, 0] >= 0)

    @cached_property
    def to_the_stop_minutes(self) -> Floats:
        """For each home, the mean walk to its first stop. A journey on foot counts as 0."""
        return np.asarray(self._first_walks.sum(axis=1) / self.times)

    def walked(self, riders: Floats) -> Floats:
        """For each option, add up its riders' minutes on foot to its first stop."""
        minutes = self._first_walks * (riders / self.times)[:, None]
        return sums(self.chosen.ravel(), minutes.ravel(), len(self.options))

    @cached_property
    def minutes(self) -> Floats:
        """For each home, how long before it is due at a station its rider must leave."""
        on_foot = (1 - self.by_bus) * self.walk_minutes
        return on_foot + self.to_the_stop_minutes + self.mean(self.options["minutes"])

    def rides(self, riders: Floats) -> dict[Ride, float]:
        """Return the riders of each ride, given those of each home."""
        loads, board = np.repeat(self.total(riders), 2), self.options["board"].ravel()
        used, size = (loads > 0) & (board >= 0), len(self.owners)
        keys = (size * board + self.options["alight"].ravel())[used]
        keys, kind = np.unique(keys, return_inverse=True)
        rides = np.column_stack([self.owners[keys // size], self.owners[keys % size, 2]]).tolist()
        totals = np.bincount(kind, loads[used]).tolist()
        return {Ride(*ride): load for ride, load in zip(rides, totals, strict=True)}

    @cached_property
    def _first_walks(self) -> Floats:
        """By home and time: the minutes on foot to the first stop, or 0."""
        walking = -self.options["cost"][self.chosen]
        for number, costs in enumerate(self.costs):
            walking[:, : costs.shape[1]] += costs * (self.preferred == number)[:, None]
        return np.where(self.chosen == ON_FOOT, 0, walking.clip(min=0) / self.weights.walk)

    @cached_property
    def times(self) -> Indices:
        """For each home, the number of its arrival times."""
        return np.array([own.shape[1] for own in self.costs])[self.preferred]


def arrival_times(walks: WalkRouter, stations_xy: Floats, times_s: Floats) -> ArrivalTimes:
    entrances = walks.entrances(stations_xy)
    metres = walks.to_nearest(entrances).metres
    cut_off = np.flatnonzero(np.isinf(metres))
    straight = np.linalg.norm(walks.homes[cut_off, None] - stations_xy, axis=2).min(axis=1)
    metres[cut_off] = WALK_CIRCUITY * straight
    return ArrivalTimes(stations_xy, entrances, times_s, metres / WALK_M_PER_MINUTE)


def journeys(
    network: BusNetwork,
    walks: WalkRouter,
    arrivals: Sequence[ArrivalTimes],
    weights: Weights,
    among: StopWalks | None = None,
) -> Journeys:
    """Find the journeys of all the homes of `walks`."""
    weights = weights._replace(walk=max(weights.walk, LEAST_WALK_WEIGHT))
    times_s = np.concatenate([own.times_s for own in arrivals])
    trips = TripArrays(network, walks, times_s.min() - LONGEST_JOURNEY_S, times_s.max(), among)
    costs, choices, tables = zip(*(_choose(trips, own, weights) for own in arrivals), strict=True)
    means = np.array([own.mean(axis=1) for own in costs])
    preferred, homes = means.argmin(axis=0), np.arange(len(walks.homes))
    options, chosen = np.zeros(1, BUS_JOURNEY), choices[0]
    options["board"] = options["alight"] = -1
    if len(arrivals) > 1:
        chosen, before = np.zeros((len(homes), max(c.shape[1] for c in choices)), np.int64), 0
        for number, (own, table) in enumerate(zip(choices, tables, strict=True)):
            rows = own[preferred == number]
            chosen[preferred == number, : own.shape[1]] = np.where(rows > 0, rows + before, ON_FOOT)
            before += len(table)
    on_foot = np.array([own.on_foot_minutes for own in arrivals])
    return Journeys(
        weights,
        list(costs),
        preferred,
        means[preferred, homes],
        on_foot[preferred, homes],
        on_foot.min(axis=0),
        np.concatenate([options, *tables]),
        chosen,
        trips.owners,
    )


def _choose(
    trips: TripArrays, arrivals: ArrivalTimes, weights: Weights
) -> tuple[Floats, Indices, Records]:
    """Return each home's cost and option at each time, and those options, numbered from 1."""
    walks, times = trips.walks, len(arrivals.times_s)
    on_foot = weights.walk * arrivals.on_foot_minutes[:, None]
    if not len(trips.calls):
        shape = len(on_foot), times
        return np.broadcast_to(on_foot, shape), np.zeros(shape, np.int64), np.zeros(0, BUS_JOURNEY)
    to_station = walks.between(arrivals.entrances, trips.stops) / WALK_M_PER_MINUTE
    best = trips.itineraries(arrivals.times_s, to_station, *weights).T
    useful = best["cost"] < weights.walk * to_station[:, None]
    # The search counts in metres, so a stop's handicap is the walk that costs as much.
    metres_a_minute = WALK_M_PER_MINUTE / weights.walk
    handicaps_m = np.where(useful, best["cost"] * metres_a_minute, np.inf)
    costs, stop = walks.to_nearest_each(trips.stops, np.ascontiguousarray(handicaps_m))
    costs /= metres_a_minute
    numbers = useful.cumsum()
    chosen = numbers.take(stop * times + np.arange(times)) * (costs < on_foot)
    due = arrivals.times_s[np.nonzero(useful)[1]] / 60
    return np.minimum(costs, on_foot, out=costs), chosen, _bus_journeys(trips, best[useful], due)


def _bus_journeys(trips: TripArrays, itineraries: Records, due: Floats) -> Records:
    found, calls = np.zeros(len(itineraries), BUS_JOURNEY), trips.calls
    found["cost"], found["walk"] = itineraries["cost"], itineraries["walk"]
    found["minutes"] = due - calls["departure"][itineraries["board"]]
    for bus, prefix in enumerate(("", "second_")):
        board, alight = itineraries[f"{prefix}board"], itineraries[f"{prefix}alight"]
        found["ride"] += np.where(
            board < 0, 0, calls["arrival"][alight] - calls["departure"][board]
        )
        found["board"][:, bus] = np.where(board < 0, -1, trips.pattern_call[board])
        leaves = trips.pattern_call[trips.within_its_trip(board, alight)]
        found["alight"][:, bus] = np.where(board < 0, -1, leaves)
    return found
