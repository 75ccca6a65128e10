"""A line before it is driven: the places that it must pass in each direction, and how it runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from ldfbrd.config.lines import Lines
from ldfbrd.model.baseline import NO_CENTRE
from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Route
from ldfbrd.network.bus_network import CENTRE, FROM_STATION, STATION, STOP, TO_STATION
from ldfbrd.network.levels import ServiceLevel, buses_for, running_of
from ldfbrd.places.kept_lines import KeptLine
from ldfbrd.stops.pairs import PairedStops
from ldfbrd.streets.paths.positions import Position
from ldfbrd.streets.paths.routing import MatrixNode

# The kind of a waypoint that a bus passes through without stopping.
VIA = "via"


class Waypoint(NamedTuple):
    position: Position
    kind: str = STOP
    name: str = ""  # if it has one already
    points: tuple[str, ...] = ()  # the instance's, which board here or get off here


@dataclass(frozen=True)
class LineLayout:
    id: str
    ways: tuple[Sequence[Waypoint], Sequence[Waypoint]]  # to the station, and from the same stand
    running: ServiceLevel
    station_id: str
    centre_id: str | None = None
    depot: MatrixNode | None = None
    loop: tuple[Position, ...] = ()  # which the turning loop must pass through
    kept: KeptLine | None = None  # what the planner gave, unless it is a new line


def layout_of(route: Route, settings: Lines, instance: Instance, stops: PairedStops) -> LineLayout:
    """Return a route of the optimiser's, which calls only where its points board."""

    def calls(direction: int) -> list[Waypoint]:
        kerbs = [stops.kerb(visit.node, direction) for visit in route.visits]
        together = groupby(zip(kerbs, route.visits, strict=True), lambda pair: pair[0])
        return [
            Waypoint(kerb, points=tuple(visit.demand for _, visit in own)) for kerb, own in together
        ]

    station = Waypoint(stops.stand(stops.stations[route.station], route.visits[-1].node), STATION)
    centre, outer_end, depot = None if route.centre == NO_CENTRE else route.centre, [], None
    if centre and settings.centres_are == "termini":
        outer_end = [Waypoint(stops.stand(stops.termini[centre], route.visits[0].node), CENTRE)]
    elif centre:
        depot = stops.nodes[stops.centres[centre]]
    inward = [*outer_end, *calls(TO_STATION), station]
    homeward = [station, *reversed(calls(FROM_STATION)), *outer_end]
    running = running_of(settings, instance.level(route.level))
    # A route of a baseline may be too long for any level.
    needed = buses_for(settings, running.headway_minutes, 2 * route.minutes - 1e-5)
    running = running._replace(buses=max(running.buses, needed))
    return LineLayout(route.id, (inward, homeward), running, route.station, centre, depot)
