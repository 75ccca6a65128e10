"""Railways and water, by which a local finds their way on a map."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import shapely

from ldfbrd.osm.land import enclosed
from ldfbrd.osm.obstacles import MARKS, OBSTACLES
from ldfbrd.osm.tags import Tags

RAILWAYS, WATER, WATERWAYS = "railways", "water", "waterways"


class Landmark(NamedTuple):
    layer: str
    shape: Any  # in longitude and latitude


def is_landmark(tags: Tags) -> bool:
    """Tell whether a way is a railway or water to map. Sidings, culverts and drains are not."""
    if MARKS.isdisjoint(tags.items()) or "highway" in tags or tags.get("waterway") == "drain":
        return False
    return "service" not in tags if _is_railway(tags) else tags.get("tunnel", "no") == "no"


def landmarks(tags: Tags, outlines: Sequence[Sequence[Any]]) -> Iterator[Landmark]:
    """Yield a feature's landmark shapes. In `outlines`, points beyond the data are `None`.

    Water that runs on beyond the data has only its banks drawn.
    """
    is_area = not _is_railway(tags) and tags.get("natural") != "coastline"
    is_area &= tags.get("waterway", "riverbank") == "riverbank"
    is_whole = all(outline and all(outline) for outline in outlines)
    if is_area and is_whole and (shape := enclosed([*map(list, outlines)])) is not None:
        yield from (Landmark(WATER, part) for part in shapely.get_parts(shape))
        return
    for known, points in (run for outline in outlines for run in groupby(outline, bool)):
        if known and len(line := list(points)) > 1:
            yield Landmark(RAILWAYS if _is_railway(tags) else WATERWAYS, shapely.LineString(line))


def _is_railway(tags: Tags) -> bool:
    return tags.get("railway") in OBSTACLES["railway"]
