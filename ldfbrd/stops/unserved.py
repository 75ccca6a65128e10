"""Say why a place gets no stop on the road that is nearest to it."""

import logging
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import shapely

from ldfbrd.errors import counted, some
from ldfbrd.places.place import Place
from ldfbrd.stops.snapping import Snapper, projected
from ldfbrd.streets.unserved import CUT_OFF
from ldfbrd.support.terminal import DETAIL

log = logging.getLogger(__name__)

CLOSE_BY_M = 300
WORTH_A_WORD_M = 100
MOST_CAUSES = 5


def reasons(snapper: Snapper, places: Sequence[Place], farther_m: float = 0) -> list[str]:
    """Return what follows "the nearest road" for each place. It is empty unless that road is
    close by, and the nearest stop is at least `farther_m` farther."""
    network, found = snapper.network, [""] * len(places)
    if not places or not len(network.unserved_xy):
        return found
    points = projected([place.lon_lat for place in places], network)
    tree = shapely.STRtree(shapely.linestrings(network.unserved_xy))
    (near, pieces), metres = tree.query_nearest(
        points, max_distance=CLOSE_BY_M, all_matches=False, return_distance=True
    )
    for n in np.flatnonzero(metres + farther_m < snapper.nearest_m(points[near])):
        found[near[n]] = str(network.reasons[network.unserved_reason[pieces[n]]])
    return found


def warn_of_unserved_roads(
    snapper: Snapper, places: Sequence[Place], outcome: str, least_passengers: float = 0
) -> None:
    """Name what keeps the bus from the roads of the most passengers. A way that cuts them off
    is named however few they are."""
    groups = defaultdict(list)
    for place, reason in zip(places, reasons(snapper, places, WORTH_A_WORD_M), strict=True):
        if reason:
            groups[reason].append(place)
    riders = {reason: sum(place.passengers for place in own) for reason, own in groups.items()}
    named = [r for r in groups if r.startswith(CUT_OFF) or riders[r] >= least_passengers]
    for reason in sorted(named, key=lambda reason: -riders[reason])[:MOST_CAUSES]:
        own = groups[reason]
        log.warning(
            "%s with %s %s (%s): the nearest road %s.",
            counted(len(own), "point"),
            counted(round(riders[reason], 1), "passenger"),
            outcome,
            some(list(dict.fromkeys(place.id for place in own)), 3),
            reason,
            extra=DETAIL,
        )
