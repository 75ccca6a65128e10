"""Public timetables: each route's stops, and the departures from the first of them."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from ldfbrd.network.bus_network import CENTRE, TO_STATION, Line, Pattern
from ldfbrd.timetable.day import RouteDay


class PublicTimetable(NamedTuple):
    """One direction of a route.

    `starts` has each trip's departure from the first stop, in seconds after midnight, and `buses`
    the number of the bus that runs it.
    """

    to_station: bool
    stops: list[tuple[str, int]]  # each one's name, and its seconds from the first
    starts: list[int]
    buses: list[int]

    def hours(self) -> Iterator[tuple[str, list[str]]]:
        for hour, starts in groupby(self.starts, lambda start: start // 3600):
            yield f"{hour % 24:02}", [f"{start // 60 % 60:02}" for start in starts]


def clock(seconds: int, *, up: bool = False) -> str:
    """Format seconds after midnight as HH:MM. Round arrivals `up`, so that nobody is late."""
    minutes = (seconds + 59 * up) // 60
    return f"{minutes // 60 % 24:02}:{minutes % 60:02}"


def public_timetables(day: RouteDay, line: Line) -> list[PublicTimetable]:
    buses = [one.bus for one in day.rounds]
    starts = [one.start_s for one in day.rounds], [one.leaves_s for one in day.rounds]
    return [_one_direction(*way, buses) for way in zip(line.patterns, starts, strict=False)]


def _one_direction(pattern: Pattern, starts: list[int], buses: list[int]) -> PublicTimetable:
    """Return a pattern's timetable, timed from its first stop as nobody boards at a centre."""
    calls = [call for call in pattern.calls if call.stop.kind != CENTRE]
    times_s = [round(60 * call.departure_minutes) for call in calls]
    stops = [(call.stop.name, s - times_s[0]) for call, s in zip(calls, times_s, strict=True)]
    return PublicTimetable(
        pattern.direction == TO_STATION, stops, [s + times_s[0] for s in starts], buses
    )
