"""The judge: the one rule by which every network of lines is evaluated, whoever drew it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ldfbrd.config.lines import Lines
from ldfbrd.evaluation.catchment import Catchment
from ldfbrd.evaluation.coverage import Coverage
from ldfbrd.evaluation.destination_judge import DestinationJudge
from ldfbrd.evaluation.journeys import Journeys
from ldfbrd.evaluation.score import LOAD_ROUNDING, LineCosts, Score, Scoring
from ldfbrd.evaluation.today import Access, Today
from ldfbrd.network.bus_network import TO_STATION, Line
from ldfbrd.network.costs import Operation, at_its_headway, whole_day
from ldfbrd.support.arrays import Floats, Marks
from ldfbrd.timetable.year import days_a_year


@dataclass(frozen=True)
class Judge:
    """Evaluates a plan's lines, beside today's that stay, for one variant of a config."""

    coverage: Coverage
    scoring: Scoring
    quicker_on_foot: Marks  # by demand point: walking beats even a direct bus
    today: Today | None = None
    withdrawn: frozenset[str] = frozenset()
    demand_factor: float = 1.0
    destinations: Callable[[], DestinationJudge | None] = lambda: None  # loads them, if any

    @property
    def catchment(self) -> Catchment:
        return self.coverage.catchment

    @property
    def keys(self) -> Lines:
        return self.scoring.keys

    @cached_property
    def riders(self) -> Floats:
        """By home: the people who may take a bus in the design hour."""
        return self.demand_factor * self.catchment.riders

    @cached_property
    def staying(self) -> list[Line]:
        """Today's lines that the plan does not withdraw."""
        return self.today.lines(self.keys, self.withdrawn) if self.today else []

    @cached_property
    def without_lines(self) -> Access:
        """What each home has without any line of the plan's: today's that stay, or its feet."""
        if self.today:
            return self.today.access(self.keys, self.withdrawn)
        nobody = np.zeros(len(self.riders), np.bool_)
        return Access.of(self.catchment.journeys([], self.keys), nobody, nobody)

    @cached_property
    def walks_anyway(self) -> Marks:
        """By home: whether it belongs to a demand point from which it is quicker to walk."""
        return np.append(self.quicker_on_foot, False)[self.catchment.point_of]

    @cached_property
    def left_out_price(self) -> Floats:
        """By home: what a rider costs who is not covered, or finds no room.

        That is `cost_per_unserved_rider`. It is the journey without the plan's lines if that is
        less, for those who have today's buses to fall back on or are quicker on foot.
        """
        journey = self.keys.per_rider_minute * self.without_lines.weighted_minutes
        if (price := self.keys.cost_per_unserved_rider) is None:
            return journey
        return np.where(self.walks_anyway | bool(self.today), np.minimum(journey, price), price)

    @cached_property
    def required(self) -> Marks:
        """By home: whether it is that of a demand point that must be covered."""
        everyone, catchment = self.keys.cost_per_unserved_rider is None, self.catchment
        own = [everyone or point.required for point in catchment.points]
        return np.append(np.zeros(len(catchment.rows), np.bool_), own)

    def evaluate(self, lines: Sequence[Line]) -> "Evaluation":
        """Give the plan's lines their trips, and judge them."""
        return Evaluation(self, self.catchment.timing.with_trips(lines))

    def year(self, line: Line) -> Operation:
        """Return a line's bus-hours and km a year: by its trips, or by `hours_per_year`."""
        if service := self.catchment.timing.service:
            return whole_day(line).times(days_a_year(service))
        return at_its_headway(line, self.keys.hours_per_day).times(self.keys.hours_per_year)


@dataclass(frozen=True)
class Evaluation:
    """The verdict on a plan's lines. Each part is worked out when it is first asked for."""

    judge: Judge
    lines: tuple[Line, ...]  # with their trips. In the journeys, today's that stay come after them

    @cached_property
    def journeys(self) -> Journeys:
        return self.judge.catchment.journeys([*self.lines, *self.judge.staying], self.judge.keys)

    @cached_property
    def covered(self) -> Marks:
        return self.judge.without_lines.covered | self.judge.coverage.covered(self.lines)

    @cached_property
    def access(self) -> Access:
        near = self.judge.without_lines.near_a_stop | self.judge.coverage.near_a_stop(self.lines)
        return Access.of(self.journeys, self.covered, near)

    @cached_property
    def costs(self) -> list[LineCosts]:
        return [self.judge.scoring.costs(line, self.judge.year(line)) for line in self.lines]

    @cached_property
    def option_riders(self) -> Floats:
        """The riders an hour who choose each of the journeys' options."""
        return self.journeys.total(self.judge.riders)

    @cached_property
    def peak_loads(self) -> list[float]:
        """By line: the riders an hour who want to be aboard where its way in is fullest."""
        found, riders = self.journeys, np.repeat(self.option_riders, 2)
        size = len(found.owners) + 1
        on, off = (found.options[key].ravel() % size for key in ("board", "alight"))
        aboard = (np.bincount(on, riders, size) - np.bincount(off, riders, size)).cumsum()[:-1]
        line, pattern, _ = found.owners.T
        own, loads = (line < len(self.lines)) & (pattern == TO_STATION), np.zeros(len(self.lines))
        np.maximum.at(loads, line[own], aboard[own])
        return list(loads.round(9).tolist())

    @cached_property
    def left_behind_shares(self) -> list[float]:
        """By line: the share of those who choose it for whom it has no room."""
        return [
            1 - one.load_limit / load if load > one.load_limit + LOAD_ROUNDING else 0.0
            for one, load in zip(self.costs, self.peak_loads, strict=True)
        ]

    @cached_property
    def left_behind(self) -> Floats:
        """For each of the journeys' options: the share of its riders who find no room."""
        carried = np.ones(len(self.lines) + len(self.judge.staying) + 1)
        carried[: len(self.lines)] -= self.left_behind_shares
        return np.asarray(1 - carried[self.journeys.lines].prod(axis=1))

    @cached_property
    def unmet(self) -> Marks:
        """By home: whether it is that of a demand point that must be covered, and is not."""
        return self.judge.required & ~self.covered

    @cached_property
    def score(self) -> Score:
        judge, price = self.judge, self.judge.left_out_price
        gain = (price - judge.keys.per_rider_minute * self.journeys.weighted_minutes).clip(min=0)
        if judge.keys.cost_per_unserved_rider is not None:
            gain *= self.covered
        if any(self.left_behind_shares):
            gain *= 1 - self.journeys.mean(self.left_behind)
        riders = float(judge.riders @ (price - gain))
        return judge.scoring.score(
            self.costs, self.peak_loads, riders, float(judge.riders @ gain), int(self.unmet.sum())
        )
