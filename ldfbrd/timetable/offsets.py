"""Choose when a route's buses set out, and where they rest, for the least waiting at the station.

Every whole minute of both is tried. Riders change to trains in the morning and from them in the
afternoon, and those who go against that flow settle what is left open.
"""

from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ldfbrd.support.arrays import Floats
from ldfbrd.timetable.periods import HeadwayPeriod
from ldfbrd.timetable.profiles import LineProfile
from ldfbrd.timetable.trains import LONGEST_TRANSFER_S, StationTrains, next_after, times_of

# A bus is as likely to be late by each of these many standard deviations.
DELAYS = np.array([NormalDist().inv_cdf((n + 0.5) / 20) for n in range(20)])
# Allowing for more would have a long line's riders wait many minutes on every ordinary day.
MOST_DEVIATION_S = 120
# One clock face all day is worth this much waiting, in the morning and in the afternoon.
MORNING_SLACK_S, AFTERNOON_SLACK_S = 60, 180
# Each end keeps a quarter of the rest, up to this much, so that a delay does not go on for ever.
KEPT_REST_S = 120


class DeparturePattern(NamedTuple):
    offset_s: int  # buses set out this long after first_departure, and whole headways from then
    turning_s: int  # a bus leaves the station this long after it set out


class TimedTransfer(NamedTuple):
    """The trains that a route meets, the time to change, and the spread of its arrivals."""

    trains: StationTrains
    transfer_s: int
    deviation_s: float  # of the time of the way in


def cycle_at(route: LineProfile, headway_s: int) -> int:
    return -(-route.cycle_s // headway_s) * headway_s


def untimed(route: LineProfile) -> DeparturePattern:
    """Return the pattern of a route that meets no trains.

    The layover is about equal at both ends, and buses leave the station on a whole minute if they
    can.
    """
    earliest, latest = route.in_s, route.cycle_s - route.back_s
    middle = (earliest + latest) // 2
    on_the_minute = 60 * round(middle / 60)
    return DeparturePattern(
        0, on_the_minute if earliest <= on_the_minute <= latest else max(middle, earliest)
    )


def turnings(route: LineProfile, headway_s: int) -> list[int]:
    """Return the seconds after setting out at which a bus may leave the station.

    Those that share the layover most evenly between the two ends come first.
    """
    earliest, latest = route.in_s, cycle_at(route, headway_s) - route.back_s
    kept, even = min(KEPT_REST_S, (latest - earliest) // 4), untimed(route).turning_s
    minutes = range(-(-(earliest + kept) // 60) * 60, latest - kept + 1, 60)
    return sorted(minutes, key=lambda s: abs(s - even)) if minutes and route.two_way else [even]


def best_patterns(
    route: LineProfile, spans: Sequence[HeadwayPeriod], meeting: TimedTransfer, day: tuple[int, int]
) -> tuple[DeparturePattern, DeparturePattern]:
    """Return the patterns of the morning and the afternoon, for spans that have one headway."""
    (first_s, last_s), headway_s = day, spans[0].headway_s
    offsets = np.arange(0, min(headway_s, last_s - first_s + 1), 60)
    turns = np.array(turnings(route, headway_s))
    starts = (first_s + offsets).astype(float)
    halves = [[span for span in spans if span.is_morning == half] for half in (True, False)]
    to_am, to_pm = (_wait_for_trains(route, own, meeting, starts)[:, None] for own in halves)
    from_am, from_pm = (
        _wait_for_buses(route, own, meeting, starts[:, None] + turns) for own in halves
    )
    morning, afternoon, against = to_am, from_pm, from_am + to_pm
    if not route.two_way or not meeting.trains.arriving:
        afternoon = to_pm

    def least(*keys: Floats) -> DeparturePattern:
        """Return the pattern that is least by the first key, with later keys breaking ties."""
        grids = [np.broadcast_to(key, (len(offsets), len(turns))).round(3).ravel() for key in keys]
        offset, turn = divmod(int(np.lexsort(grids[::-1])[0]), len(turns))
        return DeparturePattern(int(offsets[offset]), int(turns[turn]))

    suits_both = (morning <= morning.min() + MORNING_SLACK_S) & (
        afternoon <= afternoon.min() + AFTERNOON_SLACK_S
    )
    if suits_both.any():
        all_day = least(np.where(suits_both, morning + afternoon, np.inf), against)
        return all_day, all_day
    early = least(morning, from_am)
    longer_gap = (offsets[:, None] - early.offset_s) % headway_s  # at noon, where the two meet
    return early, least(afternoon, longer_gap.astype(float), to_pm)


def _wait_for_trains(
    route: LineProfile, spans: Sequence[HeadwayPeriod], meeting: TimedTransfer, starts: Floats
) -> Floats:
    """Return the mean wait on the platform for each start, given that buses may be late."""
    total, riders = np.zeros(len(starts)), 0.0
    delays = DELAYS * min(meeting.deviation_s, MOST_DEVIATION_S)
    for span in spans:
        count = max(1, round((span.end_s - span.start_s) / span.headway_s))
        first = span.start_s + (starts - span.start_s) % span.headway_s
        trips = first[:, None] + span.headway_s * np.arange(count)
        ready = trips[..., None] + route.in_s + meeting.transfer_s + delays
        for share, times in meeting.trains.ways():
            waits = np.minimum(next_after(times, ready) - ready, LONGEST_TRANSFER_S)
            total += span.share * share * waits.mean(axis=2).sum(axis=1)
        riders += span.share * count
    return total / (riders or 1)


def _wait_for_buses(
    route: LineProfile, spans: Sequence[HeadwayPeriod], meeting: TimedTransfer, leaves: Floats
) -> Floats:
    """Return the mean wait of a train's riders, for each time at which a bus leaves."""
    total, riders = np.zeros(leaves.shape), 0.0
    ready = times_of(meeting.trains.arriving) + meeting.transfer_s
    distinct, places = np.unique(leaves, return_inverse=True)
    for span in spans:
        own = ready[(ready >= span.start_s + route.in_s) & (ready < span.end_s + route.in_s)]
        waits = ((distinct[:, None] - own) % span.headway_s).sum(axis=1)
        total += span.share * waits[places].reshape(leaves.shape)
        riders += span.share * len(own)
    return total / (riders or 1)
