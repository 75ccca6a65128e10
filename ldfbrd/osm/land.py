"""What OSM shows beside the streets: buildings, land use, car parks and bus stops."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

import shapely

from ldfbrd.osm.tags import Tags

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
}  # fmt: skip
AS_NODES = ("bus_stops", "stops_to_prefer", "neighbourhoods", "addresses", "stations")
# What a plan can do without, each with what earlier releases downloaded in its place.
OPTIONAL = dict.fromkeys(("grounds", "addresses", "stations"), "buildings")
OPTIONAL["stops_to_prefer"] = "neighbourhoods"


class Parcel(NamedTuple):
    """An area or a bus stop. `id` is as in way/123, and `shape` is in longitude and latitude."""

    id: str
    tags: Tags
    shape: Any


def is_for(purposes: Iterable[str], tags: Tags) -> bool:
    return any(
        key in tags and (tags[key] == value or (not value and tags[key] != "no"))
        for purpose in purposes
        for key, value in WANTED[purpose]
    )


def enclosed(outlines: list[list[Any]]) -> Any:
    """Return the area within some ways, less its holes, or `None` if they do not close."""
    if len(outlines) == 1 and len(ring := outlines[0]) > 3 and ring[0] == ring[-1]:
        area = shapely.Polygon(ring)
        area = area if area.is_valid else shapely.make_valid(area, method="structure")
    else:
        area = shapely.build_area(shapely.MultiLineString([o for o in outlines if len(o) > 1]))
    return area if area.area > 0 else None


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
