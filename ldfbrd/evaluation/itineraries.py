"""The best way by bus from each stop to a station, for one time at which a rider must be there.

Two backward scans of the trips find them, as in RAPTOR (Delling, Pajor and Werneck, 2012): one for
a single bus, and one for a bus and then a change. Times and costs are in minutes, and a cost is the
ride plus the weighted walks and waits. Coming early to the station counts as waiting.
"""

import math
from typing import NamedTuple

import numpy as np

from ldfbrd.compiled.decorators import helper, kernel
from ldfbrd.support.arrays import Floats, Indices, Marks, Records

# The calls of a trip follow each other, and `is_last` ends it. A rider who changes to a call boards
# it from its `queue`, and one who gets off has the list numbered `changes`. Both are numbered as
# the stop is, unless a feed has a rule for changing there.
CALL = np.dtype([
    ("arrival", "f8"), ("departure", "f8"), ("stop", "i4"), ("queue", "i4"), ("changes", "i4"),
    ("boards", "?"), ("alights", "?"), ("is_last", "?"),
], align=True)  # fmt: skip
# Where one may change to, the minutes on foot, and the least minutes from arrival to departure.
CHANGE = np.dtype([("stop", "i4"), ("queue", "i4"), ("walk", "f8"), ("least", "f8")])
# Calls at which the rider boards and gets off each bus, or -1, and the walks after the first.
ITINERARY = np.dtype([
    ("cost", "f8"), ("walk", "f8"),
    ("board", "i8"), ("alight", "i8"), ("second_board", "i8"), ("second_alight", "i8"),
])  # fmt: skip
# Of two itineraries that cost the same, the one with less walking is taken.
TIE = 1e-7
# Besides any walk. Nobody would plan on a closer connection, as buses are often this late.
CHANGE_MINUTES = 1.0


class TimetableArrays(NamedTuple):
    """The calls of all trips and the walks between stops, as flat arrays for the kernel."""

    calls: Records
    # The calls boarded from queue `q` are `leaving[first_leaving[q]:first_leaving[q+1]]`,
    # in order of time. The lists of changes are laid out likewise. A stop's own list has the walks
    # to the stops near it, itself too.
    first_leaving: Indices
    leaving: Indices
    first_change: Indices
    changes: Records


class ArrivalQuery(NamedTuple):
    """When a rider is due at the station, and the weights of waiting and walking, in minutes."""

    due: float
    to_station: Floats  # the walk from each stop
    wait_weight: float
    walk_weight: float


class ScanBuffers(NamedTuple):
    direct: Records  # by the call boarded: the best itinerary with no change
    best_later: Indices  # by place in `leaving`: the best call to wait for, from that one on
    may_change: Marks  # by call: whether someone aboard might gain by changing there
    to_beat: Floats  # by stop: the cost of walking on, to the station or to a bus with no change
    cheapest: Floats  # by stop: the least cost of any bus from there with no change


@kernel
def scan(
    timetable: TimetableArrays, request: ArrivalQuery, scratch: ScanBuffers, best: Records
) -> None:
    """Fill in `best`, with an itinerary for each stop. Its cost is infinite if there is none."""
    _without_a_change(timetable.calls, request, scratch.direct)
    _rank_departures(timetable, request, scratch)
    _mark_changes(timetable, request, scratch)
    for itinerary in best:
        itinerary.cost = math.inf
    onward, alight, second, walk = math.inf, -1, -1, 0.0
    for number in range(len(timetable.calls) - 1, -1, -1):
        call, direct = timetable.calls[number], scratch.direct[number]
        if call.is_last:
            onward = math.inf
        cost, own = min(direct.cost, onward - call.departure), best[call.stop]
        if call.boards and cost < own.cost:
            own.cost, own.board = cost, number
            # A change that only turns waiting into riding leaves the rider's minutes as they are.
            if direct.cost <= cost + TIE or (direct.cost < math.inf and direct.walk <= walk):
                own.alight, own.walk, own.second_board = direct.alight, direct.walk, -1
            else:
                own.alight, own.walk, own.second_board = alight, walk, second
                own.second_alight = scratch.direct[second].alight
        if scratch.may_change[number] and call.alights and call.arrival < request.due:
            first = timetable.first_change[call.changes]
            for place in range(first, timetable.first_change[call.changes + 1]):
                change = timetable.changes[place]
                minutes, ready = change.walk, call.arrival + change.walk
                least = call.arrival + request.walk_weight * minutes + scratch.cheapest[change.stop]
                if least >= min(onward, call.departure + direct.cost):
                    continue
                next_bus = _best_departure(
                    timetable, scratch, change.queue, call.arrival + change.least
                )
                if next_bus < 0:
                    continue
                waited = timetable.calls[next_bus].departure - ready
                cost = call.arrival + (request.walk_weight + TIE) * minutes
                cost += request.wait_weight * waited + scratch.direct[next_bus].cost
                if cost < onward:
                    onward, alight, second = cost, number, next_bus
                    walk = minutes + scratch.direct[next_bus].walk


