"""Runs, and the vehicles that make them. A run is one trip on one day, at one of its times."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from ldfbrd.gtfs.positions import on_the_globe
from ldfbrd.network.costs import LONGEST_LAYOVER_S

# A bus may begin its next trip this far from where it ended the last.
SAME_TERMINUS_M = 500
# Two runs are one if they start and end together, and every call agrees within these.
SAME_CALL_M, SAME_CALL_S = 30, 30


def numbered_runs(calls: Any) -> Any:
    """Return the calls in order, each with the number of its `run`. Earlier runs come first."""
    calls["run"] = calls.groupby(["start", "feed", "trip"]).ngroup()
    calls = calls.sort_values(["run", "order"], kind="stable").drop_duplicates(["run", "order"])
    # Times never go back along a trip, whatever a feed's rounding makes of them.
    latest = np.maximum(calls["arrival"], calls["departure"])
    calls["departure"] = latest.groupby(calls["run"]).cummax()
    calls["arrival"] = np.fmax(calls["arrival"], calls.groupby("run")["departure"].shift())
    return calls[calls["run"].duplicated(keep=False)].reset_index(drop=True)


def runs_of(calls: Any) -> Any:
    """Return a row for each run. Its calls are those from the place `first` to `last`."""
    run = calls["run"].to_numpy()
    first, last = (np.flatnonzero(np.diff(run, **{end: -1})) for end in ("prepend", "append"))
    runs = calls.iloc[first].set_index("run")[["feed", "trip_id", "day", "departure"]]
    runs = runs.rename(columns={"departure": "start"})
    return runs.assign(end=calls["arrival"].to_numpy()[last], first=first, last=last)


def duplicates(runs: Any, calls: Any) -> dict[int, int]:
    """Return each run that is another over again, with that other one.

    Of the two, the one that says more is kept: it has a block, or a shape, or else comes first.
    """
    key = ["mode", "start", "end", "count"]
    runs = runs.assign(
        count=runs["last"] - runs["first"],
        bare=runs["block_id"] == "",
        plain=runs["shape_id"] == "",
    )
    alike = runs[runs.duplicated(key, keep=False)].sort_values(["bare", "plain", "feed", "row"])
    if alike.empty:
        return {}
    values = calls[["arrival", "departure", "boards", "alights"]].to_numpy(float)
    values = np.column_stack([on_the_globe(calls[["lon", "lat"]]), values])
    within = np.array([*[SAME_CALL_M] * 3, SAME_CALL_S, SAME_CALL_S, 0, 0])
    kept, found = defaultdict[tuple[Any, ...], list[Any]](list), {}
    for run, first, last, *group in alike[["first", "last", *key]].itertuples():
        own, others = values[first : last + 1], kept[tuple(group)]
        same = (other for other, theirs in others if (abs(own - theirs) <= within).all())
        if (original := next(same, None)) is None:
            others.append((run, own))
        else:
            found[run] = original
    return found


def with_ends(runs: Any, calls: Any) -> Any:
    """Add where each run begins and ends, as points `on_the_globe`."""
    lon_lat = calls[["lon", "lat"]].to_numpy()
    origin, goal = (on_the_globe(lon_lat[runs[key]]).tolist() for key in ("first", "last"))
    return runs.assign(origin=origin, goal=goal)


def next_runs(runs: Any) -> Iterator[tuple[Any, Any, bool]]:
    """Yield each run whose vehicle goes on to another, that other, and whether a block says so.

    A vehicle keeps to its block, or with none to its route, and the first to arrive leaves first.
    """
    # The runs of a trip that frequencies.txt repeats all have one block, which no one bus can run.
    # It says something only if it has other trips, for those buses to go on to.
    is_repeated = runs.groupby(["feed", "trip_id", "day"])["start"].transform("size") > 1
    has_others = runs.groupby(["feed", "block_id"])["trip_id"].transform("nunique") > 1
    has_block = (runs["block_id"] != "") & (~is_repeated | has_others)
    waiting = defaultdict[tuple[Any, ...], list[Any]](list)
    for run, in_block in zip(runs.itertuples(), has_block, strict=True):
        buses = waiting[run.feed, in_block, run.block_id if in_block else run.route_id]
        buses[:] = sorted(
            (b for b in buses if b.end >= run.start - LONGEST_LAYOVER_S), key=lambda b: b.end
        )
        for place, bus in enumerate(buses):
            if bus.end <= run.start and math.dist(bus.goal, run.origin) <= SAME_TERMINUS_M:
                yield buses.pop(place), run, in_block
                break
        buses.append(run)
