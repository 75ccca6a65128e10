"""Find the times in a trip that cannot be, and mend them or leave them out.

The calls are whole trips in order. Each has its `trip` number, its `top_speed` in m/s, and the
`longest_halt_s` that its vehicle may stand. A blank time is NaN.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from ldfbrd.errors import counted
from ldfbrd.gtfs.feed import Feed, rows_named
from ldfbrd.gtfs.positions import ROUNDING_S, metres_along, on_the_globe
from ldfbrd.support.arrays import Floats, Indices, Marks

HALF_A_DAY_S = 43_200
# A step between two times is half a day out only if what is left of it is under this.
LONGEST_STEP_S = 3 * 3600
# In m/s. Nothing in service is slower than a walk, and the second is a bus's usual speed in a town.
LEAST_SPEED, USUAL_SPEED = 0.8, 6.0
# Over a whole trip of more than this length, nothing averages over this share of its top speed.
SHORT_TRIP_M, MEAN_SPEED_SHARE = 2000, 0.8


class TimedCalls(NamedTuple):
    """The calls that have times, as arrays. `place` is where each stands among all the calls."""

    place: Indices
    trip: Indices
    arrival: Floats
    departure: Floats
    along_m: Floats
    top_speed: Floats
    longest_halt_s: Floats

    @staticmethod
    def of(calls: Any) -> "TimedCalls":
        calls = calls.assign(place=np.arange(len(calls)), along_m=metres_along(calls))
        has_time = calls["arrival"].notna().to_numpy()
        return TimedCalls(*(calls[key].to_numpy()[has_time] for key in TimedCalls._fields))

    def can_run(self, start: Any, end: Any, metres: Floats | None = None) -> Marks:
        """Tell whether a vehicle can leave the calls `start` and reach `end` at their times."""
        seconds, along = (
            self.arrival[end] - self.departure[start],
            self.along_m[end] - self.along_m[start],
        )
        return np.asarray(
            (seconds >= -ROUNDING_S)
            & ((along if metres is None else metres) / self.top_speed[end] <= seconds + ROUNDING_S)
            & (seconds <= self.longest_halt_s[end] + along / LEAST_SPEED)
        )

    def impossible_trips(self) -> Indices:
        earlier = np.flatnonzero(np.diff(self.trip) == 0)
        by_leg = self.trip[earlier[~self.can_run(earlier, earlier + 1)]]
        first, last = (
            np.flatnonzero(np.diff(self.trip, prepend=-1)),
            np.flatnonzero(np.diff(self.trip, append=-1)),
        )
        metres, seconds = (
            self.along_m[last] - self.along_m[first],
            self.arrival[last] - self.departure[first],
        )
        too_fast = (metres / (MEAN_SPEED_SHARE * self.top_speed[first]) > seconds) & (
            metres > SHORT_TRIP_M
        )
        return np.union1d(by_leg, self.trip[first[too_fast]])


def mend_half_days(feed: Feed, calls: Any) -> None:
    """Correct in place the times that are 12 or 24 hours out from the rest of their trip."""
    timed = TimedCalls.of(calls)
    times = np.column_stack([timed.arrival, timed.departure]).ravel()
    trip, along_m, longest_s = (
        own.repeat(2) for own in (timed.trip, timed.along_m, timed.longest_halt_s)
    )
    steps = np.diff(times)
    jumps, rest = np.divmod(steps + ROUNDING_S, HALF_A_DAY_S)
    too_slow = steps > longest_s[1:] + np.diff(along_m) / LEAST_SPEED
    is_out = ((rest < LONGEST_STEP_S) & ((jumps < 0) | too_slow)) | (jumps == -2)
    jumps *= is_out & (np.diff(trip) == 0)
    wrong = []
    for number in np.unique(trip[1:][jumps != 0]):
        first, end = trip.searchsorted([number, number + 1])
        halves = np.append(0, jumps[first : end - 1].cumsum())
        at = first + np.flatnonzero(halves)[0]
        # A clock that starts again at midnight or at one o'clock leaves the first time right.
        restarts = (np.diff(halves) != 0).sum() == 1 and halves[-1] in (-1, -2)
        restarts = restarts and times[at] < (HALF_A_DAY_S if halves[-1] == -2 else 7200)
        restarts = restarts and times[at - 1] < 25 * 3600
        if not restarts:
            halves -= max(dict.fromkeys(halves), key=halves.tolist().count)
        times[first:end] -= HALF_A_DAY_S * halves
        if not (restarts and halves[-1] == -2):
            wrong.append(timed.place[(first + np.flatnonzero(halves)[0]) // 2])
    calls.loc[calls.index[timed.place], ["arrival", "departure"]] = times.reshape(-1, 2)
    if wrong:
        feed.warn(
            f"stop_times.txt has times that are 12 or 24 hours out in {_trips(calls.iloc[wrong])}. "
            "They are moved to fit the rest of each trip."
        )


def without_impossible_times(feed: Feed, calls: Any) -> Any:
    """Return the calls with no time that runs backwards, too fast or too slowly.

    The fewest calls that explain a trip's fault take their times from the rest of it. Where that
    does not help they are left out, and so is a trip with under half of its calls left.
    """
    retimed, lost_calls, lost_trips = _mend_halts(calls), [], []
    timed = TimedCalls.of(calls)
    impossible = timed.impossible_trips()
    usual = _usual_times(calls, timed, impossible) if len(impossible) else {}
    for number in impossible:
        own = calls.iloc[slice(*calls["trip"].searchsorted([number, number + 1]))]
        odd, mended = _retimed(own, usual.get(tuple(own["stop_id"][own["arrival"].notna()])))
        if mended is not None and _is_possible(mended):
            calls.loc[odd, ["arrival", "departure"]] = mended.loc[odd, ["arrival", "departure"]]
            retimed += list(odd)
        elif 2 * len(odd) <= own["arrival"].count() and _is_possible(own.drop(odd)):
            lost_calls += list(odd)
        else:
            lost_trips.append(odd[0] if len(odd) else own.index[0])
    fault = "times that run backwards, or are too fast or too slow for the distance"
    if retimed:
        feed.warn(
            f"stop_times.txt has {fault}, in {_trips(calls.loc[retimed])}. Those calls take their "
            "times from the rest of the trip."
        )
    for rows, noun in ((lost_calls, "call"), (lost_trips, "trip")):
        if rows:
            feed.leave_out(
                f"{counted(len(rows), noun)} with impossible times",
                f". stop_times.txt has {fault}, in {_trips(calls.loc[rows])}. Check the times, and "
                "the positions of the stops.",
            )
    if lost_calls or lost_trips:
        return calls[~calls["trip"].isin(calls.loc[lost_trips, "trip"])].drop(lost_calls).copy()
    return calls


def _trips(calls: Any) -> str:
    return f"{counted(calls['trip_id'].nunique(), 'trip')}: {rows_named(calls['trip_id'])}"


def _is_possible(trip: Any) -> bool:
    return trip["arrival"].count() > 1 and not len(TimedCalls.of(trip).impossible_trips())


def _mend_halts(calls: Any) -> list[int]:
    """Where a call's two times disagree, keep the one that fits its neighbours, in place.

    Return the rows, but for a trip's first arrival and last departure, which no rider uses.
    """
    halt_s = calls["departure"] - calls["arrival"]
    if not (is_odd := (halt_s < -ROUNDING_S) | (halt_s > calls["longest_halt_s"])).any():
        return []
    timed = calls.dropna(subset="arrival").groupby("trip")
    odd = calls[is_odd].assign(before=timed["departure"].shift(), after=timed["arrival"].shift(-1))
    fits = odd["departure"].between(odd["before"], odd["after"]) | odd["before"].isna()
    for key in ("arrival", "departure"):
        calls.loc[odd.index, key] = odd["departure"].where(fits, odd["arrival"])
    return list(odd.dropna(subset=["before", "after"]).index)


def _usual_times(
    calls: Any, timed: TimedCalls, impossible: Indices
) -> dict[tuple[str, ...], Floats]:
    """Return, by their timed stops, the median seconds that the sound trips take to each."""
    stops, found = calls["stop_id"].to_numpy()[timed.place], defaultdict(list)
    sound = np.flatnonzero(~np.isin(timed.trip, impossible))
    for own in np.split(sound, np.flatnonzero(np.diff(timed.trip[sound])) + 1):
        found[tuple(stops[own])].append(timed.departure[own] - timed.departure[own[:1]])
    return {key: np.median(own, axis=0) for key, own in found.items()}


def _retimed(trip: Any, usual_s: Floats | None) -> tuple[Any, Any]:
    """Return the rows of a trip's odd calls, and the trip with new times for them if it can be.

    `usual_s` are the times of other trips with the same stops, from their start.
    """
    timed = TimedCalls.of(trip)
    guide_s = timed.along_m / USUAL_SPEED if usual_s is None else usual_s
    kept = _longest_possible(timed, on_the_globe(trip[["lon", "lat"]])[timed.place], guide_s)
    odd = np.setdiff1d(np.arange(len(timed.place)), kept)
    rows = trip.index[timed.place[odd]]
    has_ends = kept[0] == 0 and kept[-1] == len(timed.place) - 1
    if len(odd) > len(kept) or len(kept) < 2 or (usual_s is None and not has_ends):
        return rows, None
    late_s = np.interp(guide_s[odd], guide_s[kept], timed.departure[kept] - guide_s[kept])
    trip = trip.copy()
    trip.loc[rows, "arrival"] = trip.loc[rows, "departure"] = np.round(guide_s[odd] + late_s)
    return rows, trip


def _longest_possible(timed: TimedCalls, xyz: Floats, guide_s: Floats) -> Indices:
    """Return the most calls of one trip that a vehicle could keep to, by dynamic programming.

    Of several such sets, it is the one whose running times are nearest to those of `guide_s`.
    """
    count = len(guide_s)
    scores, previous, late_s = np.ones(count), np.full(count, -1), timed.departure - guide_s
    for end in range(1, count):
        metres = np.nan_to_num(np.linalg.norm(xyz[:end] - xyz[end], axis=1))
        options = scores[:end] + 1 - 1e-8 * abs(late_s[:end] - late_s[end])
        options[~timed.can_run(np.arange(end), end, metres)] = 0
        if options.max() > 1:
            scores[end], previous[end] = options.max(), options.argmax()
    kept = [int(scores.argmax())]
    while previous[kept[-1]] >= 0:
        kept.append(int(previous[kept[-1]]))
    return np.array(kept[::-1])
