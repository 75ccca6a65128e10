"""The day's trips, and the bus that runs each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from ldfbrd.config.lines import Lines
from ldfbrd.config.service import Service
from ldfbrd.config.simulation import Spreads
from ldfbrd.network.bus_network import FROM_STATION, TO_STATION, Line, Trip
from ldfbrd.network.costs import LONGEST_LAYOVER_S
from ldfbrd.network.levels import Levels
from ldfbrd.timetable.offsets import DeparturePattern, TimedTransfer, best_patterns, untimed
from ldfbrd.timetable.periods import HeadwayPeriod, ServiceHours, assumed_day, day_around, spans_of
from ldfbrd.timetable.profiles import LineProfile, profile_of
from ldfbrd.timetable.stagger import staggered
from ldfbrd.timetable.trains import Trains

MOST_DAYS_KEPT = 2000


class RoundTrip(NamedTuple):
    """One bus's trip to the station and back. Times are seconds after midnight."""

    start_s: int
    leaves_s: int  # the station
    span: HeadwayPeriod
    bus: int = 0  # of the route's buses, from 1


class RouteDay(NamedTuple):
    route: LineProfile
    rounds: list[RoundTrip]
    meeting: TimedTransfer | None  # the trains at its station

    def blocks(self) -> dict[int, list[RoundTrip]]:
        buses = sorted({one.bus for one in self.rounds})
        return {bus: [one for one in self.rounds if one.bus == bus] for bus in buses}

    def trips(self) -> tuple[Trip, ...]:
        """Return the trips in the order of their rounds, each with its bus's layover after it."""
        route, found, next_start_s = self.route, list[Trip](), dict[int, int]()
        for one in reversed(self.rounds):
            block, at_the_station_s = (
                route.block_id(one.bus),
                one.leaves_s - one.start_s - route.in_s,
            )
            rest_s = next_start_s.get(one.bus, math.inf) - one.leaves_s - route.back_s
            layover_s = int(max(rest_s, 0)) if rest_s <= LONGEST_LAYOVER_S else None
            if route.two_way:
                found.append(Trip(FROM_STATION, one.leaves_s, block, layover_s))
                found.append(Trip(TO_STATION, one.start_s, block, at_the_station_s))
            else:
                found.append(Trip(TO_STATION, one.start_s, block, layover_s, at_the_station_s))
            next_start_s[one.bus] = one.start_s
        return tuple(reversed(found))


@dataclass(frozen=True)
class Timetable:
    service: Service
    trains: Trains | None
    days: list[RouteDay]  # in the order of the lines


@dataclass(frozen=True)
class Timing:
    """The inputs to a city's timetables: the service, the trains and how much days vary."""

    service: Service | None  # without one, lines run at their headways around the design hour
    trains: Trains | None
    spreads: Spreads
    design_hour_s: int = 0
    assumed: ServiceHours | None = None  # a whole day, in the place of those hours
    _days: dict[LineProfile, RouteDay] = field(default_factory=dict, init=False, compare=False)

    @cached_property
    def hours(self) -> Service | ServiceHours:
        return self.service or self.assumed or day_around(self.design_hour_s)

    def levels(self, keys: Lines) -> Levels:
        """Return the levels that the keys of `lines` offer, given these trains and spreads."""
        if not self.trains:
            return Levels(keys, self.spreads)
        leaving = self.trains.leaving_around(self.design_hour_s)
        return Levels(keys, self.spreads, self.trains.headways, leaving)

    def with_trips(self, lines: Sequence[Line]) -> tuple[Line, ...]:
        """Return the lines with their trips, and with any `station_minute` that they lacked."""
        days = self.days([profile_of(line, self.service) for line in lines])
        return tuple(
            replace(line, trips=day.trips(), station_minute=day.route.station_minute)
            for line, day in zip(lines, days, strict=True)
        )

    def for_the_day(self, lines: Sequence[Line], hours_per_day: float) -> tuple[Line, ...]:
        """Return lines that have trips with a whole day's: the service's, or an `assumed_day`."""
        if self.service:
            return tuple(lines)
        day = assumed_day(self.design_hour_s, hours_per_day)
        return replace(self, assumed=day).with_trips(lines)

    def timetable(self, lines: Sequence[Line]) -> Timetable | None:
        """Return the days that `with_trips` makes trips of, if the config has a service."""
        if self.service is None:
            return None
        days = self.days([profile_of(line, self.service) for line in lines])
        return Timetable(self.service, self.trains, days)

    def days(self, routes: Sequence[LineProfile]) -> list[RouteDay]:
        """Time each route to its trains or its `station_minute`, and stagger the other lines."""
        first_s, days = self.hours.first_s, dict[int, RouteDay]()
        for number, route in enumerate(routes):
            if self.meets_trains(route.station_id) or not route.two_way:
                days[number] = self._day(route._replace(station_minute=None))
            elif route.station_minute is not None:
                days[number] = self._day(route)
        if len(days) < len(routes):
            firsts = {number: day.rounds[0] for number, day in days.items()}
            fixed = {
                number: DeparturePattern(one.start_s - first_s, one.leaves_s - one.start_s)
                for number, one in firsts.items()
            }
            patterns = staggered(routes, fixed, self.hours.last_s - first_s)
            for number in patterns.keys() - days.keys():
                route = routes[number]
                arrival_s = patterns[number].offset_s + self._first_arrival_s(route)
                minute = math.ceil(arrival_s % route.headway_s / 60) % (route.headway_s / 60)
                days[number] = self._day(route._replace(station_minute=minute))
        return [days[number] for number in range(len(routes))]

    def meets_trains(self, station_id: str) -> bool:
        return bool(self.service and self.trains and station_id in self.trains.stations)

    def offset_s(self, route: LineProfile) -> int:
        """Return how long after the first departure a route sets out, for its `station_minute`."""
        if route.station_minute is None:
            return 0
        latest_s = round(60 * route.station_minute) - self._first_arrival_s(route)
        return min(latest_s % route.headway_s, self.hours.last_s - self.hours.first_s) // 60 * 60

    def _day(self, route: LineProfile) -> RouteDay:
        """Return a route's day. A search asks for the same ones again and again."""
        if day := self._days.get(route):
            return day
        meeting = None
        if self.meets_trains(route.station_id):
            assert self.service and self.service.trains and self.trains  # noqa: PT018
            meeting = TimedTransfer(
                self.trains.stations[route.station_id],
                round(60 * self.service.trains.transfer_minutes) + route.platform_walk_s,
                60 * self.spreads.deviation(route.in_s / 60),
            )
        if len(self._days) >= MOST_DAYS_KEPT:
            self._days.clear()
        day = RouteDay(route, rounds_of(route, self.hours, meeting, self.offset_s(route)), meeting)
        self._days[route] = day
        return day

    def _first_arrival_s(self, route: LineProfile) -> int:
        """Return when the riders of a bus that set out with no offset would reach the station,
        in seconds after the start of the design hour.
        """
        return self.hours.first_s + route.in_s + route.platform_walk_s - self.design_hour_s


