"""The kerbs at a station or a terminus where a line may end."""

from typing import Any

import numpy as np
import shapely

from ldfbrd.stops.pairs import Stand
from ldfbrd.streets.network import CORE, StreetNetwork
from ldfbrd.streets.paths.positions import SETBACK_M, Position
from ldfbrd.streets.profile import Stopping

# A station's stands may lie this much farther from it than its nearest kerb.
STAND_REACH_M = 120


def stands_of(network: StreetNetwork, places: Any, max_snap_m: float) -> list[list[Stand]]:
    """Return the kerbs near each place that a bus can both reach and leave, nearest first."""
    states = np.flatnonzero(network.phase == CORE)
    states = states[network.stopping[network.arc[states] // 2] > Stopping.NEVER]
    lines = network.lines[network.arc[states] // 2]
    tree, found = shapely.STRtree(lines), []
    for place in places:
        near = np.sort(tree.query(place, "dwithin", distance=max_snap_m))
        near = near[shapely.length(lines[near]) > 0]
        length = shapely.length(lines[near])
        setback = np.minimum(SETBACK_M, length / 2)
        along = shapely.line_locate_point(lines[near], place).clip(setback, length - setback)
        metres = shapely.distance(shapely.line_interpolate_point(lines[near], along), place)
        farther = metres - metres.min(initial=np.inf)
        share = np.where(network.arc[states[near]] % 2, 1 - along / length, along / length)
        found.append(
            [
                Stand(Position(int(states[near[n]]), round(share[n], 9)), round(farther[n], 1))
                for n in farther.argsort(kind="stable")
                if farther[n] <= STAND_REACH_M
            ]
        )
    return found
