"""Estimate where people go, besides the station, from what OpenStreetMap shows."""

from typing import Any

import shapely

from ldfbrd.config.schema import Network
from ldfbrd.osm.land import DESTINATIONS, Parcel
from ldfbrd.osm.sources import fetch_parcels
from ldfbrd.places.place import Place

PURPOSES = ("destination_areas", "destination_nodes")


def estimated_destinations(network: Network, area: Any) -> list[Place]:
    """Return the mapped places of each kind in `DESTINATIONS`, which all weigh the same.

    One that lies in a larger one of its kind, as a ward does in a hospital, is part of that.
    """
    parcels = [p for p in fetch_parcels(network, area, PURPOSES) if _kind(p)]
    if not parcels:
        return []
    shapes = [parcel.shape for parcel in parcels]
    inner, outer = shapely.STRtree(shapes).query(shapes, "covered_by").tolist()
    parts = {
        one
        for one, other in zip(inner, outer, strict=True)
        if _kind(parcels[one]) == _kind(parcels[other])
        and (shapes[one].area, other) < (shapes[other].area, one)
    }
    return [_place(parcel) for number, parcel in enumerate(parcels) if number not in parts]


def _kind(parcel: Parcel) -> str:
    return next((kind for tag, kind in DESTINATIONS.items() if tag in parcel.tags.items()), "")


def _place(parcel: Parcel) -> Place:
    point = parcel.shape.point_on_surface()
    return Place(
        parcel.id,
        f"OSM {parcel.id}",
        parcel.tags.get("name", ""),
        lon_lat=(round(point.x, 7), round(point.y, 7)),
        estimated=True,
        extra={"kind": _kind(parcel)},
    )
