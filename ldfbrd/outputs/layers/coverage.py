"""The coverage layer: everyone's minutes to a station, and who is within a walk of a line."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from ldfbrd.evaluation.judge import Evaluation
from ldfbrd.evaluation.measures import COVERED, NOT_COVERED, ON_FOOT
from ldfbrd.outputs.layers.points import text


def coverage_layer(evaluation: Evaluation) -> Any:
    """Return a point for each row of the catchment, with its journeys.

    A row that the plan's lines cover has the one of them that its people take most, or else the
    nearest. A row that only today's buses cover has no line.
    """
    judge, found, access = evaluation.judge, evaluation.journeys, evaluation.access
    catchment, options = judge.catchment, found.options
    count, near = len(catchment.rows), catchment.near_a_station
    walks_m, routes, best = (
        np.full((2, count), np.nan),
        np.full(count, None),
        np.full(count, -np.inf),
    )
    first_lines = found.lines[:, 0][found.chosen[:count]]
    for number, line in enumerate(evaluation.lines):
        metres = judge.coverage.walks_m(line)[:, :count]
        rows = np.flatnonzero(np.isfinite(metres).all(axis=0) & ~near)
        rank = (first_lines[rows] == number).sum(axis=1) - metres[0, rows] / 1e6
        rows, rank = rows[rank > best[rows]], rank[rank > best[rows]]
        walks_m[:, rows], routes[rows], best[rows] = metres[:, rows].round(1), line.id, rank

    def by_bus(minutes: Any) -> Any:
        """Return a mean over the journeys by bus, for the rows that have a line."""
        return np.where(np.isfinite(best), (minutes / found.by_bus.clip(min=1e-12))[:count], np.nan)

    whole = by_bus(found.to_the_stop_minutes + found.mean(options["minutes"]))
    status = np.select([near, access.covered[:count]], [ON_FOOT, COVERED], NOT_COVERED)
    fields = {
        "id": text([row.id for row in catchment.rows]),
        "passengers": catchment.people,
        "status": text(status.tolist()),
        "route_id": text(routes.tolist()),
        "walk_m": walks_m[0],
        "home_walk_m": walks_m[1],
        "wait_minutes": by_bus(found.mean(options["minutes"] - options["walk"] - options["ride"])),
        "ride_minutes": by_bus(found.mean(options["ride"])),
        "minutes": np.where(whole == 0, access.minutes[:count], whole),
        "plan_minutes": access.minutes[:count],
        "on_foot_minutes": access.on_foot_minutes[:count],
        "weighted_minutes": access.weighted_minutes[:count],
        "boardings": (judge.riders * (found.by_bus - found.mean(evaluation.left_behind)))[:count],
    }
    if judge.today:
        today = judge.today.access(judge.keys)
        fields["today_minutes"] = today.minutes[:count]
        fields["change_minutes"] = (access.minutes - today.minutes)[:count]
        fields["today_weighted_minutes"] = today.weighted_minutes[:count]
        fields["counted_change_minutes"] = access.change_from(today)[:count]
        fields["covered_today"] = today.covered[:count] & ~near
    points = shapely.points(catchment.walks.homes[:count])
    return gpd.GeoDataFrame(fields, geometry=points, crs=catchment.crs)
