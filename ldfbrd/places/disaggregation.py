"""Spread the people of large zones over their homes, or else over their area.

Degrees serve as they are: within one zone, areas keep their proportions.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely

from ldfbrd.config.tables import DemandTable
from ldfbrd.gis.shapes import METRES_PER_DEGREE, middles, polygons_of, sides_m
from ldfbrd.places.place import Place
from ldfbrd.support.arrays import Floats, Indices

# A piece is half as wide as the gathering radius, within these bounds.
NARROWEST_M, WIDEST_M = 20, 100
MOST_PIECES = 150_000
# Homes with less floor than this for each person are not all that a zone has.
LEAST_M2_EACH = 2.0


class MappedHomes(NamedTuple):
    lon_lat: Floats
    floor_m2: Floats
    mapped: Any  # the area within which the homes are known


class ZonePieces(NamedTuple):
    zones: Indices
    lon_lat: Floats
    shares: Floats  # of their zones


def large_zones(rows: Sequence[Place], stations: list[Place], table: DemandTable) -> list[int]:
    """Return the rows whose polygons are wider than the gathering radius, and may have riders."""
    found = np.array(
        [n for n, row in enumerate(rows) if row.zone and row.passengers and not row.required],
        np.int64,
    )
    if not table.aggregate_m or not len(found):
        return []
    zones = np.array([rows[n].zone for n in found])
    # The slack keeps a grid whole whose cells are just as wide as the radius, but a little turned.
    with np.errstate(invalid="ignore"):
        large = sides_m(zones).max(axis=1) > 1.1 * table.aggregate_m
    large &= (abs(shapely.bounds(zones)) <= (180, 90, 180, 90)).all(axis=1)
    if (window := _window(stations, table)) is not None:
        large[large] = shapely.intersects(window, zones[large])
    return list(found[large].tolist())


def spread(
    rows: list[Place], stations: list[Place], table: DemandTable, homes: MappedHomes | None = None
) -> list[Place]:
    """Return the rows with each large zone in pieces, which keep its id and its total."""
    pieces: dict[int, list[Place]] = {}
    if large := large_zones(rows, stations, table):
        zones = shapely.make_valid([rows[n].zone for n in large], method="structure")
        step_m = min(max((table.aggregate_m or 0) / 2, NARROWEST_M), WIDEST_M)
        shares, on_homes = np.ones(len(zones)), None
        if homes:
            counts = np.array([rows[n].passengers for n in large])
            on_homes, zones, shares = _housed(zones, counts, homes)
        even = _even(zones, shares, step_m, _window(stations, table))
        for how, found in (("zone_home", on_homes), ("zone_area", even)):
            for number, spot, share in zip(*(array.tolist() for array in found or ()), strict=True):
                zone = number % len(large)
                row = rows[large[zone]]
                if share > 1e-12:
                    people, spot = row.passengers * share, (round(spot[0], 7), round(spot[1], 7))
                    piece = replace(row, lon_lat=spot, passengers=people, located_by=how, zone=None)
                    pieces.setdefault(large[zone], []).append(piece)
    return [
        piece
        for n, row in enumerate(rows)
        for piece in pieces.get(n) or [replace(row, zone=None) if row.zone else row]
    ]


def _window(stations: list[Place], table: DemandTable) -> Any:
    """Return an area that takes in the whole catchment, if that is known."""
    spots = [station.lon_lat for station in stations if station.lon_lat]
    if not table.max_station_m or not spots or len(spots) < len(stations):
        return None
    high = min(1.02 * table.max_station_m / METRES_PER_DEGREE, 180)
    boxes = []
    for lon, lat in spots:
        wide = high / math.cos(math.radians(min(abs(lat) + high, 89)))
        boxes.append(shapely.box(lon - wide, lat - high, lon + wide, lat + high))
    return shapely.union_all(boxes)


def _even(zones: Any, shares: Floats, step_m: float, window: Any) -> ZonePieces:
    """Cut zones along a grid. What lies outside the window stays in one piece."""
    zones = np.where(shares > 1e-9, zones, shapely.Polygon())
    within = zones if window is None else shapely.intersection(zones, window)
    parts, owners = polygons_of(within)
    sides = sides_m(parts)
    step_m = max(step_m, math.sqrt(sides.prod(axis=1).sum() / MOST_PIECES))
    counts = np.ceil(sides / step_m).clip(1).astype(np.int64)
    sizes = counts.prod(axis=1)
    part = np.repeat(np.arange(len(parts)), sizes)
    row, column = np.divmod(np.arange(len(part)) - (sizes.cumsum() - sizes)[part], counts[part, 0])
    bounds = shapely.bounds(parts)
    step = ((bounds[:, 2:] - bounds[:, :2]) / counts)[part]
    low = bounds[part, :2] + step * np.column_stack([column, row])
    cells = shapely.box(*low.T, *(low + step).T)
    shapely.prepare(parts)
    touching = shapely.intersects(parts[part], cells)
    part, cells = part[touching], cells[touching]
    edge = ~shapely.covers(parts[part], cells)
    cells[edge] = shapely.intersection(cells[edge], parts[part[edge]])
    owners = owners[part]
    if window is not None:
        cells = np.concatenate([cells, shapely.difference(zones, window)])
        owners = np.concatenate([owners, np.arange(len(zones))])
    areas = shapely.area(cells)
    owners, cells, areas = owners[areas > 0], cells[areas > 0], areas[areas > 0]
    totals = np.bincount(owners, areas)[owners]
    return ZonePieces(owners, middles(cells), shares[owners] * areas / totals)


def _housed(zones: Any, counts: Floats, homes: MappedHomes) -> tuple[ZonePieces, Any, Floats]:
    """Put the people of each zone's mapped part into its homes, as far as those have room.

    Also return the zones' mapped parts and then their other parts, with the shares left in each.
    """
    mapped = shapely.intersection(zones, homes.mapped)
    others = shapely.difference(zones, homes.mapped)
    within = shapely.area(mapped) / (shapely.area(mapped) + shapely.area(others))
    zone, home = shapely.STRtree(shapely.points(homes.lon_lat)).query(mapped, "contains")
    floor_m2 = np.bincount(zone, homes.floor_m2[home], len(zones))
    housed = np.minimum(within, floor_m2 / LEAST_M2_EACH / counts)
    shares = housed[zone] * homes.floor_m2[home] / floor_m2[zone]
    rest = np.concatenate([within - housed, 1 - within])
    return ZonePieces(zone, homes.lon_lat[home], shares), np.concatenate([mapped, others]), rest
