"""Everyone's minutes to a station and home again, for each hour of the day.

Each hour is judged as the design hour is. The way home is the way in, with time run backwards.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ldfbrd.config.lines import Lines
from ldfbrd.evaluation.catchment import Catchment
from ldfbrd.evaluation.journeys import Weights, journeys
from ldfbrd.evaluation.trip_arrays import StopWalks
from ldfbrd.network.bus_network import LONGEST_JOURNEY_S, BusNetwork, Line
from ldfbrd.network.costs import HOUR_S, end_s
from ldfbrd.network.mirror import mirrored
from ldfbrd.support.arrays import Floats

HOURS, DAY_S = 24, 24 * HOUR_S
# A town with more homes than this is judged at only some of each hour's minutes.
MOST_HOMES_FOR_EVERY_MINUTE = 1000
# They are spread so that a bus every 5, 10, 15, 20, 30 or 60 minutes has nearly its true mean wait.
SOME_MINUTES = (2, 6, 13, 19, 20, 27, 34, 38, 41, 45, 52, 57)


class HourlyAccess(NamedTuple):
    """Arrays by direction (to the station, and home), hour of the day and row of the catchment."""

    minutes: Floats
    weighted_minutes: Floats


def minutes_judged(catchment: Catchment) -> Sequence[int]:
    """Return the minutes of each hour that are judged, at a station with no trains to meet."""
    return range(60) if len(catchment.rows) <= MOST_HOMES_FOR_EVERY_MINUTE else SOME_MINUTES


def hourly_access(catchment: Catchment, lines: Sequence[Line], keys: Lines) -> HourlyAccess:
    """Judge each hour of a day, by lines that have the whole day's trips."""
    rows, weights = len(catchment.rows), Weights(keys.wait_weight, keys.walk_weight)
    found = np.zeros((2, 2, HOURS, rows), np.float32)
    lines = [_every_day(line) for line in lines]
    among = StopWalks(BusNetwork("", tuple(lines)).stops, catchment.walks)
    for way, own in enumerate((lines, mirrored(lines))):
        for hour in range(HOURS):
            arrivals = catchment.at_the_stations(
                hour * HOUR_S, minutes_judged(catchment), is_homeward=bool(way)
            )
            times_s = np.concatenate([one.times_s for one in arrivals])
            running = _running(own, times_s.min() - LONGEST_JOURNEY_S, times_s.max())
            best = journeys(BusNetwork("", running), catchment.walks, arrivals, weights, among)
            found[:, way, hour] = best.minutes[:rows], best.weighted_minutes[:rows]
    return HourlyAccess(*found)


def _every_day(line: Line) -> Line:
    """Add the trips of the days before and after, as far as journeys of this day can use them."""
    trips = (
        trip._replace(start_s=trip.start_s + days * DAY_S)
        for trip in line.trips
        for days in range(-end_s(line, trip) // DAY_S - 1, 2)
        if end_s(line, trip) + days * DAY_S > -LONGEST_JOURNEY_S
        and trip.start_s + days * DAY_S < DAY_S + LONGEST_JOURNEY_S
    )
    return replace(line, trips=tuple(trips))


def _running(lines: Sequence[Line], first_s: float, last_s: float) -> tuple[Line, ...]:
    """Return the lines with only the trips, and the patterns, that run between two times."""
    found = []
    for line in lines:
        trips = [t for t in line.trips if t.start_s < last_s and end_s(line, t) > first_s]
        if used := {n: place for place, n in enumerate(sorted({t.pattern for t in trips}))}:
            renumbered = tuple(trip._replace(pattern=used[trip.pattern]) for trip in trips)
            patterns = tuple(line.patterns[number] for number in used)
            found.append(replace(line, patterns=patterns, trips=renumbered))
    return tuple(found)
