"""The calls of a feed's trips, each with a time, and with what comes before and after it."""

import logging
from typing import Any

import numpy as np
import pandas as pd

from ldfbrd.errors import InputError, counted
from ldfbrd.gtfs.feed import BUSES, Feed, as_numbers, rows_named
from ldfbrd.gtfs.impossible_times import mend_half_days, without_impossible_times
from ldfbrd.gtfs.integrity import MOST_REPEATED_CALLS, check_rows
from ldfbrd.gtfs.modes import TOP_SPEEDS, TRAIN, USUAL_TOP_SPEED
from ldfbrd.gtfs.positions import mend_positions, metres_along
from ldfbrd.gtfs.routes import lacking, unknown_trips

log = logging.getLogger(__name__)

# A halt takes a bus as long as driving this far: about 40 seconds, at 30 km/h.
BUS_HALT_M = 350
# No vehicle stands for longer in the course of a trip. A night train or a ferry may for hours.
LONGEST_HALT_S, LONGEST_HALTS_S = 3600, {TRAIN: 6 * 3600, "ferry": 6 * 3600}
# Of pickup_type and drop_off_type. The other codes let anyone on or off, if only on request.
NOBODY, BOOKED = "1", "2"


def read_calls(feed: Feed, trips: Any, stops: Any) -> Any:
    """Return the calls of some rows of `read_trips`, in order, with their faults mended.

    The index is the row of stop_times.txt. Stops that are out of place are corrected in `stops`.
    """
    calls = _in_order(feed, feed.table("stop_times", trip_id=trips.index))
    # Only their times at the stations matter of the trains that buses meet, and not their speeds.
    speeds = [
        TOP_SPEEDS.get(mode, USUAL_TOP_SPEED) if feed.use is BUSES else np.inf
        for mode in trips["mode"]
    ]
    trips = trips[["route_id", "service_id", "direction_id"]].assign(
        top_speed=np.divide(speeds, 3.6),
        longest_halt_s=[LONGEST_HALTS_S.get(mode, LONGEST_HALT_S) for mode in trips["mode"]],
    )
    calls = calls.join(trips, on="trip_id").join(stops[["lon", "lat"]], on="stop_id")
    arrival, departure = (
        feed.seconds("stop_times", calls[f"{key}_time"]) for key in ("arrival", "departure")
    )
    calls["arrival"], calls["departure"] = arrival.fillna(departure), departure.fillna(arrival)
    mend_half_days(feed, calls)
    if feed.use is BUSES:
        mend_positions(feed, calls, stops)
    calls = without_impossible_times(feed, calls)
    _fill_blanks(calls, BUS_HALT_M if feed.use is BUSES else 0)
    trip = calls.groupby("trip")
    pickup, drop_off = (
        ~feed.codes("stop_times", calls[key], "", *"0123").isin([NOBODY, BOOKED])
        for key in ("pickup_type", "drop_off_type")
    )
    return calls.assign(
        start=trip["departure"].transform("first"),
        boards=(trip.cumcount(ascending=False) > 0) & pickup,
        alights=(trip.cumcount() > 0) & drop_off,
    )


def _in_order(feed: Feed, calls: Any) -> Any:
    """Sort calls by their `trip` number and their `order`. A row given twice counts once."""
    calls["order"] = feed.numbers("stop_times", calls["stop_sequence"])
    calls["trip"] = pd.factorize(calls["trip_id"], sort=True)[0]
    calls = calls.sort_values(["trip", "order"])
    if not (again := calls.duplicated(["trip", "order"])).any():
        return calls
    if len(lost := calls[again & ~calls.duplicated()]):
        feed.leave_out(
            f"{counted(len(lost), 'call')} with the stop_sequence of an earlier one",
            f", in the trips {rows_named(lost['trip_id'])} of stop_times.txt.",
        )
    return calls[~again].copy()


