"""The journeys from many origins to many destinations, for each of some times to be there.

The scan of `itineraries` runs backwards from one place and one time, so a thousand destinations
would need 60,000 of them. This one runs forwards over the same arrays. The cheapest way from an
origin to get off at each call depends on neither the destination nor the time, as the rider leaves
home whenever it suits. So each origin takes one round for each bus, as in RAPTOR (Delling, Pajor
and Werneck, 2012), and a destination then only picks among the calls that are in time.

Several origins are scanned side by side, one in each lane of a label. A label is one integer: the
weighted time, and below it the plain time. Both add up along a journey, so one comparison finds the
cheapest journey, and the quickest of those that cost the same.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ldfbrd.compiled.decorators import as_index, helper, kernel, unsigned
from ldfbrd.evaluation.itineraries import TimetableArrays
from ldfbrd.support.arrays import Floats, Indices, Marks

MOST_BUSES = 3
LANES = 32
TICKS_A_MINUTE = 600  # times are whole numbers of these
# A label has room for a walk of this many ticks, which is 280 km, at this whole-number weight.
LONGEST_WALK, LARGEST_WEIGHT, PLAIN_BITS = 2**21, 2**17, 23
UNREACHED = 2**62
STEP = np.dtype([("queue", "i8"), ("walk", "i8"), ("least", "i8")])
TIMED_CALL = np.dtype([
    ("arrival", "i8"), ("departure", "i8"), ("stop", "i8"),
    ("boards_at", "i8"), ("alights_at", "i8"), ("is_last", "?"),
], align=True)  # fmt: skip


class Minutes(NamedTuple):
    """By origin and destination: means over the times at which to be there."""

    plain: Floats
    weighted: Floats


class WalkMinutes(NamedTuple):
    """The minutes on foot between the origins, the stops and the destinations."""

    to_stops: Floats  # by origin and stop
    from_stops: Floats  # by destination and stop
    all_the_way: Floats  # by origin and destination. None is infinite


class Rates(NamedTuple):
    """What a tick of each part of a journey adds to a label."""

    ride: int
    wait: int
    walk: int


class Events(NamedTuple):
    """Departures by queue, or arrivals by list of changes: in CSR form, and in order of time."""

    first: Indices
    time: Indices
    stop: Indices


class Trips(NamedTuple):
    """A timetable in ticks from the first time to be there."""

    calls: Any  # of `TIMED_CALL`, with each one's place in the two `Events`, or -1
    departures: Events
    arrivals: Events
    first_change: Indices
    changes: Any  # of `STEP`


class Labels(NamedTuple):
    """Work arrays, with a column for each lane."""

    at_stop: Indices  # by stop: walking there from the origin
    boarding: Indices  # by departure: being there for it
    # By arrival: the best of getting off then or sooner, less the wait from time 0 until then.
    arrived: Indices
    aboard: Indices  # one row
    in_time: Indices  # by time to be there: as `arrived`, but at the destination


def minutes_between(
    timetable: TimetableArrays,
    walks: WalkMinutes,
    times_s: Floats,
    weights: tuple[float, float],
    running: Marks | None = None,
) -> Minutes:
    """Find the journeys, with up to two changes. The times are a minute apart.

    `weights` are those of waiting and of walking. `running` marks the calls to use, if not all.
    """
    scale = 10.0 ** math.floor(math.log10(LARGEST_WEIGHT / max(1, *weights)))
    ride, wait, walk = (round(scale * weight) for weight in (1, *weights))
    rates = Rates(*((weight << PLAIN_BITS) + 1 for weight in (ride, wait, max(walk, 1))))
    trips = _in_ticks(timetable, times_s[0] / 60, running)
    rows = walks.to_stops.shape[1], len(trips.departures.time), len(trips.arrivals.time), 1
    labels = Labels(*(np.empty((count, LANES), np.int64) for count in (*rows, len(times_s))))
    from_stops, origins = _walk_ticks(walks.from_stops), len(walks.all_the_way)
    totals = np.empty((2, len(from_stops), LANES), np.int64)
    found = np.empty((2, *walks.all_the_way.shape))
    for first in range(0, origins, LANES):
        lanes = np.arange(first, first + LANES).clip(max=origins - 1)
        to_stops = _walk_ticks(walks.to_stops[lanes].T)
        labels.at_stop[:] = np.where(to_stops < LONGEST_WALK, rates.walk * to_stops, UNREACHED)
        _scan(trips, rates, labels)
        _finish(trips, rates, labels, from_stops, _walk_ticks(walks.all_the_way[lanes].T), totals)
        found[:, lanes] = totals.transpose(0, 2, 1) / (TICKS_A_MINUTE * len(times_s))
    return Minutes(found[0], found[1] / scale)


def _ticks(minutes: Any) -> Indices:
    return np.ascontiguousarray(np.rint(np.asarray(minutes, float) * TICKS_A_MINUTE), np.int64)


def _walk_ticks(minutes: Any) -> Indices:
    return _ticks(np.minimum(minutes, LONGEST_WALK / TICKS_A_MINUTE, dtype=float))


def _in_ticks(timetable: TimetableArrays, start: float, running: Marks | None) -> Trips:
    given = timetable.calls
    if running is not None:
        given = given.copy()
        given["is_last"][:-1] |= ~running[1:]  # nobody stays on board for a trip that is gone
        given = given[running]
    calls = np.empty(len(given), TIMED_CALL)
    calls["stop"], calls["is_last"] = given["stop"], given["is_last"]
    calls["boards_at"] = calls["alights_at"] = -1

    def events(time: str, may: str, row: str, rows: int) -> Events:
        calls[time] = _ticks(given[time] - start)
        order = np.flatnonzero(given[may])
        order = order[np.lexsort((calls[time][order], given[row][order]))]
        calls[f"{may}_at"][order] = np.arange(len(order))
        first = given[row][order].searchsorted(np.arange(rows))
        return Events(first, calls[time][order], calls["stop"][order])

    changes = np.empty(len(timetable.changes), STEP)
    changes["queue"] = timetable.changes["queue"]
    for key in ("walk", "least"):
        changes[key] = _walk_ticks(timetable.changes[key])
    departures = events("departure", "boards", "queue", len(timetable.first_leaving))
    arrivals = events("arrival", "alights", "changes", len(timetable.first_change))
    return Trips(calls, departures, arrivals, timetable.first_change, changes)


@kernel
def _scan(trips: Trips, rates: Rates, labels: Labels) -> None:
    """Fill in `labels.arrived` from `labels.at_stop`."""
    departures, arrivals = trips.departures, trips.arrivals
    for place in range(len(departures.time)):
        _put(labels.boarding, place, labels.at_stop, departures.stop[place])
    for bus in range(MOST_BUSES):
        if bus:
            _change(trips, rates, labels)
        _ride(trips, rates, labels)
        for row in range(len(arrivals.first) - 1):
            for place in range(arrivals.first[row] + 1, arrivals.first[row + 1]):
                _offer(labels.arrived, place, labels.arrived, place - 1, 0)


@helper
def _ride(trips: Trips, rates: Rates, labels: Labels) -> None:
    """Ride each trip from its best boarding. A label aboard is less the ride from time 0."""
    _clear(labels.aboard, 0)
    for call in trips.calls:
        if call.alights_at >= 0:
            _clear(labels.arrived, call.alights_at)
            label = (rates.ride - rates.wait) * call.arrival
            _offer(labels.arrived, call.alights_at, labels.aboard, 0, label)
        if call.is_last:
            _clear(labels.aboard, 0)
        elif call.boards_at >= 0:
            _offer(labels.aboard, 0, labels.boarding, call.boards_at, -rates.ride * call.departure)


@helper
def _change(trips: Trips, rates: Rates, labels: Labels) -> None:
    """Offer each departure the best of the arrivals from which one can change to it."""
    departures, arrivals = trips.departures, trips.arrivals
    for row in range(len(arrivals.first) - 1):
        first, end = arrivals.first[row], arrivals.first[row + 1]
        for number in range(trips.first_change[row], trips.first_change[row + 1]):
            change, later = trips.changes[number], first
            walk = (rates.walk - rates.wait) * change.walk
            for place in range(departures.first[change.queue], departures.first[change.queue + 1]):
                time = departures.time[unsigned(place)]
                while later < end and arrivals.time[unsigned(later)] + change.least <= time:
                    later += 1
                if later > first:
                    label = walk + rates.wait * time
                    _offer(labels.boarding, place, labels.arrived, later - 1, label)


@kernel
def _finish(
    trips: Trips,
    rates: Rates,
    labels: Labels,
    from_stops: Indices,
    all_the_way: Indices,
    totals: Indices,
) -> None:
    """Add up the plain and the weighted ticks over the times, by destination and lane."""
    in_time = labels.in_time
    for destination in range(len(from_stops)):
        on_foot, longest = all_the_way[destination], as_index(0)
        for lane in range(LANES):
            longest = max(longest, on_foot[lane])
        _walk_on(trips.arrivals, rates, labels, from_stops[destination], longest)
        plain, weighted = totals[0, destination], totals[1, destination]
        plain[:], weighted[:] = 0, 0
        for minute in range(len(in_time)):
            if minute:
                _offer(in_time, minute, in_time, minute - 1, 0)
            until_due = rates.wait * TICKS_A_MINUTE * minute
            for lane in range(LANES):
                label = min(in_time[minute, lane] + until_due, rates.walk * on_foot[lane])
                plain[lane] += label & (2**PLAIN_BITS - 1)
                weighted[lane] += label >> PLAIN_BITS


@helper
def _walk_on(arrivals: Events, rates: Rates, labels: Labels, walks: Indices, longest: int) -> None:
    """Offer each arrival to the first minute for which it reaches the destination in time.

    No bus helps if the walk from it is as long as the `longest` walk all the way.
    """
    for minute in range(len(labels.in_time)):
        _clear(labels.in_time, minute)
    for row in range(len(arrivals.first) - 1):
        first, end = arrivals.first[row], arrivals.first[row + 1]
        walk = walks[arrivals.stop[first]] if first < end else longest
        if walk >= longest:
            continue
        label, taken = (rates.walk - rates.wait) * walk, len(labels.in_time)
        for place in range(end - 1, first - 1, -1):
            there = max(arrivals.time[unsigned(place)] + walk, 0)
            minute = (there + TICKS_A_MINUTE - 1) // TICKS_A_MINUTE
            if minute < taken:
                _offer(labels.in_time, minute, labels.arrived, place, label)
                taken = minute
            if minute == 0:
                break


@helper
def _offer(labels: Indices, row: int, others: Indices, other: int, more: int) -> None:
    """Improve each lane of a row by that of another row, with `more` added."""
    for lane in range(LANES):
        offered = others[unsigned(other), lane] + more
        labels[unsigned(row), lane] = min(labels[unsigned(row), lane], offered)


@helper
def _put(labels: Indices, row: int, others: Indices, other: int) -> None:
    for lane in range(LANES):
        labels[unsigned(row), lane] = others[unsigned(other), lane]


@helper
def _clear(labels: Indices, row: int) -> None:
    for lane in range(LANES):
        labels[unsigned(row), lane] = UNREACHED
