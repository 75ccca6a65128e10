"""Find the U-turns along a drawn line."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from ldfbrd.streets.arcs import deflection, heading
from ldfbrd.streets.network import StreetNetwork
from ldfbrd.streets.u_turns import HAIRPIN_DEGREES

STRAIGHT_BACK_DEGREES = 179.9
SAME_SPOT_M = 0.01


class UTurn(NamedTuple):
    point: Any
    along_m: float  # from the start of the line
    edge: int  # the street by which the bus comes
    at_turning_place: bool


def u_turns(network: StreetNetwork, line: Any) -> list[UTurn]:
    """Return where a line in the network's CRS doubles back. Its two ends do not count."""
    xy = shapely.get_coordinates(line)
    steps = np.diff(xy, axis=0)
    along_m = np.hypot(*steps.T).cumsum()[:-1]
    headings = np.degrees(np.arctan2(*steps.T[::-1]))
    back = np.abs(deflection(headings[:-1], headings[1:])) >= STRAIGHT_BACK_DEGREES
    corners = shapely.points(xy[1:-1])
    places = shapely.STRtree(shapely.points(network.turning_xy))
    mapped = np.isin(np.arange(len(corners)), places.query(corners, "dwithin", SAME_SPOT_M)[0])
    found = []
    for n in np.flatnonzero(back | mapped).tolist():
        at = along_m[n]
        before, after = heading(line, [max(at - 5, 0), at], [at, at + 5])
        if back[n] or abs(deflection(before, after)) >= HAIRPIN_DEGREES:
            edge = network.tree.nearest(shapely.Point((xy[n] + xy[n + 1]) / 2))
            found.append(UTurn(corners[n], float(at), int(edge), bool(mapped[n])))
    return found
