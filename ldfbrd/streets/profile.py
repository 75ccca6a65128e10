"""What OSM tags mean for a bus. Every source of streets passes through this one filter.

The tags are defined at https://wiki.openstreetmap.org/wiki/Key:access and the pages near it.
"""

import math
from collections import Counter
from enum import IntEnum
from functools import cache
from itertools import compress
from typing import NamedTuple

from ldfbrd.config.schema import Bus, Traffic
from ldfbrd.config.service import Hours
from ldfbrd.osm import quantities
from ldfbrd.osm.tags import (
    BUS_MODES,
    CLOSED_SERVICES,
    MODES,
    NOT_THROUGH_SERVICES,
    ONLY_IF_SIGNED,
    USUAL_KMH,
    Access,
    Tags,
    access_value,
    is_roundabout,
    rank_of,
)
from ldfbrd.streets.conditions import SUFFIX, Conditions
from ldfbrd.streets.limits import VehicleLimits, bad_surface

GATES = ("gate", "lift_gate", "swing_gate", "sliding_gate", "sliding_beam", "bump_gate")
PASSABLE_BARRIERS = (
    *GATES, "no", "cattle_grid", "toll_booth", "border_control", "entrance", "sally_port", "arch",
    "kerb", "coupure",
)  # fmt: skip
# These leave no room for a bus, so `access=yes` on them is about those who fit through.
ON_FOOT_BARRIERS = (
    "stile", "horse_stile", "turnstile", "full-height_turnstile", "kissing_gate", "wicket_gate",
    "cycle_barrier", "motorcycle_barrier", "block", "jersey_barrier", "planter", "log", "debris",
)  # fmt: skip
TURNING_PLACES = ("turning_circle", "turning_loop", "mini_roundabout")
# Country roads signed at 80 km/h or 50 mph have bus stops. A trunk road at that speed has none.
FAST_KMH, FAST_TRUNK_KMH = 85, 80

DIRECTIONS = ("forward", "backward")
# Every key that is read from a way starts with one of these.
TELLING_KEYS = (
    *MODES, "highway", "area", "service", "oneway", "junction", "lanes:", "max", "zone:maxspeed",
    "bridge", "tunnel", "motorroad", "expressway", "impassable", "status", "smoothness", "width",
    "surface", "tracktype", "4wd_only", "ice_road", "winter_road",
)  # fmt: skip
ONEWAY_VALUES = (
    dict.fromkeys(("yes", "true", "1"), (True, False))
    | dict.fromkeys(("-1", "reverse"), (False, True))
    | dict.fromkeys(("no", "false", "0", "alternating"), (True, True))
    | {"reversible": (False, False)}
)


class Stopping(IntEnum):
    NEVER = 0
    LAST_RESORT = 1  # a yard or a car park, not a public street
    FREELY = 2


class Street(NamedTuple):
    """How a bus may use a way. The pairs are for forward and backward."""

    access: tuple[Access, ...]
    kmh: tuple[float, ...]
    stopping: Stopping
    minor: bool  # a service road that is not meant for buses, and so no place to turn in
    rank: int
    fast: bool  # too fast to stop or to turn on
    for_buses: bool  # signed for them


