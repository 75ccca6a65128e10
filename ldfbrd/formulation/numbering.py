"""Number a plan's lines by where they go, so that solving again does not swap them."""

import math
from collections.abc import Collection
from itertools import count

from ldfbrd.model.plan import Plan, Route
from ldfbrd.stops.pairs import PairedStops


def numbered_clockwise(plan: Plan, stops: PairedStops, taken: Collection[str] = ()) -> Plan:
    """Number the lines station by station, clockwise from north by their outer ends.

    The ids that other lines have `taken` are passed over.
    """

    def place(route: Route) -> tuple[int, float, float]:
        station = stops.stations[route.station]
        (x, y), (end_x, end_y) = stops.xy[station], stops.xy[route.visits[0].node]
        return station, math.atan2(end_x - x, end_y - y) % math.tau, route.km

    ids = (name for number in count(1) if (name := f"R{number}") not in taken)
    routes = (
        route.model_copy(update={"id": next(ids)}) for route in sorted(plan.routes, key=place)
    )
    return plan.model_copy(update={"routes": tuple(routes)})
