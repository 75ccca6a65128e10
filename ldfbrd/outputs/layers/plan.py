"""The layers of a network and of the places that it serves."""

from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import groupby
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ldfbrd.config.simulation import Simulation
from ldfbrd.design.design import Design
from ldfbrd.design.study_area import StudyArea
from ldfbrd.evaluation.assignments import Assignment, one_way_riders
from ldfbrd.evaluation.ridership import Ridership
from ldfbrd.gis.polylines import joined
from ldfbrd.model.instance import Centre, Instance
from ldfbrd.model.plan import Plan, route_costs
from ldfbrd.outputs.figures.reliability import reliability_table
from ldfbrd.outputs.layers.points import place_layer, text
from ldfbrd.outputs.layers.routes import OF_A_TIMED_ROUTE, OF_ROUTES, Record, route_layers
from ldfbrd.outputs.layers.u_turns import u_turn_layer
from ldfbrd.places.place import Place
from ldfbrd.stops.numbering import Stops
from ldfbrd.streets.paths.positions import point_at
from ldfbrd.timetable.day import Timetable

# Each layer's kind of geometry, which is empty for a table, and its frame.
Layers = dict[str, tuple[str, Any]]


# The same, with a function that makes the frame.
Makers = dict[str, tuple[str, Callable[[], Any]]]


class PlanLayers(ABC):
    """The layers that depend on a network, for one-way routes and two-way lines alike."""

    def __init__(
        self,
        area: StudyArea,
        stops: Stops,
        sources: list[Place],
        simulation: Simulation,
        instance: Instance,
        design: Design,
    ) -> None:
        self.area, self.stops, self.sources, self._simulation = area, stops, sources, simulation
        self.instance, self.design, self.lines = instance, design, design.network.lines

    def makers(self) -> Makers:
        makers: Makers = {
            name: ("Point" if name.endswith("stops") else "LineString", partial(self._route, name))
            for name in self._fields()
            if name != "depot_runs" or any(line.depot_runs for line in self.lines)
        }
        makers |= {"demand": ("Point", lambda: self.demand), "walks": ("LineString", self._walks)}
        makers |= {"centres": ("Point", self.centres)} if self.area.places.centres else {}
        makers |= {"stations": ("Point", self.stations), "u_turns": ("Point", self._u_turns)}
        return makers | (
            {"reliability": ("", self.reliability)} if self.area.timing.service else {}
        )

    def layers(self) -> Layers:
        return {name: (kind, make()) for name, (kind, make) in self.makers().items()}

    @property
    @abstractmethod
    def assignments(self) -> dict[str, Assignment]:
        """By the id of the instance's point."""

    @property
    @abstractmethod
    def ridership(self) -> list[Ridership]:
        """By line."""

    @property
    @abstractmethod
    def candidates(self) -> Sequence[Centre]:
        """The centres on offer, with their costs and limits as the user gave them."""

    @property
    @abstractmethod
    def built(self) -> list[str]:
        """The ids of the centres to build."""

    @abstractmethod
    def _fields(self) -> dict[str, str]:
        """Return the names of the layers of the lines themselves, and their fields."""

    @abstractmethod
    def _route_figures(self) -> list[Record]:
        """Return each line's costs and other figures."""

    @cached_property
    def routes(self) -> dict[str, Any]:
        """The layers of the lines themselves, by name."""
        riders = self.assignments, self.ridership
        return route_layers(self.design.network, *riders, self._fields(), self._route_figures())

    @cached_property
    def timetable(self) -> Timetable | None:
        return self.area.timing.timetable(self.lines)

    def reliability(self) -> Any:
        assert self.timetable
        return reliability_table(self.timetable, self.lines, self.ridership, self._simulation)

    def _route(self, layer: str) -> Any:
        return self.routes[layer]

    def _u_turns(self) -> Any:
        return u_turn_layer(self.area.router.network, self.routes)

    @cached_property
    def points(self) -> list[Place]:
        """The demand points, with one that was split into busloads listed as its parts."""
        parts = defaultdict[str, list[Any]](list)
        for point in self.instance.demand:
            parts[point.part_of or point.id].append(point)
        return [
            replace(place, id=part.id, passengers=part.passengers)
            for place in self.area.places.demand
            for part in parts[place.id] or [place]
        ]

    @cached_property
    def demand(self) -> Any:
        own = [self.assignments.get(place.id, Assignment()) for place in self.points]
        return place_layer(self.points, **self._demand_fields(own))

    def _demand_fields(self, assignments: list[Assignment]) -> dict[str, Any]:
        places, ways = self.points, [one.inward for one in assignments]
        wholes = {point.id: point.part_of for point in self.instance.demand}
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
        assignments = self.assignments
        calls = {line.id: line.inward.calls for line in self.lines}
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
        centres, built = self.candidates, self.built
        routes = Counter(line.centre_id for line in self.lines)
        ids = {centre.id for centre in centres}
        places = [place for place in self.area.places.centres if place.id in ids]
        return place_layer(
            places,
            cost=[float(centre.cost) for centre in centres],
            selected=[centre.id in built for centre in centres],
            routes=[routes[centre.id] for centre in centres],
            max_routes=pd.array([centre.max_routes for centre in centres], "Int64"),
            required=[centre.required for centre in centres],
            snap_m=self._snap_m(places, self.stops.centres),
            estimated=[place.estimated for place in places],
        )

    def stations(self, **more: Any) -> Any:
        stations, lines = self.area.places.stations, self.lines
        arriving = [
            [
                riders.flows[0].alighting[-1]
                for line, riders in zip(lines, self.ridership, strict=True)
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


class RouteLayers(PlanLayers):
    """The layers of one-way routes, whose riders and costs are the plan's own."""

    def __init__(self, *shared: Any, plan: Plan) -> None:
        """`shared` are the arguments of any `PlanLayers`."""
        super().__init__(*shared)
        self.plan = plan
        self._riders = one_way_riders(self.instance, plan, self.design.network, self.stops)

    @property
    def assignments(self) -> dict[str, Assignment]:
        return self._riders[0]

    @property
    def ridership(self) -> list[Ridership]:
        return self._riders[1]

    @property
    def candidates(self) -> Sequence[Centre]:
        return self.instance.centres

    @property
    def built(self) -> list[str]:
        return list(self.plan.centres)

    def _fields(self) -> dict[str, str]:
        timed = OF_A_TIMED_ROUTE if self.area.timing.service else ""
        return OF_ROUTES | {"routes": OF_ROUTES["routes"] + timed}

    def _route_figures(self) -> list[Record]:
        """Return each route's cycle time, and its cost in the model, riders' walks included."""
        service, costs = self.area.timing.service, route_costs(self.instance, self.plan.routes)
        layover = service.layover_minutes if service else 0
        return [
            {
                "cost": cost,
                "cycle_minutes": line.running_minutes + layover,
                "nodes": [None, *(node for node, _ in groupby(v.node for v in route.visits))],
            }
            for route, line, cost in zip(self.plan.routes, self.lines, costs, strict=True)
        ]


def projected(layers: Layers, crs: str) -> Layers:
    return {name: (kind, f.to_crs(crs) if kind else f) for name, (kind, f) in layers.items()}


def sources_layer(rows: list[Place]) -> Any:
    """Return the raw rows that were gathered into demand points, or left out."""
    return place_layer(
        rows,
        passengers=[float(row.passengers) for row in rows],
        demand_id=text([row.gathered_in for row in rows]),
        left_out=text([row.left_out for row in rows]),
        estimated=[row.estimated for row in rows],
    )
