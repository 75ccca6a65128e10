"""Gather many raw points into demand points, keeping their total."""

import re
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ldfbrd.gis.coordinates import WGS84, metric_crs, transform
from ldfbrd.places.catchment import ReachTest
from ldfbrd.places.place import Place
from ldfbrd.support.arrays import Floats


def aggregate(
    rows: list[Place], radius_m: float, reach: ReachTest
) -> tuple[list[Place], list[str]]:
    """Return the demand points, and the id of each row's point: empty for a row that is left out.

    No row is more than `radius_m` from its point, and the order of the rows does not matter. A row
    that is required stays a point of its own.
    """
    required = [row for row in rows if row.rides and row.required]
    owners = [row.id if row.rides and row.required else "" for row in rows]
    if not (riding := [n for n, row in enumerate(rows) if row.rides and not row.required]):
        return required, owners
    # The points' ids keep clear of those of the rows that stand beside them.
    letter = "A"
    while any(re.fullmatch(rf"{letter}\d+", row.id) for row in required):
        letter += "A"
    riding.sort(key=lambda n: (rows[n].lon_lat, rows[n].passengers))
    lon_lat = np.array([rows[n].lon_lat for n in riding])
    weights = np.array([rows[n].passengers for n in riding])
    crs = metric_crs(*np.median(lon_lat, axis=0))
    xy = transform(lon_lat, WGS84, crs)
    seeds = _seeds(xy, weights, radius_m)
    groups = KDTree(xy[seeds]).query(xy)[1]
    busiest_first = np.argsort(-np.bincount(groups, weights), kind="stable")
    seeds, groups = [seeds[n] for n in busiest_first], busiest_first.argsort()[groups]

    # A point moves from its seed to the middle of its passengers, if that keeps it within reach.
    middles = _weighted_means(xy, weights, groups)
    farthest = np.zeros(len(seeds))
    np.maximum.at(farthest, groups, np.hypot(*(xy - middles[groups]).T))
    middles = transform(middles, crs, WGS84).round(7)
    spots = np.where(((farthest <= radius_m) & reach(middles))[:, None], middles, lon_lat[seeds])

    points = [
        Place(
            id=f"{letter}{group + 1}",
            source=f"{rows[riding[seed]].source} and the rows around it",
            lon_lat=tuple(spots[group].tolist()),
            located_by="aggregated",
            passengers=round(total, 9),
            extra={"sources": count},
        )
        for group, (seed, total, count) in enumerate(
            zip(seeds, *(np.bincount(groups, w).tolist() for w in (weights, None)), strict=True)
        )
    ]
    for n, group in zip(riding, groups.tolist(), strict=True):
        owners[n] = points[group].id
        if rows[n].estimated and not points[group].estimated:
            points[group] = replace(points[group], estimated=True)
    return [*points, *(replace(row, extra={"sources": 1}) for row in required)], owners


def _weighted_means(xy: Floats, weights: Floats, groups: np.ndarray) -> Floats:
    sums = [np.bincount(groups, weights * axis) for axis in xy.T]
    return np.asarray(np.column_stack(sums) / np.bincount(groups, weights)[:, None])


def _seeds(xy: Floats, weights: Floats, radius_m: float) -> list[int]:
    """Cover the points with circles, starting in the middle of the busiest cells of a grid.

    Seeds are at least a radius apart, so no point is looked at more than a few times.
    """
    cells = np.unique(xy // radius_m, axis=0, return_inverse=True)[1].ravel()
    off_centre = np.hypot(*(xy - _weighted_means(xy, weights, cells)[cells]).T).round(3)
    order = np.lexsort((off_centre, cells, -np.bincount(cells, weights).round(6)[cells]))
    tree, covered, seeds = KDTree(xy), np.zeros(len(xy), np.bool_), []
    for point in order.tolist():
        if not covered[point]:
            seeds.append(point)
            covered[tree.query_ball_point(xy[point], radius_m)] = True
    return seeds
