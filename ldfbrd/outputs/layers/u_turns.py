"""The layer of the U-turns that a plan makes."""

import logging
from typing import Any

import geopandas as gpd

from ldfbrd.errors import counted, some
from ldfbrd.streets.network import StreetNetwork
from ldfbrd.streets.paths.u_turns import u_turns

log = logging.getLogger(__name__)

LAYER_DIRECTIONS = {"routes": "to the station", "return_routes": "from the station"}
U_TURN_FIELDS = {
    "route_id": "string", "direction": "string", "at_km": "float64", "street": "string",
    "way_id": "int64", "turning_place": "bool",
}  # fmt: skip


def u_turn_layer(network: StreetNetwork, frames: dict[str, Any]) -> Any:
    """Return a point for each U-turn of the route layers in `frames`, in the network's CRS."""
    rows = [
        (
            route.route_id,
            direction,
            round(turn.along_m / 1000, 2),
            str(network.name[turn.edge]) or None,
            network.way_id[turn.edge],
            turn.at_turning_place,
            turn.point,
        )
        for layer, direction in LAYER_DIRECTIONS.items()
        if layer in frames
        for route in frames[layer].itertuples()
        for turn in u_turns(network, route.geometry)
    ]
    return gpd.GeoDataFrame(rows, columns=[*U_TURN_FIELDS, "geometry"], crs=network.crs).astype(
        U_TURN_FIELDS
    )


def warn_of_unmapped(layer: Any) -> None:
    own = layer[~layer["turning_place"]]
    streets = own["street"].fillna("way " + own["way_id"].astype("string"))
    if len(own):
        log.warning(
            "The plan has %s at a dead end with no mapped turning place: %s. Check on the ground "
            "that a bus has room. See the u_turns layer, and traffic.dead_end_u_turns.",
            counted(len(own), "U-turn"),
            some(list(dict.fromkeys(own["route_id"] + " on " + streets)), 5),
        )
