"""Which train each bus meets, which bus meets each train, and how long riders have between."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ldfbrd.network.bus_network import FROM_STATION, TO_STATION
from ldfbrd.timetable.day import RouteDay
from ldfbrd.timetable.trains import LONGEST_TRANSFER_S, Train


class Connection(NamedTuple):
    direction: int
    bus_s: int  # when it reaches the station, or leaves it
    train: Train
    weight: float  # in proportion to its riders, among those of its direction
    with_the_flow: bool  # to a train in the morning, or from one in the afternoon

    @property
    def minutes(self) -> float:
        """The minutes between bus and train, including the walk from one to the other."""
        return abs(self.train.time_s - self.bus_s) / 60


def connections_of(day: RouteDay) -> Iterator[Connection]:
    route, rounds, meeting = day
    if meeting is None:
        return
    trains, transfer_s = meeting.trains, meeting.transfer_s
    shares = [share for share, _ in trains.ways()]
    for one in rounds:
        ready_s = one.start_s + route.in_s + transfer_s
        for share, way in zip(shares, trains.leaving, strict=True):
            number = bisect_left(way, ready_s, key=lambda train: train.time_s)
            if number < len(way) and way[number].time_s - ready_s <= LONGEST_TRANSFER_S:
                weight, morning = share * one.span.share, one.span.is_morning
                yield Connection(TO_STATION, ready_s - transfer_s, way[number], weight, morning)
    for train in trains.arriving * route.two_way:
        ready_s = train.time_s + transfer_s
        number = bisect_left(rounds, ready_s, key=lambda one: one.leaves_s)
        if number < len(rounds):
            _, leaves_s, span, _ = rounds[number]
            if leaves_s - ready_s < (LONGEST_TRANSFER_S * bool(number) or span.headway_s):
                yield Connection(FROM_STATION, leaves_s, train, span.share, not span.is_morning)


def mean_minutes(connections: Iterable[Connection], direction: int) -> float | None:
    """Return the mean of a direction, in the half of the day when most riders take it if it can."""
    own = [one for one in connections if one.direction == direction and one.weight]
    own = [one for one in own if one.with_the_flow] or own
    riders = sum(one.weight for one in own)
    return sum(one.weight * one.minutes for one in own) / riders if own else None
