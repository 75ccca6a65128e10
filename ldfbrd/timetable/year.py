"""Scale a timetable's day up to a year, and cut buses' blocks at their visits to the depot."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from ldfbrd.config.lines import Lines
from ldfbrd.config.service import Service
from ldfbrd.network.bus_network import TO_STATION, Line
from ldfbrd.network.costs import end_s
from ldfbrd.timetable.periods import spans_of


class BlockPiece(NamedTuple):
    """A stretch of a bus's block, between leaving its depot and going back."""

    block_id: str
    start_s: int
    end_s: int
    round_trips: int


def days_a_year(service: Service) -> float:
    return len(set(service.days)) * 365 / 7


def running_days(service: Service | None, keys: Lines) -> float:
    """Return the days of a year, for a plan of lines and today's buses alike."""
    return days_a_year(service) if service else keys.hours_per_year / keys.hours_per_day


def service_hours_a_year(service: Service) -> float:
    return days_a_year(service) * max((service.last_s - service.first_s) / 3600, 1)


def design_hours_a_year(service: Service) -> float:
    """Return the riders of a year, as a multiple of those of the design hour."""
    spans = spans_of(service, 0)
    seconds = sum(span.share * (min(span.end_s, service.last_s) - span.start_s) for span in spans)
    # Even a single departure has riders, so a shorter day is taken as one hour.
    return days_a_year(service) * (
        seconds / 3600 if service.last_s - service.first_s >= 3600 else 1
    )


def spells_of(line: Line) -> Iterator[BlockPiece]:
    by_bus = sorted(line.trips, key=lambda trip: (len(trip.block_id), trip.block_id, trip.start_s))
    for block_id, trips in groupby(by_bus, lambda trip: trip.block_id):
        starts = []
        for trip in trips:
            starts += [trip.start_s] * (trip.pattern == TO_STATION)
            if trip.layover_s is None:
                yield BlockPiece(block_id, starts[0], end_s(line, trip), len(starts))
                starts = []
