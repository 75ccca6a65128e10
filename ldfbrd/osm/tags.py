"""The vocabulary of OSM's road tags, and which of several values is the strictest."""

from enum import IntEnum

Tags = dict[str, str]

# Speeds where none is signed. A ramp (`*_link`) belongs to the class of its road.
USUAL_KMH = {
    "motorway": 90, "trunk": 70, "primary": 50, "secondary": 50, "tertiary": 40, "busway": 40,
    "unclassified": 30, "residential": 30, "road": 30, "service": 15, "living_street": 10,
    "pedestrian": 10, "track": 15,
}  # fmt: skip
# Which of two streets is the bigger. The rest are 0.
RANK = {
    "motorway": 6, "trunk": 6, "primary": 5, "secondary": 4, "busway": 4, "tertiary": 3,
    "unclassified": 2, "residential": 1, "road": 1,
}  # fmt: skip
MAIN_RANK = RANK["tertiary"]
ONLY_IF_SIGNED = ("pedestrian", "track")
NOT_THROUGH_SERVICES = ("driveway", "parking_aisle", "parking", "drive-through", "alley", "fuel")
CLOSED_SERVICES = ("emergency_access", "slipway")
BUS_MODES = ("bus", "psv")
MODES = (*BUS_MODES, "motor_vehicle", "vehicle", "access")  # most specific first
# What follows `max` in the keys that limit a vehicle, and its name in messages.
LIMIT_TAGS = {
    "height": "height", "width": "width", "length": "length", "weight": "weight",
    "weightrating": "weight", "gcweight": "weight", "gcweightrating": "weight",
    "unladenweight": "weight", "emptyweight": "weight", "axleload": "axle load",
    "bogieweight": "axle load", "axles": "axle count",
}  # fmt: skip


class Access(IntEnum):
    CLOSED = 0
    ENDS_ONLY = 1  # to leave a centre or to reach a station, but not to run through
    THROUGH = 2


ACCESS_VALUES = (
    dict.fromkeys(
        ("yes", "designated", "permissive", "official", "public", "discouraged", "opposite_lane",
         *BUS_MODES),
        Access.THROUGH,
    )
    | dict.fromkeys(("destination", "customers"), Access.ENDS_ONLY)
    | dict.fromkeys(
        ("no", "private", "permit", "delivery", "agricultural", "forestry", "emergency",
         "military", "residents", "employees", "restricted", "taxi", "use_sidepath"),
        Access.CLOSED,
    )
)  # fmt: skip


def access_value(text: str) -> Access | None:
    known = [ACCESS_VALUES[v] for v in map(str.strip, text.split(";")) if v in ACCESS_VALUES]
    return max(known, default=None)


def rank_of(highway: str) -> int:
    return RANK.get(highway.removesuffix("_link"), 0)


def is_roundabout(tags: Tags) -> bool:
    return tags.get("junction") in ("roundabout", "circular")


def strictest(key: str, values: list[str]) -> str:
    """Return the one value of a tag that is safe for a stretch made of ways with these values."""
    if key == "highway":
        return min(values, key=_strictness_of_class)
    if key.split(":")[0] in MODES:
        return min(values, key=lambda v: Access.THROUGH if (a := access_value(v)) is None else a)
    if key.startswith("max"):
        return ";".join(values)
    lenient = ("no", "False")
    return min(
        values, key=lambda v: (v not in NOT_THROUGH_SERVICES + CLOSED_SERVICES, v in lenient)
    )


def _strictness_of_class(highway: str) -> tuple[bool, bool, int]:
    road = highway.removesuffix("_link")
    is_road = road in USUAL_KMH and road not in ONLY_IF_SIGNED
    return is_road, road == highway and road != "motorway", USUAL_KMH.get(road, 0)
