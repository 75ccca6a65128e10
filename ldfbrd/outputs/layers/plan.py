"""All the layers of a drawn plan."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ldfbrd.design.drawn import DrawnPlan
from ldfbrd.design.study_area import StudyArea
from ldfbrd.evaluation.ridership import Assignment
from ldfbrd.gis.polylines import joined
from ldfbrd.model.instance import Centre
from ldfbrd.model.plan import route_costs
from ldfbrd.outputs.layers.points import place_layer, text
from ldfbrd.outputs.layers.routes import OF_A_TIMED_ROUTE, OF_ROUTES, Record, route_layers
from ldfbrd.outputs.layers.streets import streets_layer
from ldfbrd.places.place import Place
from ldfbrd.stops.numbering import Stops
from ldfbrd.streets.paths.positions import point_at

# Each layer's kind of geometry, which is empty for a table, and its frame.
Layers = dict[str, tuple[str, Any]]


class PlanLayers:
    """The layers of a plan of one-way routes. `LineLayers` extends them for two-way lines."""

    def __init__(self, drawn: DrawnPlan, stops: Stops, area: StudyArea) -> None:
        self.drawn, self.stops, self.area = drawn, stops, area

    def layers(self) -> Layers:
        return {
            **{
                name: ("Point" if name.endswith("stops") else "LineString", frame)
                for name, frame in self.routes.items()
                if name != "depot_runs" or len(frame)
            },
            "demand": ("Point", self.demand),
            "walks": ("LineString", self._walks()),
            **({"centres": ("Point", self.centres())} if self.area.places.centres else {}),
            "stations": ("Point", self.stations()),
            "streets": ("LineString", streets_layer(self.area.router.network)),
        }

    @cached_property
    def routes(self) -> dict[str, Any]:
        """The layers of the lines themselves, by name."""
        return route_layers(self.drawn, self._fields(), self._route_figures())

    def _fields(self) -> dict[str, str]:
        timed = OF_A_TIMED_ROUTE * bool(self.area.timing.service)
        return OF_ROUTES | {"routes": OF_ROUTES["routes"] + timed}

    def _route_figures(self) -> list[Record]:
        """Return each route's cycle time, and its cost in the model, riders' walks included."""
        drawn, service = self.drawn, self.area.timing.service
        layover = service.layover_minutes if service else 0
        costs = route_costs(drawn.instance, drawn.plan.routes)
        return [
            {"cost": cost, "cycle_minutes": line.running_minutes + layover}
            for line, cost in zip(drawn.network.lines, costs, strict=True)
        ]

    @cached_property
    def points(self) -> list[Place]:
        """The demand points, with one that was split into busloads listed as its parts."""
        parts = defaultdict[str, list[Any]](list)
        for point in self.drawn.instance.demand:
            parts[point.part_of or point.id].append(point)
        return [
            replace(place, id=part.id, passengers=part.passengers)
            for place in self.area.places.demand
            for part in parts[place.id] or [place]
        ]

    @cached_property
    def demand(self) -> Any:
        own = [self.drawn.assignments.get(place.id, Assignment(0)) for place in self.points]
        return place_layer(self.points, **self._demand_fields(own))

    def _demand_fields(self, assignments: list[Assignment]) -> dict[str, Any]:
        places, ways = self.points, [one.inward for one in assignments]
        wholes = {point.id: point.part_of for point in self.drawn.instance.demand}
        reasons = [one.reason or p.left_out for p, one in zip(places, assignments, strict=True)]
        return {
            "passengers": [float(place.passengers) for place in places],
            "route_id": text([one.route_id for one in assignments]),
            "walk_m": np.array([way and round(way.walk.walk_m, 1) for way in ways], float),
            "ride_minutes": np.array([way and way.ride_minutes for way in ways], float),
            "crosses_street": pd.array(
                [way and way.walk.crosses_street for way in ways], "boolean"
            ),
            "part_of": text([wholes.get(place.id) for place in places]),
            "left_out": text(reasons),
            "estimated": [place.estimated for place in places],
            "required": [place.required for place in places],
        }

    def _walks(self) -> Any:
        assignments = self.drawn.assignments
        calls = {line.id: line.inward.calls for line in self.drawn.network.lines}
        used = [
            (place, own.route_id, own.inward)
            for place in self.points
            if (own := assignments.get(place.id)) and own.route_id and own.inward
        ]
        doors = self.area.xy_of([place for place, *_ in used])
        fields = {
            "demand_id": text([place.id for place, *_ in used]),
            "route_id": text([route_id for _, route_id, _ in used]),
            "passengers": np.array([place.passengers for place, *_ in used], float),
            "walk_m": np.array([round(way.walk.walk_m, 1) for *_, way in used], float),
        }
        lines = [
            joined([np.array(way.walk.line or [door, [*calls[route_id][way.call].stop.xy]])])
            for door, (_, route_id, way) in zip(doors, used, strict=True)
        ]
        return gpd.GeoDataFrame(fields, geometry=lines, crs=self.area.crs)

    def centres(self) -> Any:
        centres, built = self.drawn.instance.centres, self.drawn.centres
        routes = Counter(line.centre_id for line in self.drawn.network.lines)
        ids = {centre.id for centre in centres}
        places = [place for place in self.area.places.centres if place.id in ids]
        limits = self._limits(places)
        return place_layer(
            places,
            cost=[self._as_given(centre.cost) for centre in centres],
            selected=[centre.id in built for centre in centres],
            routes=[routes[centre.id] for centre in centres],
            max_routes=pd.array([place.max_routes for place in limits], "Int64"),
            required=[place.required for place in limits],
            snap_m=self._snap_m(places, self.stops.centres),
            estimated=[place.estimated for place in places],
        )

    def _limits(self, centres: list[Place]) -> Sequence[Centre | Place]:
        """Return the objects from which to read each centre's own limits."""
        return self.drawn.instance.centres

    def _as_given(self, cost: float) -> float:
        """Return a centre's cost in the instance as the user gave it."""
        return float(cost)

    def stations(self, **more: Any) -> Any:
        stations, lines = self.area.places.stations, self.drawn.network.lines
        arriving = [
            [
                riders.flows[0].alighting[-1]
                for line, riders in zip(lines, self.drawn.ridership, strict=True)
                if line.station_id == place.id
            ]
            for place in stations
        ]
        return place_layer(
            stations,
            routes=[len(routes) for routes in arriving],
            passengers=[float(sum(routes)) for routes in arriving],
            snap_m=self._snap_m(stations, self.stops.stations),
            **more,
        )

    def _snap_m(self, places: list[Place], nodes: dict[str, int]) -> list[float]:
        network = self.area.router.network
        kerbs = [point_at(network, self.stops.nodes[nodes[p.id]].arrivals[0]) for p in places]
        return list(shapely.distance(shapely.points(self.area.xy_of(places)), kerbs).round(1))


def sources_layer(rows: list[Place]) -> Any:
    """Return the raw rows that were gathered into demand points, or left out."""
    return place_layer(
        rows,
        passengers=[float(row.passengers) for row in rows],
        demand_id=text([row.gathered_in for row in rows]),
        left_out=text([row.left_out for row in rows]),
        estimated=[row.estimated for row in rows],
    )
