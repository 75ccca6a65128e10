"""Put a feed's times on one clock, across time zones and the nights when the clocks change."""

from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from ldfbrd.gtfs.feed import Feed

DAY_S = 86_400


def time_zone(feed: Feed) -> ZoneInfo | None:
    """Return the agency's time zone, which all of a feed's times are in, whatever the stop."""
    try:
        return ZoneInfo(next(filter(None, feed.table("agency")["agency_timezone"]), ""))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


def known_time_zone(feed: Feed, otherwise: ZoneInfo) -> ZoneInfo:
    if (zone := time_zone(feed)) is None:
        feed.warn(
            f"agency.txt names no known time zone, so its times are taken to be in {otherwise}."
        )
    return zone or otherwise


def day_start(day: date, zone: ZoneInfo) -> float:
    """Return the Unix time from which GTFS counts a day's times.

    It is 12 hours before noon, which is not midnight on the day that the clocks change.
    """
    return datetime.combine(day, time(12), zone).timestamp() - DAY_S / 2


def day_starts(day: date, steps: Iterable[int], zone: ZoneInfo) -> dict[int, float]:
    """Return the `day_start` of the days that lie some `steps` from `day`, by their ordinals."""
    days = (day.toordinal() + step for step in steps)
    return {
        own: day_start(date.fromordinal(own), zone)
        for own in days
        if 2 < own < date.max.toordinal()
    }


def on_the_clock(day: date, time_s: int, zone: ZoneInfo) -> float:
    """Return the Unix time at which the clocks show a time of a day. It may be past 24:00."""
    wall = datetime.combine(day, time(), UTC).timestamp() + time_s
    latest = datetime(date.max.year, 12, 30, tzinfo=UTC).timestamp()
    offset = zone.utcoffset(datetime(1970, 1, 1) + timedelta(seconds=min(wall, latest)))
    return wall - (offset or timedelta()).total_seconds()
