"""The config keys of the timetable, from which the GTFS feed and the fleet follow."""

from datetime import date
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import available_timezones

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ldfbrd.config.values import Date, TimeOfDay, Url
from ldfbrd.errors import closest
from ldfbrd.support.validation import Amount, Positive, Strict

Day = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
DAYS: tuple[Day, ...] = (
    "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday",
)  # fmt: skip


@cache  # listing the zones reads every one of their files
def _known_time_zone(name: str) -> str:
    if name not in available_timezones():
        meant = closest(name, available_timezones()) or "Europe/Helsinki"
        raise ValueError(f"is {name!r}, which is not a time zone. Give one such as {meant}")
    return name


def _whole_day_name(text: Any) -> Any:
    start = str(text).casefold()
    return next((day for day in DAYS if len(start) > 2 and day.startswith(start)), text)


def _as_list(value: Any) -> Any:
    return [] if value is None else [value] if isinstance(value, int | str | dict) else value


def seconds_of(time: str) -> int:
    """Return the seconds after midnight of a `TimeOfDay`."""
    return 3600 * int(time[:2]) + 60 * int(time[3:])


class TrainFeed(Strict):
    file: Path
    transfer_minutes: Annotated[Amount, Field(le=60)] = 3.0
    date: Date | None = None
    routes: Annotated[tuple[str, ...], BeforeValidator(_as_list)] = ()
    direction: Annotated[str, Field(pattern=r"\S")] | None = None  # a direction_id, or a stop


class Period(Strict):
    """Hours that differ from the peak."""

    start: TimeOfDay
    end: TimeOfDay
    headway_minutes: Annotated[Positive, Field(ge=1, le=240)] | None = None
    demand_share: Annotated[Amount, Field(le=10)] = 1.0

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end <= self.start:
            raise ValueError("does not end after it starts. Past midnight, write as in 25:30")
        return self


def _apart(periods: tuple[Period, ...]) -> tuple[Period, ...]:
    for one, later in pairwise(sorted(periods, key=lambda period: period.start)):
        if later.start < one.end:
            raise ValueError(
                f"has {one.start} to {one.end} and {later.start} to {later.end}, which overlap. "
                "End one where the other starts"
            )
    return periods


class Hours(Strict):
    """When buses run, which is all that the streets depend on."""

    start_date: Date
    end_date: Date
    days: tuple[Annotated[Day, BeforeValidator(_whole_day_name)], ...] = DAYS[:5]
    first_departure: TimeOfDay
    last_departure: TimeOfDay

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.last_departure < self.first_departure:
            raise ValueError(
                "has last_departure before the first. Past midnight, write as in 25:30"
            )
        days = range(self.start_date.toordinal(), self.end_date.toordinal() + 1)[:7]
        if not any(DAYS[date.fromordinal(day).weekday()] in self.days for day in days):
            raise ValueError("runs on no day from start_date to end_date. Check the dates and days")
        return self


class Service(Hours):
    agency: Annotated[str, Field(pattern=r"\S")]
    agency_url: Url | None = None
    timezone: Annotated[str, AfterValidator(_known_time_zone)]
    headway_minutes: Annotated[Positive, Field(ge=1)] | None = None  # `lines` have their own
    layover_minutes: Amount = 5.0
    trains: TrainFeed | None = None
    periods: Annotated[tuple[Period, ...], BeforeValidator(_as_list), AfterValidator(_apart)] = ()

    @model_validator(mode="after")
    def _periods_in_the_day(self) -> Self:
        for period in self.periods:
            if period.end <= self.first_departure or period.start >= self.last_departure:
                raise ValueError(
                    f"has a period from {period.start} to {period.end}, outside its departures "
                    f"from {self.first_departure} to {self.last_departure}. Change one or the other"
                )
        return self

    @property
    def first_s(self) -> int:
        return seconds_of(self.first_departure)

    @property
    def last_s(self) -> int:
        return seconds_of(self.last_departure)

    @property
    def days_in_words(self) -> str:
        names = [day.capitalize() for day in DAYS if day in self.days]
        in_a_row = len(names) > 2 and " ".join(names).lower() in " ".join(DAYS)
        return f"{names[0]} to {names[-1]}" if in_a_row else ", ".join(names)


class PaperService(Service):
    """The timetable of one-way routes, which all have one headway."""

    headway_minutes: Annotated[Positive, Field(ge=1)]
