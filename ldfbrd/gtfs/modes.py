"""What each route_type is: its mode, and whether everyone can just board it.

The types up to 12 are those of the GTFS reference. The rest are Google's extended route types, in
which the hundreds give the mode.
"""

from ldfbrd.network.today import BUS

TRAIN, METRO = "train", "metro"
RAILWAYS = (TRAIN, METRO, "monorail")
BASIC_MODES = {
    0: "tram", 1: METRO, 2: TRAIN, 3: BUS, 4: "ferry", 5: "tram", 6: "cable car", 7: "funicular",
    11: "trolleybus", 12: "monorail", 405: "monorail",
}  # fmt: skip
EXTENDED_MODES = {
    1: TRAIN, 2: BUS, 3: TRAIN, 4: METRO, 5: METRO, 6: METRO, 7: BUS, 8: "trolleybus", 9: "tram",
    10: "ferry", 11: "flight", 12: "ferry", 13: "cable car", 14: "funicular", 15: "taxi",
    16: "hired vehicle", 17: "other vehicle",
}  # fmt: skip

SCHOOL, ON_DEMAND = "school buses", "rides that must be booked"
REPLACEMENT, LONG_DISTANCE = "rail replacement", "long-distance trains"
# The services that are no everyday way to a station, and their types.
SPECIAL_SERVICES = {
    SCHOOL: (712,),
    REPLACEMENT: (110, 714),
    ON_DEMAND: (715, *range(1500, 1700)),
    "buses for disabled riders": (707, 708, 709),
    "sightseeing tours": (107, 206, 207, 710, 904),
    LONG_DISTANCE: (101, 102, 104, 105, 112, 114, 115),
    "flights": range(1100, 1200),
}
_SPECIAL = {number: name for name, numbers in SPECIAL_SERVICES.items() for number in numbers}

# No vehicle covers the straight line between two stops faster than this, in km/h.
TOP_SPEEDS = {TRAIN: 400.0, METRO: 200.0, "monorail": 200.0}
USUAL_TOP_SPEED = 150.0


def mode_of(route_type: float) -> str | None:
    """Return a type's mode, or `None` if there is no such type."""
    return BASIC_MODES.get(int(route_type)) or EXTENDED_MODES.get(int(route_type) // 100)


def special_service(route_type: float) -> str:
    """Return the kind of special service that a type is, or "" for an everyday one."""
    return _SPECIAL.get(int(route_type), "")
