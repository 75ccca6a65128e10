"""The layers of plan.gpkg."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ldfbrd.gis.coordinates import WGS84, transform
from ldfbrd.model.instance import Instance
from ldfbrd.model.plan import Plan, Route, route_costs
from ldfbrd.outputs.cartography.colours import route_colours
from ldfbrd.outputs.layers.points import place_layer, text
from ldfbrd.outputs.layers.streets import streets_layer
from ldfbrd.paths.positions import point_at
from ldfbrd.paths.routing import Router, joined
from ldfbrd.places.place import Place, Places
from ldfbrd.stops.numbering import Boarding, Stops

Layers = dict[str, tuple[str, Any]]
Record = dict[str, Any]


class Use(NamedTuple):
    """How a served point gets to the station."""

    route_id: str
    stop: Boarding
    kerb: Any
    ride_minutes: float


@dataclass(frozen=True)
class PlanMap:
    """A plan with all that it takes to draw it."""

    instance: Instance
    plan: Plan
    places: Places
    stops: Stops
    router: Router

    def layers(self) -> Layers:
        return {
            **{
                name: ("Point" if name.endswith("stops") else "LineString", frame)
                for name, frame in self.route_layers.items()
            },
            "demand": ("Point", self.demand),
            "walks": ("LineString", self._walks()),
            **({"centres": ("Point", self.centres())} if self.has_centres else {}),
            "stations": ("Point", self._stations()),
            "streets": ("LineString", streets_layer(self.router.network)),
        }

    @property
    def has_centres(self) -> bool:
        return True

    @cached_property
    def route_layers(self) -> dict[str, Any]:
        routes, legs, stops = [], [], []
        costs = route_costs(self.instance, self.plan.routes)
        passengers = {point.id: point.passengers for point in self.instance.demand}
        for route, cost in zip(self.plan.routes, costs, strict=True):
            route_legs, route_stops = self._legs_and_stops(route, passengers)
            routes.append(_route(route, cost, route_legs))
            legs += route_legs
            stops += route_stops
        colours = route_colours([route["geometry"] for route in routes])
        colour_of = {
            route.id: colour for route, colour in zip(self.plan.routes, colours, strict=True)
        }
        for record in (*routes, *stops):
            record["colour"] = colour_of[record["route_id"]]
        frames = {
            name: gpd.GeoDataFrame(records or {"geometry": []}, crs=self.router.network.crs)
            for name, records in (("routes", routes), ("legs", legs), ("stops", stops))
        }
        if stops:
            frames["stops"] = frames["stops"].astype({"street": "string", "name": "string"})
        return frames

    @cached_property
    def _offers(self) -> dict[tuple[str, int], Boarding]:
        return {
            (point.id, boarding.node): boarding
            for point in self.instance.demand
            for boarding in self.stops.demand[point.part_of or point.id]
        }

    @cached_property
    def _uses(self) -> dict[str, Use]:
        calls = {(c.route_id, c.node): c for c in self.route_layers["stops"].itertuples()}
        return {
            visit.demand: Use(
                route.id, self._offers[visit.demand, visit.node], call.geometry, call.ride_minutes
            )
            for route in self.plan.routes
            for visit in route.visits
            for call in [calls[route.id, visit.node]]
        }

    def _kerb(self, node: int) -> Any:
        return point_at(self.router.network, self.stops.nodes[node].arrivals[0])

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
                edge = network.arc[stops.nodes[node].arrivals[0].state] // 2
                boarding = sum(passengers[point] for point in ids)
                load += boarding
                called.append(
                    common
                    | {
                        "street": str(network.name[edge]) or None,
                        "name": self._offers[ids[0], node].name or None,
                        "demand_ids": "; ".join(ids),
                        "boarding": boarding,
                        "load": load,
                        "arrival_minutes": minutes - stops.dwell_minutes,
                        "departure_minutes": minutes,
                        "ride_minutes": route.minutes - minutes,
                        "node": node,
                        "geometry": self._kerb(node),
                    }
                )
        return legs, called

    @cached_property
    def _parts(self) -> list[Place]:
        """Return the demand points, a split one as its parts."""
        parts: dict[str, list[Any]] = {}
        for point in self.instance.demand:
            parts.setdefault(point.part_of or point.id, []).append(point)
        return [
            replace(place, id=part.id, passengers=part.passengers)
            for place in self.places.demand
            for part in parts.get(place.id, [place])
        ]

    @cached_property
    def demand(self) -> Any:
        return place_layer(self._parts, **self._demand_fields(self._parts))

    def _demand_fields(self, places: list[Place]) -> dict[str, Any]:
        used = [self._uses.get(place.id) for place in places]
        wholes = {point.id: point.part_of for point in self.instance.demand}
        return {
            "passengers": [float(place.passengers) for place in places],
            "route_id": text([use and use.route_id for use in used]),
            "walk_m": np.array([use and round(use.stop.walk_m, 1) for use in used], float),
            "ride_minutes": np.array([use and use.ride_minutes for use in used], float),
            "crosses_street": pd.array(
                [use and use.stop.crosses_street for use in used], "boolean"
            ),
            "part_of": text([wholes.get(place.id) for place in places]),
            "left_out": text([place.left_out for place in places]),
            "estimated": [place.estimated for place in places],
        }

    def _walks(self) -> Any:
        crs = self.router.network.crs
        used = [(place, self._uses[place.id]) for place in self._parts if place.id in self._uses]
        doors = transform([place.lon_lat for place, _ in used], WGS84, crs)
        fields = {
            "demand_id": text([place.id for place, _ in used]),
            "route_id": text([use.route_id for _, use in used]),
            "passengers": np.array([place.passengers for place, _ in used], float),
            "walk_m": np.array([round(use.stop.walk_m, 1) for _, use in used], float),
        }
        lines = [
            joined([np.array(use.stop.line or [door, use.kerb.coords[0]])])
            for door, (_, use) in zip(doors, used, strict=True)
        ]
        return gpd.GeoDataFrame(fields, geometry=lines, crs=crs)

    def centres(self) -> Any:
        centres, routes = self.instance.centres, Counter(r.centre for r in self.plan.routes)
        ids = {centre.id for centre in centres}
        places = [place for place in self.places.centres if place.id in ids]
        return place_layer(
            places,
            cost=[self._yearly(centre.cost) for centre in centres],
            selected=[centre.id in self.plan.centres for centre in centres],
            routes=[routes[centre.id] for centre in centres],
            max_routes=pd.array([centre.max_routes for centre in centres], "Int64"),
            required=[centre.required for centre in centres],
            snap_m=self._snap_m(places, self.stops.centres),
            estimated=[place.estimated for place in places],
        )

    def _yearly(self, cost: float) -> float:
        """Return a centre's cost in the instance as the user gave it."""
        return float(cost)

    def _stations(self) -> Any:
        stations = self.places.stations
        arriving = [[r for r in self.plan.routes if r.station == place.id] for place in stations]
        return place_layer(
            stations,
            routes=[len(routes) for routes in arriving],
            passengers=[float(sum(route.passengers for route in routes)) for routes in arriving],
            snap_m=self._snap_m(stations, self.stops.stations),
        )

    def _snap_m(self, places: list[Place], nodes: dict[str, int]) -> list[float]:
        xy = transform([place.lon_lat for place in places], WGS84, self.router.network.crs)
        kerbs = [self._kerb(nodes[place.id]) for place in places]
        return list(shapely.distance(shapely.points(xy), kerbs).round(1))


def sources_layer(rows: list[Place]) -> Any:
    """Return the raw rows that were gathered into demand points, or left out."""
    return place_layer(
        rows,
        passengers=[float(row.passengers) for row in rows],
        demand_id=text([row.gathered_in for row in rows]),
        left_out=text([row.left_out for row in rows]),
        estimated=[row.estimated for row in rows],
    )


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
