"""Give each demand point a few good stops within walking distance."""

import logging

import numpy as np
import shapely

from ldfbrd.config.schema import Config
from ldfbrd.errors import counted, some
from ldfbrd.gis.coordinates import WGS84, transform
from ldfbrd.places.place import Place, Places
from ldfbrd.stops.choice import appeal_of, choose
from ldfbrd.stops.side_streets import SideStreets
from ldfbrd.stops.snapping import BoardingOption, Kerb, Snapper
from ldfbrd.stops.spots import (
    LONGEST_WALK_M,
    CandidateStop,
    along_streets,
    existing_spots,
    on_own_streets,
)
from ldfbrd.streets.arcs import deflection
from ldfbrd.support.terminal import DETAIL
from ldfbrd.walking.footpaths import PAVEMENT_M, Footpaths
from ldfbrd.walking.router import Walks, short_walks

log = logging.getLogger(__name__)


def walking_offers(
    footpaths: Footpaths, snapper: Snapper, places: Places, own: list[list[Kerb]], config: Config
) -> list[list[BoardingOption]]:
    """Return the stops of each riding point. `own` are its nearest kerbs."""
    network, walking, riding = snapper.network, config.walking, places.riding()
    assert walking.max_m
    points = transform([place.lon_lat for place in riding], WGS84, network.crs)
    has_stops = walking.existing_stops_only or walking.bus_stops
    spots = existing_spots(places.bus_stops, snapper, points, config) if has_stops else []
    if not walking.existing_stops_only:
        spots += on_own_streets(network, own) + along_streets(snapper, points, walking.max_m)
    side_streets = SideStreets(network)
    mouths = [] if walking.existing_stops_only else side_streets.mouths(points, walking.max_m)
    first_mouth = len(spots)
    spots += [CandidateStop(mouth.xy, []) for mouth in mouths]
    xy = np.reshape([spot.xy for spot in spots], (-1, 2))
    router = short_walks(footpaths, points)
    joined = router.access(xy, PAVEMENT_M)
    walks = router.from_homes(np.arange(len(riding)), joined, walking.max_m)
    beyond = np.flatnonzero([not len(walk.spots) for walk in walks])
    for point, walk in zip(beyond, router.from_homes(beyond, joined, LONGEST_WALK_M), strict=True):
        walks[point] = walk.only(walk.metres.argsort()[:1])

    stations = transform([place.lon_lat for place in places.stations], WGS84, network.crs)
    edges = network.tree.query_nearest(shapely.points(xy), all_matches=False)[1]
    junctions = np.array([-1] * first_mouth + [mouth.junction for mouth in mouths])
    like_a_bus = config.traffic.paths == "bus"
    promised = [side_streets.promised(w, edges, junctions) if like_a_bus else [] for w in walks]
    open_to_all = walks if like_a_bus else [_without_mouths(w, first_mouth) for w in walks]
    highways = network.highway[edges].tolist()
    appeal = appeal_of(highways, xy, points, open_to_all, stations, walking.max_m)
    chosen = choose(xy, open_to_all, appeal, promised, walking.choices, walking.max_m)
    for walk, own_spots in zip(walks, chosen, strict=True):
        # Else a bus would drive to the far end of the road and back, however near its mouth is.
        if walking.choices > 1 and own_spots and side_streets.dead_end[edges[own_spots]].all():
            own_spots += side_streets.way_out(walk, edges, junctions)
    offers = [
        [
            offer
            for n in own_spots
            for offer in _offers(
                snapper, spots[n], *router.drawn(point, xy[n], walks[point].to(n) + 1)
            )
        ]
        for point, own_spots in enumerate(chosen)
    ]
    _warn_of_long_walks([(riding[n], offers[n][0]) for n in beyond if offers[n]], walking.max_m)
    if stranded := [n for n in beyond if not offers[n]]:
        log.warning(
            "No footpath leads to a stop within %s m of %s, so the walk to the nearest is taken "
            "as a straight line: %s.",
            f"{LONGEST_WALK_M:,}",
            counted(len(stranded), "point"),
            some([riding[n].id for n in stranded], 5),
            extra=DETAIL,
        )
    for n in stranded:
        metres = np.hypot(*(xy - points[n]).T)
        line = [points[n].tolist(), xy[metres.argmin()].tolist()]
        offers[n] = _offers(snapper, spots[metres.argmin()], float(metres.min()), line)
    return offers


def _without_mouths(walks: Walks, first_mouth: int) -> Walks:
    keep = walks.spots < first_mouth
    return walks.only(keep) if keep.any() else walks


def _offers(
    snapper: Snapper, spot: CandidateStop, walk_m: float, line: list[list[float]]
) -> list[BoardingOption]:
    """Offer a spot's kerbs, each as seen from where the walk starts."""
    kerbs = spot.kerbs or snapper.kerbs(shapely.Point(spot.xy), 1, 0)
    towards_start = np.degrees(np.arctan2(*np.subtract(line[0], spot.xy)[::-1]))
    return [
        BoardingOption(
            k._replace(on_left=bool(deflection(k.heading, towards_start) > 0)),
            walk_m,
            line,
            spot.name,
        )
        for k in kerbs
    ]


def _warn_of_long_walks(walks: list[tuple[Place, BoardingOption]], max_m: float) -> None:
    if walks:
        log.warning(
            "No stop lies within walking.max_m (%g) of %s, so the nearest is used: %s.",
            max_m,
            counted(len(walks), "point"),
            some([f"{place.id} ({offer.walk_m:,.0f} m)" for place, offer in walks], 5),
            extra=DETAIL,
        )
