"""What people on foot cannot cross, except by a mapped path: water, railways and motorways."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from ldfbrd.osm.tags import Tags

# Two ends, each a longitude and a latitude.
Segment = tuple[float, float, float, float]

# Trams run in the street, and ditches run beside it with a crossing at every gate.
OBSTACLES = {
    "waterway": ("river", "riverbank", "canal", "stream", "drain", "tidal_channel"),
    "natural": ("water", "coastline"),
    "landuse": ("reservoir",),
    "railway": ("rail", "light_rail", "subway", "narrow_gauge", "funicular", "preserved"),
    "highway": ("motorway", "motorway_link"),
    "motorroad": ("yes",),
}
TANKS = ("reservoir_covered", "storage_tank", "water_tower")
OF_ROADS = ("highway", "motorroad")
MARKS = {(key, value) for key, values in OBSTACLES.items() for value in values}


def on_the_ground(tags: Tags) -> bool:
    return tags.get("bridge", "no") == tags.get("tunnel", "no") == "no"


def is_hidden(tags: Tags) -> bool:
    """Tell whether something is roofed over, or lies below or above the ground."""
    is_covered = tags.get("covered", "no") != "no" or tags.get("man_made") in TANKS
    return is_covered or tags.get("location") in ("underground", "overhead", "indoor", "roof")


def is_obstacle(tags: Tags) -> bool:
    if MARKS.isdisjoint(tags.items()):
        return False
    harmless = (
        "yes" in (tags.get("foot"), tags.get("embedded")) or tags.get("amenity") == "fountain"
    )
    return on_the_ground(tags) and not is_hidden(tags) and not harmless


def segments(line: Sequence[tuple[float, float] | None]) -> Iterator[Segment]:
    """Yield the straight pieces of a line, some of whose points may lie outside the data."""
    return ((*a, *b) for a, b in pairwise(line) if a and b and a != b)