class Profile:
    """Reads tags for one bus, and counts those that are conditional or not understood."""

    def __init__(self, bus: Bus, traffic: Traffic, service: Hours | None = None) -> None:
        self.bus, self.traffic = bus, traffic
        self.not_understood: Counter[str] = Counter()
        self.conditional: Counter[str] = Counter()
        self.conditions, self.limits = (
            Conditions(bus, service),
            VehicleLimits(bus, self.not_understood),
        )
        self._known: dict[tuple[tuple[str, str], ...], Street | str | None] = {}

    def street(self, tags: Tags) -> Street | str | None:
        """Return how a bus may use a way, or why it may not, or `None` if it is not a road."""
        # Most ways differ only in tags that do not matter here, such as their names.
        telling = tuple(compress(tags.items(), map(_is_telling, tags)))
        if telling not in self._known:
            self._known[telling] = self._at_all_hours(dict(telling))
        if (street := self._known[telling]) is not None:
            for key, _ in telling:
                if key.endswith(SUFFIX):
                    self.conditional[key] += 1
        return street

    def _at_all_hours(self, tags: Tags) -> Street | str | None:
        """Return how a bus may use a way at all of its hours, since a route runs all day."""
        variants = [self._street(variant) for variant in self.conditions.variants(tags)]
        streets = [street for street in variants if isinstance(street, Street)]
        if not streets:
            return variants[0]
        access = tuple(map(min, zip(*(street.access for street in streets), strict=True)))
        if len(streets) < len(variants) or not any(access):
            return "closed at some of the hours"
        return streets[0]._replace(access=access)

    def _street(self, tags: Tags) -> Street | str | None:
        road = tags["highway"].removesuffix("_link")
        if road not in USUAL_KMH or tags.get("area") == "yes":
            return None
        for_buses = road == "busway" or self._access(tags, BUS_MODES) == Access.THROUGH
        if road in ONLY_IF_SIGNED and not for_buses:
            return None
        limits = [self.limits.exceeded(tags, direction) for direction in DIRECTIONS]
        if unfit := (all(limits) and limits[0]) or bad_surface(tags, for_buses):
            return unfit
        access = tuple(
            self._way_access(tags, road, side, for_buses) if runs and not limit else Access.CLOSED
            for side, runs, limit in zip(DIRECTIONS, self._directions(tags), limits, strict=True)
        )
        if not any(access):
            reversible = "reversible" if tags.get("oneway") == "reversible" else None
            return limits[0] or limits[1] or reversible or "no access for buses"
        minor, fast = road == "service" and not for_buses, _is_fast(tags, road)
        speeds = tuple(self._speed(tags, road, direction) for direction in DIRECTIONS)
        stopping = _stopping(tags, minor, fast)
        return Street(access, speeds, stopping, minor, rank_of(road), fast, for_buses)

    def blocks(self, tags: Tags, *, on_bus_street: bool = False) -> bool:
        """Tell whether a node stops a bus at any of its hours."""
        if "barrier" not in tags and not any(key.startswith("max") for key in tags):
            return False
        return any(self._blocks(one, on_bus_street) for one in self.conditions.variants(tags))

    def _blocks(self, tags: Tags, on_bus_street: bool) -> bool:
        if self.limits.exceeded(tags if "barrier" in tags else _without_width(tags)):
            return True
        if (barrier := tags.get("barrier")) is None:
            return False
        if barrier in ("bus_trap", "sump_buster"):
            return self._access(tags, BUS_MODES) == Access.CLOSED
        if barrier == "height_restrictor" and not any(key.startswith("maxheight") for key in tags):
            return not on_bus_street and self._access(tags, BUS_MODES) != Access.THROUGH
        modes = (*BUS_MODES, "motor_vehicle") if barrier in ON_FOOT_BARRIERS else MODES
        if (access := self._access(tags, modes)) is not None:
            return access == Access.CLOSED
        if barrier in ("spikes", "wedge") or tags.get("bollard") in ("rising", "retractable"):
            return not on_bus_street
        raised = barrier == "kerb" and tags.get("kerb") == "raised"
        passable = barrier in (*PASSABLE_BARRIERS, "height_restrictor") and not raised
        return not passable or tags.get("locked") == "yes"

    def bars_through_running(self, tags: Tags, street: Street) -> bool:
        """Tell whether a barrier that a bus may pass is only for those with business behind it."""
        if "barrier" not in tags or self._access(tags, BUS_MODES) == Access.THROUGH:
            return False
        gated_yard = street.minor and tags["barrier"] in GATES
        return gated_yard or self._access(tags, MODES) == Access.ENDS_ONLY

    def _access(self, tags: Tags, modes: tuple[str, ...], direction: str = "") -> Access | None:
        for mode in modes:
            for key in (f"{mode}:{direction}", mode):
                if key not in tags:
                    continue
                if (access := access_value(tags[key])) is not None:
                    return access
                self.not_understood[f"{key}={tags[key]}"] += 1
        return None

    def _way_access(self, tags: Tags, road: str, direction: str, for_buses: bool) -> Access:
        access = self._access(tags, BUS_MODES if road == "busway" else MODES, direction)
        if access == Access.CLOSED and _has_bus_lane(tags, direction) and "bus" not in tags:
            access = Access.THROUGH
        if access is None:
            access = Access.THROUGH
        if road != "service" or for_buses:
            return access
        if tags.get("service") in CLOSED_SERVICES:
            return Access.CLOSED
        if tags.get("service") in NOT_THROUGH_SERVICES:
            return min(access, Access.ENDS_ONLY)
        return access

    def _directions(self, tags: Tags) -> tuple[bool, ...]:
        for mode in BUS_MODES:
            if directions := self._oneway(tags, f"oneway:{mode}"):
                return directions
        implied = tags["highway"] in ("motorway", "motorway_link") or is_roundabout(tags)
        general = (
            self._oneway(tags, "oneway:motor_vehicle")
            or self._oneway(tags, "oneway:vehicle")
            or self._oneway(tags, "oneway")
            or (True, not implied)
        )
        contraflow = any(
            tags.get(key, "").startswith("opposite")
            for key in ("busway", "busway:left", "busway:right", *BUS_MODES)
        )
        return tuple(
            allowed or contraflow or _has_bus_lane(tags, direction)
            for direction, allowed in zip(DIRECTIONS, general, strict=True)
        )

    def _oneway(self, tags: Tags, key: str) -> tuple[bool, bool] | None:
        if key in tags and tags[key] not in ONEWAY_VALUES:
            self.not_understood[f"{key}={tags[key]}"] += 1
        return ONEWAY_VALUES.get(tags.get(key, ""))

    def _speed(self, tags: Tags, road: str, direction: str) -> float:
        factors = self.traffic.speed_factors
        factor = factors.get(road, factors.get("default", 1.0))
        if self.bus.average_speed_kmh:
            return self.bus.average_speed_kmh * factor
        kmh = float(USUAL_KMH[road])
        if key := _first_key(
            tags, f"maxspeed:bus:{direction}", "maxspeed:bus", "maxspeed:psv",
            f"maxspeed:{direction}", "maxspeed", "maxspeed:type", "zone:maxspeed",
        ):  # fmt: skip
            if (signed := quantities.speed_kmh(tags[key])) is None:
                self.not_understood[f"{key}={tags[key]}"] += tags[key] != "sign"
            elif math.isfinite(signed):
                kmh = signed
        return min(kmh, self.bus.max_speed_kmh) * factor


