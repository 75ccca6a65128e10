"""Each route's timetable as riders read it: its stops, and when buses leave the first of them."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from ldfbrd.buses.network import CENTRE, TO_STATION, Line, Pattern
from ldfbrd.timetable.day import RouteDay


class Pinup(NamedTuple):
    """One direction of a route."""

    to_station: bool
    stops: list[tuple[str, int]]  # each one's name, and its seconds from the first
    starts: list[int]
    buses: list[int]

    def hours(self) -> Iterator[tuple[str, list[str]]]:
        for hour, starts in groupby(self.starts, lambda start: start // 3600):
            yield f"{hour % 24:02}", [f"{start // 60 % 60:02}" for start in starts]


def clock(seconds: int, *, up: bool = False) -> str:
    """Round a departure down and an arrival up, so that nobody who trusts it is late."""
    minutes = (seconds + 59 * up) // 60
    return f"{minutes // 60 % 24:02}:{minutes % 60:02}"


def pinups_of(day: RouteDay, line: Line) -> list[Pinup]:
    buses = [one.bus for one in day.rounds]
    starts = [one.start_s for one in day.rounds], [one.leaves_s for one in day.rounds]
    return [_pinup(*way, buses) for way in zip(line.patterns, starts, strict=False)]


def _pinup(pattern: Pattern, starts: list[int], buses: list[int]) -> Pinup:
    """Nobody boards at a centre, so the times are those at the first stop."""
    calls = [call for call in pattern.calls if call.stop.kind != CENTRE]
    times_s = [round(60 * call.departure_minutes) for call in calls]
    stops = [(call.stop.name, s - times_s[0]) for call, s in zip(calls, times_s, strict=True)]
    return Pinup(pattern.direction == TO_STATION, stops, [s + times_s[0] for s in starts], buses)
