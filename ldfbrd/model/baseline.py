"""Cost a planner's own routes as a plan, whether or not they keep the rules."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from ldfbrd.model.check import check_plan
from ldfbrd.model.instance import Instance, Stop
from ldfbrd.model.plan import Itinerary, Plan, assemble_plan


class OwnRoute(NamedTuple):
    id: str
    centre: str
    points: list[str]
    station: str
    source: str  # the file and row, for messages


def checked_baseline(instance: Instance, own: Sequence[OwnRoute]) -> Plan:
    """Return the routes as a plan. If they break rules, `reasons` lists those."""
    plan = costed(instance, own)
    faults = tuple(check_plan(instance, plan))
    status = "unknown" if faults else "feasible"
    return plan.model_copy(update={"status": status, "method": "baseline", "reasons": faults})


def costed(instance: Instance, own: Sequence[OwnRoute]) -> Plan:
    """Each route keeps its order and gets its cheapest stops, so that the comparison is fair.

    Each mention of a split point takes one of its parts, and the last takes all that are left.
    """
    centres = {centre.id: n for n, centre in enumerate(instance.centres)}
    stations = {station.id: n for n, station in enumerate(instance.stations)}
    parts = defaultdict(list)
    for position, point in enumerate(instance.demand):
        parts[point.part_of or point.id].append(position)
    mentions, taken = Counter(name for route in own for name in route.points), Counter[str]()
    itineraries = []
    for route in own:
        points = []
        for name in route.points:
            first = min(taken[name], len(parts[name]) - 1)
            taken[name] += 1
            points += parts[name][first : None if taken[name] == mentions[name] else first + 1]
        centre, station = centres[route.centre], stations[route.station]
        nodes = _cheapest_nodes(instance, centre, points, station)
        itineraries.append(Itinerary(centre, points, nodes, station))
    return assemble_plan(instance, itineraries, names=[route.id for route in own])


def _cheapest_nodes(instance: Instance, centre: int, points: list[int], station: int) -> list[int]:
    rate, end = instance.rules.cost_per_km, Stop(node=instance.stations[station].node)
    # Of equal costs the shorter way wins, which matters where distance is free.
    ways = [(0.0, 0.0, [instance.centres[centre].node])]
    for stops in [*(instance.demand[point].stops for point in points), (end,)]:
        ways = [
            min(
                (cost + rate * leg + stop.cost, km + leg, [*nodes, stop.node])
                for cost, km, nodes in ways
                for leg in [instance.km.item(nodes[-1], stop.node)]
            )
            for stop in stops
        ]
    return ways[0][2][1:-1]
