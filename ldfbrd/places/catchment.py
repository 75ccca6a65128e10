"""Who rides: a share of those who live neither too near a station nor too far from one."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import shapely

from ldfbrd.config.tables import DemandTable
from ldfbrd.errors import InputError, counted, some
from ldfbrd.gis.coordinates import WGS84, metres_between, transform
from ldfbrd.places.place import NO_COUNT, NO_POSITION, Place, Places
from ldfbrd.support.terminal import DETAIL

log = logging.getLogger(__name__)

NO_PASSENGERS = "no passengers"
WALKS = "within walking distance of a station"
TOO_FAR = "beyond the catchment"
NO_STREET = "too far from a street"
# A row with one of these reasons, or with none, has a journey to the station.
IN_THE_CATCHMENT = ("", WALKS, NO_STREET)
# With more of its rows unusable than this, raw data has probably been misread.
MOST_UNUSABLE = 0.5

# Tells, for rows of longitude and latitude, whether a bus can stop nearby.
ReachTest = Callable[[Any], Any]


def riders(
    rows: list[Place], stations: list[Place], table: DemandTable, reach: ReachTest | None = None
) -> list[Place]:
    """Return every row with its share of passengers, and any reason for leaving it out.

    Rows and stations that have no position yet are not measured, nor are rows that are required.
    """
    reasons = np.array(
        [row.left_out or NO_PASSENGERS * (not row.rides) for row in rows], dtype=object
    )
    known = np.flatnonzero([bool(row.lon_lat and row.rides and not row.required) for row in rows])
    points = np.array([rows[index].lon_lat for index in known]).reshape(-1, 2)
    ends = [station.lon_lat for station in stations if station.lon_lat]
    if (table.min_station_m or table.max_station_m) and len(ends) == len(stations):
        metres = np.full(len(points), np.inf)
        for end in ends:
            np.minimum(metres, metres_between(points, end), out=metres)
        reasons[known[metres < table.min_station_m]] = WALKS
        reasons[known[~(metres <= (table.max_station_m or np.inf))]] = TOO_FAR
    if reach:
        waiting = reasons[known] == ""
        reasons[known[waiting][~reach(points[waiting])]] = NO_STREET
    return [
        row.changed(passengers=round(row.passengers * table.share, 9), left_out=reason)
        for row, reason in zip(rows, reasons, strict=True)
    ]


def counted_rows(sources: list[Place], places: Places) -> list[Place]:
    """Return the rows whose journeys count: those in the catchment with passengers and a position.

    `sources` are the raw rows, if the demand points were gathered from any.
    """
    rows = sources or places.demand
    return [r for r in rows if r.lon_lat and r.passengers and r.left_out in IN_THE_CATCHMENT]


def catchment_area(
    stations: list[Place], rows: list[Place], crs: str, table: DemandTable, walk_m: float
) -> Any:
    """Return the circles around the stations, or else all within a walk of the rows and between."""

    def points(places: Iterable[Place]) -> Any:
        return shapely.points(transform([p.lon_lat for p in places if p.lon_lat], WGS84, crs))

    if radius_m := table.max_station_m:
        return shapely.union_all(shapely.buffer(points(stations), radius_m, quad_segs=24))
    homes = (row for row in rows if row.left_out in IN_THE_CATCHMENT)
    return shapely.multipoints(points([*homes, *stations])).convex_hull.buffer(walk_m)


def check_usable(rows: list[Place], origin: str) -> None:
    unusable = [row for row in rows if row.left_out in (NO_POSITION, NO_COUNT)]
    if len(unusable) > MOST_UNUSABLE * len(rows):
        counts = Counter(row.left_out for row in unusable).most_common()
        reasons = " and ".join(f"{count:,} with {reason}" for reason, count in counts)
        first = unusable[0].source.removeprefix(f"{origin}, ")
        raise InputError(
            f"{origin}: of its {counted(len(rows), 'row')}, there are {reasons}, starting at "
            f"{first}. At most {MOST_UNUSABLE:.0%} may be left out so. Check that the right "
            f"columns are read, or delete those rows. {unusable[0].problem}".rstrip()
        )


def require_riders(rows: list[Place], origin: str) -> None:
    if not any(row.rides for row in rows):
        counts = Counter(row.left_out for row in rows).most_common()
        reasons = "; ".join(f"{reason}: {counted(count, 'row')}" for reason, count in counts)
        raise InputError(
            f"{origin}: nobody is left to ride ({reasons}). Check demand.min_station_m and "
            "demand.max_station_m, and that longitude and latitude are not swapped."
        )


def report_left_out(rows: list[Place], origin: str, layer: str) -> None:
    total = sum(row.passengers for row in rows)
    for reason in (NO_POSITION, NO_COUNT, NO_PASSENGERS, WALKS, TOO_FAR, NO_STREET):
        if not (out := [row for row in rows if row.left_out == reason]):
            continue
        passengers, ids = sum(row.passengers for row in out), [row.id for row in out]
        share = f"with {passengers:,.1f} of {total:,.1f} passengers, {reason}"
        if reason == NO_POSITION:
            share = f"with no position, and {passengers:,.1f} of {total:,.1f} passengers"
        log.warning(
            "%s: left out %s %s (%s). See left_out in the %s layer.",
            origin,
            counted(len(out), "row" if reason in (NO_POSITION, NO_COUNT) else "point"),
            share if passengers else f"with {reason}",
            some(list(dict.fromkeys(ids)), 3),
            layer,
            extra=DETAIL,
        )
