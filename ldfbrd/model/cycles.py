"""How many buses it takes to run a route at a headway."""

import math
from typing import NamedTuple

from ldfbrd.model.instance import Instance
from ldfbrd.model.limits import TOLERANCE
from ldfbrd.model.plan import Route


class Cycle(NamedTuple):
    """A bus's round trip: it runs the route, drives back empty to its centre, and lays over."""

    return_km: float
    return_minutes: float
    cycle_minutes: float
    buses: int


def cycle(
    instance: Instance, route: Route, headway_minutes: float, layover_minutes: float
) -> Cycle:
    station = next(station for station in instance.stations if station.id == route.station)
    centre = next(centre for centre in instance.centres if centre.id == route.centre)
    km, back = (
        matrix.item(station.node, centre.node) for matrix in (instance.km, instance.minutes)
    )
    minutes = route.minutes + back + layover_minutes
    return Cycle(km, back, minutes, max(1, math.ceil(minutes / headway_minutes - TOLERANCE)))
