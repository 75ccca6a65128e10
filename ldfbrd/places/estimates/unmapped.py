"""Estimate the residents of the parts of a town whose buildings are not mapped.

Addresses come first, then residential streets, and then residential land. Streets and land hold as
many people as they do in the parts that are mapped, if there are enough of those.
"""

from typing import Any

import numpy as np
import shapely

from ldfbrd.gis.coordinates import WGS84, reproject, transform
from ldfbrd.osm.extract import Extract
from ldfbrd.osm.land import Parcel, is_for
from ldfbrd.places.estimates.residents import OTHER_USES, home, kinds_of_land, lie_on, sums_around
from ldfbrd.places.place import Place
from ldfbrd.support.arrays import Floats, Marks

NOT_MAPPED = "not mapped"
# People live along the second kinds too, where those lie among the first.
HOME_STREETS, THROUGH_STREETS = (
    ("residential", "living_street"),
    ("unclassified", "tertiary", "secondary", "primary"),
)
# A street in a city has flats. It counts once more for each so many signals this near, up to a
# limit.
SIGNALS, SIGNALS_M, MOST_TIMES = 8, 600, 2.5
# Streets and land are sampled at this step, and judged by what lies within this distance.
STREET_SAMPLE_M, AROUND_M = 40, 150
SET_BACK_M = 18
# Buildings are missing where they have fewer m² than this for each metre of residential street.
# Where there is less street than this around, it is a lane or a crossroads in open country.
LEAST_M2_PER_M, LEAST_STREET_M = 2.0, 680
# They are missing on residential land of which they cover less than this share.
LEAST_BUILT_SHARE = 0.03
# The residents of an address, and of a sample of street or land, where the town gives no measure.
PER_ADDRESS, PER_STREET, PER_LAND = 2.4, 0.3 * STREET_SAMPLE_M, 0.005 * STREET_SAMPLE_M**2
LEAST_SAMPLES = 100


