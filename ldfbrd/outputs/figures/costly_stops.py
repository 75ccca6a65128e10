"""Find the points that alone add a large share of their route's km."""

import logging
from itertools import groupby
from typing import NamedTuple

from ldfbrd.config.schema import Config
from ldfbrd.errors import counted, some
from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Plan

log = logging.getLogger(__name__)

LARGE_SHARE, LEAST_KM = 0.3, 1.0
MOST_WARNED_OF = 3


class CostlyStop(NamedTuple):
    """What a route would save by passing one stop by. On a line, that is each way."""

    points: list[str]  # all that board there
    passengers: float
    route: str
    km: float
    share: float
    minutes: float
    cost: float  # of the km alone


def charges_for_turns(config: Config) -> bool:
    """Tell whether the instance's km hold a charge, and so cannot say what a stop really adds."""
    return bool(config.lines and config.lines.km_per_turn and config.traffic.paths == "bus")


def costly_points(instance: Instance, plan: Plan) -> list[CostlyStop]:
    """Return the stops that need a long detour, the longest first."""
    centres = {centre.id: centre.node for centre in instance.centres}
    stations = {station.id: station.node for station in instance.stations}
    passengers = {point.id: point.passengers for point in instance.demand}
    found = []
    for route in plan.routes:
        calls = [(n, [v.demand for v in own]) for n, own in groupby(route.visits, lambda v: v.node)]
        nodes = [centres[route.centre], *(node for node, _ in calls), stations[route.station]]
        for before, (node, ids), after in zip(nodes, calls, nodes[2:], strict=False):
            km, minutes = (
                float(matrix[before, node] + matrix[node, after] - matrix[before, after])
                for matrix in (instance.km, instance.minutes)
            )
            if km >= max(LEAST_KM, LARGE_SHARE * route.km):
                riders = sum(passengers[point] for point in ids)
                cost = km * instance.level(route.level).cost_per_km
                found.append(CostlyStop(ids, riders, route.id, km, km / route.km, minutes, cost))
    return sorted(found, key=lambda one: -one.km)


def warn_of_costly_points(instance: Instance, plan: Plan) -> None:
    found = costly_points(instance, plan)
    named = [
        f"{some(one.points, 3)}, with {counted(round(one.passengers, 1), 'passenger')}, adds "
        f"{one.km:,.1f} km to {one.route} ({one.share:.0%} of it), at a cost of {one.cost:,.2f}"
        for one in found[:MOST_WARNED_OF]
    ]
    if found:
        log.warning(
            "Costly to reach: %s%s. A longer walking.max_m may bring a stop onto the bus's way.",
            "; ".join(named),
            f"; and {len(found) - len(named)} more in the report" * (len(found) > len(named)),
        )
