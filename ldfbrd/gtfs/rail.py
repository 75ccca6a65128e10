"""From a GTFS feed to the trains that the buses should meet."""

import logging
from collections.abc import Sequence
from datetime import date
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd

from ldfbrd.config.service import Service
from ldfbrd.errors import InputError, closest, counted, some
from ldfbrd.gtfs.calendars import Calendar
from ldfbrd.gtfs.clocks import DAY_S, day_start, day_starts, known_time_zone
from ldfbrd.gtfs.directions import by_direction, on_the_way, with_onward_stops
from ldfbrd.gtfs.feed import FLEX, TRAINS, Feed, rows_named
from ldfbrd.gtfs.modes import LONG_DISTANCE, REPLACEMENT
from ldfbrd.gtfs.ordinary_day import choose_days
from ldfbrd.gtfs.routes import open_feed, read_calls_at, read_routes, read_stops, read_trips
from ldfbrd.gtfs.stations import BY_BUS, SEARCH_M, calls_at, candidates
from ldfbrd.gtfs.stop_times import BOOKED, read_calls, with_frequencies
from ldfbrd.places.place import Place
from ldfbrd.timetable.periods import design_hours
from ldfbrd.timetable.trains import StationTrains, Train, Trains, longest_gap, rhythm, times_of

log = logging.getLogger(__name__)

# Trains are kept from this long before the first bus to this long after the last sets out.
AROUND_S = 3 * 3600


def read_trains(service: Service, stations: Sequence[Place]) -> Trains:
    assert service.trains
    feed = open_feed(service.trains.file, TRAINS)
    calls = with_frequencies(feed, _calls_at_stations(feed, service, stations))
    calendar = Calendar(
        feed, calls.drop_duplicates(["trip", "start"])["service_id"].value_counts().to_dict()
    )
    latitude = next(station.lon_lat[1] for station in stations if station.lon_lat)
    day = choose_days([calendar], service.trains.date, service, latitude).day
    calls = _on_the_day(calls, calendar, day, service)
    found = {
        str(name): trains
        for name, own in calls.groupby("at")
        if (trains := _station_trains(own, service)).leaving or trains.arriving
    }
    if not found:
        raise InputError(
            f"{feed.path} has no train at the stations on {day} while the buses run. Check the "
            "date, routes and direction of service.trains, and the hours of the service."
        )
    if without := [station.id for station in stations if station.id not in found]:
        log.warning(
            "%s has no train for %s on %s, so buses to there are not timed. A station needs the "
            "id of one of the feed's stops, or to lie within %d m of one.",
            feed.path.name, some(without), day, SEARCH_M,
        )  # fmt: skip
    return Trains(day.isoformat(), found)


def _calls_at_stations(feed: Feed, service: Service, stations: Sequence[Place]) -> Any:
    """Return the calls of all days, with the station that each is `at`."""
    assert service.trains
    stops, trips = read_stops(feed), read_trips(feed, read_routes(feed), service.trains.routes)
    near = {station.id: candidates(stops, station) for station in stations}
    wanted = {stop for own in near.values() for stop in own.index}
    nearby = read_calls_at(feed, wanted, stops, trips)
    is_everyday = nearby["special"].isin(["", LONG_DISTANCE, REPLACEMENT])
    rows = {name: calls_at(own, nearby[is_everyday], name) for name, own in near.items()}
    if not any(map(len, rows.values())):
        named = " of service.trains.routes" if service.trains.routes else ""
        others = [*nearby["special"].unique(), *([FLEX] if feed.flex_trips else [])]
        raise InputError(
            f"{feed.path} has no train{named} "
            f"that calls within {SEARCH_M} m of {some(list(near))}. "
            + (f"It has only {some(others)}. " if any(others) else "")
            + "Check that it is this city's feed, or give each station the stop_id that it has "
            "there."
        )
    _name_those_left_out(feed, nearby[~is_everyday], pd.concat(rows.values()), trips)
    if by_bus := [name for name, own in rows.items() if len(own) and (own["kind"] == BY_BUS).any()]:
        log.warning(
            "%s has only buses at %s, so those are met as if they were trains. "
            "Name the ones that matter in service.trains.routes.",
            feed.path.name, some(by_bus),
        )  # fmt: skip
    calls = read_calls(feed, trips[trips.index.isin(pd.concat(rows.values())["trip_id"])], stops)
    calls = calls.join(stops[["name", "station"]], on="stop_id")
    calls["name"] = calls["name"].fillna(calls["stop_id"])
    names = calls.groupby("trip")["name"]
    calls = calls.assign(origin=names.transform("first"), destination=names.transform("last"))
    at_stations = [
        with_onward_stops(calls, own.index).assign(at=name) for name, own in rows.items()
    ]
    if (direction := service.trains.direction) is not None:
        at_stations = _in_direction(calls, at_stations, direction, feed)
    calls = pd.concat(at_stations, ignore_index=True)
    if untimed := int(calls["arrival"].isna().sum()):
        log.warning(
            "%s: left out %s with no time at a station and none on both sides of it.",
            feed.path.name, counted(untimed, "train"),
        )  # fmt: skip
    return calls.dropna(subset="arrival")


