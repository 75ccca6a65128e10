"""Stagger the lines that are not timed to trains, to need few stands and avoid bunching.

The lines choose in turn, the most frequent first, each trying every whole minute of its headway.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ldfbrd.network.stands import SHORTEST_STAY_S
from ldfbrd.support.arrays import Floats, Indices
from ldfbrd.timetable.offsets import DeparturePattern, untimed
from ldfbrd.timetable.profiles import LineProfile

# The moments at which buses are counted. Common headways all repeat within these two hours.
MOMENTS_S = np.arange(0, 7200, 20)
# Two buses that share all their stops and come together weigh as much as this many more buses at
# the stands. That fades over about `APART_S`.
BUNCHING, APART_S = 6.0, 180.0
# Other things being equal, lines do not set out together either.
SAME_START = 0.01


def staggered(
    routes: Sequence[LineProfile], fixed: dict[int, DeparturePattern], latest_s: int
) -> dict[int, DeparturePattern]:
    """Return a pattern for each route by its place in the list, with the `fixed` ones as they are.

    The result does not depend on the routes' order or ids. No offset is above `latest_s`.
    """
    patterns, standing = dict(fixed), defaultdict[str, Floats](lambda: np.zeros(len(MOMENTS_S)))
    for number, pattern in fixed.items():
        standing[routes[number].station_id] += _at_the_station(routes[number], pattern)
    free = (number for number in range(len(routes)) if number not in fixed)
    for number in sorted(
        free, key=lambda n: (routes[n].headway_s, -routes[n].in_s, routes[n].stops)
    ):
        route, others = routes[number], standing[routes[number].station_id]
        offsets = np.arange(0, min(route.headway_s, latest_s + 1), 60)
        options = [untimed(route)._replace(offset_s=offset) for offset in offsets.tolist()]
        own = np.array([_at_the_station(route, option) for option in options])
        # Squares make a fifth bus at the stands much worse than a second.
        scores = (own * others**2).sum(axis=1) / own.sum(axis=1).clip(1)
        for other, pattern in patterns.items():
            scores += _bunching(route, offsets, routes[other], pattern.offset_s)
        best = int(scores.round(6).argmin())
        patterns[number] = options[best]
        others += own[best]
    return patterns


def _at_the_station(route: LineProfile, pattern: DeparturePattern) -> Floats:
    """Count the route's buses that are at their stand at each moment."""
    since_arrival = MOMENTS_S - pattern.offset_s - route.in_s
    stay = max(pattern.turning_s - route.in_s, SHORTEST_STAY_S)
    return np.asarray(
        since_arrival // route.headway_s - (since_arrival - stay) // route.headway_s, float
    )


def _bunching(
    route: LineProfile, offsets: Indices, other: LineProfile, other_offset_s: int
) -> Floats:
    """Score each offset by how closely the route's buses would follow or lead another's."""
    shared = len(set(route.stops) & set(other.stops)) / max(len(route.stops), 1)
    scores = SAME_START * (offsets == other_offset_s)
    if shared:
        arrivals = offsets[:, None] + route.in_s + np.arange(0, MOMENTS_S[-1], route.headway_s)
        after = (arrivals - other_offset_s - other.in_s) % other.headway_s
        gaps = np.minimum(after, other.headway_s - after)
        scores = scores + BUNCHING * shared * np.exp(-gaps / APART_S).mean(axis=1)
    return np.asarray(scores)
