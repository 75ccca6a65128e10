"""A line before it is driven: the places that it must pass in each direction, and how it runs."""

from typing import NamedTuple

from ldfbrd.network.bus_network import STOP, Vehicle
from ldfbrd.places.kept_lines import KeptLine
from ldfbrd.streets.paths.positions import Position

# The kind of a waypoint that a bus passes through without stopping.
VIA = "via"


class Waypoint(NamedTuple):
    position: Position
    kind: str = STOP
    name: str = ""  # if it has one already
    points: tuple[str, ...] = ()  # those that the optimiser planned to board here, or get off


Way = tuple[Waypoint, ...]


class LineLayout(NamedTuple):
    """A line's stops and timing. It gets the fewest buses that keep its headway."""

    id: str
    ways: tuple[Way, Way]  # to the station, and from the same stand
    bus: Vehicle
    headway_minutes: float
    station_id: str
    centre_id: str | None = None
    loop: tuple[Position, ...] = ()  # which the turning loop must pass through
    kept: KeptLine | None = None  # what the planner gave, unless it is a new line
    station_minute: float | None = None  # as a `Line`'s

    @property
    def stops(self) -> list[Position]:
        return [w.position for way in self.ways for w in way if w.kind == STOP]


class LineFault(NamedTuple):
    route_id: str
    problem: str
    xy: tuple[float, float]
