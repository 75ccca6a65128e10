"""Choose the day whose timetable is typical of the working year, and say why."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

from dateutil.easter import easter

from ldfbrd.config.service import DAYS, Hours
from ldfbrd.errors import counted
from ldfbrd.gtfs.calendars import Calendar

log = logging.getLogger(__name__)

# A feed with fewer than this many weekdays among the service's dates is judged by its nearest year.
FEW_DAYS, YEAR_DAYS = 20, 260
# With this many weekdays outside the usual school holidays, only those are looked at.
ENOUGH_WORKING_DAYS = 30
# A fuller timetable is the working one if it runs on this share of the weekdays. One that runs on
# fewer is for Friday nights or a festival.
WORKING_SHARE = 0.25
# Several feeds are read on one day if each then has this share of its ordinary trips.
NEARLY_ORDINARY = 0.95
WORKING, SCHOOL_HOLIDAY, PUBLIC_HOLIDAY = range(3)
# As month and day. A feed seldom marks them all, and none says when the schools are closed.
PUBLIC_HOLIDAYS = {(1, 1), (1, 2), (5, 1), (12, 24), (12, 25), (12, 26), (12, 31)}


class ChosenDays(NamedTuple):
    day: date
    reason: str  # goes on from the date, as in "2027-03-02, an ordinary day"
    by_feed: list[date]  # the same day, but for a feed on which that is not ordinary


def choose_days(
    calendars: Sequence[Calendar], given: date | None, service: Hours | None, latitude: float
) -> ChosenDays:
    """Return the day that is given, or else an ordinary weekday of the service or the feeds.

    `latitude` is the town's, and tells when its summer is.
    """
    if given:
        has_trips = any(own.count(given.toordinal()) for own in calendars)
        for calendar in calendars:
            if not (has_trips and calendar.covers(given)):
                calendar.refuse(given)
        return ChosenDays(given, "the day that was asked for", [given] * len(calendars))
    found = {
        own: _ordinary_days(own, service, latitude < 0)
        for own in calendars
        if _weekdays(own, service)
    }
    if not found:
        calendars[0].refuse_weekdays(_wanted(service))
    usual = {own: own.count(days[0]) for own, (days, _) in found.items()}

    def suits(calendar: Calendar, day: int) -> bool:
        return calendar.count(day) >= NEARLY_ORDINARY * usual.get(calendar, 0)

    # The day that suits most trips, and if there are several then one of the largest feed's.
    options = [
        (own, day) for own in sorted(usual, key=lambda c: -usual[c]) for day in found[own][0]
    ]
    main, day = max(options, key=lambda pair: sum(usual[c] for c in usual if suits(c, pair[1])))
    chosen, reason = date.fromordinal(day), found[main][1]
    by_feed = [
        chosen if suits(own, day) else date.fromordinal(found[own][0][0]) for own in calendars
    ]
    for calendar, own in zip(calendars, by_feed, strict=True):
        if own != chosen:
            calendar.feed.warn(
                f"it has no ordinary day in common with {main.feed.path.name}, so it is read for "
                f"{own}, and that feed for {chosen}. Check that both timetables still hold."
            )
        if service and calendar in found:
            _check_dates(calendar, own, service)
    log.info("The %s are those of %s, %s.", main.feed.use.vehicles, chosen, reason)
    return ChosenDays(chosen, reason, by_feed)


def _wanted(service: Hours | None) -> Sequence[str]:
    days = service.days if service else DAYS
    return [day for day in days if day in DAYS[:5]] or days


def _weekdays(calendar: Calendar, service: Hours | None) -> dict[int, int]:
    """Count the trips of the wanted weekdays, without days that have under half the most."""
    counts = calendar.counts(service.start_date.toordinal() if service else None, _wanted(service))
    most = max(counts.values(), default=0)
    usual = {day: count for day, count in counts.items() if 2 * count >= most}
    # A few days with very many trips do not make all the others thin.
    return usual if len(usual) >= min(FEW_DAYS / 2, len(counts) * WORKING_SHARE) else counts


def _ordinary_days(
    calendar: Calendar, service: Hours | None, is_south: bool
) -> tuple[list[int], str]:
    """Return the days that have the working timetable, the best first, and why they are chosen."""
    counts = _weekdays(calendar, service)
    near = list(counts)
    if service:
        start, end = service.start_date.toordinal(), service.end_date.toordinal()
        later, earlier = [d for d in near if d >= start], [d for d in near if d < start]
        within = [day for day in later if day <= end]
        near = (
            within
            if len(within) >= FEW_DAYS
            else (later or earlier[::-1])[: FEW_DAYS if within else YEAR_DAYS]
        )
    kinds = {day: _kind_of_day(date.fromordinal(day), is_south) for day in near}
    working = [day for day in near if kinds[day] == WORKING]
    usual = _working_count(counts, working or near)
    if len(working) < ENOUGH_WORKING_DAYS:
        usual = max(usual, _working_count(counts, near))
    days = [day for day in near if counts[day] == usual]
    days.sort(key=lambda day: (kinds[day], calendar.has_exceptions(day)))
    fewer = sum(counts[day] < usual for day in near)
    reason = (
        f"an ordinary day of {calendar.feed.path.name}: {len(days):,} of "
        f"{counted(len(near), 'day')} looked at "
        f"{'has' if len(days) == 1 else 'have'} its {counted(usual, 'trip')}"
    )
    if fewer:
        reason += f", and {fewer:,} {'has' if fewer == 1 else 'have'} fewer, as in holidays"
    if kinds[days[0]] != WORKING:
        reason += ". It may lie in the school holidays, but no day outside them has as many"
    return days, reason


def _working_count(counts: Mapping[int, int], days: Sequence[int]) -> int:
    """Return the commonest number of trips among the fullest of some days."""
    ranked = sorted((counts[day] for day in days), reverse=True)
    least = ranked[int(WORKING_SHARE * len(ranked))]
    return Counter(count for count in ranked if count >= least).most_common(1)[0][0]


def _kind_of_day(day: date, is_south: bool) -> int:
    after_easter, when = (day - easter(day.year)).days, (day.month, day.day)
    if when in PUBLIC_HOLIDAYS or after_easter in (-2, 1):
        return PUBLIC_HOLIDAY
    is_summer = day.month in ((1, 2) if is_south else (7, 8))
    is_closed = is_summer or abs(after_easter) < 7 or not (1, 3) < when < (12, 20)
    return SCHOOL_HOLIDAY if is_closed else WORKING


def _check_dates(calendar: Calendar, chosen: date, service: Hours) -> None:
    """Warn if the feed has no day among the service's dates."""
    start, end = service.start_date.toordinal(), service.end_date.toordinal()
    if any(start <= day <= end for day in _weekdays(calendar, service)):
        return
    is_later = chosen > service.end_date
    log.warning(
        "%s %s, so its %s are those of its %s ordinary %s, %s. "
        "Check that they are still right, or get a feed for the service's dates.",
        calendar.feed.path.name,
        "begins after service.end_date" if is_later else "has expired by service.start_date",
        calendar.feed.use.vehicles,
        "first" if is_later else "last",
        "weekday" if chosen.weekday() < 5 else "day",
        f"{DAYS[chosen.weekday()].capitalize()} {chosen}",
    )
