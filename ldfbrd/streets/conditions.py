"""Conditional tags, such as `no @ (Mo-Fr 07:00-09:00)`, for one bus at the hours that it runs.

https://wiki.openstreetmap.org/wiki/Conditional_restrictions
"""

import operator
import re
from collections import Counter
from datetime import date, datetime, timedelta

import numpy as np
from opening_hours import OpeningHours, ParserError, State  # type: ignore[attr-defined]

from ldfbrd.config.schema import Bus
from ldfbrd.config.service import DAYS, Hours
from ldfbrd.osm.tags import BUS_MODES, Tags
from ldfbrd.streets.limits import measures
from ldfbrd.support.arrays import Marks

SUFFIX = ":conditional"
DAYTIME = ("07:00", "19:00")
STEP_MINUTES = 5
# The last buses are on the streets for up to this long after they set out.
RUNNING_ON_MINUTES = 60
MOST_DAYS = 366
COMPARISONS = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq,
}  # fmt: skip
# A word for weather, a purpose or a kind of user. Those for times are read as opening hours.
WORD = re.compile(
    r"(?!.*(winter|summer|night|(?<!holi)day|school|market|week|morning|evening|season|hour))[a-z_:]+"
)
# Plain words for times, as opening hours would have them.
TIMES = {
    "always": "24/7",
    "daily": "Mo-Su",
    "weekday": "Mo-Fr",
    "workday": "Mo-Fr",
    "weekend": "Sa-Su",
}
TIMES |= {
    day: day[:2].title()
    for day in ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
}
TIMES |= {
    month: month[:3].title()
    for month in ("january", "february", "march", "april", "may", "june", "july", "august",
                  "september", "october", "november", "december")
}  # fmt: skip


class Conditions:
    """Counts the conditional tags that it meets, and the conditions that it cannot read."""

    def __init__(self, bus: Bus, service: Hours | None = None) -> None:
        self.measures = measures(bus)
        self.not_understood: Counter[str] = Counter()
        hours = (service.first_departure, service.last_departure) if service else DAYTIME
        self.described = f"{'the service' if service else 'weekdays'}, {hours[0]} to {hours[1]}"
        first, last = (60 * int(time[:2]) + int(time[3:]) for time in hours)
        last += RUNNING_ON_MINUTES * bool(service)
        minutes = np.arange(first, max(last, first + 1), STEP_MINUTES).astype("timedelta64[m]")
        days = np.array(_days_of(service) if service else _weekdays(), "datetime64[m]")
        self.moments = (days[:, None] + minutes).ravel()
        self._known: dict[str, Marks] = {}
        self._doubts = -1

    def variants(self, tags: Tags) -> list[Tags]:
        """Return each set of plain tags that is in force at some moment of the service."""
        plain = {key: value for key, value in tags.items() if not key.endswith(SUFFIX)}
        clauses = [
            (key.removesuffix(SUFFIX), value, self._holds(condition))
            for key in tags
            if key.endswith(SUFFIX)
            for value, condition in _clauses(tags[key])
        ]
        if not clauses:
            return [plain]
        in_force = np.array([holds for *_, holds in clauses]).T
        changes = np.concatenate([[True], (in_force[1:] != in_force[:-1]).any(axis=1)])
        # Where several clauses of one key hold, the last wins.
        return [
            plain
            | {key: value for (key, value, _), holds in zip(clauses, row, strict=True) if holds}
            for row in sorted(set(map(tuple, in_force[changes].tolist())))
        ]

    def _holds(self, condition: str) -> Marks:
        if condition not in self._known:
            parts = re.split(r"\s+and\s+", condition, flags=re.IGNORECASE)
            self._known[condition] = np.all([self._part(p.strip("() ")) for p in parts], axis=0)
        return self._known[condition]

    def _part(self, text: str) -> Marks:
        always = np.ones(len(self.moments), np.bool_)
        if match := re.fullmatch(r"([a-z]+)\s*([<>]=?|=)\s*(.+)", text):
            if match[1] not in self.measures:
                return ~always  # such as the length of a stay
            own, read = self.measures[match[1]]
            if (limit := read(match[3])) is not None:
                return always if COMPARISONS[match[2]](own, limit) else ~always
        try:
            hours = re.sub(r"[A-Za-z]+", _as_opening_hours, re.sub(r"(\d:\d\d):\d\d", r"\1", text))
            return self._during(OpeningHours(hours))
        except ParserError:
            words = [word.strip() for word in re.split("[;,]", text.lower())]
        if all(map(WORD.fullmatch, words)):
            return always & any(word in BUS_MODES for word in words)
        # It may hold or not, so a bus must be allowed in both cases.
        self.not_understood[text] += 1
        return self._now_and_then()

    def _now_and_then(self) -> Marks:
        """Doubtful conditions take turns among rhythms, so that their combinations occur too."""
        self._doubts += 1
        return np.asarray((np.arange(len(self.moments)) >> (self._doubts % 3)) % 2 == 0)

    def _during(self, hours: OpeningHours) -> Marks:
        start, end = (
            moment.astype(datetime) for moment in (self.moments.min(), self.moments.max())
        )
        spans = list(hours.intervals(start, end + timedelta(minutes=1)))
        starts = np.array([span[0] for span in spans], "datetime64[m]")
        now = np.searchsorted(starts, self.moments, side="right") - 1
        holds = np.array([state != State.CLOSED for _, _, state, _ in spans])[now]
        # A comment, such as "by permit", makes a state unknown too.
        unknown = (
            holds & np.array([s == State.UNKNOWN or bool(note) for _, _, s, note in spans])[now]
        )
        if not unknown.any():
            return np.asarray(holds)
        self.not_understood[str(hours)] += 1
        return np.asarray(holds & (~unknown | self._now_and_then()))


def _as_opening_hours(word: re.Match[str]) -> str:
    return TIMES.get(text := word[0].lower()) or TIMES.get(text.removesuffix("s"), word[0])


def _days_of(service: Hours) -> list[date]:
    count = min((service.end_date - service.start_date).days + 1, MOST_DAYS)
    days = (service.start_date + timedelta(days) for days in range(count))
    return [day for day in days if DAYS[day.weekday()] in service.days]


def _weekdays() -> list[date]:
    """Return a week of each month in the coming year, which meets seasons but few holidays."""
    today = date.today()
    months = (divmod(12 * today.year + today.month + ahead, 12) for ahead in range(12))
    days = (date(year, month + 1, day) for year, month in months for day in range(15, 22))
    return [day for day in days if day.weekday() < 5]


def _clauses(text: str) -> list[tuple[str, str]]:
    """Split a tag into values and their conditions, which may hold semicolons of their own."""
    clauses: list[tuple[str, str]] = []
    for piece in text.split(";"):
        if "@" in piece:
            value, _, condition = piece.partition("@")
            clauses.append((value.strip(), condition.strip(" @")))
        elif clauses and piece.strip():
            clauses[-1] = clauses[-1][0], f"{clauses[-1][1]};{piece}"
    return clauses