def unmapped_homes(
    parcels: list[Parcel], streets: Extract, homes: list[Place], crs: str
) -> list[Place]:
    """Return rows of estimated residents where buildings are missing from the map.

    `homes` are the mapped buildings, from which the densities are taken.
    """
    outlines = _metric([p.shape for p in parcels if p.tags.get("building", "no") != "no"], crs)
    for_homes, for_others = (_metric(land, crs) for land in kinds_of_land(parcels))
    built_xy, built_m2 = shapely.get_coordinates(shapely.centroid(outlines)), shapely.area(outlines)
    homes_xy, people = (
        transform([h.lon_lat for h in homes], WGS84, crs),
        np.array([h.passengers for h in homes]),
    )

    def vacant(xy: Floats, *counted: Floats) -> Marks:
        points = shapely.points(xy)
        marks = ~lie_on(points, for_others)
        marks[
            shapely.STRtree(outlines).query(points, "dwithin", distance=STREET_SAMPLE_M / 2)[0]
        ] = False
        for other in counted:
            marks &= sums_around(xy, other, np.ones(len(other)), STREET_SAMPLE_M) == 0
        return marks

    doors = [
        p.shape
        for p in parcels
        if is_for(["addresses"], p.tags)
        and p.shape.geom_type == "Point"
        and p.tags.keys().isdisjoint(OTHER_USES)
    ]
    addresses = shapely.get_coordinates(_metric(doors, crs))
    addresses = addresses[vacant(addresses)]

    lanes = _along_streets(streets, HOME_STREETS, crs)
    along = np.vstack([lanes, _along_streets(streets, THROUGH_STREETS, crs)])
    street_m, lane_m = (
        sums_around(along, xy, np.full(len(xy), STREET_SAMPLE_M), AROUND_M) for xy in (along, lanes)
    )
    is_mapped = sums_around(along, built_xy, built_m2, AROUND_M) >= LEAST_M2_PER_M * street_m
    is_town = (street_m >= LEAST_STREET_M) & (lane_m >= AROUND_M) | lie_on(
        shapely.points(along), for_homes
    )
    around = STREET_SAMPLE_M * sums_around(along, homes_xy, people, AROUND_M) / street_m
    height = _height(along, streets, crs)
    counted = ~is_mapped & is_town & vacant(along, addresses)
    per_street = height[counted] * _usual((around / height)[is_mapped & is_town], PER_STREET)
    along = along[counted]

    land_m2 = shapely.area(for_homes)
    is_bare = _sums_inside(for_homes, built_xy, built_m2) < LEAST_BUILT_SHARE * land_m2
    density = STREET_SAMPLE_M**2 * _sums_inside(for_homes, homes_xy, people) / land_m2
    per_land = _usual(
        np.repeat(density[~is_bare], (land_m2[~is_bare] // STREET_SAMPLE_M**2).astype(int)),
        PER_LAND,
    )
    across = _grid_over(for_homes[is_bare])
    across = across[vacant(across, addresses, along)]

    parts: dict[str, tuple[Floats, Floats | float]] = {
        "address": (addresses, PER_ADDRESS),
        "street": (along, per_street),
        "land": (across, per_land),
    }
    return [
        home(f"{kind}/{n + 1}", lon_lat, count, NOT_MAPPED)
        for kind, (xy, each) in parts.items()
        for n, (lon_lat, count) in enumerate(
            zip(transform(xy, crs, WGS84).tolist(), np.full(len(xy), each).tolist(), strict=True)
        )
    ]


def _usual(measured: Floats, default: float) -> float:
    """Return the geometric mean of the measured median and the default.

    The mapped parts of a town are often its densest, so their median alone would be too high.
    """
    if len(measured) < LEAST_SAMPLES:
        return default
    return float(np.sqrt(default * max(np.median(measured), default / 4)))


def _metric(shapes: list[Any], crs: str) -> Any:
    return reproject(np.array(shapes, object), WGS84, crs)


def _height(xy: Floats, streets: Extract, crs: str) -> Floats:
    """Return how many times a suburb's people each sample of street has."""
    nodes = (n for n, tags in streets.node_tags.items() if tags.get("highway") == "traffic_signals")
    signals = transform([streets.positions[node] for node in nodes], WGS84, crs)
    return (1 + sums_around(xy, signals, np.ones(len(signals)), SIGNALS_M) / SIGNALS).clip(
        max=MOST_TIMES
    )


def _along_streets(streets: Extract, kinds: tuple[str, ...], crs: str) -> Floats:
    ways = (way for way in streets.ways if way.tags["highway"] in kinds)
    drawn = ([streets.positions[n] for n in way.nodes if n in streets.positions] for way in ways)
    lines = _metric([shapely.LineString(line) for line in drawn if len(line) > 1], crs)
    counts = (shapely.length(lines) / STREET_SAMPLE_M).round().astype(int)
    shares = np.concatenate([[], *((np.arange(count) + 0.5) / max(count, 1) for count in counts)])
    here, ahead = (
        shapely.get_coordinates(
            shapely.line_interpolate_point(np.repeat(lines, counts), own, normalized=True)
        )
        @ [1, 1j]
        for own in (shares, shares + 1e-4)
    )
    # Homes stand on the left and on the right in turn.
    spots = here + SET_BACK_M * 1j * np.exp(1j * np.angle(ahead - here)) * (-1) ** np.arange(
        len(here)
    )
    return np.column_stack([spots.real, spots.imag])


def _sums_inside(land: Any, xy: Floats, values: Floats) -> Floats:
    owner, inside = shapely.STRtree(shapely.points(xy)).query(land, "contains")
    return np.bincount(owner, values[inside], len(land)).astype(float)


def _grid_over(land: Any) -> Floats:
    found = [np.zeros((0, 2))]
    for shape, box in zip(land, (shapely.bounds(land) / STREET_SAMPLE_M).astype(int), strict=True):
        xy = STREET_SAMPLE_M * np.mgrid[box[0] : box[2] + 1, box[1] : box[3] + 1].reshape(2, -1).T
        found.append(xy[shapely.contains_xy(shape, xy)])
    return np.unique(np.concatenate(found), axis=0)
