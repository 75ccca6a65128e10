"""Railways and water, by which a local finds their way on a map."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely

from ldfbrd.osm.land import enclosed, known_runs
from ldfbrd.osm.obstacles import MARKS, OBSTACLES, is_hidden
from ldfbrd.osm.tags import Tags
from ldfbrd.support.arrays import Floats

RAILWAYS, WATER, WATERWAYS = "railways", "water", "waterways"
# These two are no layers. They hold the banks of water that runs on beyond the data, until
# `with_open_water` has filled it in.
BANKS, COAST = "banks", "coast"
# A bank that stops this near to the edge of the data is taken to reach it. It is about 500 m.
NEAR_THE_EDGE_DEGREES = 0.005


class Landmark(NamedTuple):
    layer: str
    shape: Any  # in longitude and latitude


def is_landmark(tags: Tags) -> bool:
    """Tell whether a way is a railway or water to map.

    Sidings, drains, and whatever is underground or roofed over are not.
    """
    if MARKS.isdisjoint(tags.items()) or "highway" in tags or tags.get("waterway") == "drain":
        return False
    if _is_railway(tags):
        is_underground = tags.get("tunnel", "no") not in ("no", "building_passage")
        return not ("service" in tags or is_underground or tags.get("location") == "underground")
    return tags.get("tunnel", "no") == "no" and not is_hidden(tags)


def landmarks(tags: Tags, outlines: list[list[Any]]) -> Iterator[Landmark]:
    """Yield a feature's landmark shapes. In `outlines`, points beyond the data are `None`."""
    lines = list(known_runs(outlines))
    is_whole = all(outline and all(outline) for outline in outlines)
    if _is_railway(tags) or tags.get("waterway", "riverbank") != "riverbank":
        layer = RAILWAYS if _is_railway(tags) else WATERWAYS
        yield from (Landmark(layer, shapely.LineString(line)) for line in lines)
    elif tags.get("natural") == "coastline":
        yield from (Landmark(COAST, shapely.LineString(line)) for line in lines)
    elif is_whole and (shape := enclosed(outlines)) is not None:
        yield from (Landmark(WATER, part) for part in shapely.get_parts(shape))
    elif lines:
        yield Landmark(BANKS, shapely.MultiLineString(lines))


def with_open_water(found: list[Landmark], streets: Floats, area: Any) -> list[Landmark]:
    """Fill in the sea, and lakes and rivers that run on beyond the data, up to the area's edge.

    `streets` has the positions of the streets' nodes. Where a bank breaks off, it stays a line.
    """
    shores = [one.shape for one in found if one.layer == BANKS]
    if coast := [one.shape for one in found if one.layer == COAST]:
        shores.append(shapely.MultiLineString(coast))
    kept = [one for one in found if one.layer not in (BANKS, COAST)]
    if not shores or not len(streets):
        return kept
    # The data may stop short of the area, and a few long ways may run on beyond the rest of it. So
    # ever smaller frames are tried, until a shore parts one.
    every = np.vstack([streets, shapely.get_coordinates(shores)])
    boxes = [np.quantile(every, [0, 1], axis=0), np.quantile(streets, [0.005, 0.995], axis=0)]
    frames = [shapely.box(*box.ravel()) for box in boxes]
    if area is not None:
        frames = [area.envelope, *shapely.intersection(area.envelope, frames)]
    for shore in shores:
        for frame in frames:
            if water := _water_beside(shore, frame, streets):
                kept += [Landmark(WATER, part) for part in shapely.get_parts(water)]
                shore = shapely.MultiLineString() if frame is frames[0] else shore - frame
                break
        kept += [Landmark(WATERWAYS, part) for part in shapely.get_parts(shore) if part]
    return kept


def _water_beside(shore: Any, frame: Any, streets: Floats) -> Any:
    """Return the side of a shore that has fewer streets, if the shore parts the frame."""
    if not frame.area:
        return None
    ends = shapely.get_parts(shore.boundary)
    gaps = shapely.shortest_line(ends[shapely.contains(frame, ends)], frame.exterior)
    if (shapely.length(gaps) > NEAR_THE_EDGE_DEGREES).any():
        return None
    # Each gap is closed with a line that runs a little too far, so that it surely crosses the edge.
    start, end = shapely.get_coordinates(gaps).reshape(-1, 2, 2).transpose(1, 0, 2)
    closing = shapely.linestrings(np.stack([start, 2 * end - start], axis=1))
    banks = shapely.union_all([shore, *closing])
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(banks | frame.exterior)))
    faces = faces[shapely.contains(frame, shapely.point_on_surface(faces))]
    points = shapely.point_on_surface(faces)
    crossings = shapely.intersection(shapely.shortest_line(points[0], points[1:]), banks)
    is_across = np.append(False, shapely.get_num_coordinates(crossings) % 2 == 1)
    if not is_across.any():
        return None
    sides = [shapely.union_all(faces[is_across == side]) for side in (False, True)]
    shapely.prepare(sides)
    return min(sides, key=lambda side: shapely.intersects_xy(side, streets).sum())


def _is_railway(tags: Tags) -> bool:
    return tags.get("railway") in OBSTACLES["railway"]