@helper
def _without_a_change(calls: Records, request: ArrivalQuery, direct: Records) -> None:
    onward, alight, walk = math.inf, -1, 0.0
    for number in range(len(calls) - 1, -1, -1):
        call, own = calls[number], direct[number]
        if call.is_last:
            onward = math.inf
        own.cost, own.alight, own.walk = onward - call.departure, alight, walk
        minutes = request.to_station[call.stop]
        early = request.due - call.arrival - minutes
        if call.alights and early >= -TIE:
            cost = call.arrival + (request.walk_weight + TIE) * minutes
            cost += request.wait_weight * early
            if cost < onward:
                onward, alight, walk = cost, number, minutes


@helper
def _mark_changes(timetable: TimetableArrays, request: ArrivalQuery, scratch: ScanBuffers) -> None:
    """Mark the calls at which a change is worth trying. Most trips leave far too early for it."""
    calls, to_beat, cheapest = timetable.calls, scratch.to_beat, scratch.cheapest
    for stop in range(len(cheapest)):
        cheapest[stop] = math.inf
    for number in range(len(calls)):
        if calls[number].boards:
            own = calls[number].stop
            cheapest[own] = min(cheapest[own], scratch.direct[number].cost)
    for stop in range(len(to_beat)):
        to_beat[stop] = request.walk_weight * request.to_station[stop]
        for place in range(timetable.first_change[stop], timetable.first_change[stop + 1]):
            change = timetable.changes[place]
            walk = request.walk_weight * change.walk
            to_beat[stop] = min(to_beat[stop], walk + cheapest[change.stop])
    least_weight, is_hopeful = min(1.0, request.wait_weight, request.walk_weight), False
    for number in range(len(calls)):
        call = calls[number]
        scratch.may_change[number] = is_hopeful
        if call.is_last:
            is_hopeful = False
        elif call.boards:
            is_hopeful |= least_weight * (request.due - call.departure) < to_beat[call.stop]


@helper
def _rank_departures(
    timetable: TimetableArrays, request: ArrivalQuery, scratch: ScanBuffers
) -> None:
    for queue in range(len(timetable.first_leaving) - 1):
        least, best = math.inf, -1
        first, end = timetable.first_leaving[queue], timetable.first_leaving[queue + 1]
        for place in range(end - 1, first - 1, -1):
            number = timetable.leaving[place]
            cost = request.wait_weight * timetable.calls[number].departure
            cost += scratch.direct[number].cost
            if cost < least:
                least, best = cost, number
            scratch.best_later[place] = best


@helper
def _best_departure(
    timetable: TimetableArrays, scratch: ScanBuffers, queue: int, ready: float
) -> int:
    """Return the call to wait for in a queue, for a rider who is there at `ready`, or -1."""
    low, end = timetable.first_leaving[queue], timetable.first_leaving[queue + 1]
    high = end
    while low < high:
        middle = (low + high) // 2
        if timetable.calls[timetable.leaving[middle]].departure < ready - TIE:
            low = middle + 1
        else:
            high = middle
    return int(scratch.best_later[low]) if low < end else -1
