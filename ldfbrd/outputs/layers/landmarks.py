"""The layers that only help a reader find their way: railways, water and the names of places."""

from collections.abc import Sequence
from typing import Any

import shapely

from ldfbrd.gis.coordinates import WGS84
from ldfbrd.osm.landmarks import RAILWAYS, WATER, WATERWAYS
from ldfbrd.outputs.layers.plan import Layers
from ldfbrd.outputs.layers.routes import frame_of
from ldfbrd.places.map_edge import MapEdge

GEOMETRIES = {RAILWAYS: "LineString", WATERWAYS: "LineString", WATER: "Polygon"}


def landmark_layers(landmarks: Sequence[Any], neighbourhoods: Sequence[Any]) -> Layers:
    """Return the background layers that are not empty, from what `fetch_streets` saved."""
    layers = {}
    for name, kind in GEOMETRIES.items():
        if own := [
            {"geometry": shapely.from_wkb(wkb)} for layer, wkb in landmarks if layer == name
        ]:
            layers[name] = kind, frame_of(own, "", WGS84)
    if own := [{"name": name, "geometry": shapely.Point(at)} for name, *at in neighbourhoods]:
        layers["place_names"] = "Point", frame_of(own, "name", WGS84)
    return layers


def map_edge_layers(edge: MapEdge, crs: str) -> Layers:
    """Return the part of the catchment that lies beyond our streets or homes, if there is one."""
    records = [
        {"geometry": piece, "percent": 100 * piece.area / edge.catchment.area}
        for piece in shapely.get_parts(edge.beyond)
    ]
    return {"beyond_the_map": ("Polygon", frame_of(records, "percent", crs))} if records else {}
