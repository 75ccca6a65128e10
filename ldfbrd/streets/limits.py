"""What a bus is too big for, or cannot drive on.

https://wiki.openstreetmap.org/wiki/Restrictions and https://wiki.openstreetmap.org/wiki/Key:smoothness
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator

from ldfbrd.config.schema import Bus
from ldfbrd.osm import quantities
from ldfbrd.osm.tags import LIMIT_TAGS, Tags

QuantityParser = Callable[[str], float | None]

# An 18 t bus weighs about 12 t empty, and may have 11.5 t on an axle. A heavier one has three.
EMPTY_SHARE, AXLE_SHARE, HEAVIEST_AXLE_T, MOST_ON_TWO_AXLES_T = 2 / 3, 11.5 / 18, 11.5, 19.5
SMOOTHNESS_CLOSED = ("horrible", "very_horrible", "impassable")
SMOOTHNESS_OPEN = ("excellent", "good", "intermediate", "bad")
SOFT_SURFACES = (
    "mud", "sand", "grass", "rock", "bare_rock", "ice", "snow", "woodchips", "stepping_stones",
)  # fmt: skip


def measures(bus: Bus) -> dict[str, tuple[float, QuantityParser]]:
    """Return the bus's figures by their names in OSM, each with how to read a limit on it."""
    axle_t = min(AXLE_SHARE * bus.weight_t, HEAVIEST_AXLE_T)
    has_bogie = bus.weight_t > MOST_ON_TWO_AXLES_T
    tonnes = {
        **dict.fromkeys(("weight", "weightrating", "gcweight", "gcweightrating"), bus.weight_t),
        **dict.fromkeys(("unladenweight", "emptyweight"), EMPTY_SHARE * bus.weight_t),
        "axleload": axle_t,
        "bogieweight": AXLE_SHARE * bus.weight_t if has_bogie else axle_t,
    }
    metres = {"height": bus.height_m, "width": bus.width_m, "length": bus.length_m}
    return {
        **{name: (value, quantities.metres) for name, value in metres.items()},
        **{name: (value, quantities.tonnes) for name, value in tonnes.items()},
        "axles": (2 + has_bogie, quantities.count),
    }


class VehicleLimits:
    def __init__(self, bus: Bus, not_understood: Counter[str]) -> None:
        self.measures, self.not_understood = measures(bus), not_understood

    def exceeded(self, tags: Tags, direction: str = "") -> str | None:
        """Return the limit that keeps the bus out, if there is one."""
        signed = {key.partition(":")[0].removeprefix("max") for key in tags}
        for limit, words in (pair for pair in LIMIT_TAGS.items() if pair[0] in signed):
            size, read = self.measures[limit]
            if any(self._allowed(tags, key, read) < size for key in _keys(tags, limit, direction)):
                return f"{words} limit"
        return None

    def _allowed(self, tags: Tags, key: str, read: QuantityParser) -> float:
        if tags[key] == "below_default":  # too low for a lorry, by no one knows how much
            return 0
        # A bus takes the roomiest lane, and one with no value has no limit.
        lanes = tags[key].split("|") if ":lanes" in key else [tags[key]]
        values = [read(lane) if lane.strip() else math.inf for lane in lanes]
        if None in values:
            self.not_understood[f"{key}={tags[key]}"] += 1
        return max(math.inf if value is None else value for value in values)


def _keys(tags: Tags, limit: str, direction: str) -> Iterator[str]:
    """Yield the most specific legal limit, and the physical one."""
    base = f"max{limit}"
    legal = [f"{base}:bus", f"{base}:psv", base, f"{base}:legal", f"{base}:lanes"]
    # A street's own `width` counts too. Its `height` or `length` would mean something else.
    physical = [f"{base}:physical", *["width"] * (limit == "width")]
    for keys in (legal, physical):
        yield from [k for key in keys for k in (f"{key}:{direction}", key) if k in tags][:1]


def without_lorry_bans(tags: Tags) -> Tags:
    """Drop the limits that hold only at times. Where buses run, these are meant for lorries."""
    return {
        key: value
        for key, value in tags.items()
        if not key.startswith("max") or key.removesuffix(":conditional") in tags
    }


def bad_surface(tags: Tags, for_buses: bool) -> str | None:
    """Return what is wrong with a road's surface, if a bus cannot drive on it."""
    smoothness = tags.get("smoothness")
    if tags.get("impassable") == "yes" or "impassable" in (smoothness, tags.get("status")):
        return "impassable"
    off_road = smoothness in SMOOTHNESS_CLOSED or tags.get("4wd_only") == "yes"
    soft = (
        tags.get("surface") in SOFT_SURFACES
        or tags.get("tracktype") in ("grade4", "grade5")
        or "yes" in (tags.get("ice_road"), tags.get("winter_road"))
    )
    known_to_bear = for_buses or smoothness in SMOOTHNESS_OPEN
    return "surface unfit for a bus" if off_road or (soft and not known_to_bear) else None
