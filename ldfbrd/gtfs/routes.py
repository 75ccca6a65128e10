"""A feed's stops, routes and trips."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from ldfbrd.errors import InputError, closest, counted, some
from ldfbrd.gtfs.clashing_ids import separate_clashing_ids
from ldfbrd.gtfs.feed import TRAINS, Feed, FeedPurpose, as_numbers
from ldfbrd.gtfs.modes import TRAIN, mode_of, special_service
from ldfbrd.gtfs.positions import PLACED, stops_named
from ldfbrd.network.today import BUS

# A stop this near 0,0, in degrees, was given that for want of a position.
NULL_DEGREES = 0.001


def open_feed(path: Path, use: FeedPurpose) -> Feed:
    separate_clashing_ids(feed := Feed(path, use))
    return feed


def read_stops(feed: Feed) -> Any:
    """Return the stops by id. `station` is the id of a platform's parent, or else its own."""
    stops = feed.table("stops").drop_duplicates("stop_id")
    stops = stops.assign(row=stops.index, is_guessed=False).set_index("stop_id", drop=False)
    stops["station"] = stops["parent_station"].where(stops["parent_station"] != "", stops.index)
    lon, lat = as_numbers(stops["stop_lon"]), as_numbers(stops["stop_lat"])
    lon, lat = (
        lon.mask(swapped := (lat.abs() > 90) & (lon.abs() <= 90), lat),
        lat.mask(swapped, lon),
    )
    if swapped.any():
        feed.warn(
            f"stops.txt has a stop_lat of over 90 for {stops_named(stops[swapped])}, which is read "
            "as the longitude."
        )
    is_placed = (lon.abs() <= 180) & (lat.abs() <= 90) & (lon.abs() + lat.abs() > NULL_DEGREES)
    for key, own in (("lon", lon.where(is_placed)), ("lat", lat.where(is_placed))):
        stops[key] = own.fillna(stops["station"].map(own))
    names = stops["station"].map(stops["stop_name"]).fillna(stops["stop_name"])
    return stops.assign(name=names.where(names != "", stops.index))


def read_routes(feed: Feed) -> Any:
    return feed.table("routes").drop_duplicates("route_id").set_index("route_id", drop=False)


def read_trips(feed: Feed, routes: Any, wanted: Sequence[str] = ()) -> Any:
    """Return the trips by id, each with its `row`, its `mode` and any `special` service that it is.

    If routes are `wanted`, only theirs are returned, as everyday trains.
    """
    trips = feed.table("trips").drop_duplicates("trip_id")
    trips = trips.assign(row=trips.index).set_index("trip_id")
    if not wanted:
        types = as_numbers(routes["route_type"]).dropna()
        modes, special = (trips["route_id"].map(types.map(f)) for f in (mode_of, special_service))
        if len(unknown := trips["route_id"][modes.isna()].unique()):
            advice = " If they are your trains, name them in service.trains.routes."
            feed.warn(
                f"routes.txt gives no route_type for {some(list(unknown))}, or none that is known, "
                f"so those are taken for buses.{advice if feed.use is TRAINS else ''}"
            )
        return trips.assign(
            mode=modes.astype(object).where(modes.notna(), BUS),
            special=special.astype(object).where(special.notna(), ""),
        )
    names = routes[["route_id", "route_short_name", "route_long_name"]]
    chosen: list[str] = []
    for name in wanted:
        same = routes.index[(names.map(str.casefold) == name.casefold()).any(axis=1)]
        if not len(same):
            known = list(dict.fromkeys(filter(None, names.to_numpy().T.ravel())))
            meant = closest(name, known)
            raise InputError(
                f"{feed.path} has no route '{name}', which service.trains.routes names. "
                + (f"Did you mean '{meant}'?" if meant else f"It has: {some(known, 20)}.")
            )
        chosen += list(same)
    return trips[trips["route_id"].isin(chosen)].assign(mode=TRAIN, special="")


def read_calls_at(feed: Feed, wanted: Collection[str], stops: Any, trips: Any) -> Any:
    """Return the rows of stop_times.txt at the `wanted` stops, of the `trips`, with their `mode`.

    A junction or a timing point, where nobody may get on or off, has no such rows.
    """
    calls = feed.table("stop_times", stop_id=wanted)
    used = feed.distinct("stop_times", "stop_id")
    if unknown := used - set(stops.index):
        feed.warn(
            f"{lacking('stop', unknown, 'stop_times')}. Those calls have no position, so your "
            f"{feed.use.vehicles} may be missed."
        )
    if len(lost := stops[stops["lon"].isna() & stops.index.isin(used)]):
        result = (
            "If it is a station of yours, its trains may be missed"
            if feed.use is TRAINS
            else PLACED
        )
        feed.warn(
            f"stops.txt gives 0,0 or no position for {stops_named(lost)}. {result}. Correct "
            "stop_lat and stop_lon."
        )
    if others := unknown_trips(feed, set(calls["trip_id"]) - set(trips.index)):
        problem = lacking("trip", others, "stop_times")
        if calls["trip_id"].isin(others).all():
            raise InputError(
                f"{feed.path}: {problem}. The two tables may be of different editions. Get the "
                "feed again."
            )
        feed.warn(f"{problem}. Those are left out.")
    calls = calls[(calls["pickup_type"] != "1") | (calls["drop_off_type"] != "1")]
    return calls.join(trips[["mode", "special"]], on="trip_id", how="inner")


def unknown_trips(feed: Feed, trips: set[str]) -> set[str]:
    return trips and trips - set(feed.table("trips", trip_id=trips)["trip_id"])


def lacking(kind: str, ids: set[str], user: str) -> str:
    """Say that the table `user` refers to stops, trips or shapes that their own table lacks."""
    return (
        f"{kind}s.txt lacks {counted(len(ids), f'{kind}_id')} that {user}.txt has, such as "
        f"{some([name or 'an empty one' for name in sorted(ids)], 3)}"
    )
