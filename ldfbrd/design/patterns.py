"""The stops and the timed calls of a pattern, for one-way routes and lines alike."""

from collections.abc import Sequence

from ldfbrd.network.bus_network import CENTRE, STOP, BusStop, Call, Leg, Pattern
from ldfbrd.streets.network import StreetNetwork
from ldfbrd.streets.paths.positions import Position, kerbside, point_at


class StopList:
    """Gives each kerb one `BusStop`, and numbers them as they are first asked for."""

    def __init__(self, network: StreetNetwork, side: str) -> None:
        self.network, self.side, self._stops = network, side, dict[tuple[object, ...], BusStop]()

    def at(self, position: Position, kind: str, name: str, *, exists: bool = False) -> BusStop:
        network = self.network
        key = network.arc.item(position.state), position.fraction, name
        if key not in self._stops:
            self._stops[key] = BusStop(
                f"S{len(self._stops) + 1}",
                name,
                point_at(network, position).coords[0],
                kerbside(network, position, self.side),
                kind,
                network.street_at(position.state),
                exists,
            )
        return self._stops[key]


def timed_pattern(
    direction: int,
    stops: Sequence[BusStop],
    kinds: Sequence[str],
    legs: Sequence[Leg],
    dwell: float,
) -> Pattern:
    """Time the calls. A leg to a stop of the kind `STOP` includes the `dwell`, in minutes."""
    calls, time = [Call(stops[0], 0.0, 0.0, boards=kinds[0] != CENTRE, alights=False)], 0.0
    for number, (stop, kind, leg) in enumerate(zip(stops[1:], kinds[1:], legs, strict=True), 1):
        time += leg.minutes
        arrival = time - dwell * (kind == STOP)
        calls.append(Call(stop, arrival, time, number < len(legs), kind != CENTRE))
    return Pattern(direction, tuple(calls), tuple(legs))
