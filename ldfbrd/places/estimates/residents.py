"""Estimate where people live from the floor area of buildings."""

from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from ldfbrd.config.tables import DemandEstimate
from ldfbrd.gis.coordinates import WGS84, reproject
from ldfbrd.osm import quantities
from ldfbrd.osm.land import Parcel, is_for
from ldfbrd.osm.tags import Tags
from ldfbrd.places.place import Place
from ldfbrd.support.arrays import Floats, Marks

# The kinds of building that are homes, and their floors where OSM gives none.
USUAL_FLOORS = {
    "apartments": 4, "dormitory": 4, "residential": 1.5, "house": 1.5, "detached": 1.5,
    "semidetached_house": 1.5, "terrace": 1.5, "farm": 1.5, "bungalow": 1, "static_caravan": 1,
}  # fmt: skip
HOUSES, OF_ANY_HEIGHT = (
    ("house", "detached", "semidetached_house", "terrace"),
    ("yes", "residential", "apartments"),
)
# A building of no stated kind counts as a home if it has a home's size and no sign of another use.
# It may be smaller in a terrace, and larger on residential land.
UNSTATED_FLOORS, UNSTATED_M2, TERRACED_M2, LARGEST_BLOCK_M2 = 1.5, (50, 2000), 30, 15_000
OTHER_USES = (
    "amenity", "shop", "office", "tourism", "leisure", "man_made", "power", "craft", "aeroway",
    "railway", "public_transport", "healthcare", "military", "ruins", "abandoned", "disused",
)  # fmt: skip
FLOOR_M, MOST_FLOORS = 3.0, 100
# However small its footprint, a house holds a household, which has this much floor.
HOUSEHOLD_M2 = 120
# A building larger than this may be flats. It takes the floors of its like within this distance.
BLOCK_M2, NEIGHBOURS_M, NEIGHBOUR_BUILDINGS = 200, 500, 7
# With no such neighbours, it is flats if buildings cover this share of the ground this near it.
DENSE_SHARE, DENSE_M = 0.25, 120


def residents(
    parcels: list[Parcel], keys: DemandEstimate, crs: str, largest_m2: float = UNSTATED_M2[1]
) -> list[Place]:
    """Return a row for each home, whose `passengers` are all of its residents."""
    buildings = [p for p in parcels if p.tags.get("building", "no") != "no"]
    if not buildings:
        return []
    shapes = np.array([building.shape for building in buildings], dtype=object)
    spots, outlines = shapely.point_on_surface(shapes), reproject(shapes, WGS84, crs)
    m2, kinds = shapely.area(outlines), np.array([p.tags["building"] for p in buildings])
    on_homes, on_other = (lie_on(spots, land) for land in kinds_of_land(parcels))
    terraced = _touch_another(outlines, (kinds == "yes") & (m2 < HOUSEHOLD_M2))
    unstated = (
        (kinds == "yes") & ~on_other & [p.tags.keys().isdisjoint(OTHER_USES) for p in buildings]
    )
    unstated &= m2 >= np.where(terraced, TERRACED_M2, UNSTATED_M2[0])
    unstated &= m2 <= np.where(on_homes, LARGEST_BLOCK_M2, largest_m2)
    is_home = unstated | np.isin(kinds, list(USUAL_FLOORS))

    stated = np.array([_floors(building.tags) for building in buildings])
    usual = np.array([USUAL_FLOORS.get(kind, UNSTATED_FLOORS) for kind in kinds])
    blocks = is_home & (m2 > BLOCK_M2) & np.isin(kinds, OF_ANY_HEIGHT)
    guessed = _like_neighbours(
        shapely.get_coordinates(shapely.centroid(outlines)), m2, stated, blocks, usual
    )
    least_m2 = HOUSEHOLD_M2 * (terraced | np.isin(kinds, HOUSES))
    floor_m2 = np.where(np.isnan(stated), np.maximum(m2 * guessed, least_m2), m2 * stated)
    lon_lat = shapely.get_coordinates(spots).tolist()
    people = (floor_m2 / keys.floor_m2_per_resident).tolist()
    return [
        home(buildings[n].id, lon_lat[n], people[n], buildings[n].tags["building"])
        for n in np.flatnonzero(is_home).tolist()
    ]


