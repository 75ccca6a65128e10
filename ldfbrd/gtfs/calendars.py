"""Which of a feed's services run on a day."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, NoReturn

import pandas as pd

from ldfbrd.config.service import DAYS
from ldfbrd.errors import InputError, some
from ldfbrd.gtfs.feed import Feed
from ldfbrd.gtfs.integrity import MOST_REPEATED_CALLS, check_rows

log = logging.getLogger(__name__)

# Some calendars run for ever, so only this many days either side of the wanted one are looked at.
HORIZON_DAYS = 730


class Calendar:
    """A feed's calendar.txt and calendar_dates.txt. Days are ordinals, from `date.toordinal`."""

    def __init__(self, feed: Feed, trips: Mapping[str, int]) -> None:
        """`trips` has the number of trips of each service_id to read."""
        self.feed, self.trips, self._count = feed, trips, dict[int, int]()
        weeks = feed.table("calendar", service_id=list(trips))
        for weekday in DAYS:
            feed.codes("calendar", weeks[weekday], "", "0", "1")
        if blank := sorted(set(weeks["service_id"][(weeks[list(DAYS)] == "").any(axis=1)])):
            log.warning(
                "%s: calendar.txt has an empty weekday for the service_id %s, so its %s are "
                "taken not to run on that day. Put 1 or 0 there.",
                feed.path.name, some(blank), feed.use.vehicles,
            )  # fmt: skip
        self.weeks = list(
            zip(
                weeks["service_id"],
                self._days("calendar", weeks["start_date"]),
                self._days("calendar", weeks["end_date"]),
                (weeks[list(DAYS)] == "1").to_numpy().tolist(),
                strict=True,
            )
        )
        changes = feed.table("calendar_dates", service_id=list(trips))
        feed.codes("calendar_dates", changes["exception_type"], "1", "2")
        if undated := sorted(set(trips) - {*weeks["service_id"], *changes["service_id"]}):
            log.warning(
                "%s: neither calendar.txt nor calendar_dates.txt has the service_id %s, "
                "so its %s are left out.",
                feed.path.name, some(undated), feed.use.vehicles,
            )  # fmt: skip
        self.added: dict[int, set[str]] = defaultdict(set)
        self.removed: dict[int, set[str]] = defaultdict(set)
        days = self._days("calendar_dates", changes["date"])
        for day, row in zip(days, changes.itertuples(), strict=True):
            (self.added if row.exception_type == "1" else self.removed)[day].add(row.service_id)

    def running(self, day: int) -> set[str]:
        usual = {
            service
            for service, first, last, week in self.weeks
            if first <= day <= last and week[(day - 1) % 7]
        }
        return (usual | self.added.get(day, set())) - self.removed.get(day, set())

    def calls_on(self, calls: Any, shifts_s: Mapping[int, float]) -> Any:
        """Return the calls that run on each of some days, with that day's shift on their times."""
        counts, days = calls["service_id"].value_counts().to_dict(), []
        check_rows(
            sum(counts.get(name, 0) for day in shifts_s for name in self.running(day)),
            f"{self.feed.path}, over the {len(shifts_s)} days that its times may span,",
            MOST_REPEATED_CALLS,
        )
        for day, shift_s in shifts_s.items():
            own = calls[calls["service_id"].isin(self.running(day))]
            times = {key: own[key] + shift_s for key in ("arrival", "departure", "start")}
            days.append(own.assign(**times, day=day))
        return pd.concat(days, ignore_index=True)

    def count(self, day: int) -> int:
        """Return the number of trips that run on a day."""
        if day not in self._count:
            self._count[day] = sum(self.trips[name] for name in self.running(day))
        return self._count[day]

    def has_exceptions(self, day: int) -> bool:
        return day in self.added or day in self.removed

    def covers(self, day: date) -> bool:
        """Tell whether a day lies within the dates of the calendars, whatever runs on it."""
        days = [*(own for week in self.weeks for own in week[1:3]), *self.added]
        return bool(days) and min(days) <= day.toordinal() <= max(days)

    def refuse(self, day: date) -> NoReturn:
        """Say that nothing runs on the day that the config gives, and when something does."""
        if not (running := self.counts(day.toordinal(), DAYS)):
            self.refuse_weekdays(DAYS[:5])
        weekdays = {DAYS[(own - 1) % 7] for own in running}
        on = ", ".join(name.capitalize() for name in DAYS if name in weekdays)
        raise InputError(
            f"{self.feed.path} has no {self.feed.use.one_where} on {day}, which is "
            f"{self.feed.use.section}.date. Leave that out, or give a day from "
            f"{date.fromordinal(min(running))} to {date.fromordinal(max(running))}"
            f"{f' ({on})' if len(weekdays) < 7 else ''}."
        )

    def refuse_weekdays(self, weekdays: Sequence[str]) -> NoReturn:
        raise InputError(
            f"{self.feed.path}: its calendars run no {self.feed.use.one_where} on a "
            f"{' or '.join(map(str.capitalize, weekdays))}. Check service.days, give a "
            f"{self.feed.use.section}.date, or get the feed again."
        )

    def counts(self, near: int | None, weekdays: Sequence[str]) -> dict[int, int]:
        """Count the trips of each day that has any, near a day or else the latest timetable."""
        starts = [*(week[1] for week in self.weeks), *self.added]
        first = min(starts, default=1)
        last = max((*starts, *(week[2] for week in self.weeks)), default=0)
        middle = min(max(near or max(starts, default=1), first), last)
        days = range(max(first, middle - HORIZON_DAYS), min(last, middle + HORIZON_DAYS) + 1)
        return {
            day: count
            for day in days
            if DAYS[(day - 1) % 7] in weekdays and (count := self.count(day))
        }

    def _days(self, table: str, texts: Any) -> list[int]:
        days = self.feed.checked(table, texts, texts.map(_ordinal), "a date such as 20271231")
        return [int(day) for day in days]


def _ordinal(text: str) -> int | None:
    try:
        return date.fromisoformat(text).toordinal()
    except ValueError:
        return None
