"""What routes and plans cost, by their parts."""

from collections.abc import Iterable
from typing import NamedTuple

from ldfbrd.model.instance import Instance
from ldfbrd.model.plan_schema import Plan, Route


class Totals(NamedTuple):
    building: float = 0.0
    mileage: float = 0.0  # by cost_per_km
    dispatching: float = 0.0  # by cost_per_route
    walking: float = 0.0  # the costs of the chosen stops
    waiting: float = 0.0  # by cost_per_passenger
    riding: float = 0.0  # by cost_per_minute
    unserved: float = 0.0
    km: float = 0.0
    passengers: float = 0.0  # who are served
    buses: int = 0

    @property
    def running(self) -> float:
        return self.mileage + self.dispatching

    @property
    def cost(self) -> float:
        riders = self.walking + self.waiting + self.riding + self.unserved
        return self.building + self.running + riders


def totals(instance: Instance, plan: Plan) -> Totals:
    centres, unserved = set(plan.centres), set(plan.unserved)
    own = Totals(
        building=sum(centre.cost for centre in instance.centres if centre.id in centres),
        unserved=sum(p.unserved_cost or 0.0 for p in instance.demand if p.id in unserved),
    )
    return Totals._make(map(sum, zip(own, *route_totals(instance, plan.routes), strict=True)))


def route_totals(instance: Instance, routes: Iterable[Route]) -> list[Totals]:
    points, found = {point.id: point for point in instance.demand}, []
    for route in routes:
        level, walking, riding = instance.level(route.level), 0.0, 0.0
        for visit, minutes in zip(route.visits, ride_minutes(instance, route), strict=True):
            point = points[visit.demand]
            walking += next(stop.cost for stop in point.stops if stop.node == visit.node)
            riding += point.cost_per_minute * minutes
        found.append(
            Totals(
                mileage=level.cost_per_km * route.km,
                dispatching=level.cost_per_route,
                walking=walking,
                waiting=level.cost_per_passenger * route.passengers,
                riding=riding,
                km=route.km,
                passengers=route.passengers,
                buses=level.buses,
            )
        )
    return found


def ride_minutes(instance: Instance, route: Route) -> list[float]:
    """Return the minutes from each visit to the station."""
    station = next(station for station in instance.stations if station.id == route.station)
    nodes = [*(visit.node for visit in route.visits), station.node]
    return list(instance.minutes[nodes[:-1], nodes[1:]][::-1].cumsum()[::-1].tolist())
