"""A feed's stops, routes and trips."""

import logging
from collections.abc import Collection, Sequence
from typing import Any

from ldfbrd.errors import InputError, closest, counted, some
from ldfbrd.gtfs.feed import TRAINS, Feed, as_numbers
from ldfbrd.tables.gtfs_sheets import PLACES_TO_BOARD

log = logging.getLogger(__name__)

RAIL, OTHER_MODE, BUS = range(3)


def read_stops(feed: Feed) -> Any:
    """Return the stops by id. `station` is the id of a platform's parent, or else its own."""
    stops = feed.table("stops").drop_duplicates("stop_id").set_index("stop_id", drop=False)
    stops["station"] = stops["parent_station"].where(stops["parent_station"] != "", stops.index)
    for short in ("lon", "lat"):
        own = as_numbers(stops[f"stop_{short}"])
        own = own.where(own.abs() <= (180 if short == "lon" else 90))
        stops[short] = own.fillna(stops["station"].map(own))
    nowhere = stops[["lon", "lat"]].isna().any(axis=1)
    if len(lost := stops.index[nowhere & stops["location_type"].isin(PLACES_TO_BOARD)]):
        log.warning(
            "%s: stops.txt gives no position for %s. If your %s call there, correct stop_lat "
            "and stop_lon, or they may be missed.",
            feed.path.name, some(list(lost)), feed.use.vehicles,
        )  # fmt: skip
    names = stops["station"].map(stops["stop_name"]).fillna(stops["stop_name"])
    return stops.assign(name=names.where(names != "", stops.index))


def read_routes(feed: Feed) -> Any:
    return feed.table("routes").drop_duplicates("route_id").set_index("route_id", drop=False)


def read_trips(feed: Feed, routes: Any, wanted: Sequence[str] = ()) -> Any:
    """Return the trips by id, each with its `kind`. Routes that are `wanted` count as railways."""
    trips = feed.table("trips").drop_duplicates("trip_id").set_index("trip_id")
    if not wanted:
        types = as_numbers(routes["route_type"]).dropna()
        kinds = trips["route_id"].map(types.map(_kind))
        if len(unknown := trips["route_id"][kinds.isna()].unique()):
            log.warning(
                "%s: routes.txt gives no route_type for %s, so those are taken for buses.%s",
                feed.path.name, some(list(unknown)),
                " If they are your trains, name them in service.trains.routes."
                * (feed.use is TRAINS),
            )  # fmt: skip
        return trips.assign(kind=kinds.fillna(BUS))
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
    return trips[trips["route_id"].isin(chosen)].assign(kind=RAIL)


def read_calls_at(feed: Feed, wanted: Collection[str], stops: Any, trips: Any) -> Any:
    """Return the rows of stop_times.txt at the `wanted` stops, of the `trips`, with their `kind`.

    A junction or a timing point, where nobody may get on or off, has no such rows.
    """
    calls = feed.table("stop_times", stop_id=wanted)
    if unknown := feed.distinct("stop_times", "stop_id") - set(stops.index):
        log.warning(
            "%s: %s. Those calls have no position, so your %s may be missed.",
            feed.path.name, lacking("stop", unknown, "stop_times"), feed.use.vehicles,
        )  # fmt: skip
    if others := unknown_trips(feed, set(calls["trip_id"]) - set(trips.index)):
        problem = lacking("trip", others, "stop_times")
        if calls["trip_id"].isin(others).all():
            raise InputError(
                f"{feed.path}: {problem}. The two tables may be of different editions. Get the "
                "feed again."
            )
        log.warning("%s: %s. Those are left out.", feed.path.name, problem)
    calls = calls[(calls["pickup_type"] != "1") | (calls["drop_off_type"] != "1")]
    return calls.join(trips["kind"], on="trip_id", how="inner")


def unknown_trips(feed: Feed, trips: set[str]) -> set[str]:
    return trips and trips - set(feed.table("trips", trip_id=trips)["trip_id"])


def lacking(kind: str, ids: set[str], user: str) -> str:
    """Say that the table `user` refers to stops, trips or shapes that their own table lacks."""
    return (
        f"{kind}s.txt lacks {counted(len(ids), f'{kind}_id')} that {user}.txt has, such as "
        f"{some([name or 'an empty one' for name in sorted(ids)], 3)}"
    )


def _kind(number: float) -> int:
    """Sort the basic and the extended route types. Others are trams, ferries and the like."""
    if number in (1, 2, 12) or number // 100 in (1, 3, 4, 5, 6):
        return RAIL
    return BUS if number in (3, 11) or number // 100 in (2, 7, 8) else OTHER_MODE
