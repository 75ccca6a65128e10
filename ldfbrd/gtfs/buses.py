"""From one GTFS feed or several to all that runs in a catchment on one day."""

from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ldfbrd.config.service import Service
from ldfbrd.config.today import Today
from ldfbrd.errors import InputError, counted, some
from ldfbrd.gtfs.clashing_ids import numbered
from ldfbrd.gtfs.clocks import DAY_S, day_starts, known_time_zone, on_the_clock, time_zone
from ldfbrd.gtfs.feed import BUSES, FLEX, Feed
from ldfbrd.gtfs.integrity import MOST_REPEATED_CALLS, check_rows
from ldfbrd.gtfs.local_trips import LocalTrips
from ldfbrd.gtfs.ordinary_day import choose_days
from ldfbrd.gtfs.routes import open_feed
from ldfbrd.gtfs.runs import duplicates, next_runs, numbered_runs, runs_of, with_ends
from ldfbrd.gtfs.shapes import read_shapes
from ldfbrd.gtfs.stop_times import latest_call_s
from ldfbrd.gtfs.transfers import read_transfers
from ldfbrd.network.bus_network import LONGEST_JOURNEY_S, Link, Transfer
from ldfbrd.network.costs import HOUR_S
from ldfbrd.support.arrays import Floats

MOST_TRIPS, MOST_TRIPS_AN_HOUR = 100_000, 1000
TRIP_COLUMNS = ["route_id", "direction_id", "shape_id", "block_id", "mode", "row"]


class FeedBuses(NamedTuple):
    """What the feeds run. Ids of stops, routes and blocks that clash between feeds are changed."""

    date: date
    day_reason: str
    calls: Any  # of whole runs, each in order
    runs: Any  # by `run`: its `feed` by number, its trip's columns and its layover_s
    stops: Any
    routes: Any  # all that call in the catchment on any day, those that are left out too
    shapes: dict[tuple[int, str], list[Floats]]  # by feed and id, in longitude and latitude
    links: dict[str, list[Link]]  # by route, as are the transfers
    transfers: dict[str, list[Transfer]]
    left_out: list[str]
    # The `calls` and `runs` above are those around the design hour. These are the whole day's.
    day_calls: Any
    day_runs: Any

    def whole_day(self) -> "FeedBuses":
        return self._replace(calls=self.day_calls, runs=self.day_runs)


def read_buses(
    today: Today, service: Service | None, area: Any, hour_s: int, stations: ArrayLike = ()
) -> FeedBuses:
    """Read the trips that call in `area`. It and the `stations` are in longitude and latitude.

    `hour_s` is the start of the design hour. Times are seconds after midnight, by the clocks of
    that hour.
    """
    lon_lat = np.reshape(np.asarray(stations, float), (-1, 2))
    every = [LocalTrips(open_feed(path, BUSES), area, lon_lat) for path in today.files]
    parts = _with_trips(every)
    feeds = [part.feed for part in parts]
    chosen = choose_days([part.calendar for part in parts], today.date, service, area.centroid.y)
    calls = _calls_around(parts, chosen.by_feed, service, hour_s)
    stops, routes, trips = _with_distinct_ids(
        parts, calls, [every.index(part) + 1 for part in parts]
    )
    calls = numbered_runs(pd.concat(calls, ignore_index=True))
    runs = runs_of(calls).join(trips, on=["feed", "trip_id"])
    names = some([str(feed.path) for feed in feeds])
    _check_runs(names, runs)
    runs = _without_duplicates(runs[runs["end"] > -LONGEST_JOURNEY_S], calls, feeds, chosen.by_feed)
    _require_buses(
        names, calls[calls["inside"] & calls["run"].isin(runs.index)], chosen.day, hour_s
    )

    pairs = list(next_runs(with_ends(runs, calls)))
    layovers = {one.Index: then.start - one.end for one, then, _ in pairs}
    runs = runs.assign(layover_s=pd.Series(layovers, dtype=float))
    near = runs[(runs["start"] < hour_s + HOUR_S) & (runs["end"] > hour_s - LONGEST_JOURNEY_S)]
    day = runs[runs["day"] == runs["feed"].map(lambda number: chosen.by_feed[number].toordinal())]
    runs = runs.loc[near.index.union(day.index)]
    near_calls, day_calls, calls = (calls[calls["run"].isin(r.index)] for r in (near, day, runs))
    found = FeedBuses(
        chosen.day, chosen.reason, near_calls, near, stops, routes, {}, {}, {}, [], day_calls, day
    )
    for number, feed in enumerate(feeds):
        own_runs, own_calls, own_stops = (
            one[one["feed"] == number] for one in (runs, calls, stops)
        )
        shapes = read_shapes(feed, set(own_runs["shape_id"]) - {""})
        found.shapes.update({(number, name): own for name, own in shapes.items()})
        blocks = [(one, then) for one, then, in_block in pairs if in_block and one.feed == number]
        links, transfers = read_transfers(feed, own_runs, own_calls, own_stops, blocks)
        found.links.update(links)
        found.transfers.update(transfers)
    found.left_out.extend(dict.fromkeys(what for part in every for what in part.feed.left_out))
    return found


