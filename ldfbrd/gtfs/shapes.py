"""The paths of a feed's trips, from shapes.txt."""

import numpy as np

from ldfbrd.gtfs.clashing_ids import copy_numbers
from ldfbrd.gtfs.feed import Feed, as_numbers
from ldfbrd.gtfs.routes import lacking
from ldfbrd.support.arrays import Floats

# An id has several shapes if this share of its rows, and two or more, repeat a sequence number.
REPEATED_SHARE = 0.1


def read_shapes(feed: Feed, wanted: set[str]) -> dict[str, list[Floats]]:
    """Return the shapes of each id, in longitude and latitude. Only joined feeds have several."""
    if not wanted:
        return {}
    points = feed.table("shapes", shape_id=wanted)
    if unknown := wanted - set(points["shape_id"]):
        feed.warn(f"{lacking('shape', unknown, 'trips')}. Those trips are drawn along the streets.")
    points["order"] = feed.numbers("shapes", points["shape_pt_sequence"])
    for axis, most in (("lon", 180), ("lat", 90)):
        texts = points[f"shape_pt_{axis}"]
        degrees = as_numbers(texts)
        points[axis] = feed.checked(
            "shapes", texts, degrees.where(degrees.abs() <= most), "in degrees"
        )
    if (nowhere := (points["lon"] == 0) & (points["lat"] == 0)).any():
        feed.warn(
            f"shapes.txt has points at 0,0, such as row {nowhere.idxmax()}. They are left out."
        )
        points = points[~nowhere]
    ids, copy = points["shape_id"], 0
    if (is_repeat := points.duplicated(["shape_id", "order"])).any():
        repeats = is_repeat.groupby(ids)
        is_joined = (repeats.transform("mean") >= REPEATED_SHARE) & (repeats.transform("sum") > 1)
        copy = copy_numbers(ids, points["order"]).where(is_joined, 0)
    points = points.assign(copy=copy).sort_values("order", kind="stable")
    lon_lat, shapes = points[["lon", "lat"]].to_numpy(np.float64), dict[str, list[Floats]]()
    for (name, _), rows in points.groupby(["shape_id", "copy"]).indices.items():
        if len(rows) > 1:
            shapes.setdefault(name, []).append(lon_lat[rows])
    return shapes
