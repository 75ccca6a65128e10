"""Find the stops of a feed that are each station, and the calls there that are its trains."""

import logging
from typing import Any

import numpy as np

from ldfbrd.gis.coordinates import metres_between
from ldfbrd.gtfs.modes import RAILWAYS
from ldfbrd.network.today import BUS
from ldfbrd.places.place import Place

log = logging.getLogger(__name__)

# A stop with the station's id is the station, unless it lies so far off that this must be chance.
SAME_ID_M = 2000
# Otherwise it is the nearest stop that has trains, with the platforms around that.
SEARCH_M, PLATFORMS_M = 500, 150
# What may be a station's trains, the likeliest first.
BY_RAIL, BY_OTHER_MODE, BY_BUS = range(3)
KINDS = {**dict.fromkeys(RAILWAYS, BY_RAIL), BUS: BY_BUS, "trolleybus": BY_BUS}


def candidates(stops: Any, station: Place) -> Any:
    """Return the stops that may be the station, with their `metres` and which are `named`."""
    assert station.lon_lat
    stops = stops.assign(metres=metres_between(stops[["lon", "lat"]].to_numpy(), station.lon_lat))
    same = stops[(stops.index == station.id) | (stops["station"] == station.id)]
    stops["named"] = stops["station"].isin(same["station"][~(same["metres"] > SAME_ID_M)])
    near = stops["station"][stops["named"] | (stops["metres"] <= SEARCH_M)]
    return stops[stops["station"].isin(near)]


def calls_at(near: Any, calls: Any, name: str) -> Any:
    """Return those of the calls that are a station's trains. Railways come before other kinds."""
    calls = calls[calls["stop_id"].isin(near.index)]
    calls = calls.assign(kind=[KINDS.get(mode, BY_OTHER_MODE) for mode in calls["mode"]])
    named = calls[calls["stop_id"].isin(near.index[near["named"]])]
    metres = calls["stop_id"].map(near["metres"])
    if len(named) and metres[named.index].min() > SEARCH_M:
        others = calls[(metres <= PLATFORMS_M) & (calls["kind"] <= named["kind"].min())]
        if len(others):
            log.warning(
                "The feed's stop with the id %s lies %.1f km from that station, so the trains of "
                "%s, which is right there, are used.",
                name, metres[named.index].min() / 1000, near.at[others["stop_id"].iloc[0], "name"],
            )  # fmt: skip
            named = others
    # The id may be that of the bus stop outside.
    if len(named) and named["kind"].min() < BY_BUS:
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
