"""Number lines by where they go, so that solving again does not swap them."""

import math
from collections.abc import Collection, Sequence
from itertools import count

from ldfbrd.model.plan import Plan
from ldfbrd.stops.pairs import PairedStops


def clockwise_ids(
    lines: Sequence[tuple[str, Sequence[float], float]], stops: PairedStops, taken: Collection[str]
) -> list[tuple[int, str]]:
    """Order lines station by station, clockwise from north. Return each one's index and its id.

    A line is given as its station, the position of its outer end, and its km. The ids that other
    lines have `taken` are passed over.
    """

    def place(number: int) -> tuple[int, float, float]:
        station, (end_x, end_y), km = lines[number]
        x, y = stops.xy[stops.stations[station]]
        return stops.stations[station], math.atan2(end_x - x, end_y - y) % math.tau, km

    ids = (name for number in count(1) if (name := f"R{number}") not in taken)
    return list(zip(sorted(range(len(lines)), key=place), ids, strict=False))


def numbered_clockwise(plan: Plan, stops: PairedStops, taken: Collection[str] = ()) -> Plan:
    ends = [(route.station, stops.xy[route.visits[0].node], route.km) for route in plan.routes]
    ids = clockwise_ids(ends, stops, taken)
    routes = tuple(plan.routes[number].model_copy(update={"id": name}) for number, name in ids)
    return plan.model_copy(update={"routes": routes})
