"""Group the trains that leave a station by direction, from the stops that they go on to.

A feed's direction_id is often missing or mixed, and an angle says nothing where a line curves.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

Onward = tuple[str, ...]
# One way round a ring is the long one if it takes this many times as long as the other, and the
# other has at least this share of its trains.
LONG_WAY, ENOUGH_TRAINS = 1.1, 0.25


def with_onward_stops(calls: Any, rows: Any) -> Any:
    """Return the `rows` of the calls, which are those at one station, with their `onward` stops.

    A train that is listed there twice in a row arrives at the first and leaves from the second.
    """
    here, trip = calls.index.isin(rows), calls["trip_id"].to_numpy()
    stations, boards, alights = (calls[key].to_numpy() for key in ("station", "boards", "alights"))
    onward, leaves, arrives = [], [], []
    for n in here.nonzero()[0].tolist():
        later, earlier = (
            _until_here(n, step, trip, here, useful)
            for step, useful in ((1, alights), (-1, boards))
        )
        onward.append(tuple(dict.fromkeys(stations[later])))
        leaves.append(bool(boards[n] and later) and not _again(n, 1, trip, here & boards))
        arrives.append(bool(alights[n] and earlier) and not _again(n, -1, trip, here & alights))
    return calls[here].assign(onward=onward, boards=leaves, alights=arrives)


def _until_here(n: int, step: int, trip: Any, here: Any, useful: Any) -> list[int]:
    """Return a trip's useful calls on one side of a call, until it is back at the station."""
    found, other = list[int](), n + step
    while 0 <= other < len(trip) and trip[other] == trip[n] and not (found and here[other]):
        if useful[other] and not here[other]:
            found.append(other)
        other += step
    return found


def _again(n: int, step: int, trip: Any, marks: Any) -> bool:
    return 0 <= n + step < len(trip) and trip[n + step] == trip[n] and bool(marks[n + step])


def on_the_way(calls: Any, rows: Any, is_goal: Any, step: int) -> Any:
    """Mark the calls of one station, its `rows`, whose trains go on to a goal by the short way.

    With a `step` of -1 they come from it. On a ring, trains reach the goal both ways round.
    """
    here, trip, goal = calls.index.isin(rows), calls["trip"].to_numpy(), is_goal.to_numpy()
    stations, times = calls["station"].to_numpy(), calls["departure"].to_numpy()
    # By the stations between here and the goal, and the train's others: its calls and seconds.
    ways = defaultdict[tuple[frozenset[str], frozenset[str]], dict[int, float]](dict)
    for n in here.nonzero()[0].tolist():
        ahead = _until_here(n, step, trip, here, np.broadcast_to(True, len(trip)))
        if goal[ahead].any():
            passed = ahead[: (last := goal[ahead].argmax())]
            whole = np.arange(*trip.searchsorted([trip[n], trip[n] + 1]))
            via, others = frozenset(stations[passed]), frozenset(stations[whole[~here[whole]]])
            ways[via, others - via][n] = abs(times[ahead[last]] - times[n])
    seconds = {way: np.median(list(own.values())) for way, own in ways.items()}
    marks = np.zeros(len(calls), np.bool_)
    for (via, others), own in ways.items():
        # Trains go the other way round if they call at this way's stations, but not on their way.
        opposite = [way for way in ways if via & way[1] and not via & way[0]]
        quicker = sum(
            len(ways[way]) for way in opposite if LONG_WAY * seconds[way] < seconds[via, others]
        )
        alike = sum(len(ways[way]) for way in ways if via & way[0])
        marks[list(own)] = not quicker or quicker < ENOUGH_TRAINS * alike
    return pd.Series(marks, calls.index)


def by_direction(leaving: Any) -> list[Any]:
    """Split a station's departures into directions.

    Stopping patterns are taken commonest first. Each joins the direction most like it, or starts
    one.
    """
    ways: list[list[Onward]] = []
    for pattern, _ in Counter(leaving["onward"]).most_common():
        scores = [max(_likeness(pattern, other) for other in way) for way in ways]
        if any(scores):
            ways[scores.index(max(scores))].append(pattern)
        else:
            ways.append([pattern])
    return [leaving[leaving["onward"].map(set(way).__contains__)] for way in ways]


def _likeness(one: Sequence[str], other: Sequence[str]) -> int:
    """Score two lists of onward stops, from 0 for different directions to 3 for one next stop.

    The order of shared stops counts, as the two ways round a ring have the same stops.
    """
    if one[0] == other[0]:
        return 3
    shared = [other.index(stop) for stop in one if stop in other]
    return min(len(shared), 2) if shared == sorted(shared) else 0
