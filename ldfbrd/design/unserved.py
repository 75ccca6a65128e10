"""Say why a plan leaves a point out, by trying every way to add it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ldfbrd.config.lines import Lines
from ldfbrd.formulation.instances import is_quicker_on_foot
from ldfbrd.model.costs import ride_minutes
from ldfbrd.model.instance import DemandPoint, Instance, Level
from ldfbrd.model.limits import ceiling
from ldfbrd.model.plan import Plan, Route
from ldfbrd.network.levels import LevelContext
from ldfbrd.stops.pairs import PairedStops
from ldfbrd.support.arrays import Floats

BEYOND_THE_WALK = "no stop within the walk"
QUICKER_ON_FOOT = "quicker to walk to the station"
OUT_OF_REACH = "no line can reach it within the rules"
NOT_WORTH_IT = "too few riders for the cost of reaching it"
NO_BUS = "no bus to spare"
NO_LINE = "the rules allow no further line"
NOT_FOUND = "worth serving: give the solver more seconds"
NOT_IN_BASELINE = "on none of your routes"


class Insertions(NamedTuple):
    """Routes that serve a point, and what each adds to the cost besides that of its level."""

    km: Floats
    minutes: Floats
    riders: float
    cost: Floats
    instead_of: Route | None


def reasons_for_unserved(
    settings: Lines,
    setting: LevelContext,
    instance: Instance,
    plan: Plan,
    stops: PairedStops,
    points: list[DemandPoint],
) -> dict[str, str]:
    adding, reasons = InsertionCheck(instance, plan), {}
    for point in points:
        if stops.is_beyond_the_walk(point.part_of or point.id):
            reasons[point.id] = BEYOND_THE_WALK
        elif is_quicker_on_foot(point.part_of or point.id, stops, settings, setting):
            reasons[point.id] = QUICKER_ON_FOOT
        else:
            is_own = plan.method == "baseline" or settings.max_new_lines == 0
            reasons[point.id] = NOT_IN_BASELINE if is_own else adding.obstacle(point)
    return reasons


class InsertionCheck:
    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance, self.plan = instance, plan
        self.levels = {
            key: np.array([getattr(level, key) for level in instance.levels])
            for key in Level.model_fields
        }
        points = {point.id: point for point in instance.demand}
        centres = {centre.id: centre.node for centre in instance.centres}
        stations = {station.id: station.node for station in instance.stations}
        # By leg: the minutes left from its end, and the price and the slack of those on board.
        self.legs = []
        for route in plan.routes:
            visited, rides = [points[v.demand] for v in route.visits], ride_minutes(instance, route)
            nodes = [centres[route.centre], *(v.node for v in route.visits)]
            slack = np.subtract([ceiling(point.max_ride_minutes) for point in visited], rides)
            self.legs.append(
                (
                    np.array([*nodes, stations[route.station]]),
                    np.array([*rides, 0]),
                    np.cumsum([0, *(point.cost_per_minute for point in visited)]),
                    np.minimum.accumulate([np.inf, *slack]),
                )
            )
        used = sum(instance.level(route.level).buses for route in plan.routes)
        self.spare_buses = ceiling(instance.rules.max_buses) - used

    def obstacle(self, point: DemandPoint) -> str:
        rules, levels, found = self.instance.rules, self.levels, {OUT_OF_REACH}
        for km, minutes, riders, cost, route in (*self._joining(point), self._alone(point)):
            km, minutes, buses = km[:, None], minutes[:, None], levels["buses"]
            cost = cost[:, None] + levels["cost_per_km"] * km + levels["cost_per_route"]
            cost += levels["cost_per_passenger"] * riders
            if route:
                old = self.instance.level(route.level)
                cost -= old.cost_per_km * route.km + old.cost_per_route
                cost -= old.cost_per_passenger * route.passengers
                buses = buses - old.buses
            fits = (minutes <= levels["max_minutes"]) & (riders <= levels["capacity"])
            fits &= km <= ceiling(rules.max_route_km)
            fits &= minutes <= ceiling(rules.max_route_minutes)
            fits &= minutes >= (rules.min_route_minutes or 0)
            pays = fits & (cost < (point.unserved_cost or 0) - 1e-6)
            if (pays & (buses <= self.spare_buses)).any():
                found.add(NOT_FOUND if route or self._has_room_for_a_line() else NO_LINE)
            found |= {NO_BUS} if pays.any() else {NOT_WORTH_IT} if fits.any() else set()
        order = (NOT_FOUND, NO_LINE, NO_BUS, NOT_WORTH_IT, OUT_OF_REACH)
        return next(reason for reason in order if reason in found)

    def _joining(self, point: DemandPoint) -> Iterator[Insertions]:
        own, walking = _stops(point)
        for route, (nodes, left, price, slack) in zip(self.plan.routes, self.legs, strict=True):
            km, minutes = (
                m[nodes[:-1], own] + m[own, nodes[1:]] - m[nodes[:-1], nodes[1:]]
                for m in (self.instance.km, self.instance.minutes)
            )
            ride = self.instance.minutes[own, nodes[1:]] + left
            cost = walking + point.cost_per_minute * ride + price * minutes
            keep = (minutes <= slack) & (ride <= ceiling(point.max_ride_minutes))
            riders = route.passengers + point.passengers
            yield Insertions(
                route.km + km[keep], route.minutes + minutes[keep], riders, cost[keep], route
            )

    def _alone(self, point: DemandPoint) -> Insertions:
        instance, (own, walking) = self.instance, _stops(point)
        starts, ends, building = np.array(
            [
                (c.node, instance.stations[n].node, c.cost * (c.id not in self.plan.centres))
                for c in instance.centres
                for n in instance.stations_of(c)
            ]
        ).T
        starts, ends = starts.astype(np.int64), ends.astype(np.int64)
        km, minutes = (m[starts, own] + m[own, ends] for m in (instance.km, instance.minutes))
        ride = instance.minutes[own, ends]
        keep = np.isfinite(minutes) & (ride <= ceiling(point.max_ride_minutes))
        cost = walking + point.cost_per_minute * ride + building
        return Insertions(km[keep], minutes[keep], point.passengers, cost[keep], None)

    def _has_room_for_a_line(self) -> bool:
        """Tell whether nothing but the fleet could stand in the way of one more."""
        rules, routes = self.instance.rules, self.plan.routes
        limited = rules.budget is not None or rules.max_centres is not None
        limited |= any(centre.max_routes is not None for centre in self.instance.centres)
        return not limited and rules.routes is None and len(routes) + 1 <= ceiling(rules.max_routes)


def _stops(point: DemandPoint) -> tuple[np.typing.NDArray[np.int64], Floats]:
    """Return a column of the point's nodes, and one of their costs."""
    return np.array([[s.node] for s in point.stops]), np.array([[s.cost] for s in point.stops])
