"""Find the stops that cannot be where a feed puts them, and place them by their neighbours."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ldfbrd.gtfs.feed import Feed, rows_named
from ldfbrd.support.arrays import Floats

EARTH_RADIUS_M = 6_371_000
# Timetables are rounded to the minute, so a vehicle may have this much longer than they say.
ROUNDING_S = 60
# A stop lies off its route if it is this far from both neighbours, and farther than they are apart.
OFF_THE_ROUTE_M = 1000
# For its first while, a vehicle averages at most these shares of its top speed: on the way there
# and back, and on a trip's first or last leg.
DETOUR_SHARE, END_SHARE, FIRST_WHILE_S = 0.37, 0.6, 900
# With no time to judge by, it must be this far, and this many times its trip's usual leg.
FAR_M, FAR_LEGS = 3000, 10
# A stop is put between its neighbours only if they are within this distance of each other.
NEIGHBOURS_M = 5000
PLACED = (
    f"Such a stop is put between its neighbours, if they are within {NEIGHBOURS_M // 1000} km of "
    "each other, and otherwise its calls are left out"
)


def on_the_globe(lon_lat: ArrayLike) -> Floats:
    """Return points in three dimensions, in metres, between which distances are quick to find."""
    lon, lat = np.radians(np.reshape(np.asarray(lon_lat, float), (-1, 2))).T
    across = EARTH_RADIUS_M * np.cos(lat)
    return np.column_stack(
        [across * np.cos(lon), across * np.sin(lon), EARTH_RADIUS_M * np.sin(lat)]
    )


def metres_along(calls: Any) -> Floats:
    """Add up the straight lines from call to call, passing over those that have no position.

    Only differences within one trip mean anything.
    """
    known = calls[["lon", "lat"]].groupby(calls["trip"]).ffill()
    steps = np.linalg.norm(np.diff(on_the_globe(known), axis=0), axis=1)
    steps[np.diff(calls["trip"]) != 0] = 0
    return np.append(0, np.nan_to_num(steps).cumsum())[: len(calls)]


def mend_positions(feed: Feed, calls: Any, stops: Any) -> None:
    """Correct `lon` and `lat` in place, in the calls and the stops. NaN is no position.

    The calls are whole trips in order, with their `trip` number and their `top_speed` in m/s.
    """
    placed = calls[calls["lon"].notna() & calls["lat"].notna()]
    votes = _out_of_place(placed).dropna()
    suspects = votes.groupby(placed["stop_id"]).mean() if votes.any() else votes[:0]
    if len(far := suspects.index[suspects > 0.5]):
        mirrored = [stop for stop in far if _mirror(stop, placed, stops)]
        stops.loc[far.difference(mirrored), ["lon", "lat"]] = np.nan
        for names, verdict in (
            (
                mirrored,
                "With longitude and latitude swapped or a sign changed it fits, and is read so",
            ),
            (far.difference(mirrored), PLACED),
        ):
            if len(names):
                feed.warn(
                    f"stops.txt puts {stops_named(stops.loc[names])} too far from the stops before "
                    f"and after. {verdict}. Correct stop_lat and stop_lon."
                )
        _copy_positions(stops, calls)
    if len(placed) < len(calls) or len(far):
        _place_between_neighbours(calls, stops)
        _copy_positions(stops, calls)


def stops_named(stops: Any) -> str:
    names = (stops["stop_id"] + " '" + stops["stop_name"] + "'").str.removesuffix(" ''")
    return rows_named(names.set_axis(stops["row"]), 5)


def _copy_positions(stops: Any, calls: Any) -> None:
    for key in ("lon", "lat"):
        calls[key] = calls["stop_id"].map(stops[key])


def _out_of_place(calls: Any) -> Any:
    """Give 1 to each call whose stop seems misplaced, 0 if not, and NaN if nothing shows."""
    trip, xyz = calls["trip"], on_the_globe(calls[["lon", "lat"]])
    along = pd.Series(metres_along(calls), calls.index)
    before, after = along.groupby(trip).diff(), -along.groupby(trip).diff(-1)
    nearer = np.fmin(before, after)
    if not (nearer > OFF_THE_ROUTE_M).any():
        return nearer * 0
    direct = np.linalg.norm(np.roll(xyz, 1, axis=0) - np.roll(xyz, -1, axis=0), axis=1)
    # From the timed call before each call to the one after it, or to itself at a trip's end.
    timed = calls[["arrival", "departure"]].assign(along=along.where(calls["arrival"].notna()))
    earlier, later = (
        timed.groupby(trip).ffill().groupby(trip).shift().fillna(timed),
        timed.groupby(trip).bfill().groupby(trip).shift(-1).fillna(timed),
    )
    metres = later["along"] - earlier["along"]
    seconds = later["arrival"] - earlier["departure"] + ROUNDING_S
    reach = calls["top_speed"] * seconds
    is_end = before.isna() | after.isna()
    lost = calls["top_speed"] * seconds.clip(upper=FIRST_WHILE_S)
    is_too_far = metres > reach - lost * (1 - np.where(is_end, END_SHARE, DETOUR_SHARE))

    is_off = ~is_end & (nearer > np.maximum(OFF_THE_ROUTE_M, direct))
    no_time_for_it = is_too_far & (metres - before - after + direct <= reach)
    usual_leg = np.maximum(before.groupby(trip).transform("median"), direct / 2)
    alone = calls["arrival"].isna() & (nearer > np.maximum(FAR_M, FAR_LEGS * usual_leg))
    inner = is_off & (no_time_for_it | alone)
    # An end has one neighbour, and is blamed only if that one has another close by.
    beside = nearer.shift().where(after.isna(), nearer.shift(-1))
    has_third = trip.groupby(trip).transform("size") > 2
    end = is_end & (nearer > np.maximum(FAR_M, 2 * beside)) & has_third
    end &= is_too_far & (metres - nearer <= reach)
    return (inner | end).astype(float).where(~is_end | end | (metres <= reach))


def _mirror(stop: str, calls: Any, stops: Any) -> bool:
    """Swap a stop's coordinates or change a sign, if that puts it beside a neighbour."""
    lon, lat = stops.loc[stop, ["lon", "lat"]]
    options = [(lat, lon), (-lon, lat), (lon, -lat), (-lon, -lat)]
    by_trip = calls.groupby("trip")["stop_id"]
    beside = calls[(by_trip.shift() == stop) | (by_trip.shift(-1) == stop)]
    beside = beside[beside["stop_id"] != stop].drop_duplicates("stop_id")
    offsets = on_the_globe(options)[:, None] - on_the_globe(beside[["lon", "lat"]])
    metres = np.linalg.norm(offsets, axis=2).min(axis=1, initial=np.inf)
    if metres.min() <= NEIGHBOURS_M:
        stops.loc[stop, ["lon", "lat"]] = options[metres.argmin()]
    return bool(metres.min() <= NEIGHBOURS_M)


def _place_between_neighbours(calls: Any, stops: Any) -> None:
    """Put each stop with no position between its neighbours, as far along as its time is."""
    lost = calls["lon"].isna() | calls["lat"].isna()
    own = calls[["lon", "lat", "arrival"]].assign(number=np.arange(len(calls), dtype=float))
    known = own.mask(lost, axis=0).groupby(calls["trip"])
    before, after, own = known.ffill()[lost], known.bfill()[lost], own[lost]
    shares = (own - before) / (after - before)
    share = shares["arrival"].where(shares["arrival"].between(0, 1), shares["number"])
    found = (before + (after - before).mul(share, axis=0))[["lon", "lat"]]
    ends = (on_the_globe(side[["lon", "lat"]]) for side in (before, after))
    found = found.assign(apart=np.linalg.norm(np.subtract(*ends), axis=1), id=calls["stop_id"])
    found = found[(found["apart"] <= NEIGHBOURS_M) & found["id"].isin(stops.index)]
    found = found.sort_values("apart").drop_duplicates("id")
    stops.loc[found["id"], ["lon", "lat"]] = found[["lon", "lat"]].to_numpy()
    stops.loc[found["id"], "is_guessed"] = True
