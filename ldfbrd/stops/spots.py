"""Candidate stops (spots): the places at which a bus might stop for people who walk to it."""

import logging
from typing import NamedTuple

import numpy as np
import shapely

from ldfbrd.config.schema import Config
from ldfbrd.errors import InputError
from ldfbrd.gis.coordinates import WGS84, transform
from ldfbrd.places.place import Place
from ldfbrd.stops.snapping import Kerb, Snapper
from ldfbrd.streets.network import StreetNetwork
from ldfbrd.streets.paths.positions import point_at
from ldfbrd.support.arrays import Floats

log = logging.getLogger(__name__)

SPOT_SPACING_M = 80
# An existing stop farther than this from a street that the bus can use belongs to another street.
BUS_STOP_REACH_M = 30
ON_THE_CENTRE_LINE_M = 2
# A point with no stop within the maximum is looked at again, this far.
LONGEST_WALK_M = 2000


class CandidateStop(NamedTuple):
    """A place to stop, with a kerb for each direction in which a bus may call."""

    xy: tuple[float, float]
    kerbs: list[Kerb]
    name: str = ""


def _spot(network: StreetNetwork, kerbs: list[Kerb], name: str = "") -> CandidateStop:
    return CandidateStop(point_at(network, kerbs[0].position).coords[0], kerbs, name)


def on_own_streets(network: StreetNetwork, own: list[list[Kerb]]) -> list[CandidateStop]:
    by_position: dict[tuple[int, ...], CandidateStop] = {}
    for kerbs in own:
        for edge in dict.fromkeys(network.arc[kerb.position.state] // 2 for kerb in kerbs):
            spot = _spot(network, [k for k in kerbs if network.arc[k.position.state] // 2 == edge])
            by_position.setdefault((edge, *map(round, spot.xy)), spot)
    return list(by_position.values())


def along_streets(snapper: Snapper, points: Floats, max_m: float) -> list[CandidateStop]:
    """Return evenly spaced spots. Their kerbs are worked out only for those that are chosen."""
    lines = snapper.public_streets_near(shapely.points(points), max_m)
    counts = np.maximum(1, shapely.length(lines) / SPOT_SPACING_M).round().astype(np.int64)
    shares = [(n + 0.5) / count for count in counts.tolist() for n in range(count)]
    spots = shapely.line_interpolate_point(np.repeat(lines, counts), shares, normalized=True)
    return [CandidateStop((x, y), []) for x, y in shapely.get_coordinates(spots).tolist()]


def existing_spots(
    stops: list[Place], snapper: Snapper, points: Floats, config: Config
) -> list[CandidateStop]:
    """Return the existing stops near the points.

    Each serves the buses on its own side of the street, or else the only direction there is.
    """
    kerbside = shapely.points(transform([s.lon_lat for s in stops], WGS84, snapper.network.crs))
    near = shapely.STRtree(shapely.points(points)).query_nearest(kerbside, LONGEST_WALK_M)[0]
    spots = []
    for n in np.unique(near):
        kerbs = snapper.kerbs(kerbside[n], BUS_STOP_REACH_M, 0)
        own_side = [
            kerb
            for kerb in kerbs
            if not kerb.across_street(config.traffic.side) or kerb.walk_m < ON_THE_CENTRE_LINE_M
        ]
        if kerbs:
            spots.append(_spot(snapper.network, own_side or kerbs, stops[n].name))
    log.info(
        "Existing stops: %s near the demand, of which %s are on streets where this bus may stop.",
        f"{len(np.unique(near)):,}", f"{len(spots):,}",
    )  # fmt: skip
    if not spots and (config.walking.existing_stops_only or config.walking.bus_stops):
        raise InputError(
            "walking: there is no existing bus stop near the demand. Give a table of them in "
            "walking.bus_stops, or remove that key and walking.existing_stops_only."
        )
    return spots