@cache
def _is_telling(key: str) -> bool:
    # Speeds are those of the plain signs, so a limit at school hours is not read.
    is_part_time_speed = key.startswith("maxspeed") and key.endswith(SUFFIX)
    return key.startswith(TELLING_KEYS) and not is_part_time_speed


def _without_width(tags: Tags) -> Tags:
    """Drop the tag `width` where, as on a crossing or a sign, it is not the road's."""
    return {key: value for key, value in tags.items() if key != "width"}


def _first_key(tags: Tags, *keys: str) -> str | None:
    for key in keys:
        if key in tags:
            return key
    return None


def _has_bus_lane(tags: Tags, direction: str) -> bool:
    return any(
        tags.get(f"lanes:{mode}:{direction}", "0") not in ("0", "no")
        or "designated" in tags.get(f"{mode}:lanes:{direction}", "")
        or tags.get(f"{mode}:{direction}") in ("yes", "designated")
        for mode in BUS_MODES
    )


def _is_fast(tags: Tags, road: str) -> bool:
    keys = ("maxspeed", "maxspeed:forward", "maxspeed:backward")
    signed = [quantities.speed_kmh(tags[key]) or 0 for key in keys if key in tags]
    kmh = max(filter(math.isfinite, signed), default=0)
    return (
        road == "motorway"
        or "yes" in (tags.get("motorroad"), tags.get("expressway"))
        or tags.get("maxspeed") == "none"
        or kmh >= (FAST_TRUNK_KMH if road == "trunk" else FAST_KMH)
    )


def _stopping(tags: Tags, minor: bool, fast: bool) -> Stopping:
    if (
        fast
        or tags["highway"].endswith("_link")
        or tags.get("bridge", "no") != "no"
        or tags.get("tunnel", "no") != "no"
        or is_roundabout(tags)
    ):
        return Stopping.NEVER
    return Stopping.LAST_RESORT if minor else Stopping.FREELY
