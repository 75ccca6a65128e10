"""Which of a feed's services run on a day, and the day whose trains the buses should meet."""

import logging
from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import date
from typing import Any

from ldfbrd.config.service import DAYS, Service
from ldfbrd.errors import InputError, some
from ldfbrd.feeds.feed import RailFeed

log = logging.getLogger(__name__)

# Some calendars run for ever, so only this many days either side of the wanted one are looked at.
HORIZON_DAYS = 730
# A day is ordinary if it has the commonest number of trains among this many days next to it.
NEIGHBOURS = 20


class Calendar:
    """Days are ordinals, as from `date.toordinal`."""

    def __init__(self, feed: RailFeed, trains: Mapping[str, int]) -> None:
        """`trains` counts the trains of each service that calls at the stations."""
        self.feed, self.trains = feed, trains
        weeks = feed.table("calendar", service_id=list(trains))
        for weekday in DAYS:
            feed.codes("calendar", weeks[weekday], "", "0", "1")
        self.weeks = list(
            zip(
                weeks["service_id"],
                self._days("calendar", weeks["start_date"]),
                self._days("calendar", weeks["end_date"]),
                (weeks[list(DAYS)] == "1").to_numpy().tolist(),
                strict=True,
            )
        )
        changes = feed.table("calendar_dates", service_id=list(trains))
        feed.codes("calendar_dates", changes["exception_type"], "1", "2")
        if undated := sorted(set(trains) - {*weeks["service_id"], *changes["service_id"]}):
            log.warning(
                "%s: neither calendar.txt nor calendar_dates.txt has the service_id %s, "
                "so its trains are left out.",
                feed.path.name, some(undated),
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

    def day_for(self, service: Service) -> date:
        assert service.trains
        path, given = self.feed.path, service.trains.date
        if given and self.running(given.toordinal()):
            return given
        start, end = service.start_date.toordinal(), service.end_date.toordinal()
        days = self._full_days(service, given.toordinal() if given else start)
        if given:
            raise InputError(
                f"{path} has no train at the stations on {given}, which is service.trains.date. "
                f"Leave that out, or give a day from {date.fromordinal(min(days))} to "
                f"{date.fromordinal(max(days))}."
            )
        later, earlier = [d for d in days if d >= start], [d for d in days if d < start]
        near = (later or earlier[::-1])[:NEIGHBOURS]
        votes = Counter(days[day] for day in near)
        usual = max(votes, key=lambda count: (votes[count], count))
        ordinary = [day for day in near if days[day] == usual]
        plain = [day for day in ordinary if day not in self.added and day not in self.removed]
        chosen = date.fromordinal((plain or ordinary)[0])
        if not later or later[0] > end:
            log.warning(
                "%s %s, so the buses meet the trains of its %s ordinary %s, %s. "
                "Check that they are still right, or get a feed for the service's dates.",
                path.name,
                "begins after service.end_date" if later else "has expired by service.start_date",
                "first" if later else "last",
                "weekday" if chosen.weekday() < 5 else "day",
                f"{DAYS[chosen.weekday()].capitalize()} {chosen}",
            )
        return chosen

    def _full_days(self, service: Service, wanted: int) -> dict[int, int]:
        """Count the trains of the buses' weekdays, less the thin days as a feed peters out."""
        ends = [*(day for week in self.weeks for day in week[1:3]), *self.added]
        weekdays = [day for day in service.days if day in DAYS[:5]] or service.days
        first, last = min(ends, default=1), max(ends, default=0)
        middle = min(max(wanted, first), last)
        counts = {
            day: sum(self.trains[name] for name in self.running(day))
            for day in range(
                max(first, middle - HORIZON_DAYS), min(last, middle + HORIZON_DAYS) + 1
            )
            if DAYS[(day - 1) % 7] in weekdays
        }
        if not (most := max(counts.values(), default=0)):
            raise InputError(
                f"{self.feed.path}: its calendars run no train at the stations on a "
                f"{' or '.join(map(str.capitalize, weekdays))}. "
                "Check service.days, or get the feed again."
            )
        return {day: count for day, count in counts.items() if 2 * count >= most}

    def _days(self, table: str, texts: Any) -> list[int]:
        days = self.feed.checked(table, texts, texts.map(_ordinal), "a date such as 20271231")
        return [int(day) for day in days]


def _ordinal(text: str) -> int | None:
    try:
        return date.fromisoformat(text).toordinal()
    except ValueError:
        return None
