"""The matrices between paired stops. A leg is the mean of the way in and the way home.

A route is then half of its round trip, so the solvers see both directions and know of neither:

- From stop a to stop b, it is the mean of a → b and of b' → a', where ' marks the stop for home.
- To a station, it is the mean of b → s and s → b', for the best of the station's stands s.
- From a terminus likewise. From a depot it is half of the turn a' → a, and a share of the runs.

The minutes have a halt for each stop that a leg is expected to make among homes, and at least that
at its end. The km are those that the optimiser pays for, with `straightness` in them.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ldfbrd.model.baseline import NO_CENTRE
from ldfbrd.stops.pairs import PairedStops, Stand
from ldfbrd.streets.paths.positions import Position
from ldfbrd.streets.paths.routing import MatrixNode, Router, at
from ldfbrd.streets.straightness import doubling_back, turn_counts
from ldfbrd.support.arrays import Floats, Indices
from ldfbrd.walking.footpaths import WALK_M_PER_MINUTE

log = logging.getLogger(__name__)

# A bus runs from its depot and back once in about 25 round trips, and with its driver's time each
# km of that costs about three of the line's own. The outputs have the exact cost.
DEPOT_RUN_SHARE = 0.125
# In choosing a stand. Riders walk between it and the station, and a minute of that weighs two.
MINUTES_PER_M_FROM_STAND = 2 / WALK_M_PER_MINUTE
MINUTES_PER_KM = 0.5
# Of the two ways, that to the stand counts a little more, so that a loop to turn comes after it.
ARRIVING_SHARE = 0.55
LONG_TURN_KM = 1.0


class Paths(NamedTuple):
    """Matrices of km and minutes between single kerbs, before the two directions are averaged."""

    km: Floats
    charged_km: Floats
    minutes: Floats  # of driving alone
    in_service: Floats  # the minutes with the halts on the way, and that at the end


def two_way_matrices(
    stops: PairedStops, router: Router, km_per_turn: float, halts: Floats | None, threads: int
) -> tuple[Floats, Floats, PairedStops]:
    """Return km, minutes, and the stops with their direct rides and the stands that they use.

    `halts` are the stops that a line is expected to make on each state's street, if it makes any.
    """
    count, size = len(stops.home), len(stops.nodes)
    depots = [node for name, node in stops.centres.items() if name != NO_CENTRE]
    number: dict[Position, int] = {}

    def numbered(positions: Sequence[Position]) -> Indices:
        return np.array([number.setdefault(p, len(number)) for p in positions], np.int64)

    inward, home = numbered([stops.inward(n) for n in range(count)]), numbered(stops.home)
    stands = {end: numbered([s.position for s in own]) for end, own in stops.stands.items() if own}
    nodes = [*map(at, number), *(stops.nodes[node] for node in depots)]
    paths = _paths(router, nodes, km_per_turn, halts, stops.halt_minutes, threads)
    km, minutes = np.full((size, size), np.inf), np.full((size, size), np.inf)
    # Each has the paths in service, those out of service, and what a halt adds.
    parts = (
        (km, paths.charged_km, paths.charged_km, 0.0),
        (minutes, paths.in_service, paths.minutes, stops.halt_minutes),
    )
    for matrix, path, empty, halt in parts:
        legs = matrix[:count, :count]
        legs[:] = path[np.ix_(inward, inward)]
        legs += path[np.ix_(home, home)].T
        legs /= 2
        turn = empty[home, inward] + halt * (home != inward)
        matrix[list(stops.centres.values()), :count] = turn / 2
        np.fill_diagonal(matrix, 0)
    at_stations = np.concatenate([stands[node] for node in stops.stations.values()])
    for kerbs, way in ((inward, paths.km), (home, paths.km.T)):
        km[:count, :count] += km_per_turn / 2 * doubling_back(way, kerbs, at_stations)
    for place, node in enumerate(depots, len(number)):
        km[node, :count] += DEPOT_RUN_SHARE * (paths.km[place, inward] + paths.km[home, place]) / 2

    used = {}
    for end, own in stands.items():
        is_station = end in stops.stations.values()
        before, after = (inward, home) if is_station else (home, inward)
        best = _best_stands(paths, before, after, own, stops.stands[end])
        used[end], stand = best.tolist(), own[best]
        for matrix, path, _, halt in parts:
            legs = matrix[:count, end] if is_station else matrix[end, :count]
            # A bus rests at its stand, so no halt is added there.
            legs[:] = (path[before, stand] - halt * (before != stand) + path[stand, after]) / 2
            legs += halt * (stand == after) / 2
    for name, end in stops.stations.items():
        _warn_of_a_long_turn(name, paths.km, inward, home, stands[end])
    farther_m = [stand.farther_m for end in stops.stations.values() for stand in stops.stands[end]]
    to_the_door = paths.minutes[np.ix_(inward, at_stations)]
    to_the_door += MINUTES_PER_M_FROM_STAND * np.array(farther_m)
    nearest = inward, at_stations[to_the_door.argmin(axis=1)]
    rides = list(zip(paths.km[nearest].tolist(), paths.minutes[nearest].tolist(), strict=True))
    return km, minutes, replace(stops, direct=rides, stand_used=used)


def _paths(
    router: Router,
    nodes: list[MatrixNode],
    km_per_turn: float,
    halts: Floats | None,
    halt_minutes: float,
    threads: int,
) -> Paths:
    network = router.network
    if km_per_turn or halts is not None:
        none = np.zeros(len(network.km)), np.zeros(len(network.turn_minutes))
        turns = turn_counts(network) if km_per_turn else none
        counter = router.measuring(none[0] if halts is None else halts, *turns)
        counts = counter.matrices(nodes, threads)
    else:
        counts = np.zeros((len(nodes), len(nodes))), np.zeros((len(nodes), len(nodes)))
    km, minutes = router.matrices(nodes, threads)
    # These are large, so the counts of halts and of turns become minutes and km in place.
    in_service, charged = (np.nan_to_num(own, copy=False, posinf=0) for own in counts)
    in_service.clip(min=1, out=in_service)
    in_service *= halt_minutes
    in_service += minutes
    np.fill_diagonal(in_service, 0)
    charged *= km_per_turn
    charged += km
    return Paths(km, charged, minutes, in_service)


def _best_stands(
    paths: Paths, before: Indices, after: Indices, kerbs: Indices, stands: list[Stand]
) -> Indices:
    """Choose a stand for each drive from a kerb `before` it to a kerb `after` it."""
    scores = MINUTES_PER_M_FROM_STAND * np.array([stand.farther_m for stand in stands])
    for path, weight in ((paths.minutes, 1.0), (paths.charged_km, MINUTES_PER_KM)):
        arriving, leaving = path[np.ix_(before, kerbs)], path[np.ix_(kerbs, after)].T
        scores = scores + weight * (ARRIVING_SHARE * arriving + (1 - ARRIVING_SHARE) * leaving)
    return np.asarray(scores.argmin(axis=1))


def _warn_of_a_long_turn(
    station: str, km: Floats, inward: Indices, home: Indices, stands: Indices
) -> None:
    arriving, leaving = km[np.ix_(inward, stands)], km[np.ix_(stands, home)].T
    turning = (arriving + leaving).min(axis=1) - arriving.min(axis=1) - leaving.min(axis=1)
    if (usual := np.quantile(turning, 0.75)) > LONG_TURN_KM:
        log.warning(
            "The map has no place for a bus to turn near the station %s, so many lines would drive "
            "%.1f km more to come back. If there is one, move the station to it, or set "
            "traffic.dead_end_u_turns: true.",
            station,
            usual,
        )
