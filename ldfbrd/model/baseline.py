"""Cost a planner's own routes as a plan, whether or not they keep the rules."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from ldfbrd.model.check import check_plan
from ldfbrd.model.instance import DemandPoint, Instance, Level, Stop
from ldfbrd.model.limits import ceiling
from ldfbrd.model.plan import Itinerary, Plan, assemble_plan, measured, route_costs
from ldfbrd.model.stop_choice import cheapest_nodes

# An instance needs a centre. Lines with no table of them get this one, which is nowhere and free.
NO_CENTRE = "no centre"


class OwnRoute(NamedTuple):
    id: str
    centre: str
    points: list[str]
    station: str
    source: str  # the file and row, for messages
    headway_minutes: float | None = None
    levels: tuple[str, ...] = ()  # those that it may take, if not any


def checked_baseline(instance: Instance, own: Sequence[OwnRoute], best: Plan | None = None) -> Plan:
    """Return the routes as a plan. If they break rules, `reasons` lists those."""
    plan = costed(instance, own, best)
    faults = tuple(check_plan(instance, plan))
    status = "unknown" if faults else "feasible"
    return plan.model_copy(update={"status": status, "method": "baseline", "reasons": faults})


def costed(instance: Instance, own: Sequence[OwnRoute], best: Plan | None = None) -> Plan:
    """Cost routes as a plan. Each keeps its order, and gets its cheapest stops and level.

    One that the `best` plan has too is run as it is there, so that the two differ by nothing.
    Each mention of a split point takes one of its parts, and the last takes all that are left.
    """
    centres = {centre.id: n for n, centre in enumerate(instance.centres)}
    stations = {station.id: n for n, station in enumerate(instance.stations)}
    parts = defaultdict(list)
    for position, point in enumerate(instance.demand):
        parts[point.part_of or point.id].append(position)
    mentions, taken = Counter(name for route in own for name in route.points), Counter[str]()
    planned = {
        (route.centre, *(visit.demand for visit in route.visits), route.station): route
        for route in (best.routes if best else ())
    }
    itineraries = []
    for route in own:
        points = []
        for name in route.points:
            first = min(taken[name], len(parts[name]) - 1)
            taken[name] += 1
            points += parts[name][first : None if taken[name] == mentions[name] else first + 1]
        centre, station = centres[route.centre], stations[route.station]
        itinerary = Itinerary(centre, points, [], station)
        allowed = [
            number
            for number, level in enumerate(instance.all_levels)
            if level.id in route.levels or not route.levels
        ]
        same = planned.get((route.centre, *(instance.demand[n].id for n in points), route.station))
        if same and (level := instance.all_levels.index(instance.level(same.level))) in allowed:
            options = [itinerary._replace(nodes=[v.node for v in same.visits], level=level)]
        else:
            options = [_with_best_stops(instance, itinerary._replace(level=n)) for n in allowed]
        itineraries.append(min(options, key=partial(_shortfall_and_cost, instance)))
    return assemble_plan(instance, itineraries, names=[route.id for route in own])


def at_cheapest_level(instance: Instance, itinerary: Itinerary) -> Itinerary:
    options = [itinerary._replace(level=number) for number in range(len(instance.levels))]
    return min(options, key=partial(_shortfall_and_cost, instance), default=itinerary)


def _shortfall_and_cost(instance: Instance, itinerary: Itinerary) -> tuple[float, ...]:
    """Rank first the levels that have room for a route and time for it, or come nearest."""
    route, level = measured(instance, itinerary, "-"), instance.all_levels[itinerary.level]
    late = max(0.0, route.minutes - ceiling(level.max_minutes))
    crowded = max(0.0, route.passengers - ceiling(level.capacity))
    return crowded, late, route_costs(instance, [route])[0]


def _with_best_stops(instance: Instance, itinerary: Itinerary) -> Itinerary:
    """Choose the cheapest stops, within the level's time and the riders' if that can be done."""
    points = [instance.demand[point] for point in itinerary.points]
    level, start = instance.all_levels[itinerary.level], instance.centres[itinerary.centre].node
    end = instance.stations[itinerary.station].node
    if instance.levels and (nodes := _in_time(instance, start, points, end, level)):
        return itinerary._replace(nodes=nodes)
    nodes = cheapest_nodes(
        instance.km,
        instance.minutes,
        start,
        [point.stops for point in points],
        [end],
        per_km=level.cost_per_km,
        per_minute=[point.cost_per_minute for point in points],
    )
    return itinerary._replace(nodes=nodes[1:-1])


def _in_time(
    instance: Instance, start: int, points: Sequence[DemandPoint], end: int, level: Level
) -> list[int]:
    """Return the cheapest stops within the limits on time, or none if there are no such.

    It labels backwards from the station. A label is the minutes and the cost from its first node
    on, and a stop keeps those labels that no other beats in both.
    """
    most = min(ceiling(level.max_minutes), ceiling(instance.rules.max_route_minutes))
    labels: list[tuple[float, float, tuple[int, ...]]] = [(0.0, 0.0, (end,))]
    centre = DemandPoint(id="-", passengers=0, stops=(Stop(node=start),))
    for point in (*reversed(points), centre):
        longest, onward, labels = min(most, ceiling(point.max_ride_minutes)), labels, []
        for stop in point.stops:
            extended = []
            for minutes, cost, nodes in onward:
                if (
                    ride := minutes + instance.minutes.item(stop.node, nodes[0])
                ) <= longest and ride < math.inf:
                    driving = level.cost_per_km * instance.km.item(stop.node, nodes[0])
                    cost += stop.cost + driving + point.cost_per_minute * ride
                    extended.append((ride, cost, (stop.node, *nodes)))
            least = math.inf
            for label in sorted(extended):
                labels += [label] * (label[1] < least)
                least = min(least, label[1])
    return list(labels[-1][2][1:-1]) if labels else []
