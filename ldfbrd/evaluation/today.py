"""What today's buses give each home, with or without the routes that a plan withdraws."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ldfbrd.config.lines import Lines
from ldfbrd.evaluation.coverage import Coverage
from ldfbrd.evaluation.journeys import Journeys
from ldfbrd.evaluation.measures import counted_change
from ldfbrd.evaluation.todays_day import TodaysDay, operations_of, todays_vehicle
from ldfbrd.network.bus_network import Line
from ldfbrd.network.today import TodaysBuses
from ldfbrd.support.arrays import Floats, Marks
from ldfbrd.support.files import replacing

Key = tuple[float, float, frozenset[str]]  # the two weights, and the lines that are withdrawn


class Access(NamedTuple):
    """What a network gives each home."""

    minutes: Floats
    weighted_minutes: Floats
    on_foot_minutes: Floats
    by_bus: Floats  # the share of its journeys
    covered: Marks
    near_a_stop: Marks  # of any service, wherever that goes

    @classmethod
    def of(cls, found: Journeys, covered: Marks, near_a_stop: Marks) -> "Access":
        minutes = found.minutes, found.weighted_minutes, found.on_foot_minutes
        return cls(*minutes, found.by_bus, covered, near_a_stop)

    def change_from(self, before: "Access") -> Floats:
        weighted = self.weighted_minutes - before.weighted_minutes
        return counted_change(self.minutes - before.minutes, weighted)


class Today:
    """Today's buses in a catchment. Each `Access` is found once, and can be saved."""

    def __init__(
        self, buses: TodaysBuses, coverage: Coverage, day: Callable[[], TodaysDay] | None = None
    ) -> None:
        """Without `day`, the trips of `buses` are all that the day has."""
        self._day = day
        self.buses, self._coverage, self._found = buses, coverage, dict[Key, Access]()
        self._ids = [line.id for line in buses.network.lines]

    @cached_property
    def day(self) -> TodaysDay:
        if self._day:
            return self._day()
        lines, area = self.buses.network.lines, self.buses.catchment
        return TodaysDay(area, operations_of(lines, area), lambda: lines, None)

    def lines(self, keys: Lines, withdrawn: frozenset[str] = frozenset()) -> list[Line]:
        """Return the lines that stay, priced as the largest bus, as a feed names no vehicles."""
        vehicle, lines = todays_vehicle(keys), self.buses.network.lines
        return [replace(line, vehicle=vehicle) for line in lines if line.id not in withdrawn]

    def access(self, keys: Lines, withdrawn: frozenset[str] = frozenset()) -> Access:
        key = keys.wait_weight, keys.walk_weight, withdrawn.intersection(self._ids)
        if key not in self._found:
            lines = self.lines(keys, withdrawn)
            found = self._coverage.catchment.journeys(lines, keys)
            self._found[key] = Access.of(
                found, self._coverage.covered(lines), self._coverage.near_a_stop(lines)
            )
        return self._found[key]

    def save(self, path: Path) -> None:
        keys = [(*weights, *(n in gone for n in self._ids)) for *weights, gone in self._found]
        with replacing(path) as scratch:
            np.savez(scratch, keys=np.array(keys), access=np.array(list(self._found.values())))

    def load(self, path: Path) -> None:
        with np.load(path) as arrays:
            for (wait, walk, *marks), own in zip(arrays["keys"], arrays["access"], strict=True):
                withdrawn = frozenset(n for n, mark in zip(self._ids, marks, strict=True) if mark)
                self._found[wait, walk, withdrawn] = Access(*own)._replace(
                    covered=own[-2] > 0, near_a_stop=own[-1] > 0
                )