def home(name: str, lon_lat: Any, people: float, building: str) -> Place:
    return Place(
        id=name,
        source=f"demand.estimate, OSM {name}",
        lon_lat=(round(lon_lat[0], 7), round(lon_lat[1], 7)),
        located_by="estimate",
        passengers=round(people, 1),
        estimated=True,
        extra={"building": building, "residents": round(people, 1)},
    )


def kinds_of_land(parcels: list[Parcel]) -> tuple[list[Any], list[Any]]:
    """Return the shapes of residential land, and those of land on which nobody lives."""
    land = [
        p for p in parcels if "building" not in p.tags and is_for(["buildings", "grounds"], p.tags)
    ]
    land = [p for p in land if p.shape.area]
    homes = [p.shape for p in land if p.tags.get("landuse") == "residential"]
    return homes, [p.shape for p in land if p.tags.get("landuse") != "residential"]


def lie_on(points: Any, land: Any) -> Marks:
    marks = np.zeros(len(points), np.bool_)
    marks[shapely.STRtree(points).query(np.array(land, object), "contains")[1]] = True
    return marks


def sums_around(xy: Floats, others: Floats, values: Floats, radius_m: float) -> Floats:
    """Return, for each point, the sum of the values of the others that lie within a radius."""
    pairs = KDTree(xy).sparse_distance_matrix(KDTree(others), radius_m, output_type="ndarray")
    return np.bincount(pairs["i"], values[pairs["j"]], len(xy)).astype(float)


def _touch_another(outlines: Any, asked: Marks) -> Marks:
    own, other = shapely.STRtree(outlines).query(outlines[asked], "intersects")
    rows, marks = np.flatnonzero(asked)[own], np.zeros(len(outlines), np.bool_)
    # A garage on the side of a house is the smaller by far.
    alike = (rows != other) & (shapely.area(outlines[other]) < 1.6 * shapely.area(outlines[rows]))
    marks[rows[alike]] = True
    return marks


def _like_neighbours(
    xy: Floats, m2: Floats, stated: Floats, blocks: Marks, usual: Floats
) -> Floats:
    """Return each building's likely floors. Only the `blocks` may differ from their kind's."""
    floors, asking = usual.astype(float), np.flatnonzero(blocks & np.isnan(stated))
    built = sums_around(xy[asking], xy, m2, DENSE_M) - m2[asking]
    floors[asking[built > DENSE_SHARE * np.pi * DENSE_M**2]] = USUAL_FLOORS["apartments"]
    if len(asking) and len(known := np.flatnonzero(blocks & ~np.isnan(stated))):
        metres, near = KDTree(xy[known]).query(
            xy[asking], NEIGHBOUR_BUILDINGS, distance_upper_bound=NEIGHBOURS_M
        )
        enough = np.isfinite(metres).sum(axis=1) > NEIGHBOUR_BUILDINGS / 2
        floors[asking[enough]] = np.nanmedian(
            np.append(stated[known], np.nan)[near[enough]], axis=1
        )
    return floors


def _floors(tags: Tags) -> float:
    """Return the floors that the tags state, or NaN if they state none that can be believed."""
    try:
        floors = float(tags.get("building:levels", "").replace(",", "."))
    except ValueError:
        floors = 0
    if not 0 < floors <= MOST_FLOORS:
        height_m = quantities.metres(tags["height"]) if "height" in tags else None
        floors = max(1, height_m // FLOOR_M) if height_m and height_m >= 2 else 0
    return floors if 0 < floors <= MOST_FLOORS else np.nan
