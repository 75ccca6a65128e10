"""Run lines backwards in time, so that the search for ways to a station finds the ways home.

Leaving a station at time t is the mirror image of being due there at time -t. Each trip calls at
its stops in the opposite order, and riders get on where they got off.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from ldfbrd.network.bus_network import Call, Line, Link, Pattern, Transfer, Trip


def mirrored(lines: Sequence[Line]) -> list[Line]:
    """Return the lines with every time negated. They serve for journeys only, and have no legs."""
    links, transfers = defaultdict[str, list[Link]](list), _transfers(lines)
    for line in lines:
        for link in line.links:
            links[link.next_line].append(Link(link.next_trip, line.id, link.trip))
    return [
        replace(
            line,
            patterns=tuple(map(_pattern, line.patterns)),
            trips=tuple(_trip(line, trip) for trip in line.trips),
            links=() if line.station_id else tuple(links[line.id]),
            transfers=() if line.station_id else tuple(transfers[line.id]),
        )
        for line in lines
    ]


def _pattern(pattern: Pattern) -> Pattern:
    calls = (
        Call(c.stop, -c.departure_minutes, -c.arrival_minutes, c.alights, c.boards)
        for c in reversed(pattern.calls)
    )
    return Pattern(pattern.direction, tuple(calls), ())


def _trip(line: Line, trip: Trip) -> Trip:
    """Return a trip that starts when the original ends."""
    times_s = trip.own_times_s or line.patterns[trip.pattern].times_s.astype(int).tolist()
    last_s = times_s[-1][0]
    own = tuple((last_s - leaves, last_s - arrives) for arrives, leaves in reversed(times_s))
    return trip._replace(start_s=-trip.start_s - last_s, own_times_s=own)


def _transfers(lines: Sequence[Line]) -> dict[str, list[Transfer]]:
    """Give each rule for changing to the lines that it led to, in the order that it had."""
    boarded = defaultdict[str, set[str]](set)
    for line in lines if any(line.transfers for line in lines) else ():
        for call in (call for pattern in line.patterns for call in pattern.calls):
            boarded[call.stop.id].add(line.id)
    found = defaultdict[str, list[Transfer]](list)
    for line in lines:
        for rule in line.transfers:
            back = Transfer(
                rule.to_stop, rule.from_stop, rule.to_trip, line.id, rule.from_trip, rule.least_s
            )
            for other in [rule.to_line] if rule.to_line else boarded[rule.to_stop]:
                found[other].append(back)
    return found