def _fill_blanks(calls: Any, halt_m: float) -> None:
    """Share the time between two timed calls by distance, to which each halt adds `halt_m`."""
    blank = calls["arrival"].isna()
    if not blank.any():
        return
    trip = calls["trip"]
    along = pd.Series(metres_along(calls) + (1 + halt_m) * np.arange(len(calls)), calls.index)
    # A feed's own distances have no known unit, so no halts can be added to them.
    if not halt_m:
        stated = as_numbers(calls["shape_dist_traveled"])
        rising = stated.notna() & ~(stated.groupby(trip).diff() <= 0)
        along = stated.where(rising.groupby(trip).transform("all"), along)
    known = calls[["arrival", "departure"]].assign(along=along.mask(blank)).groupby(trip)
    before, after = known.ffill(), known.bfill()
    share = (along - before["along"]) / (after["along"] - before["along"])
    between = before["departure"] + share * (after["arrival"] - before["departure"])
    for key in ("arrival", "departure"):
        calls[key] = calls[key].fillna(between.round())


def latest_call_s(feed: Feed) -> float:
    """Return a time that no call of the feed is after, from the start of its trip's own day."""
    own = feed.latest_s("stop_times", "arrival_time", "departure_time")
    return own + feed.latest_s("frequencies", "end_time")


def with_frequencies(feed: Feed, calls: Any) -> Any:
    """Repeat the calls of each trip that frequencies.txt runs many times, each with its `start`."""
    rows = feed.table("frequencies", trip_id=calls["trip_id"].unique())
    if unknown := unknown_trips(feed, feed.distinct("frequencies", "trip_id") - {*rows["trip_id"]}):
        log.warning(
            "%s: %s. Those rows are left out, so a trip that they should repeat runs once.",
            feed.path.name, lacking("trip", unknown, "frequencies"),
        )  # fmt: skip
    if rows.empty:
        return calls
    first, last = (feed.seconds("frequencies", rows[key]) for key in ("start_time", "end_time"))
    every = feed.numbers("frequencies", rows["headway_secs"])
    if len(bad := rows[~(every >= 10) | first.isna() | last.isna()]):
        raise InputError(
            f"{feed.path}: frequencies.txt, row {bad.index[0]}: it needs a start_time, an end_time "
            "and a headway_secs of 10 or more. Correct it, or get the feed again."
        )
    if rough := int(((rows["exact_times"] != "1") & (every > 600)).sum()):
        log.warning(
            "%s gives a frequency and no exact times in %s of frequencies.txt. Those %s are "
            "taken to leave at each start_time and evenly after it. Check that they do.",
            feed.path.name,
            counted(rough, "row"),
            feed.use.vehicles,
        )
    last += 86_400 * (last < first)
    if len(empty := rows[last <= first]):
        log.warning(
            "%s: left out %s of frequencies.txt whose end_time is not after the start_time, such "
            "as row %d. Correct the times if those %s run.",
            feed.path.name, counted(len(empty), "row"), empty.index[0], feed.use.vehicles,
        )  # fmt: skip
    counts = calls["trip_id"].value_counts()[rows["trip_id"]].to_numpy()
    repeats = np.ceil((last - first) / every).clip(lower=0)
    check_rows(repeats @ counts, f"{feed.path}: frequencies.txt", MOST_REPEATED_CALLS)
    runs = [
        (trip, start)
        for trip, *times in zip(rows["trip_id"], first, last, every, strict=True)
        for start in np.arange(*times)
    ]
    starts = pd.DataFrame(runs, columns=["trip_id", "run"]).astype({"run": float})
    repeated = calls.merge(starts, on="trip_id")
    for key in ("arrival", "departure"):
        repeated[key] += repeated["run"] - repeated["start"]
    once = calls[~calls["trip_id"].isin(rows["trip_id"])]
    return pd.concat(
        [once, repeated.assign(start=repeated["run"]).drop(columns="run")], ignore_index=True
    )
