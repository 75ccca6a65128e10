"""What OSM's tags mean to people on foot: ways, gates, squares and the parts of stations."""

from enum import IntEnum

from ldfbrd.osm.tags import Tags

PATHS = ("service", "track", "footway", "path", "steps", "cycleway", "bridleway", "corridor")
WALKABLE = (
    "trunk", "primary", "secondary", "tertiary", "unclassified", "residential", "living_street",
    "road", "pedestrian", "platform", *PATHS,
)  # fmt: skip
ALLOWED = ("yes", "designated", "permissive", "official", "destination")
PRIVATE = ("private", "residents")
BARRED = ("no", "use_sidepath", "military")
# These are there to stop vehicles, so only a tag for people on foot closes them.
VEHICLE_BARRIERS = (
    "bollard", "block", "planter", "cycle_barrier", "kerb", "bus_trap", "sump_buster",
    "height_restrictor", "cattle_grid", "no",
)  # fmt: skip
# People walk round or under these when they are locked.
BARS = ("lift_gate", "swing_gate", "chain")
WALLS = ("wall", "fence", "hedge")
NO_WAY_IN = ("no", "exit", "emergency", "service")

# The tags of what a walk needs besides the ways. No values stand for any.
WANTED_NODES = {
    "railway": ("station", "halt", "train_station_entrance", "subway_entrance"),
    "entrance": (),
}
WANTED_AREAS = {
    "railway": ("station", "halt", "platform"),
    "public_transport": ("station",),
    "building": ("train_station",),
    "place": ("square",),
    "area:highway": ("pedestrian",),
}
AREA_MARKS = {(key, value) for key, values in WANTED_AREAS.items() for value in values}


class FootAccess(IntEnum):
    CLOSED = 0
    PRIVATE = 1  # for those who live there
    PUBLIC = 2


def way_access(tags: Tags) -> FootAccess:
    """Tell who may walk along a way, or across a square."""
    highway = tags.get("highway", "pedestrian").removesuffix("_link")
    if tags.get("foot") in ALLOWED:
        is_walkable = highway not in ("construction", "proposed")
    else:
        is_walkable = highway in WALKABLE and tags.get("motorroad") != "yes"
    return _signed_access(tags) if is_walkable else FootAccess.CLOSED


def barrier_access(tags: Tags) -> FootAccess:
    """Tell who may pass a node, such as a gate."""
    barrier, access = tags.get("barrier", "no"), _signed_access(tags)
    if barrier == "no" or tags.get("foot") in ALLOWED:
        return FootAccess.PUBLIC
    if barrier in VEHICLE_BARRIERS:
        return access if "foot" in tags else FootAccess.PUBLIC
    is_shut = barrier in WALLS or (tags.get("locked") == "yes" and barrier not in BARS)
    return FootAccess.CLOSED if is_shut and access == FootAccess.PUBLIC else access


def _signed_access(tags: Tags) -> FootAccess:
    value = tags.get("foot")
    if value not in (*ALLOWED, *PRIVATE, *BARRED):
        value = tags.get("access")
    if value in PRIVATE:
        return FootAccess.PRIVATE
    return FootAccess.CLOSED if value in BARRED else FootAccess.PUBLIC


def matters_on_foot(kind: str, tags: Tags) -> bool:
    """Tell whether a node, a way or a multipolygon is a square or a part of a station."""
    if kind == "node":
        return is_entrance(tags) or is_station(tags)
    is_area = kind == "relation" or tags.get("area") == "yes"
    if is_area and "highway" in tags:
        return True
    return not AREA_MARKS.isdisjoint(tags.items())


def is_square(tags: Tags) -> bool:
    """Tell whether an area that matters on foot is open ground."""
    is_paved = "highway" in tags or tags.get("area:highway") == "pedestrian"
    return is_paved or (tags.get("place") == "square" and "building" not in tags)


def is_station(tags: Tags) -> bool:
    return tags.get("railway") in ("station", "halt")


def is_station_building(tags: Tags) -> bool:
    """Tell whether an area is a station's building or its grounds."""
    is_for_trains = tags.get("public_transport") == "station" and _serves_trains(tags)
    return is_station(tags) or is_for_trains or tags.get("building") == "train_station"


def is_platform(tags: Tags) -> bool:
    return tags.get("railway") == "platform" and _serves_trains(tags)


def is_entrance(tags: Tags) -> bool:
    """Tell whether a node is a way into a station or into any building, and is open to all."""
    return (
        (is_station_entrance(tags) or "entrance" in tags)
        and tags.get("entrance") not in NO_WAY_IN
        and tags.get("locked") != "yes"
        and _signed_access(tags) == FootAccess.PUBLIC
    )


def is_station_entrance(tags: Tags) -> bool:
    return tags.get("railway") in ("train_station_entrance", "subway_entrance")


def _serves_trains(tags: Tags) -> bool:
    by_road = "yes" in (tags.get("bus"), tags.get("tram"), tags.get("ferry"))
    by_rail = "yes" in (tags.get("train"), tags.get("subway"), tags.get("light_rail"))
    return by_rail or not (by_road or tags.get("amenity") in ("bus_station", "ferry_terminal"))
