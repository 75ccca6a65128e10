"""Stagger the lines that are not timed to trains, to need few stands and avoid bunching.

The lines choose in turn, the most frequent first, each trying every whole minute of its headway.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence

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
    patterns, starts = dict[int, DeparturePattern](), Counter[int]()
    standing = defaultdict[str, Floats](lambda: np.zeros(len(MOMENTS_S)))
    timed_at = defaultdict[Hashable, list[int]](list)  # by stop: the routes that have a pattern

    def add(number: int, pattern: DeparturePattern) -> None:
        patterns[number] = pattern
        starts[pattern.offset_s] += 1
        standing[routes[number].station_id] += _at_the_station(routes[number], pattern)
        for stop in set(routes[number].stops):
            timed_at[stop].append(number)

    for number, pattern in fixed.items():
        add(number, pattern)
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
        scores += SAME_START * np.array([starts[offset] for offset in offsets.tolist()])
        shared = Counter(other for stop in set(route.stops) for other in timed_at[stop])
        scores += _bunching(route, offsets, [(routes[n], patterns[n], shared[n]) for n in shared])
        best = int(scores.round(6).argmin())
        add(number, options[best])
    return patterns


def _at_the_station(route: LineProfile, pattern: DeparturePattern) -> Floats:
    """Count the route's buses that are at their stand at each moment."""
    since_arrival = MOMENTS_S - pattern.offset_s - route.in_s
    stay = max(pattern.turning_s - route.in_s, SHORTEST_STAY_S)
    return np.asarray(
        since_arrival // route.headway_s - (since_arrival - stay) // route.headway_s, float
    )


def _bunching(
    route: LineProfile,
    offsets: Indices,
    others: Sequence[tuple[LineProfile, DeparturePattern, int]],
) -> Floats:
    """Score each offset by how closely the route's buses would follow or lead the others'.

    Each of those comes with its pattern, and the number of stops that it shares with the route.
    """
    rows = [(own.offset_s + other.in_s, other.headway_s, stops) for other, own, stops in others]
    arrives_s, headways_s, shared = np.reshape(rows, (-1, 3)).T
    arrivals = offsets[:, None] + route.in_s + np.arange(0, MOMENTS_S[-1], route.headway_s)
    after = (arrivals[:, :, None] - arrives_s) % headways_s
    closeness = np.exp(-np.minimum(after, headways_s - after) / APART_S).mean(axis=1)
    return np.asarray(BUNCHING * closeness @ shared / max(len(route.stops), 1))
