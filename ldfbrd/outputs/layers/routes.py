"""The layers of lines that run both ways: each direction's routes, legs and stops."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely

from ldfbrd.lines.service import Call, Leg, Line, LineService
from ldfbrd.outputs.cartography.colours import route_colours
from ldfbrd.outputs.names import Namer, line_names, told_apart
from ldfbrd.paths.positions import point_at
from ldfbrd.paths.routing import joined
from ldfbrd.places.place import Places
from ldfbrd.streets.network import StreetNetwork

Record = dict[str, Any]

# A stop takes the name of a demand point that has one and lies this close.
AT_THE_DOOR_M = 100
TEXTS = (
    "route_id", "name", "terminus", "centre_id", "station_id", "bus_type", "colour", "street",
    "demand_ids",
)  # fmt: skip
COUNTS = ("sequence", "buses", "places")
LEG = "route_id sequence km minutes load"
STOP = (
    "route_id sequence street name demand_ids {} load arrival_minutes departure_minutes {} colour"
)
# A layer has its fields even where there is no line.
FIELDS = {
    "routes": "route_id name terminus centre_id station_id km minutes passengers cost "
    "cost_per_year headway_minutes bus_type places buses cycle_minutes recovery_minutes return_km "
    "return_minutes wait_minutes peak_load riders_per_bus_hour directness colour",
    "return_routes": "route_id name station_id km minutes turn_km turn_minutes colour",
    "legs": LEG,
    "return_legs": LEG,
    "stops": STOP.format("boarding", "ride_minutes node"),
    "return_stops": STOP.format("alighting", "ride_minutes off_line_m"),
    "depot_runs": "route_id centre_id km minutes",
}


class LineLayers:
    def __init__(
        self, service: LineService, places: Places, network: StreetNetwork, namer: Namer
    ) -> None:
        self.service, self.network, self.namer = service, network, namer
        self.titles = {
            (kind, place.id): place.name
            for kind, table in (
                ("station", places.stations), ("centre", places.centres), ("stop", places.demand),
            )
            for place in table
            if place.name and not place.estimated  # whose names say only what they are
        }  # fmt: skip

    def frames(self) -> dict[str, Any]:
        lines = self.service.lines
        records = {
            "routes": [self._route(line) for line in lines],
            "return_routes": [_return_route(line) for line in lines],
            "legs": [leg for line in lines for leg in _inward_legs(line)],
            "return_legs": [leg for line in lines for leg in _homeward_legs(line)],
            "stops": [stop for line in lines for stop in self._inward_stops(line)],
            "return_stops": [stop for line in lines for stop in self._homeward_stops(line)],
            "depot_runs": [
                _leg(line, leg) | {"centre_id": line.route.centre}
                for line in lines
                for leg in line.depot_runs
            ],
        }
        self._name_stops([*records["stops"], *records["return_stops"]])
        colours = route_colours([route["geometry"] for route in records["routes"]])
        shared = {
            line.route.id: {"name": name, "terminus": terminus, "colour": colour}
            for line, (name, terminus), colour in zip(
                lines, self._line_names(), colours, strict=True
            )
        }
        return {
            layer: _frame([shared[row["route_id"]] | row for row in rows], layer, self.network.crs)
            for layer, rows in records.items()
        }

    def _route(self, line: Line) -> Record:
        route, service = line.route, self.service
        journeys = [service.journeys[visit.demand] for visit in route.visits]
        ridden = sum(j.riders * j.inward.ride_km for j in journeys if j.inward)
        direct = sum(j.riders * j.direct_km for j in journeys)
        return {
            "route_id": route.id,
            "centre_id": route.centre if service.has_centres else None,
            "station_id": route.station,
            "km": line.inward.km,
            "minutes": line.inward.minutes,
            "passengers": route.passengers,
            "cost": line.cost.total,
            "cost_per_year": None,  # it depends on the timetable, which is made from these layers
            "headway_minutes": line.headway_minutes,
            "bus_type": line.bus.name,
            "places": line.bus.places,
            "buses": line.buses,
            "cycle_minutes": line.cycle_minutes,
            "recovery_minutes": line.recovery_minutes,
            "return_km": line.homeward.km + line.turn.km,
            "return_minutes": line.homeward.minutes + line.turn.minutes,
            "wait_minutes": journeys[0].wait_minutes,
            "peak_load": line.peak_load,
            "riders_per_bus_hour": route.passengers / line.buses,
            "directness": ridden / direct if direct else 1.0,
            "geometry": line.inward.line,
        }

    def _inward_stops(self, line: Line) -> Iterator[Record]:
        nodes, load = {visit.demand: visit.node for visit in line.route.visits}, 0.0
        for sequence, call in enumerate(_stops(line.inward.calls), 1):
            load += call.riders
            yield self._stop(line, call, sequence, "inward") | {
                "boarding": call.riders,
                "load": load,
                "ride_minutes": line.inward.minutes - call.departure_minutes,
                "node": nodes[call.points[0]],
            }

    def _homeward_stops(self, line: Line) -> Iterator[Record]:
        load, way_in = line.route.passengers, line.inward.line
        for sequence, call in enumerate(_stops(line.homeward.calls), 1):
            load, stop = load - call.riders, self._stop(line, call, sequence, "homeward")
            yield stop | {
                "alighting": call.riders,
                "load": round(load, 9) + 0,
                "ride_minutes": call.arrival_minutes,
                "off_line_m": round(way_in.distance(stop["geometry"]), 1),
            }

    def _stop(self, line: Line, call: Call, sequence: int, direction: str) -> Record:
        doors = (
            self.titles["stop", point]
            for point in call.points
            if ("stop", point) in self.titles
            and getattr(self.service.journeys[point], direction).stop.walk_m <= AT_THE_DOOR_M
        )
        return {
            "route_id": line.route.id,
            "sequence": sequence,
            "street": self._street(call) or None,
            "name": call.name or next(doors, ""),
            "demand_ids": "; ".join(call.points),
            "arrival_minutes": call.arrival_minutes,
            "departure_minutes": call.departure_minutes,
            "geometry": point_at(self.network, call.position),
        }

    def _street(self, call: Call) -> str:
        return str(self.network.name[self.network.arc[call.position.state] // 2])

    def _name_stops(self, stops: list[Record]) -> None:
        unnamed = [stop for stop in stops if not stop["name"]]
        names = [self.namer.stop(stop["geometry"], stop["street"]) or "Stop" for stop in unnamed]
        names = told_apart(names, [stop["geometry"] for stop in unnamed])
        for stop, name in zip(unnamed, names, strict=True):
            stop["name"] = name

    def _line_names(self) -> list[tuple[str, str]]:
        """Return each line's name, and that of its outer end."""
        lines = self.service.lines
        firsts = [line.inward.calls[0] for line in lines]
        points = [point_at(self.network, call.position) for call in firsts]
        outer = self.namer.ends(
            points, [(call.kind == "stop" and call.name) or self._street(call) for call in firsts]
        )
        outer = [end or _first_place(line) for end, line in zip(outer, lines, strict=True)]
        ends = [
            (
                self.titles.get(("centre", call.name), end) if call.kind == "centre" else end,
                self.titles.get(("station", line.route.station), line.route.station),
            )
            for line, call, end in zip(lines, firsts, outer, strict=True)
        ]
        names = line_names(ends, [self.namer.streets_along(line.inward.line) for line in lines])
        return [(name, terminus) for name, (terminus, _) in zip(names, ends, strict=True)]