def _with_trips(parts: Sequence[LocalTrips]) -> list[LocalTrips]:
    """Return the feeds that have something to ride in the catchment. One at least must."""
    empty = [part.feed for part in parts if part.trips.empty]
    if len(empty) < len(parts):
        for feed in empty:
            feed.leave_out(
                f"all of {feed.path.name}",
                ", which has no other trip in the catchment."
                if feed.left_out
                else ", which has no trip in the catchment.",
            )
        return [part for part in parts if not part.trips.empty]
    only = [what for feed in empty for what in feed.left_out]
    raise InputError(
        f"{some([str(feed.path) for feed in empty])} has no bus that calls in the catchment. "
        + (f"It has only {'; '.join(only)}. " if only else "")
        + (
            f"It is {FLEX}, and has no timetable to judge. "
            if any(f.flex_trips for f in empty)
            else ""
        )
        + "Check that it is this city's feed of buses, or remove today from the config."
    )


def _calls_around(
    parts: Sequence[LocalTrips], days: Sequence[date], service: Service | None, hour_s: int
) -> list[Any]:
    """Return each feed's calls on its day, and on those around it that reach into the hour."""
    zones = [time_zone(part.feed) for part in sorted(parts, key=lambda own: -len(own.trips))]
    ours = ZoneInfo(service.timezone) if service else None
    # The town's clock is the service's if a feed agrees, and else that of the feed with most trips.
    clock = ours if ours and ours in zones else next(filter(None, [*zones, ours]), ZoneInfo("UTC"))
    found: list[Any] = []
    for part, day in zip(parts, days, strict=True):
        zone = known_time_zone(part.feed, clock) if len(parts) > 1 else zones[0] or clock
        latest_s, origin = latest_call_s(part.feed), on_the_clock(day, hour_s, clock) - hour_s
        steps = range(-2 - int(latest_s // DAY_S), hour_s // DAY_S + 3)
        shifts_s = {other: start - origin for other, start in day_starts(day, steps, zone).items()}
        needed = {
            other: shift_s
            for other, shift_s in shifts_s.items()
            if shift_s < hour_s + HOUR_S
            and (
                shift_s + latest_s > min(0, hour_s - LONGEST_JOURNEY_S) or other == day.toordinal()
            )
        }
        found.append(part.calls_on(needed or {day.toordinal(): 0.0}).assign(feed=len(found)))
        check_rows(sum(map(len, found)), "today.file, with all its feeds,", MOST_REPEATED_CALLS)
        if len(parts) > 1 and found[-1].empty:
            part.feed.leave_out(
                f"all of {part.feed.path.name}", f", which runs nothing in the catchment on {day}."
            )
    return found


def _with_distinct_ids(
    parts: Sequence[LocalTrips], calls: Sequence[Any], numbers: Sequence[int]
) -> tuple[Any, Any, Any]:
    """Return the stops, routes and trips of all the feeds, and change the calls' stop_id in place.

    An id that an earlier feed has too becomes `2:<id>` in the second feed of `today.file`.
    """
    taken: dict[str, set[str]] = {key: set() for key in ("stop_id", "route_id", "block_id")}
    stops, routes, trips = list[Any](), list[Any](), dict[int, Any]()
    for part, own, number in zip(parts, calls, numbers, strict=True):
        used = part.stops[part.stops.index.isin(own["stop_id"])]
        ids = {
            "stop_id": set(used.index),
            "route_id": set(part.routes.index),
            "block_id": set(part.trips["block_id"]) - {""},
        }
        new: dict[str, dict[str, str]] = {}
        for key, names in ids.items():
            clashing = sorted(names & taken[key])
            taken[key] |= names
            new[key] = {name: numbered(name, number, taken[key]) for name in clashing}
            taken[key] |= set(new[key].values())
        if new["stop_id"]:
            own["stop_id"] = _renamed(own["stop_id"], new["stop_id"])
        stops.append(used.rename(index=new["stop_id"]).assign(feed=len(stops)))
        routes.append(part.routes.rename(index=new["route_id"]).assign(file=number - 1))
        changed = {key: _renamed(part.trips[key], new[key]) for key in ("route_id", "block_id")}
        trips[len(trips)] = part.trips[TRIP_COLUMNS].assign(
            **changed, feed_route_id=part.trips["route_id"]
        )
    return pd.concat(stops), pd.concat(routes), pd.concat(trips)


def _renamed(ids: Any, new: dict[str, str]) -> Any:
    return ids.map(lambda name: new.get(name, name))


def _without_duplicates(runs: Any, calls: Any, feeds: Sequence[Feed], days: Sequence[date]) -> Any:
    originals = duplicates(runs, calls)
    for number, own in runs.loc[list(originals)].sort_values("row").groupby("feed"):
        if (is_that_day := own["day"] == days[number].toordinal()).any():
            own = own[is_that_day]
        first = runs.loc[originals[own.index[0]]]
        elsewhere = "" if first["feed"] == number else f" of {feeds[first['feed']].path.name}"
        feeds[number].leave_out(
            counted(len(own), "duplicate trip"),
            ", with the stops and times of others on the same day. In trips.txt, "
            f"{own['trip_id'].iloc[0]} (row {own['row'].iloc[0]}) repeats {first['trip_id']} "
            f"(row {first['row']}{elsewhere}). Each is taken to be one vehicle, listed twice.",
        )
    return runs.drop(list(originals))


def _require_buses(files: str, inside: Any, day: date, hour_s: int) -> None:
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
        f"{files} has no bus in the catchment from {_clock(hour_s)} to "
        f"{_clock(hour_s + HOUR_S)} on {day}. "
        + (
            f"That day it has buses {hours}. Set lines.design_hour to one of those hours, "
            f'such as "{busiest:02}:00".'
            if hours
            else "None of that day's trips has times there. Give another today.date."
        )
    )


def _check_runs(files: str, runs: Any) -> None:
    hourly = runs.groupby(["route_id", runs["start"] // HOUR_S]).size()
    route = hourly.idxmax()[0] if len(hourly) else ""
    for count, most, what in (
        (len(runs), MOST_TRIPS, "through the catchment on the days that are read"),
        (hourly.max(), MOST_TRIPS_AN_HOUR, f"of the route {route} in one hour"),
    ):
        if count > most:
            raise InputError(
                f"{files} has {count:,} trips {what}, and the limit is {most:,}. Check "
                "frequencies.txt, or keep only the routes that you need."
            )


def _clock(seconds: float) -> str:
    return f"{int(seconds) // 3600:02}:{int(seconds) // 60 % 60:02}"
