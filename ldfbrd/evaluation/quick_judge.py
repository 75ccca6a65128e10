"""The quick judge: an estimate of the score, for a search that tries thousands of changes.

It follows the judge, but for three things. Nobody changes between one of the plan's lines and
another bus. All who board a line count towards its peak load. And in a large town, homes that lie
together are a group, and take the journeys of one of them. Coverage is exact for every home.
"""

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ldfbrd.evaluation.judge import Judge
from ldfbrd.evaluation.quick_kernels import (
    Choices,
    Cover,
    Groups,
    Rows,
    Singles,
    choose_again,
    cover,
    fill_row,
    keep_trial,
)
from ldfbrd.evaluation.score import LineCosts, Score
from ldfbrd.network.bus_network import BusStop, Line
from ldfbrd.support.arrays import Floats, Indices, sums
from ldfbrd.walking.footpaths import WALK_M_PER_MINUTE
from ldfbrd.walking.router import chosen

MOST_GROUPS, SMALLEST_GROUP_M = 1500, 40.0
# Riders get off a line at no more than this many stops, each within this walk of a station.
MOST_EXITS, LONGEST_EXIT_M = 4, 1000


class Exit(NamedTuple):
    """A stop at which a line's riders get off for the stations of one set of arrival times."""

    time_set: int
    after_the_end: float  # when they reach the station, in minutes after the bus reaches its stand
    travel: Singles  # by group: the weighted minutes of the walks and the ride


class Reach(NamedTuple):
    """What a line's stops offer, whatever its timetable."""

    exits: list[Exit]
    covered: Indices  # homes


class QuickLine(NamedTuple):
    reach: Reach
    headway_minutes: float  # in the design hour
    arrival_minutes: float  # a time of day at which a bus reaches its stand
    buses: Sequence[LineCosts]  # one for each type of bus that it may have, the cheapest first
    load_factor: float = 1.0  # the judge's peak load over ours, where that is known


class QuickJudge:
    """What all the `QuickNetwork`s of a search share."""

    def __init__(self, judge: Judge, most_groups: int = MOST_GROUPS) -> None:
        self.judge, catchment, keys = judge, judge.catchment, judge.keys
        group_of, sample = _groups(judge, most_groups)
        costs = [own[sample] for own in catchment.journeys(judge.staying, keys).costs]
        self.groups = Groups(
            sums(group_of, judge.riders),
            judge.left_out_price[sample],
            np.ascontiguousarray(np.hstack(costs), np.float32),
            np.column_stack([own.max(axis=1) for own in costs]).astype(np.float32, order="C"),
            np.cumsum([0, *(own.shape[1] for own in costs)]),
            keys.per_rider_minute,
            group_of,
            # Where everyone must be served, a rider gains by a line however far it is.
            judge.riders * (keys.cost_per_unserved_rider is not None),
            judge.required,
        )
        self.due_minutes = np.concatenate([own.times_s for own in catchment.arrivals]) / 60
        self._to_the_groups = catchment.walks.towards(sample)
        self._stops: dict[tuple[float, float], tuple[Singles, list[float]]] = {}

    def for_judge(self, judge: Judge) -> "QuickJudge":
        """Return a quick judge that shares our walks, for a judge that has other limits."""
        other = copy.copy(self)
        other.judge = judge
        return other

    def reach(self, line: Line) -> Reach:
        calls, weight = line.inward.calls, self.judge.keys.walk_weight
        walks = self._walks([call.stop for call in calls])
        useful = []
        for time_set in range(len(self.judge.catchment.arrivals)):
            # A stop is worth getting off at if it beats all the later ones.
            least = math.inf
            for number in range(len(calls) - 1, 0, -1):
                walk, arrival = walks[number][1][time_set], calls[number].arrival_minutes
                if calls[number].alights and arrival + weight * walk < least:
                    least = arrival + weight * walk
                    useful.append((walk, time_set, number))
        boarding = np.array([own for own, _ in walks[:-1]])
        leaves = [call.departure_minutes if call.boards else -math.inf for call in calls[:-1]]
        boarding -= np.array(leaves, np.float32)[:, None]
        exits = [
            Exit(
                time_set,
                calls[number].arrival_minutes + walk - calls[-1].arrival_minutes,
                boarding[:number].min(axis=0) + (calls[number].arrival_minutes + weight * walk),
            )
            for walk, time_set, number in sorted(useful)[:MOST_EXITS]
        ]
        return Reach(exits, self.judge.coverage.homes(line))

    def _walks(self, stops: Sequence[BusStop]) -> list[tuple[Singles, list[float]]]:
        """Return each stop's weighted minutes from the groups, and its walk to each set."""
        if new := [stop.kerbside_xy for stop in stops if stop.kerbside_xy not in self._stops]:
            catchment, xy = self.judge.catchment, np.array(new)
            starts = catchment.walks.access(xy)
            metres = self._to_the_groups.from_each(starts)
            weighted = metres * np.float32(
                max(self.judge.keys.walk_weight, 1e-9) / WALK_M_PER_MINUTE
            )
            exits_m = np.full((len(new), len(catchment.arrivals)), np.inf)
            for column, own in zip(exits_m.T, catchment.arrivals, strict=True):
                apart_m = np.linalg.norm(xy[:, None] - own.stations_xy, axis=2).min(axis=1)
                if len(near := np.flatnonzero(apart_m <= LONGEST_EXIT_M)):
                    column[near] = catchment.walks.between(
                        own.entrances, chosen(starts, near), 2 * LONGEST_EXIT_M
                    )
            found = zip(weighted, (exits_m / WALK_M_PER_MINUTE).tolist(), strict=True)
            self._stops.update(zip(new, found, strict=True))
        return [self._stops[stop.kerbside_xy] for stop in stops]


