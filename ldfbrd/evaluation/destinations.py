"""Everyone's journeys to places besides the stations, by any bus network."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ldfbrd.evaluation.journeys import LEAST_WALK_WEIGHT, WALK_CIRCUITY, Weights
from ldfbrd.evaluation.many_to_many import Minutes, WalkMinutes, minutes_between
from ldfbrd.evaluation.measures import NOTABLE_MINUTES, counted_change
from ldfbrd.evaluation.origins import Origins
from ldfbrd.evaluation.trip_arrays import TripArrays
from ldfbrd.network.bus_network import LONGEST_JOURNEY_S, BusNetwork, Line
from ldfbrd.network.costs import HOUR_S
from ldfbrd.support.arrays import Floats, Indices, sums
from ldfbrd.walking import searches, sweeps
from ldfbrd.walking.footpaths import WALK_M_PER_MINUTE, Connectors
from ldfbrd.walking.router import SomeHomes, WalkRouter, chosen

# Of the origins and the destinations that lose, so many are sampled to rank the withdrawn routes.
SAMPLED_ORIGINS, SAMPLED_DESTINATIONS = 64, 100


class Pairs(NamedTuple):
    """The origins and the destinations, and what holds between them whatever the buses."""

    origins: Origins
    ends: Connectors  # of each destination
    weights: Floats  # by destination
    on_foot_minutes: Floats  # by origin and destination


def pairs_of(walks: WalkRouter, origins: Origins, xy: Floats, weights: Floats) -> tuple[Pairs, Any]:
    """Return the pairs, and marks for the destinations to which no footpath leads from any home."""
    ends = walks.access(xy)
    metres = walks.towards(origins.homes).from_each(ends).T.astype(float)
    straight = np.linalg.norm(walks.homes[origins.homes, None] - xy, axis=2)
    minutes = np.where(np.isinf(metres), WALK_CIRCUITY * straight, metres) / WALK_M_PER_MINUTE
    return Pairs(origins, ends, weights, minutes), np.isinf(metres).all(axis=0)


class DestinationFigures(NamedTuple):
    """Each is `None` if there is nobody to count. The share who lose needs today's buses."""

    destination_minutes: float | None = None
    reachable: float | None = None
    destination_lose_percent: float | None = None


class Repair(NamedTuple):
    """A withdrawn route, and the share of the lost minutes that its return would give back."""

    route_id: str
    percent: float


def change_of(plan: Minutes, today: Minutes) -> Floats:
    return counted_change(plan.plain - today.plain, plan.weighted - today.weighted)


@dataclass(frozen=True)
class DestinationRouter:
    """Finds the journeys of the design hour between the pairs."""

    walks: WalkRouter
    pairs: Pairs
    start_s: int

    def minutes(self, lines: Sequence[Line], weights: Weights) -> Minutes:
        """Return the minutes by some lines, which have their trips."""
        trips = self._trips(lines)
        return self._between(trips, self._walks(trips, slice(None), slice(None)), weights)

    def repairs(
        self, lines: Sequence[Line], withdrawn: Sequence[Line], weights: Weights, lost: "Reach"
    ) -> list[Repair]:
        """Bring each withdrawn route back alone beside the `lines`, and rank them by their repair.

        The origins and the destinations are sampled in proportion to their lost minutes.
        """
        assert lost.today
        loss = change_of(lost.minutes, lost.today).clip(min=0)
        counts = lost.origin_people(lost.people), self.pairs.weights
        rows, row_factors = _sample(counts[0] * (loss @ counts[1]), SAMPLED_ORIGINS)
        columns, column_factors = _sample(counts[1] * (counts[0] @ loss), SAMPLED_DESTINATIONS)
        worth = np.outer(counts[0][rows] * row_factors, counts[1][columns] * column_factors)
        today = Minutes(*(own[np.ix_(rows, columns)] for own in lost.today))
        loss = loss[np.ix_(rows, columns)]
        if not withdrawn or not (whole := (worth * loss).sum()):
            return []
        trips = self._trips([*lines, *withdrawn])
        walks, line_of = self._walks(trips, rows, columns), trips.owners[trips.pattern_call, 0]
        found = []
        for number, line in enumerate(withdrawn, len(lines)):
            if (own := line_of == number).any():
                back = self._between(trips, walks, weights, own | (line_of < len(lines)))
                repaired = loss - change_of(back, today).clip(0, loss)
                found.append(Repair(line.id, float(100 * (worth * repaired).sum() / whole)))
        return sorted((one for one in found if one.percent > 0), key=lambda one: -one.percent)

    @property
    def _times_s(self) -> Floats:
        return self.start_s + np.arange(0.0, HOUR_S, 60)

    def _trips(self, lines: Sequence[Line]) -> TripArrays:
        first_s, last_s = self._times_s[0] - LONGEST_JOURNEY_S, self._times_s[-1]
        return TripArrays(BusNetwork("", tuple(lines)), self.walks, first_s, last_s)

    def _walks(self, trips: TripArrays, rows: Any, columns: Any) -> WalkMinutes:
        """Return the walks of some origins and some destinations."""
        walks, pairs = self.walks, self.pairs
        stops = searches.ends_of(searches.singly(trips.stops), walks.footpaths.size)
        to_stops = walks.towards(pairs.origins.homes[rows]).from_each(trips.stops).T
        from_stops = SomeHomes(walks, sweeps.targets_of(walks.shortcuts, stops)).from_each(
            chosen(pairs.ends, columns)
        )
        return WalkMinutes(
            to_stops.astype(float) / WALK_M_PER_MINUTE,
            from_stops.astype(float) / WALK_M_PER_MINUTE,
            pairs.on_foot_minutes[rows][:, columns],
        )

    def _between(
        self, trips: TripArrays, walks: WalkMinutes, weights: Weights, running: Any = None
    ) -> Minutes:
        weights = weights._replace(walk=max(weights.walk, LEAST_WALK_WEIGHT))
        return minutes_between(trips.timetable, walks, self._times_s, weights, running)