def rounds_of(
    route: LineProfile,
    service: Service | ServiceHours,
    meeting: TimedTransfer | None,
    untimed_offset_s: int = 0,
) -> list[RoundTrip]:
    spans, day = spans_of(service, route.headway_s), (service.first_s, service.last_s)
    plain = untimed(route)._replace(offset_s=untimed_offset_s)
    patterns: dict[tuple[int, bool], DeparturePattern] = {}
    for headway_s in {span.headway_s for span in spans}:
        own = [span for span in spans if span.headway_s == headway_s]
        found = best_patterns(route, own, meeting, day) if meeting else (plain, plain)
        patterns[headway_s, True], patterns[headway_s, False] = found
    rounds: list[RoundTrip] = []
    for span in spans:
        offset_s, turning_s = patterns[span.headway_s, span.is_morning]
        first_s = span.start_s + (service.first_s + offset_s - span.start_s) % span.headway_s
        for start_s in range(first_s, span.end_s, span.headway_s):
            _append(rounds, RoundTrip(start_s, start_s + turning_s, span), route.headway_s)
    if not rounds:  # the spans are all shorter than their headways
        rounds = [RoundTrip(service.first_s, service.first_s + untimed(route).turning_s, spans[0])]
    return _chained(route, _in_order(route, rounds))


def _append(rounds: list[RoundTrip], new: RoundTrip, least_s: int) -> None:
    """Add a round trip, keeping the interval sensible where the departure pattern changes.

    It is dropped if it follows the last by less than `least_s`, and a long gap is filled with
    trips.
    """
    while rounds:
        last = rounds[-1]
        gap_s = new.start_s - last.start_s
        if gap_s < least_s:
            return
        if gap_s < 2 * least_s or gap_s <= max(last.span.headway_s, new.span.headway_s):
            break
        step_s = min(last.span.headway_s, new.span.headway_s)
        step_s = step_s if gap_s - step_s >= least_s else least_s
        rounds.append(RoundTrip(last.start_s + step_s, last.leaves_s + step_s, last.span))
    rounds.append(new)


def _in_order(route: LineProfile, rounds: list[RoundTrip]) -> list[RoundTrip]:
    """Cut a rest at the station short where the next bus would pass, or this one is needed."""
    for number in reversed(range(len(rounds) - 1)):
        one = rounds[number]
        latest = min(one.leaves_s, rounds[number + 1].leaves_s - 60)
        if number + route.buses < len(rounds):
            latest = min(latest, (rounds[number + route.buses].start_s - route.back_s) // 60 * 60)
        if latest < one.leaves_s and one.leaves_s - one.start_s != untimed(route).turning_s:
            rounds[number] = one._replace(leaves_s=max(latest, one.start_s + route.in_s))
    return rounds


def _chained(route: LineProfile, rounds: Sequence[RoundTrip]) -> list[RoundTrip]:
    """Give each round the first bus that is free, so that a quiet period needs few of them.

    Rounds are at least a headway apart, so one of the route's buses always is.
    """
    free_s, chained = [rounds[0].start_s] * route.buses, []
    for one in rounds:
        # A cycle with no rest at all may come out a second too long from rounding.
        bus = min(range(route.buses), key=lambda bus: max(free_s[bus], one.start_s))
        free_s[bus] = max(one.start_s + route.cycle_s, one.leaves_s + route.back_s)
        chained.append(one._replace(bus=bus + 1))
    return chained
