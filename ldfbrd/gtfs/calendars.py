"""Which of a feed's services run on a day, and which day is an ordinary one."""

import logging
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import pandas as pd

from ldfbrd.config.service import DAYS, Hours
from ldfbrd.errors import InputError, some
from ldfbrd.gtfs.feed import Feed
from ldfbrd.gtfs.integrity import MOST_REPEATED_CALLS, check_rows

log = logging.getLogger(__name__)

# Some calendars run for ever, so only this many days either side of the wanted one are looked at.
HORIZON_DAYS = 730
# A day is ordinary if it has the commonest number of trips among the service's days. A feed that
# has none of those is judged by this many of its nearest.
NEAREST_DAYS = 20


class Calendar:
    """A feed's calendar.txt and calendar_dates.txt. Days are ordinals, from `date.toordinal`."""

    def __init__(self, feed: Feed, trips: Mapping[str, int]) -> None:
        """`trips` has the number of trips of each service_id to read."""
        self.feed, self.trips = feed, trips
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
            days.append(own.assign(**times))
        return pd.concat(days, ignore_index=True)

    def day_for(self, given: date | None, service: Hours | None) -> date:
        """Return the day that is given, or else an ordinary weekday of the service or the feed."""
        path, use = self.feed.path, self.feed.use
        if given and self.running(given.toordinal()):
            return given
        if given and (running := self._counts(given.toordinal(), DAYS)):
            weekdays = {DAYS[(day - 1) % 7] for day in running}
            on = ", ".join(day.capitalize() for day in DAYS if day in weekdays)
            raise InputError(
                f"{path} has no {use.one_where} on {given}, which is {use.section}.date. Leave "
                f"that out, or give a day from {date.fromordinal(min(running))} to "
                f"{date.fromordinal(max(running))}{f' ({on})' * (len(weekdays) < 7)}."
            )
        start = service.start_date.toordinal() if service else None
        days = self._full_days(service.days if service else DAYS, start)
        start, end = start or min(days), service.end_date.toordinal() if service else max(days)
        later, earlier = [d for d in days if d >= start], [d for d in days if d < start]
        within = [day for day in later if day <= end]
        near = within if len(within) >= NEAREST_DAYS else (later or earlier[::-1])[:NEAREST_DAYS]
        votes = Counter(days[day] for day in near)
        usual = max(votes, key=lambda count: (votes[count], count))
        ordinary = [day for day in near if days[day] == usual]
        plain = [day for day in ordinary if day not in self.added and day not in self.removed]
        chosen = date.fromordinal((plain or ordinary)[0])
        if not within:
            log.warning(
                "%s %s, so its %s are those of its %s ordinary %s, %s. "
                "Check that they are still right, or get a feed for the service's dates.",
                path.name,
                "begins after service.end_date" if later else "has expired by service.start_date",
                use.vehicles,
                "first" if later else "last",
                "weekday" if chosen.weekday() < 5 else "day",
                f"{DAYS[chosen.weekday()].capitalize()} {chosen}",
            )
        return chosen

    def _full_days(self, wanted: Sequence[str], near: int | None) -> dict[int, int]:
        """Count the trips of the wanted weekdays, without days that have under half the most."""
        weekdays = [day for day in wanted if day in DAYS[:5]] or wanted
        if not (counts := self._counts(near, weekdays)):
            raise InputError(
                f"{self.feed.path}: its calendars run no {self.feed.use.one_where} on a "
                f"{' or '.join(map(str.capitalize, weekdays))}. Check service.days, give a "
                f"{self.feed.use.section}.date, or get the feed again."
            )
        most = max(counts.values())
        return {day: count for day, count in counts.items() if 2 * count >= most}

    def _counts(self, near: int | None, weekdays: Sequence[str]) -> dict[int, int]:
        """Count the trips of each day that has any, near a day or else the latest timetable."""
        starts = [*(week[1] for week in self.weeks), *self.added]
        first = min(starts, default=1)
        last = max((*starts, *(week[2] for week in self.weeks)), default=0)
        middle = min(max(near or max(starts, default=1), first), last)
        days = range(max(first, middle - HORIZON_DAYS), min(last, middle + HORIZON_DAYS) + 1)
        return {
            day: count
            for day in days
            if DAYS[(day - 1) % 7] in weekdays
            and (count := sum(self.trips[name] for name in self.running(day)))
        }

    def _days(self, table: str, texts: Any) -> list[int]:
        days = self.feed.checked(table, texts, texts.map(_ordinal), "a date such as 20271231")
        return [int(day) for day in days]


def _ordinal(text: str) -> int | None:
    try:
        return date.fromisoformat(text).toordinal()
    except ValueError:
        return None
