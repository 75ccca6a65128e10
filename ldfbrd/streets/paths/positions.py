"""Where a bus is on the network, and which way it faces."""

from typing import Any, NamedTuple

import numpy as np

from ldfbrd.streets.network import StreetNetwork

# From the centre line to the kerb, so that the stops of two directions lie apart.
KERB_M = 4.0
# A stop keeps this far from the ends of its edge, so that it is never in a junction.
SETBACK_M = 5.0


class Position(NamedTuple):
    """A state of the turn graph, and the share of its arc that lies behind the bus."""

    state: int
    fraction: float


def point_at(network: StreetNetwork, position: Position) -> Any:
    arc = network.arc[position.state]
    fraction = 1 - position.fraction if arc % 2 else position.fraction
    return network.lines[arc // 2].interpolate(fraction, normalized=True)


def kerbside(network: StreetNetwork, position: Position, side: str) -> tuple[float, float]:
    """Return where riders stand: beside the centre line, on the `side` to which traffic keeps."""
    xy = network.vertices(position.state)
    ahead = np.diff(xy, axis=0)
    along = np.hypot(*ahead.T).cumsum()
    east, north = ahead[along.searchsorted(position.fraction * along[-1])]
    scale = KERB_M / (np.hypot(east, north) or np.inf) * (-1 if side == "left" else 1)
    at = point_at(network, position)
    return float(at.x + scale * north), float(at.y - scale * east)