def _name_those_left_out(feed: Feed, special: Any, met: Any, trips: Any) -> None:
    """Name the special services of the modes that are `met`, and calls that must be booked."""
    for service, own in special[special["mode"].isin(met["mode"])].groupby("special"):
        routes = some(list(trips.loc[own["trip_id"], "route_id"].unique()))
        feed.leave_out(service, f" ({routes}). To meet them, name them in service.trains.routes.")
    if len(booked := met[(met["pickup_type"] == BOOKED) | (met["drop_off_type"] == BOOKED)]):
        feed.leave_out(
            f"{counted(len(booked), 'call')} at the stations that must be booked",
            f", in the trips {rows_named(booked['trip_id'])} of stop_times.txt.",
        )


def _in_direction(calls: Any, at_stations: list[Any], direction: str, feed: Feed) -> list[Any]:
    """Let riders board only the trains that go their way, and come home only on those from it."""
    if direction in ("0", "1") and (calls["direction_id"] != "").any():
        there, goals = calls["direction_id"] == direction, []
        ways = [(there, ~there) for _ in at_stations]
    else:
        word, names = direction.casefold(), calls["name"].str.casefold()
        goal = (calls["stop_id"] == direction) | (calls["station"] == direction) | (names == word)
        if not goal.any() and len(word) > 2:
            goal = names.str.contains(word, regex=False)
        if not goal.any():
            meant = closest(direction, calls["name"].unique())
            ends = calls["destination"].value_counts().index.tolist()
            raise InputError(
                f"{feed.path}: no train from the stations has the direction_id or the stop "
                f"'{direction}', which is service.trains.direction. "
                + (
                    f"Did you mean '{meant}'?"
                    if meant
                    else f"Name a stop, such as {some(ends, 4)}."
                )
            )
        goals = sorted(set(calls["name"][goal]))
        ways = [
            (on_the_way(calls, own.index, goal, 1), on_the_way(calls, own.index, goal, -1))
            for own in at_stations
        ]
    found = [
        own.assign(
            boards=own["boards"] & there[own.index], alights=own["alights"] & back[own.index]
        )
        for own, (there, back) in zip(at_stations, ways, strict=True)
    ]
    if len(goals) > 1 and any(len(by_direction(own[own["boards"]])) > 1 for own in found):
        raise InputError(
            f"{feed.path}: service.trains.direction is '{direction}', which fits stops that lie "
            f"different ways: {some(goals)}. Give the whole name of one."
        )
    return found


def _on_the_day(calls: Any, calendar: Calendar, day: date, service: Service) -> Any:
    """Put the calls on the buses' clock, with those of the days around that reach into this one."""
    ours = ZoneInfo(service.timezone)
    steps = range(-2 - int(calls["departure"].max() // DAY_S), 3)
    starts = day_starts(day, steps, known_time_zone(calendar.feed, ours))
    origin = day_start(day, ours)
    shifts_s = {other: start - origin for other, start in starts.items()}
    calls = calendar.calls_on(calls, shifts_s)
    return calls[calls["departure"].between(service.first_s - AROUND_S, service.last_s + AROUND_S)]


def _station_trains(calls: Any, service: Service) -> StationTrains:
    assert service.trains
    leaving, arriving = calls[calls["boards"]], calls[calls["alights"]]
    ways = [leaving] if service.trains.direction else by_direction(leaving)
    trains = [_trains(way["departure"], way["destination"]) for way in ways if len(way)]
    trains.sort(key=len, reverse=True)
    return StationTrains(
        sorted(set(calls["name"])),
        trains,
        _trains(arriving["arrival"], arriving["origin"]),
        longest_gap(trains, *design_hours(service)),
        rhythm(times_of(trains[0]), *design_hours(service))[1] if trains else None,
    )


def _trains(times: Any, names: Any) -> list[Train]:
    """Return the trains in order of time. Those at one time, such as coupled ones, count once."""
    return sorted(Train(*pair) for pair in dict(zip(map(int, times), names, strict=True)).items())
