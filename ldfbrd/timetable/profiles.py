"""What the timetable needs to know of a line."""

import math
from typing import NamedTuple

from ldfbrd.config.service import Service
from ldfbrd.network.bus_network import Line


class LineProfile(NamedTuple):
    """A line's headway, fleet and running times, in seconds."""

    route_id: str
    station_id: str
    headway_s: int
    buses: int
    in_s: int
    back_s: int  # from the station to where the way in begins
    two_way: bool  # or else the bus goes back empty
    platform_walk_s: int = 0  # between its stand and the station, besides the transfer
    stops: tuple[tuple[float, float], ...] = ()  # the positions of those on the way in
    station_minute: float | None = None  # as a `Line`'s

    @property
    def cycle_s(self) -> int:
        return self.buses * self.headway_s

    def block_id(self, bus: int) -> str:
        return f"{self.route_id}-bus-{bus}"


def profile_of(line: Line, service: Service | None) -> LineProfile:
    """Return a line's profile. One-way routes share the service's headway."""
    common = service.headway_minutes if service and not line.homeward else None
    return LineProfile(
        line.id,
        line.station_id,
        round(60 * (common or line.headway_minutes)),
        line.buses,
        round(60 * line.inward.minutes),
        round(60 * line.return_minutes),
        line.homeward is not None,
        math.ceil(60 * line.platform_walk_minutes),
        tuple(call.stop.xy for call in line.inward.calls[:-1]),
        line.station_minute,
    )
