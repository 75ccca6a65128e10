"""Where a bus is on the network, and which way it faces."""

from typing import Any, NamedTuple

from ldfbrd.streets.network import StreetNetwork


class Position(NamedTuple):
    """A state of the turn graph, and the share of its arc that lies behind the bus."""

    state: int
    fraction: float


def point_at(network: StreetNetwork, position: Position) -> Any:
    arc = network.arc[position.state]
    fraction = 1 - position.fraction if arc % 2 else position.fraction
    return network.lines[arc // 2].interpolate(fraction, normalized=True)
