"""The street network as a layer."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from ldfbrd.streets.left_out import UnusedRoads
from ldfbrd.streets.network import StreetNetwork

# The classes that every map draws wider.
# A plan with more stops than this is drawn finer, and its details wait for a closer look.
FEW_STOPS = 70
MAIN_ROADS = ("motorway", "trunk", "primary", "secondary")


def streets_layer(network: StreetNetwork) -> Any:
    """Return the streets that a bus may use. One-way streets are drawn the way that they run."""
    forward, backward = (
        np.isin(2 * np.arange(len(network.way_id)) + d, network.arc) for d in (0, 1)
    )
    return gpd.GeoDataFrame(
        {
            "name": [name or None for name in network.name.tolist()],
            "highway": network.highway,
            "way_id": network.way_id,
            "oneway": forward != backward,
        },
        geometry=np.where(forward, network.lines, shapely.reverse(network.lines)),
        crs=network.crs,
    ).astype({"name": "string"})


def left_out_layer(roads: UnusedRoads, crs: str) -> Any:
    fields = {"way_id": roads.way_id, "name": roads.name, "reason": roads.reason}
    frame = gpd.GeoDataFrame(fields, geometry=roads.lines, crs=crs)
    return frame.astype({"way_id": "int64", "name": "string", "reason": "string"})
