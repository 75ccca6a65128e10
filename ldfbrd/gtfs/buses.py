"""From a GTFS feed to the buses that touch a catchment around the design hour."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from ldfbrd.config.service import Hours
from ldfbrd.config.today import Today
from ldfbrd.errors import InputError, counted
from ldfbrd.gis.coordinates import metres_between
from ldfbrd.gtfs.calendars import Calendar
from ldfbrd.gtfs.feed import BUSES, Feed, as_numbers
from ldfbrd.gtfs.routes import BUS, lacking, read_calls_at, read_routes, read_stops, read_trips
from ldfbrd.gtfs.stop_times import latest_call_s, read_calls, with_frequencies
from ldfbrd.network.bus_network import LONGEST_JOURNEY_S
from ldfbrd.network.costs import HOUR_S, LONGEST_LAYOVER_S
from ldfbrd.support.arrays import Floats

log = logging.getLogger(__name__)

DAY_S = 86_400
# A bus may begin its next trip this far from where it ended the last.
SAME_TERMINUS_M = 500
MOST_TRIPS, MOST_TRIPS_AN_HOUR = 100_000, 1000


class FeedBuses(NamedTuple):
    date: date
    # Whole runs, each in order. A run is one trip on one day, at one of its times.
    calls: Any
    runs: Any  # by `run`: route_id, direction_id, shape_id, block_id and layover_s
    routes: Any  # all that have a bus in the catchment, on any day
    shapes: dict[str, Floats]  # in longitude and latitude


def read_buses(today: Today, service: Hours | None, area: Any, hour_s: int) -> FeedBuses:
    """Read the trips that call in `area`, the catchment in longitude and latitude.

    `hour_s` is the start of the design hour. Times are seconds after midnight on the feed's own
    clock.
    """
    feed = Feed(today.file, BUSES)
    stops, routes = read_stops(feed), read_routes(feed)
    stops["inside"] = shapely.intersects_xy(area, stops["lon"], stops["lat"])
    trips = read_trips(feed, routes)
    touching = read_calls_at(feed, stops.index[stops["inside"]], stops, trips)
    trips = trips[(trips["kind"] == BUS) & trips.index.isin(touching["trip_id"])]
    if trips.empty:
        raise InputError(
            f"{feed.path} has no bus that calls in the catchment. Check that it is this city's "
            "feed of buses, or remove today from the config."
        )
    calendar = Calendar(feed, trips["service_id"].value_counts().to_dict())
    day = calendar.day_for(today.date, service)
    # Trips of earlier days may still be running, and the hour itself may lie past midnight.
    earlier = max(1, int(latest_call_s(feed) + LONGEST_JOURNEY_S - hour_s) // DAY_S)
    steps = range(-earlier, (hour_s + HOUR_S - 1) // DAY_S + 1)
    shifts_s = {day.toordinal() + step: step * DAY_S for step in steps}
    running = {name for other in shifts_s for name in calendar.running(other)}
    wanted = trips.index[trips["service_id"].isin(running)]
    calls = _usable(feed, with_frequencies(feed, read_calls(feed, wanted, stops)))
    calls = calls.join(trips[["service_id", "route_id"]], on="trip_id")
    calls = calendar.calls_on(calls, shifts_s)
    _check_runs(feed, calls.drop_duplicates(["trip_id", "start"]))
    calls = _as_runs(calls)
    calls = calls.join(stops[["inside", "stop_name"]], on="stop_id")
    _require_buses(feed, calls[calls["inside"]], day, hour_s)

    runs = calls.groupby("run").agg(
        trip_id=("trip_id", "first"), start=("departure", "first"), end=("arrival", "last"),
        from_lon=("lon", "first"), from_lat=("lat", "first"),
        to_lon=("lon", "last"), to_lat=("lat", "last"),
    )  # fmt: skip
    runs = runs.join(trips[["route_id", "direction_id", "shape_id", "block_id"]], on="trip_id")
    runs["layover_s"] = pd.Series(dict(_layovers(runs)), dtype=float)
    runs = runs[(runs["start"] < hour_s + HOUR_S) & (runs["end"] > hour_s - LONGEST_JOURNEY_S)]
    drawn = runs["shape_id"][runs["end"] + runs["layover_s"].fillna(0) > hour_s]
    return FeedBuses(
        day,
        calls[calls["run"].isin(runs.index)],
        runs,
        routes.reindex(trips["route_id"].unique(), fill_value=""),
        _shapes(feed, set(drawn) - {""}),
    )


def _usable(feed: Feed, calls: Any) -> Any:
    """Leave out the calls that have no time, or whose stop has no position."""
    faults = {"no time, and none on both sides": ["arrival"], "no position": ["lon", "lat"]}
    for fault, columns in faults.items():
        if len(lost := calls[calls[columns].isna().any(axis=1)]):
            log.warning(
                "%s: left out %s with %s, such as that of the trip %s at the stop %s.",
                feed.path.name, counted(len(lost), "call"), fault,
                *lost.iloc[0][["trip_id", "stop_id"]],
            )  # fmt: skip
            calls = calls.drop(lost.index)
    return calls


def _as_runs(calls: Any) -> Any:
    """Number the runs, and leave out those that ended long before the day."""
    calls["run"] = calls.groupby(["start", "trip_id"]).ngroup()
    calls = calls.sort_values(["run", "order"], kind="stable").drop_duplicates(["run", "order"])
    run = calls.groupby("run")
    # Times never go back along a trip, whatever a feed's rounding makes of them.
    calls["departure"] = (
        np.maximum(calls["arrival"], calls["departure"]).groupby(calls["run"]).cummax()
    )
    calls["arrival"] = np.fmax(calls["arrival"], calls.groupby("run")["departure"].shift())
    return calls[
        (run["order"].transform("size") > 1)
        & (run["arrival"].transform("last") > -LONGEST_JOURNEY_S)
    ]


def _require_buses(feed: Feed, inside: Any, day: date, hour_s: int) -> None:
    times_s = np.sort(inside["departure"].to_numpy())
    if ((times_s >= hour_s) & (times_s < hour_s + HOUR_S)).any():
        return
    times_s = times_s[times_s >= 0]
    spells = np.split(times_s, np.flatnonzero(np.diff(times_s) > HOUR_S) + 1)
    hours = " and ".join(
        f"from {_clock(own[0])} to {_clock(own[-1])}" for own in spells if len(own)
    )
    busiest = np.bincount((times_s // HOUR_S).astype(np.int64), minlength=1).argmax()
    raise InputError(
        f"{feed.path} has no bus in the catchment from {_clock(hour_s)} to "
        f"{_clock(hour_s + HOUR_S)} on {day}. "
        + (
            f"That day it has buses {hours}. Set lines.design_hour to one of those hours, "
            f'such as "{busiest:02}:00".'
            if hours
            else "None of that day's trips has times there. Give another today.date."
        )
    )


def _check_runs(feed: Feed, runs: Any) -> None:
    hourly = runs.groupby(["route_id", runs["start"] // HOUR_S]).size()
    route = hourly.idxmax()[0] if len(hourly) else ""
    for count, most, what in (
        (len(runs), MOST_TRIPS, "through the catchment on the days that are read"),
        (hourly.max(), MOST_TRIPS_AN_HOUR, f"of the route {route} in one hour"),
    ):
        if count > most:
            raise InputError(
                f"{feed.path} has {count:,} trips {what}, and the limit is {most:,}. Check "
                "frequencies.txt, or keep only the routes that you need."
            )


def _clock(seconds: float) -> str:
    return f"{int(seconds) // 3600:02}:{int(seconds) // 60 % 60:02}"


def _layovers(runs: Any) -> Iterator[tuple[int, float]]:
    """Yield each run whose bus goes on to another, and how long it stands in between.

    A bus keeps to its block, or with none to its route, and the first to arrive leaves first.
    """
    # The runs of a trip that frequencies.txt repeats all have one block, which no one bus can run.
    has_block = (runs["block_id"] != "") & ~runs.duplicated(["trip_id"], keep=False).groupby(
        runs["trip_id"]
    ).transform(lambda own: own.sum() > 2)
    waiting = defaultdict[tuple[bool, str], list[Any]](list)
    for run, in_block in zip(runs.itertuples(), has_block, strict=True):
        buses = waiting[in_block, run.block_id if in_block else run.route_id]
        buses[:] = sorted(
            (b for b in buses if b.end >= run.start - LONGEST_LAYOVER_S), key=lambda b: b.end
        )
        if free := [bus for bus in buses if bus.end <= run.start]:
            metres = metres_between(
                [(b.to_lon, b.to_lat) for b in free], (run.from_lon, run.from_lat)
            )
            for bus in [b for b, m in zip(free, metres, strict=True) if m <= SAME_TERMINUS_M][:1]:
                buses.remove(bus)
                yield bus.Index, run.start - bus.end
        buses.append(run)


def _shapes(feed: Feed, wanted: set[str]) -> dict[str, Floats]:
    if not wanted:
        return {}
    points = feed.table("shapes", shape_id=wanted)
    if unknown := wanted - set(points["shape_id"]):
        log.warning(
            "%s: %s. Those trips are drawn along the streets.",
            feed.path.name, lacking("shape", unknown, "trips"),
        )  # fmt: skip
    points["order"] = feed.numbers("shapes", points["shape_pt_sequence"])
    for axis, most in (("lon", 180), ("lat", 90)):
        texts = points[f"shape_pt_{axis}"]
        degrees = as_numbers(texts)
        points[axis] = feed.checked(
            "shapes", texts, degrees.where(degrees.abs() <= most), "in degrees"
        )
    shapes = points.sort_values("order", kind="stable").groupby("shape_id")
    return {str(name): own[["lon", "lat"]].to_numpy() for name, own in shapes if len(own) > 1}