class QuickNetwork:
    """A network that is changed a few lines at a time: `propose`, and then `accept` or `reject`.

    It begins with no lines, and has room for `slots` of them, counting those that are proposed.
    """

    def __init__(self, quick: QuickJudge, slots: int) -> None:
        self._quick, groups, judge = quick, quick.groups, quick.judge
        (count, times), rows = groups.without_lines.shape, slots * MOST_EXITS
        self._rows = Rows(
            np.zeros((rows, count), np.float32),
            np.zeros((rows, times), np.float32),
            np.zeros(rows, np.float32),
            np.zeros(rows, np.int32),
            np.arange(rows, dtype=np.int32) // MOST_EXITS,
        )
        self._now, self._trial = (
            Choices(
                np.zeros(count),
                np.zeros_like(groups.worst_without),
                np.zeros((count, slots), np.float32),
                np.zeros(slots),
                np.zeros(slots),
            )
            for _ in range(2)
        )
        has_a_bus = judge.without_lines.covered
        counted = has_a_bus | (judge.keys.cost_per_unserved_rider is None)
        covered_riders = sums(groups.group_of, judge.riders * counted)
        self._cover = Cover(has_a_bus.astype(np.int32), covered_riders, np.ones(count, np.bool_))
        self._work = np.zeros(times, np.float32), np.zeros(times, np.int32)
        self.lines: dict[int, QuickLine] = {}  # by slot
        self.costs: dict[int, LineCosts] = {}  # by slot: with the bus that suits its load
        self._riders = self._with_no_lines = float(judge.riders @ judge.left_out_price)
        self._unmet = int((judge.required & ~has_a_bus).sum())
        self.propose([], [])
        self.accept()

    @property
    def free_slots(self) -> list[int]:
        """The slots that the next proposal's lines will have, in their order."""
        return [slot for slot in range(len(self._now.loads)) if slot not in self.lines]

    def uncovered_riders(self) -> Floats:
        """Return the riders of each home that no line covers."""
        return np.where(self._cover.lines == 0, self._quick.judge.riders, 0)

    def load(self, slot: int) -> float:
        """Return the riders an hour who choose a line, before its `load_factor`."""
        return float(self._now.loads[slot])

    def propose(self, removed: Sequence[int], added: Sequence[QuickLine]) -> Score:
        """Return the score with some slots' lines taken away, and others added."""
        quick, rows, groups = self._quick, self._rows, self._quick.groups
        gone, new = (
            {s: self.lines[s] for s in removed},
            dict(zip(self.free_slots, added, strict=False)),
        )
        assert len(new) == len(added)
        lines = {slot: line for slot, line in self.lines.items() if slot not in gone} | new
        for slot, line in new.items():
            for row, (time_set, later, travel) in enumerate(line.reach.exits, slot * MOST_EXITS):
                rows.travel[row], rows.time_set[row] = travel, time_set
                timing = (
                    line.arrival_minutes + later,
                    line.headway_minutes,
                    quick.judge.keys.wait_weight,
                )
                fill_row(groups, rows, row, quick.due_minutes, *timing)
        self._steps = [(line.reach.covered, 1) for line in added]
        self._steps += [(line.reach.covered, -1) for line in gone.values()]
        unmet = self._unmet + sum(cover(groups, self._cover, *step) for step in self._steps)
        running, changed = _rows_of(lines), _rows_of(gone | new)
        riders = self._riders - choose_again(
            groups, rows, running, changed, self._cover, self._now, self._trial, *self._work
        )
        all_loads, gains = self._trial.loads.tolist(), self._trial.gains.tolist()
        costs, loads, left_behind = {}, [], 0.0
        for slot, line in lines.items():
            load = all_loads[slot] * line.load_factor
            for bus in line.buses:
                if load <= bus.load_limit:
                    break
            else:
                bus = max(line.buses, key=lambda one: one.load_limit)
                left_behind += (1 - bus.load_limit / load) * gains[slot]
            costs[slot] = bus
            loads.append(load)
        gain = self._with_no_lines - riders - left_behind
        score = quick.judge.scoring.score(
            [*costs.values()], loads, riders + left_behind, gain, unmet
        )
        self._proposed = lines, costs, riders, unmet, score
        return score

    @property
    def proposed_costs(self) -> list[LineCosts]:
        return list(self._proposed[1].values())

    def accept(self) -> None:
        self.lines, self.costs, self._riders, self._unmet, self.score = self._proposed
        keep_trial(self._cover, self._now, self._trial)
        self._cover.is_touched[:] = False

    def reject(self) -> None:
        for homes, step in reversed(self._steps):
            cover(self._quick.groups, self._cover, homes, -step)
        self._cover.is_touched[:] = False


