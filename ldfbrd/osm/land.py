"""What OSM shows beside the streets: buildings, land use, car parks and bus stops."""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import chain, groupby
from typing import Any, NamedTuple

import numpy as np
import shapely

from ldfbrd.osm.tags import Tags

# The tags of places that people go to, with a plain word for each. The first counts.
DESTINATIONS = {
    **{("amenity", kind): kind for kind in ("hospital", "clinic", "university", "college",
                                            "school", "library", "marketplace")},
    ("amenity", "doctors"): "clinic", ("amenity", "townhall"): "town hall",
    ("shop", "mall"): "shopping centre", ("shop", "supermarket"): "supermarket",
    ("leisure", "sports_centre"): "sports centre",
    **{("landuse", use): f"{use} area" for use in ("retail", "commercial", "industrial")},
}  # fmt: skip
# For each purpose, the tags that mark what it needs. An empty value stands for any.
WANTED = {
    "buildings": (
        ("building", ""),
        *(("landuse", use) for use in ("industrial", "commercial", "retail", "farmyard",
                                       "cemetery", "military", "railway", "garages", "allotments")),
    ),
    "grounds": (
        *(("landuse", use) for use in ("residential", "education", "religious", "construction")),
        *(("amenity", use) for use in ("school", "kindergarten", "college", "university",
                                       "hospital", "prison")),
        ("aeroway", "aerodrome"), ("leisure", "park"), ("leisure", "sports_centre"),
    ),
    "addresses": (("addr:housenumber", ""),),
    "stations": (("railway", "station"), ("railway", "halt")),
    "sites": (
        ("amenity", "parking"), ("amenity", "bus_garage"), ("landuse", "brownfield"),
        ("landuse", "depot"), ("industrial", "depot"), ("industrial", "bus_depot"),
    ),
    "bus_stops": (("highway", "bus_stop"),),
    "stops_to_prefer": (("highway", "bus_stop"),),  # the same, where a plan can do without
    "neighbourhoods": tuple(
        ("place", kind) for kind in ("suburb", "quarter", "neighbourhood", "village", "hamlet")
    ),
    "destination_areas": tuple(DESTINATIONS),
    "destination_nodes": tuple(tag for tag in DESTINATIONS if tag[0] != "landuse"),
}  # fmt: skip
AS_NODES = (
    "bus_stops", "stops_to_prefer", "neighbourhoods", "addresses", "stations", "destination_nodes",
)  # fmt: skip
# What a plan can do without, each with what earlier releases downloaded in its place.
OPTIONAL = dict.fromkeys(("grounds", "addresses", "stations"), "buildings")
OPTIONAL["stops_to_prefer"] = "neighbourhoods"


class Parcel(NamedTuple):
    """An area or a bus stop. `id` is as in way/123, and `shape` is in longitude and latitude."""

    id: str
    tags: Tags
    shape: Any


def is_for(purposes: Iterable[str], tags: Tags) -> bool:
    pairs, keys = _marks(*purposes)
    return not pairs.isdisjoint(tags.items()) or any(tags.get(key, "no") != "no" for key in keys)


@cache
def _marks(*purposes: str) -> tuple[set[tuple[str, str]], list[str]]:
    """Return the tags that are wanted, and the keys that are wanted with any value."""
    pairs = {pair for purpose in purposes for pair in WANTED[purpose]}
    return pairs, [key for key, value in pairs if not value]


def enclosed(outlines: list[list[Any]]) -> Any:
    """Return the area within some ways, less its holes, or `None` if they do not close."""
    return each_enclosed([outlines])[0]


def each_enclosed(features: list[list[list[Any]]]) -> list[Any]:
    """Do as `enclosed` for many features. Those that are one ring are made all at once."""
    areas, rings = np.empty(len(features), object), {}
    for n, ways in enumerate(features):
        if len(ways) == 1 and len(ring := ways[0]) > 3 and ring[0] == ring[-1]:
            rings[n] = ring
        else:
            areas[n] = shapely.build_area(shapely.MultiLineString([w for w in ways if len(w) > 1]))
    if rings:
        xy = np.fromiter(chain.from_iterable(chain.from_iterable(rings.values())), float)
        owners = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings.values()])
        polygons = shapely.polygons(shapely.linearrings(xy.reshape(-1, 2), indices=owners))
        invalid = ~shapely.is_valid(polygons)
        polygons[invalid] = shapely.make_valid(polygons[invalid], method="structure")
        areas[list(rings)] = polygons
    return list(np.where(shapely.area(areas) > 0, areas, np.array(None)))


def known_runs(outlines: Iterable[Iterable[Any]]) -> Iterator[list[Any]]:
    """Yield the parts of some ways that lie in the data. Points beyond it are `None`."""
    for known, points in (run for outline in outlines for run in groupby(outline, bool)):
        if known and len(line := list(points)) > 1:
            yield line


def as_rows(parcels: list[Parcel]) -> list[tuple[str, Tags, str]]:
    shapes = shapely.to_wkb([parcel.shape for parcel in parcels])
    return [(p.id, p.tags, shape.hex()) for p, shape in zip(parcels, shapes, strict=True)]


def from_rows(rows: list[Any]) -> list[Parcel]:
    shapes = shapely.from_wkb([bytes.fromhex(shape) for *_, shape in rows])
    return [Parcel(row[0], row[1], shape) for row, shape in zip(rows, shapes, strict=True)]


def neighbourhoods(parcels: list[Parcel]) -> list[tuple[str, float, float]]:
    """Return the name, longitude and latitude of each."""
    return [
        (tags["name"], shape.x, shape.y)
        for _, tags, shape in parcels
        if "name" in tags and shape.geom_type == "Point" and is_for(["neighbourhoods"], tags)
    ]
