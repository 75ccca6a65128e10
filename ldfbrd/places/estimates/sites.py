"""Propose candidate centres on car parks, depots and brownfield land."""

import logging
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import shapely

from ldfbrd.config.tables import CentreEstimate
from ldfbrd.errors import counted
from ldfbrd.gis.coordinates import WGS84, reproject, transform
from ldfbrd.osm.land import Parcel, is_for
from ldfbrd.osm.tags import Tags
from ldfbrd.places.catchment import ReachTest
from ldfbrd.places.place import Place

log = logging.getLogger(__name__)

NO_ROOM_FOR_BUSES = (
    "underground", "multi-storey", "rooftop", "street_side", "lane", "on_kerb", "half_on_kerb",
    "garage_boxes", "carports", "sheds", "layby",
)  # fmt: skip
# Of a large site, only the land for this many routes is taken.
ROUTES_PER_SITE = 10
# The sites should be able to dispatch enough routes even for small buses.
SMALL_BUS = 40


def sites(
    parcels: list[Parcel],
    demand: list[Place],
    station: Place,
    keys: CentreEstimate,
    reach: ReachTest,
    crs: str,
    street_near: Callable[[Any], str],
) -> list[Place]:
    """Return large sites, spread over the area that the demand covers."""
    parcels = [parcel for parcel in parcels if _kind(parcel.tags)]
    shapes = np.array([parcel.shape for parcel in parcels], dtype=object)
    m2 = shapely.area(reproject(shapes, WGS84, crs))
    lon_lat = shapely.get_coordinates(shapely.point_on_surface(shapes)).round(7)
    routes = np.minimum(m2 // keys.m2_per_route, ROUTES_PER_SITE) * reach(lon_lat)

    xy = transform(lon_lat, WGS84, crs)
    served = shapely.MultiPoint(transform([p.lon_lat for p in [*demand, station]], WGS84, crs))
    spacing_m = max(200, math.sqrt(served.convex_hull.area / keys.sites))
    appeal = np.sqrt(routes) / (1 + shapely.distance(shapely.points(xy), served) / spacing_m) ** 2
    apart_m, chosen = np.full(len(xy), spacing_m), list[Place]()
    while len(chosen) < keys.sites and (scores := appeal * apart_m).any():
        best = int(scores.argmax())
        apart_m = np.minimum(apart_m, np.hypot(*(xy - xy[best]).T))
        osm_id, tags, _ = parcels[best]
        name = tags.get("name") or " off ".join(
            filter(None, (_kind(tags).capitalize(), street_near(xy[best])))
        )
        facts = {"site": _kind(tags), "area_m2": round(m2[best]), "osm_id": osm_id}
        spot = tuple(lon_lat[best].tolist())
        chosen.append(_centre(len(chosen), name, spot, int(routes[best]), keys, facts))

    needed = math.ceil(sum(point.passengers for point in demand) / SMALL_BUS)
    if (short := needed - sum(centre.max_routes or 0 for centre in chosen)) > 0:
        log.warning(
            "centres.estimate: the sites in OSM may be too few, so a stand-in for %s is placed at "
            "the station. If the plan builds it, a real site has to be found.",
            counted(short, "route"),
        )
        facts = {"site": "none found", "area_m2": None, "osm_id": None}
        name = "Stand-in at the station"
        chosen.append(_centre(len(chosen), name, station.lon_lat, short, keys, facts))
    return chosen


def _kind(tags: Tags) -> str:
    if not is_for(["sites"], tags):
        return ""
    if tags.get("amenity") == "parking":
        return "" if tags.get("parking") in NO_ROOM_FOR_BUSES or "building" in tags else "car park"
    return "brownfield" if tags.get("landuse") == "brownfield" else "depot"


def _centre(
    number: int, name: str, spot: Any, routes: int, keys: CentreEstimate, facts: dict[str, Any]
) -> Place:
    return Place(
        id=f"S{number + 1}",
        source=f"centres.estimate, {facts['osm_id'] or name}",
        name=name,
        lon_lat=spot,
        located_by="estimate",
        cost=round(keys.fixed_cost + keys.cost_per_m2 * keys.m2_per_route * routes, 2),
        max_routes=routes,
        estimated=True,
        extra=facts,
    )