def _rows_of(lines: dict[int, QuickLine]) -> Indices:
    rows = [
        slot * MOST_EXITS + number
        for slot, line in lines.items()
        for number in range(len(line.reach.exits))
    ]
    return np.array(rows, np.int64)


def _groups(judge: Judge, most: int) -> tuple[Indices, Indices]:
    """Return each home's group, and the home that stands for each group.

    A group's homes lie in one square, and are about as far from the stations on foot, so that few
    groups straddle a river. The squares are the smallest that give no more than `most` groups.
    """
    homes = np.flatnonzero(judge.riders) if judge.riders.any() else np.zeros(1, np.int64)
    xy, riders = judge.catchment.walks.homes[homes], judge.riders[homes] + 1e-12
    walk_m = WALK_M_PER_MINUTE * judge.without_lines.on_foot_minutes[homes]
    group, side_m = np.arange(len(homes)), SMALLEST_GROUP_M
    while group.max() >= most:
        parts = [
            *(xy - xy.min(axis=0)).T // side_m,
            walk_m // (3 * side_m),
            judge.walks_anyway[homes],
        ]
        codes = np.array(parts, np.int64)
        key = np.ravel_multi_index(tuple(codes), tuple(codes.max(axis=1) + 1))
        group, side_m = np.unique(key, return_inverse=True)[1], 1.15 * side_m
    middles = np.column_stack([sums(group, riders * own) for own in xy.T])
    middles /= sums(group, riders)[:, None]
    order = np.lexsort((np.hypot(*(xy - middles[group]).T), group))
    group_of = np.zeros(len(judge.riders), np.int64)
    group_of[homes] = group
    return group_of, homes[order[np.flatnonzero(np.diff(group[order], prepend=-1))]]
