"""Name a station after OpenStreetMap's, and tell of the others around it."""

import logging
from dataclasses import replace
from itertools import chain

from ldfbrd.errors import some
from ldfbrd.gis.coordinates import metres_between
from ldfbrd.osm.land import Parcel, is_for
from ldfbrd.places.place import Place

log = logging.getLogger(__name__)

SAME_STATION_M = 400
# The name that earlier releases of `ldfbrd init --station` wrote.
UNNAMED = ("", "Station")


def named_from_osm(stations: list[Place], parcels: list[Parcel], catchment_m: float) -> list[Place]:
    mapped = [
        p
        for p in parcels
        if is_for(["stations"], p.tags) and "name" in p.tags and p.shape.geom_type == "Point"
    ]
    if not mapped:
        return stations
    names, points = [p.tags["name"] for p in mapped], [p.shape.coords[0] for p in mapped]
    apart = [
        sorted(zip(metres_between(points, s.lon_lat or ()).tolist(), names, strict=True))
        for s in stations
    ]
    ours = {name for own in apart for metres, name in own if metres <= SAME_STATION_M}
    others = {
        name: metres
        for metres, name in sorted(chain(*apart), reverse=True)
        if metres <= catchment_m and name not in ours
    }
    if others:
        log.warning(
            "Other stations lie in the catchment, and their neighbours would hardly ride to yours: "
            "%s. Add them to the stations table, or lower demand.max_station_m.",
            some(
                [
                    f"{name} ({others[name] / 1000:.1f} km)"
                    for name in sorted(others, key=others.__getitem__)
                ],
                4,
            ),
        )
    return [
        replace(station, name=name)
        if station.name in UNNAMED and metres <= SAME_STATION_M
        else station
        for station, ((metres, name), *_) in zip(stations, apart, strict=True)
    ]
