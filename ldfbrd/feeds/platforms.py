"""Find the stops of a feed that are each station, and the trips that count as its trains."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np

from ldfbrd.errors import InputError, closest, some
from ldfbrd.feeds.feed import RailFeed, as_numbers
from ldfbrd.gis.coordinates import metres_between
from ldfbrd.places.place import Place
from ldfbrd.tables.gtfs_sheets import PLACES_TO_BOARD

log = logging.getLogger(__name__)

# A stop with the station's id is the station, unless it lies so far off that this must be chance.
SAME_ID_M = 2000
# Otherwise it is the nearest stop that has trains, with the platforms around that.
NEAR_M, PLATFORMS_M = 500, 150
RAIL, OTHER, BUS = range(3)


def read_stops(feed: RailFeed) -> Any:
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
            "%s: stops.txt gives no position for %s. If your trains call there, correct stop_lat "
            "and stop_lon, or they may be missed or taken to head the wrong way.",
            feed.path.name, some(list(lost)),
        )  # fmt: skip
    names = stops["station"].map(stops["stop_name"]).fillna(stops["stop_name"])
    return stops.assign(name=names.where(names != "", stops.index))


def read_trips(feed: RailFeed, wanted: Sequence[str]) -> Any:
    """Return the trips of the wanted routes by id, each with its `kind`."""
    routes = feed.table("routes").drop_duplicates("route_id").set_index("route_id", drop=False)
    trips = feed.table("trips").drop_duplicates("trip_id").set_index("trip_id")
    if not wanted:
        types = as_numbers(routes["route_type"]).dropna()
        kinds = trips["route_id"].map(types.map(_kind))
        if len(unknown := trips["route_id"][kinds.isna()].unique()):
            log.warning(
                "%s: routes.txt gives no route_type for %s, so those are taken for buses. "
                "If they are your trains, name them in service.trains.routes.",
                feed.path.name, some(list(unknown)),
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


def _kind(number: float) -> int:
    """Sort the basic and the extended route types. Others are trams, ferries and the like."""
    if number in (1, 2, 12) or number // 100 in (1, 3, 4, 5, 6):
        return RAIL
    return BUS if number in (3, 11) or number // 100 in (2, 7, 8) else OTHER


def candidates(stops: Any, station: Place) -> Any:
    """Return the stops that may be the station, with their `metres` and which are `named`."""
    assert station.lon_lat
    stops = stops.assign(metres=metres_between(stops[["lon", "lat"]].to_numpy(), station.lon_lat))
    same = stops[(stops.index == station.id) | (stops["station"] == station.id)]
    stops["named"] = stops["station"].isin(same["station"][~(same["metres"] > SAME_ID_M)])
    near = stops["station"][stops["named"] | (stops["metres"] <= NEAR_M)]
    return stops[stops["station"].isin(near)]


def calls_at(near: Any, calls: Any) -> Any:
    """Return those of the calls that are a station's trains. Railways come before other kinds."""
    calls = calls[calls["stop_id"].isin(near.index)]
    named = calls[calls["stop_id"].isin(near.index[near["named"]])]
    # The id may be that of the bus stop outside.
    if len(named) and named["kind"].min() < BUS:
        kind, start = named["kind"].min(), named
    elif len(calls):
        kind, start = calls["kind"].min(), calls
    else:
        return calls
    calls = calls[calls["kind"] == kind]
    served = near.loc[start["stop_id"][start["kind"] == kind].unique()]
    nearest = served.sort_values("metres").iloc[0]
    apart = metres_between(near[["lon", "lat"]].to_numpy(), (nearest["lon"], nearest["lat"]))
    own = near["station"][(near["station"] == nearest["station"]) | np.less(apart, PLATFORMS_M)]
    return calls[calls["stop_id"].isin(near.index[near["station"].isin(own)])]