def _sample(sizes: Floats, most: int) -> tuple[Indices, Floats]:
    """Pick at even steps through the sizes. Return the picks, and how many each stands for.

    If no more than `most` have any size, all of those are picked.
    """
    if len(every := np.flatnonzero(sizes > 0)) <= most:
        return every, np.ones(len(every))
    step = sizes.sum() / most
    picks = sizes.cumsum().searchsorted(step * (np.arange(most) + 0.5))
    picks, times = np.unique(picks, return_counts=True)
    return picks, times * step / sizes[picks]


@dataclass(frozen=True)
class Reach:
    """What a network gives everyone towards the destinations, beside what today's does."""

    pairs: Pairs
    people: Floats  # by row of the catchment
    within_minutes: float
    minutes: Minutes
    today: Minutes | None

    def origin_people(self, people: Floats) -> Floats:
        return sums(self.pairs.origins.of_row, people, len(self.pairs.origins.homes))

    @cached_property
    def by_row(self) -> Minutes:
        """Each row's mean over the destinations, by their weights."""
        return self._by_row(self.minutes)

    @cached_property
    def row_changes(self) -> Floats:
        assert self.today
        return change_of(self.by_row, self._by_row(self.today))

    @cached_property
    def reachable(self) -> Floats:
        """By row: the weight of the destinations that are within `within_minutes`."""
        return np.asarray(self._is_within @ self.pairs.weights)[self.pairs.origins.of_row]

    def figures(self, people: Floats) -> DestinationFigures:
        """Return the means over some people, who are given by row."""
        if not people.any():
            return DestinationFigures()
        losing = [100 * (self.row_changes > NOTABLE_MINUTES)] if self.today else []
        by_row = self.by_row.plain, self.reachable, *losing
        return DestinationFigures(*(float(np.average(own, weights=people)) for own in by_row))

    def by_destination(self) -> dict[str, Floats]:
        """Return each destination's mean minutes, and the shares of people near it and changed."""
        shares = self.origin_people(self.people) / self.people.sum()
        own = Minutes(*(shares @ minutes for minutes in self.minutes))
        fields = {"minutes": own.plain, "within_percent": 100 * shares @ self._is_within}
        if self.today:
            changes = change_of(self.minutes, self.today)
            fields["change_minutes"] = change_of(own, Minutes(*(shares @ m for m in self.today)))
            fields["gain_percent"] = 100 * shares @ (changes < -NOTABLE_MINUTES)
            fields["lose_percent"] = 100 * shares @ (changes > NOTABLE_MINUTES)
        return fields

    @cached_property
    def _is_within(self) -> Any:
        return self.minutes.plain <= self.within_minutes

    def _by_row(self, minutes: Minutes) -> Minutes:
        shares = self.pairs.weights / self.pairs.weights.sum()
        return Minutes(*((own @ shares)[self.pairs.origins.of_row] for own in minutes))
