"""The layers of plan.gpkg."""

from collections import Counter
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely

from ldfbrd.geo import WGS84, transform
from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Plan, Route, route_costs
from ldfbrd.outputs.streets import streets_layer
from ldfbrd.places.place import Place, Places
from ldfbrd.streets.routing import Router, joined
from ldfbrd.streets.snapping import point_at
from ldfbrd.streets.stops import Stops

Layers = dict[str, tuple[str, Any]]
Record = dict[str, Any]


@dataclass(frozen=True)
class PlanMap:
    """A plan with all that it takes to draw it."""

    instance: Instance
    plan: Plan
    places: Places
    stops: Stops
    router: Router

    def layers(self, crs: str | None) -> Layers:
        network, lines = self.router.network, self.route_layers()
        layers = {
            "routes": ("LineString", lines["routes"]),
            "legs": ("LineString", lines["legs"]),
            "stops": ("Point", lines["stops"].astype({"street": "string"})),
            "demand": ("Point", self._demand()),
            "centres": ("Point", self.centres()),
            "stations": ("Point", self._stations()),
            "streets": ("LineString", streets_layer(network)),
        }
        target = crs or network.crs
        return {name: (kind, frame.to_crs(target)) for name, (kind, frame) in layers.items()}

    def route_layers(self) -> dict[str, Any]:
        routes, legs, stops = [], [], []
        costs = route_costs(self.instance, self.plan.routes)
        passengers = {point.id: point.passengers for point in self.instance.demand}
        for route, cost in zip(self.plan.routes, costs, strict=True):
            route_legs, route_stops = self._legs_and_stops(route, passengers)
            routes.append(_route(route, cost, route_legs))
            legs += route_legs
            stops += route_stops
        return {
            name: gpd.GeoDataFrame(records or {"geometry": []}, crs=self.router.network.crs)
            for name, records in (("routes", routes), ("legs", legs), ("stops", stops))
        }

    def _legs_and_stops(
        self, route: Route, passengers: dict[str, float]
    ) -> tuple[list[Record], list[Record]]:
        network, stops = self.router.network, self.stops
        # Points that share a stop board together.
        calls = [
            (node, [visit.demand for visit in visits])
            for node, visits in groupby(route.visits, lambda visit: visit.node)
        ]
        nodes = [stops.centres[route.centre], *(n for n, _ in calls), stops.stations[route.station]]
        lines = self.router.lines(list(pairwise(stops.nodes[node] for node in nodes)))
        legs, called = [], []
        load = minutes = 0.0
        for sequence, (leg, line) in enumerate(zip(pairwise(nodes), lines, strict=True), 1):
            common = {"route_id": route.id, "sequence": sequence}
            km, leg_minutes = self.instance.km[leg], self.instance.minutes[leg]
            legs.append(common | {"km": km, "minutes": leg_minutes, "load": load, "geometry": line})
            minutes += leg_minutes
            if sequence <= len(calls):
                node, ids = calls[sequence - 1]
                position = stops.nodes[node].arrivals[0]
                boarding = sum(passengers[point] for point in ids)
                load += boarding
                called.append(
                    common
                    | {
                        "street": str(network.name[network.arc[position.state] // 2]) or None,
                        "demand_ids": "; ".join(ids),
                        "boarding": boarding,
                        "load": load,
                        "arrival_minutes": minutes - stops.dwell_minutes,
                        "departure_minutes": minutes,
                        "geometry": point_at(network, position),
                    }
                )
        return legs, called

    def _demand(self) -> Any:
        route_of, walk_m, crosses = {}, {}, {}
        for route in self.plan.routes:
            for visit in route.visits:
                stop = next(s for s in self.stops.demand[visit.demand] if s.node == visit.node)
                route_of[visit.demand] = route.id
                walk_m[visit.demand] = round(stop.walk_m, 1)
                crosses[visit.demand] = stop.crosses_street
        demand = self.places.demand
        return _points(
            demand,
            passengers=[float(place.passengers) for place in demand],
            route_id=[route_of.get(place.id) for place in demand],
            walk_m=[walk_m.get(place.id) for place in demand],
            crosses_street=pd.array([crosses.get(place.id) for place in demand], "boolean"),
        )

    def centres(self) -> Any:
        centres, routes = self.instance.centres, Counter(r.centre for r in self.plan.routes)
        ids = {centre.id for centre in centres}
        places = [place for place in self.places.centres if place.id in ids]
        return _points(
            places,
            cost=[float(centre.cost) for centre in centres],
            selected=[centre.id in self.plan.centres for centre in centres],
            routes=[routes[centre.id] for centre in centres],
            max_routes=pd.array([centre.max_routes for centre in centres], "Int64"),
            required=[centre.required for centre in centres],
            snap_m=self._snap_m(places, self.stops.centres),
        )

    def _stations(self) -> Any:
        stations = self.places.stations
        arriving = [[r for r in self.plan.routes if r.station == place.id] for place in stations]
        return _points(
            stations,
            routes=[len(routes) for routes in arriving],
            passengers=[float(sum(route.passengers for route in routes)) for routes in arriving],
            snap_m=self._snap_m(stations, self.stops.stations),
        )

    def _snap_m(self, places: list[Place], nodes: dict[str, int]) -> list[float]:
        network = self.router.network
        points = shapely.points(transform([place.lon_lat for place in places], WGS84, network.crs))
        kerbs = [point_at(network, self.stops.nodes[nodes[p.id]].arrivals[0]) for p in places]
        return list(shapely.distance(points, kerbs).round(1))


def _route(route: Route, cost: float, legs: list[Record]) -> Record:
    return {
        "route_id": route.id,
        "centre_id": route.centre,
        "station_id": route.station,
        "km": route.km,
        "minutes": route.minutes,
        "passengers": route.passengers,
        "cost": cost,
        "geometry": joined([shapely.get_coordinates(leg["geometry"]) for leg in legs]),
    }


def _points(places: list[Place], **fields: Any) -> Any:
    def text(key: str) -> Any:
        return pd.array([getattr(place, key) or None for place in places], "string")

    before = {key: text(key) for key in ("id", "name")}
    after = {key: text(key) for key in ("located_by", "address", "matched")}
    points = shapely.points([place.lon_lat for place in places])
    return gpd.GeoDataFrame(before | fields | after, geometry=points, crs=WGS84)
