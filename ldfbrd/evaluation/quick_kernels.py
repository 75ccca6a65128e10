"""The compiled parts of the quick judge: who a change of lines touches, and what they then take.

With no change of bus, a journey's weighted minutes are the sum of two parts. The walks and the ride
depend on the home and the line, and the time to spare on the line and the arrival time. A `row` is
one line with one stop to get off at, and has a vector for each part. A `slot` is one line.
"""

import math
from typing import Any, NamedTuple

from ldfbrd.compiled.decorators import helper, kernel, unsigned
from ldfbrd.support.arrays import Floats, Indices, Marks

Singles = Any  # an array of float32, which halves the work of the vector loops


class Groups(NamedTuple):
    """What is fixed of the groups of homes. Arrival times come in sets, as stations' trains do."""

    riders: Floats
    price: Floats  # of leaving a rider out
    without_lines: Singles  # by group and time: the weighted minutes
    worst_without: Singles  # by group and set: the highest of those
    first_time: Indices  # of each set, and then the end of the last
    per_minute: float  # the price of a weighted minute
    group_of: Indices  # by home
    home_riders: Floats
    is_required: Marks  # by home


class Rows(NamedTuple):
    travel: Singles  # by row and group: the weighted walks and ride
    spare: Singles  # by row and time: the weighted time to spare
    most_spare: Singles
    time_set: Any  # these two are int32
    slot: Any


class Choices(NamedTuple):
    """What each group takes, and the totals of that."""

    gain: Floats  # by group: what its riders cost less than if all were left out
    worst: Singles  # by group and set: the dearest of its journeys
    shares: Singles  # by group and slot
    loads: Floats  # by slot
    gains: Floats  # by slot


class Cover(NamedTuple):
    lines: Indices  # by home: how many cover it
    riders: Floats  # by group: those who are covered
    is_touched: Marks  # by group


@kernel
def cover(groups: Groups, state: Cover, homes: Indices, step: int) -> int:
    """Count one line more (1) or fewer (-1) for some homes. Return the change in unmet ones."""
    unmet = 0
    for home in homes:
        state.lines[home] += step
        if state.lines[home] == (step > 0):
            state.riders[groups.group_of[home]] += step * groups.home_riders[home]
            state.is_touched[groups.group_of[home]] = True
            unmet -= step * groups.is_required[home]
    return unmet


@kernel
def fill_row(
    groups: Groups, rows: Rows, row: int, due: Floats, arrival: float, headway: float, weight: float
) -> None:
    """Work out a row's time to spare, for buses that reach the station at `arrival` minutes."""
    most, time_set = 0.0, rows.time_set[row]
    for time in range(groups.first_time[time_set], groups.first_time[time_set + 1]):
        rows.spare[row, time] = weight * ((due[time] - arrival + 1e-6) % headway)
        most = max(most, rows.spare[row, time])
    rows.most_spare[row] = most


@kernel
def choose_again(
    groups: Groups,
    rows: Rows,
    running: Indices,
    changed: Indices,
    state: Cover,
    now: Choices,
    trial: Choices,
    best: Singles,
    taken: Any,
) -> float:
    """Fill in `trial` for the groups that the `changed` rows touch, and return the added gain.

    `running` are the rows after the change. `best` and `taken` are work arrays by time.
    """
    for row in changed:
        travel, time_set = rows.travel[row], rows.time_set[row]
        for group in range(len(travel)):
            if travel[unsigned(group)] <= now.worst[unsigned(group), unsigned(time_set)]:
                state.is_touched[unsigned(group)] = True
    for slot in range(len(now.loads)):
        trial.loads[slot], trial.gains[slot] = now.loads[slot], now.gains[slot]
    added = 0.0
    for group in range(len(now.gain)):
        if not state.is_touched[group]:
            continue
        least, first, end = math.inf, 0, 0
        for time_set in range(len(groups.first_time) - 1):
            mean = _best_rows(groups, rows, running, group, time_set, trial, best, taken)
            if mean < least:
                least, first, end = (
                    mean,
                    groups.first_time[time_set],
                    groups.first_time[time_set + 1],
                )
        old, new, share = now.shares[group], trial.shares[group], 1 / (end - first)
        for slot in range(len(new)):
            new[unsigned(slot)] = 0
        for time in range(first, end):
            if taken[unsigned(time)] >= 0:
                new[unsigned(taken[unsigned(time)])] += share
        gain = state.riders[group] * max(0.0, groups.price[group] - groups.per_minute * least)
        riders, before = groups.riders[group], now.gain[group]
        for number in range(len(new)):
            slot = unsigned(number)
            trial.loads[slot] += riders * (new[slot] - old[slot])
            trial.gains[slot] += gain * new[slot] - before * old[slot]
        trial.gain[group], added = gain, added + gain - before
    return added


@helper
def _best_rows(
    groups: Groups,
    rows: Rows,
    running: Indices,
    group: int,
    time_set: int,
    trial: Choices,
    best: Singles,
    taken: Any,
) -> float:
    """Find a group's best slot for each time of a set, or -1, and return the mean cost."""
    first, end = groups.first_time[time_set], groups.first_time[time_set + 1]
    bound, without = groups.worst_without[group, time_set], groups.without_lines[group]
    for row in running:
        if rows.time_set[row] == time_set:
            bound = min(bound, rows.travel[row, group] + rows.most_spare[row])
    for time in range(first, end):
        best[unsigned(time)], taken[unsigned(time)] = without[unsigned(time)], -1
    for row in running:
        travel, spare, slot = rows.travel[row, group], rows.spare[row], rows.slot[row]
        if rows.time_set[row] == time_set and travel <= bound:
            for number in range(first, end):
                time = unsigned(number)
                cost = travel + spare[time]
                taken[time] = slot if cost < best[time] else taken[time]
                best[time] = min(cost, best[time])
    total = worst = 0.0
    for time in range(first, end):
        total, worst = total + best[unsigned(time)], max(worst, best[unsigned(time)])
    trial.worst[group, time_set] = worst
    return float(total / (end - first))


@kernel
def keep_trial(state: Cover, now: Choices, trial: Choices) -> None:
    for slot in range(len(now.loads)):
        now.loads[slot], now.gains[slot] = trial.loads[slot], trial.gains[slot]
    for group in range(len(now.gain)):
        if state.is_touched[group]:
            now.gain[group] = trial.gain[group]
            for time_set in range(now.worst.shape[1]):
                now.worst[group, time_set] = trial.worst[group, time_set]
            for slot in range(len(now.loads)):
                now.shares[group, slot] = trial.shares[group, slot]
