"""Cut the day into periods, in each of which a route has one headway and one level of demand."""

import logging
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ldfbrd.config.service import Period, Service, seconds_of
from ldfbrd.errors import some
from ldfbrd.timetable.profiles import LineProfile

log = logging.getLogger(__name__)

NOON_S, USUAL_START_S = 12 * 3600, 6 * 3600
USUAL_DESIGN_HOUR = "07:30"


class ServiceHours(NamedTuple):
    """The hours of operation where the config has no `service`, with the same field names."""

    first_s: int
    last_s: int
    periods: tuple[Period, ...] = ()


def day_around(design_hour_s: int) -> ServiceHours:
    """Return hours that begin early enough for every line to be running by the design hour."""
    return ServiceHours(design_hour_s - 4 * 3600, design_hour_s + 3600)


def assumed_day(design_hour_s: int, hours: float) -> ServiceHours:
    """Return a day of so many hours: from 06:00, or moved so that it has the design hour."""
    length_s = round(60 * hours) * 60
    first_s = max(min(USUAL_START_S, design_hour_s - 5400), design_hour_s + 3600 - length_s, 0)
    return ServiceHours(first_s, first_s + max(length_s - 60, 0))


class HeadwayPeriod(NamedTuple):
    """A period of one headway, for departures from `start_s` to just before `end_s`."""

    start_s: int
    end_s: int
    headway_s: int
    share: float  # of the design hour's riders

    @property
    def is_morning(self) -> bool:
        return self.start_s < NOON_S


def spans_of(service: Service | ServiceHours, headway_s: int) -> list[HeadwayPeriod]:
    """Return a route's periods. None has a headway below `headway_s`, which sizes its fleet."""
    first, last = service.first_s, service.last_s
    periods = [(seconds_of(p.start), seconds_of(p.end), p) for p in service.periods]
    cuts = {NOON_S, *(time for start, end, _ in periods for time in (start, end))}
    spans = []
    for start_s, end_s in pairwise([first, *sorted(c for c in cuts if first < c < last), last + 1]):
        own = next((period for start, end, period in periods if start <= start_s < end), None)
        every_s = round(60 * (own.headway_minutes or 0)) if own else 0
        spans.append(
            HeadwayPeriod(start_s, end_s, max(headway_s, every_s), own.demand_share if own else 1)
        )
    return spans


def warn_of_short_headways(service: Service, routes: Sequence[LineProfile]) -> None:
    for period in service.periods:
        asked_s = 60 * (period.headway_minutes or 0)
        if asked_s and (slower := [r.route_id for r in routes if r.headway_s > asked_s + 1]):
            log.warning(
                "service.periods asks for a bus every %g minutes from %s to %s. That is more often "
                "than in the peak on %s, where the peak's headway stays.",
                period.headway_minutes, period.start, period.end, some(slower),
            )  # fmt: skip


def design_hours(service: Service) -> tuple[int, int]:
    """Return the first hours in which the lines run at their own headways, at least two of them."""
    spans = spans_of(service, 0)
    peak = max(spans, key=lambda span: (not span.headway_s, span.share))
    return peak.start_s, max(peak.end_s, peak.start_s + 2 * 3600)


def design_hour_s(given: str | None, service: Service | None) -> int:
    """Return the start of the design hour: as given, or the usual one if buses run in full then.

    Failing that, it is well inside the service's first peak.
    """
    usual_s = seconds_of(USUAL_DESIGN_HOUR)
    if given or not service:
        return seconds_of(given) if given else usual_s
    spans = spans_of(service, 0)
    peak = max(spans, key=lambda span: (not span.headway_s, span.share))
    # Buses reach a station about a quarter of an hour after they set out.
    earliest_s, latest_s = peak.start_s + 900, peak.end_s + 900 - 3600
    if earliest_s <= usual_s <= latest_s:
        return usual_s
    return max(earliest_s, min(peak.start_s + 3600, latest_s)) // 60 * 60