def _first_place(line: Line) -> str:
    """Name an outer end where no street or neighbourhood has a name."""
    first = line.inward.calls[0]
    return first.name or f"Terminus of {line.route.id}"


def _stops(calls: Iterable[Call]) -> Iterator[Call]:
    return (call for call in calls if call.kind == "stop")


def _return_route(line: Line) -> Record:
    """The way home goes on round the turn, to where the way in begins."""
    legs = (*line.homeward.legs, line.turn)
    return {
        "route_id": line.route.id,
        "station_id": line.route.station,
        "km": sum(leg.km for leg in legs),
        "minutes": sum(leg.minutes for leg in legs),
        "turn_km": line.turn.km,
        "turn_minutes": line.turn.minutes,
        "geometry": joined([shapely.get_coordinates(leg.line) for leg in legs]),
    }


def _leg(line: Line, leg: Leg) -> Record:
    return {"route_id": line.route.id, "km": leg.km, "minutes": leg.minutes, "geometry": leg.line}


def _inward_legs(line: Line) -> Iterator[Record]:
    """Leg 1 ends at stop 1, so a line that begins at its first stop has none."""
    calls, load = line.inward.calls, 0.0
    first = 2 if calls[0].kind == "stop" else 1
    for sequence, (call, leg) in enumerate(zip(calls, line.inward.legs, strict=False), first):
        load += call.riders * (call.kind == "stop")
        yield _leg(line, leg) | {"sequence": sequence, "load": load}


def _homeward_legs(line: Line) -> Iterator[Record]:
    legs, load = chain(line.homeward.legs, [line.turn] * (line.turn.km > 0)), line.route.passengers
    for sequence, (call, leg) in enumerate(zip(line.homeward.calls, legs, strict=False), 1):
        load -= call.riders * (call.kind == "stop")
        yield _leg(line, leg) | {"sequence": sequence, "load": round(load, 9) + 0}


def _frame(records: list[Record], layer: str, crs: str) -> Any:
    fields = {
        name: pd.array(
            [record[name] for record in records],
            "string" if name in TEXTS else "int64" if name in (*COUNTS, "node") else "float64",
        )
        for name in FIELDS[layer].split()
    }
    return gpd.GeoDataFrame(fields, geometry=[record["geometry"] for record in records], crs=crs)
