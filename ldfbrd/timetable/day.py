"""The day's trips, and the bus that runs each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ldfbrd.config.service import Service
from ldfbrd.config.simulation import Spreads
from ldfbrd.network.bus_network import FROM_STATION, TO_STATION, Line, Trip
from ldfbrd.network.costs import LONGEST_LAYOVER_S
from ldfbrd.network.levels import LevelContext
from ldfbrd.timetable.offsets import DeparturePattern, TimedTransfer, best_patterns, untimed
from ldfbrd.timetable.periods import HeadwayPeriod, ServiceHours, day_around, spans_of
from ldfbrd.timetable.profiles import LineProfile, profile_of
from ldfbrd.timetable.stagger import staggered
from ldfbrd.timetable.trains import Trains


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


class Timing(NamedTuple):
    """The inputs to a city's timetables: the service, the trains and how much days vary."""

    service: Service | None  # without one, lines run at their headways around the design hour
    trains: Trains | None
    spreads: Spreads
    design_hour_s: int = 0

    def with_trips(self, lines: Sequence[Line]) -> tuple[Line, ...]:
        days = zip(lines, self.days(self._profiles(lines)), strict=True)
        return tuple(replace(line, trips=day.trips()) for line, day in days)

    def timetable(self, lines: Sequence[Line]) -> Timetable | None:
        """Return the days that `with_trips` makes trips of, if the config has a service."""
        if self.service is None:
            return None
        return Timetable(self.service, self.trains, self.days(self._profiles(lines)))

    def days(self, routes: Sequence[LineProfile]) -> list[RouteDay]:
        """Time each route to its trains, and stagger the lines that have none."""
        hours, days, fixed = self.service or day_around(self.design_hour_s), {}, {}
        for number, route in enumerate(routes):
            if (meeting := self._meeting(route)) or not route.two_way:
                days[number] = RouteDay(route, rounds_of(route, hours, meeting), meeting)
                start_s, leaves_s, *_ = days[number].rounds[0]
                fixed[number] = DeparturePattern(start_s - hours.first_s, leaves_s - start_s)
        patterns = staggered(routes, fixed, hours.last_s - hours.first_s)
        return [
            days.get(n)
            or RouteDay(route, rounds_of(route, hours, None, patterns[n].offset_s), None)
            for n, route in enumerate(routes)
        ]

    def _profiles(self, lines: Sequence[Line]) -> list[LineProfile]:
        return [profile_of(line, self.service) for line in lines]

    def _meeting(self, route: LineProfile) -> TimedTransfer | None:
        asked = self.service and self.service.trains
        if not (asked and self.trains and (trains := self.trains.stations.get(route.station_id))):
            return None
        transfer_s = round(60 * asked.transfer_minutes) + route.platform_walk_s
        return TimedTransfer(trains, transfer_s, 60 * self.spreads.deviation(route.in_s / 60))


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


def setting_of(timing: Timing) -> LevelContext:
    """Return what the optimiser must know of the timetable."""
    if not (trains := timing.trains):
        return LevelContext(timing.spreads)
    return LevelContext(
        timing.spreads, trains.headways, trains.leaving_around(timing.design_hour_s)
    )
