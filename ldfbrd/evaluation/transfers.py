"""Staying on board, and a feed's rules for changing, in the form that `itineraries` scans.

The scan knows neither. Trips that one vehicle runs in turn are laid end to end, as one trip. And
where a rule is about some of a stop's trips, those get a *queue* of their own to be boarded from,
or a list of their own of the changes that can be made from them.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ldfbrd.evaluation.itineraries import CHANGE, CHANGE_MINUTES
from ldfbrd.network.bus_network import BusStop, Line, Transfer
from ldfbrd.support.arrays import Indices, Records
from ldfbrd.walking.footpaths import WALK_M_PER_MINUTE


class Run(NamedTuple):
    """One trip among the calls, which has those from `first` up to `end`."""

    line: Line
    trip: str
    first: int
    end: int


def through_calls(calls: Records, runs: Sequence[Run]) -> tuple[Indices, Indices]:
    """Return the calls in an order that has linked trips end to end, and where each such row ends.

    Where vehicles part or join, a trip is in several rows. A link to a withdrawn line is none.
    """
    starts = defaultdict[tuple[str, str], list[tuple[float, int]]](list)
    leaves = calls["departure"][[run.first for run in runs]].tolist()
    for number in np.argsort(leaves, kind="stable").tolist():
        starts[runs[number].line.id, runs[number].trip].append((leaves[number], number))
    targets = defaultdict[tuple[str, str], list[tuple[str, str]]](list)
    for line in {run.line.id: run.line for run in runs if run.line.links}.values():
        for link in line.links:
            targets[line.id, link.trip].append((link.next_line, link.next_trip))
    after = [list[int]() for _ in runs]
    for number, run in enumerate(runs):
        for target in targets.get((run.line.id, run.trip), ()):
            # Trips that take no time could otherwise be linked in a ring.
            ready = max((calls["arrival"].item(run.end - 1), 0), (leaves[number], number + 1))
            after[number] += [
                own for _, own in starts[target][bisect_left(starts[target], ready) :][:1]
            ]
    # Whatever can be reached from a trip's only successor is in the rows that begin before it.
    reached = {own[0] for own in after if len(own) == 1}
    rows = [row for n in range(len(runs)) if n not in reached for row in _rows_from(n, after)]
    order = [np.arange(runs[n].first, runs[n].end) for row in rows for n in row]
    sizes = [sum(runs[n].end - runs[n].first for n in row) for row in rows]
    return np.concatenate(order), np.cumsum(sizes) - 1


def _rows_from(first: int, after: Sequence[Sequence[int]]) -> Iterator[list[int]]:
    """Yield rows of runs that begin with `first`, and between them have all that it leads to."""
    seen, waiting = {first}, [[first]]
    while waiting:
        row = waiting.pop()
        onward = [number for number in dict.fromkeys(after[row[-1]]) if number not in seen]
        seen.update(onward)
        waiting += [[*row, number] for number in onward]
        if not onward:
            yield row


class Queue(NamedTuple):
    """The departures from a stop that the rules treat alike. An empty id is of all the others."""

    stop: int
    line: str = ""
    trip: str = ""


def with_rules(
    calls: Records, runs: Sequence[Run], stops: Sequence[BusStop], usual: Sequence[Records]
) -> tuple[list[Records], int]:
    """Return the lists of changes by the lines' rules, and the number of queues.

    `usual` has each stop's list of `CHANGE` with no rules, and those stay the first lists. The
    calls' `queue` and `changes` are set in place.
    """
    runs = [run for run in runs if run.trip]  # a feed's, as a plan's ids may be the same as those
    lines, place = (
        {run.line.id: run.line for run in runs}.values(),
        {s: n for n, s in enumerate(stops)},
    )
    patterns = (pattern for line in lines for pattern in line.patterns)
    number = {call.stop.id: place[call.stop] for pattern in patterns for call in pattern.calls}
    rules = defaultdict[tuple[str, int], list[Transfer]](list)
    queues = {Queue(n): n for n in range(len(stops))}
    for line in lines:
        for rule in line.transfers:
            if rule.from_stop in number and rule.to_stop in number:
                rules[line.id, number[rule.from_stop]].append(rule)
                queues.setdefault(
                    Queue(number[rule.to_stop], rule.to_line, rule.to_trip), len(queues)
                )
    queues_at = defaultdict[int, list[Queue]](list)
    for queue in queues:
        queues_at[queue.stop].append(queue)

    def changes(stop: int, own: Sequence[Transfer]) -> Records:
        by_stop = defaultdict[int, list[Transfer]](list)
        for rule in own:
            by_stop[number[rule.to_stop]].append(rule)
        walks = dict(zip(usual[stop]["stop"].tolist(), usual[stop]["walk"].tolist(), strict=True))
        found = []
        for other in walks.keys() | by_stop.keys():
            for queue in queues_at[other]:
                least_s = _least_s(by_stop.get(other, ()), queue)
                if least_s is None and other in walks:
                    found.append(
                        (other, queues[queue], walks[other], walks[other] + CHANGE_MINUTES)
                    )
                elif least_s is not None and least_s < math.inf:
                    straight = math.dist(stops[stop].xy, stops[other].xy) / WALK_M_PER_MINUTE
                    walk = min(walks.get(other, straight), least_s / 60)
                    found.append((other, queues[queue], walk, least_s / 60))
        return np.array(found, CHANGE)

    is_split = np.bincount([queue.stop for queue in queues]) > 1
    lists = [changes(n, ()) if is_split[own["stop"]].any() else own for n, own in enumerate(usual)]
    known: dict[tuple[Transfer, ...], int] = {}
    for run in runs:
        for call, stop in enumerate(calls["stop"][run.first : run.end].tolist(), run.first):
            if is_split[stop]:
                of_its_line = queues.get(Queue(stop, run.line.id), stop)
                calls["queue"][call] = queues.get(Queue(stop, run.line.id, run.trip), of_its_line)
            fitting = tuple(
                r for r in rules.get((run.line.id, stop), ()) if r.from_trip in ("", run.trip)
            )
            if fitting:
                if fitting not in known:
                    known[fitting] = len(lists)
                    lists.append(changes(stop, fitting))
                calls["changes"][call] = known[fitting]
    return lists, len(queues)


def _least_s(rules: Sequence[Transfer], queue: Queue) -> float | None:
    fitting = (r for r in rules if r.to_line in ("", queue.line) and r.to_trip in ("", queue.trip))
    return next((rule.least_s for rule in fitting), None)
