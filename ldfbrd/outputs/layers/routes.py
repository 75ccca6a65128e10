"""The layers of a bus network's lines: each direction's routes, legs and stops."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely

from ldfbrd.evaluation.assignments import Assignment
from ldfbrd.evaluation.ridership import Ridership
from ldfbrd.network.bus_network import FROM_STATION, STOP, TO_STATION, BusNetwork, Line, path_of
from ldfbrd.outputs.cartography.colours import route_colours

Record = dict[str, Any]

TEXTS = (
    "route_id", "name", "terminus", "centre_id", "station_id", "bus_type", "colour", "street",
    "demand_ids", "stop_id", "routes", "long_name", "problem", "line", "line_name", "centre",
    "mode",
)  # fmt: skip
BOOLEAN_FIELDS = ("existing", "is_labelled", "kept", "replaced", "through", "via")
TYPES = (
    dict.fromkeys(TEXTS, "string")
    | dict.fromkeys(BOOLEAN_FIELDS, "bool")
    | {"node": "Int64", "pays": "boolean"}
)
TYPES |= dict.fromkeys(("sequence", "buses", "places", "saves_buses", "direction"), "int64")
LEG_FIELDS = "route_id sequence km minutes load"
STOP_FIELDS = (
    "route_id sequence street name demand_ids {} load arrival_minutes departure_minutes {}"
)
# The layers of each kind of plan. A layer has its fields even where there is no line.
OF_ROUTES = {
    "routes": "route_id centre_id station_id km minutes passengers cost colour",
    "legs": LEG_FIELDS,
    "stops": STOP_FIELDS.format("boarding", "ride_minutes node colour"),
}
OF_A_TIMED_ROUTE = " return_km return_minutes cycle_minutes buses"
OF_LINES = {
    "routes": "route_id name terminus centre_id station_id km minutes passengers cost "
    "cost_per_year headway_minutes bus_type places buses cycle_minutes recovery_minutes return_km "
    "return_minutes wait_minutes walk_minutes peak_load load_limit riders_per_bus_hour directness "
    "colour kept pays worth left_behind",
    "return_routes": "route_id name station_id km minutes turn_km turn_minutes colour kept",
    "legs": LEG_FIELDS,
    "return_legs": LEG_FIELDS,
    "stops": STOP_FIELDS.format("boarding", "ride_minutes node colour stop_id existing alighting"),
    "return_stops": STOP_FIELDS.format(
        "alighting", "ride_minutes off_line_m colour stop_id existing"
    ),
    "bus_stops": "stop_id name street existing routes buses_per_hour boarding alighting "
    "is_labelled",
    "turning_loops": "route_id km minutes saves_buses saves_per_year colour",
    "depot_runs": "route_id centre_id km minutes",
}


def route_layers(
    network: BusNetwork,
    assignments: dict[str, Assignment],
    ridership: Sequence[Ridership],
    fields: dict[str, str],
    more: Sequence[Record],
) -> dict[str, Any]:
    """Return the layers that `fields` names. `more` has each line's costs and other figures,
    and as `nodes` the node of the matrices, if any, of each call of its way in.
    """
    lines, records = network.lines, defaultdict[str, list[Record]](list)
    colours = route_colours([line.inward.line for line in lines])
    served = defaultdict[str | None, dict[str, Assignment]](dict)
    for point, assignment in assignments.items():
        served[assignment.route_id][point] = assignment
    for line, riders, colour, figures in zip(lines, ridership, colours, more, strict=True):
        shared = _route(line, riders) | {"colour": colour} | figures
        for layer, record in _records(line, riders, served[line.id], figures["nodes"]):
            records[layer].append(shared | record)
    if "bus_stops" in fields:
        records["bus_stops"] = _bus_stops(records["stops"], records["return_stops"])
    return {layer: frame_of(records[layer], names, network.crs) for layer, names in fields.items()}


def frame_of(
    records: Sequence[Record], fields: str, crs: str, own_types: dict[str, str] | None = None
) -> Any:
    types = TYPES | (own_types or {})
    columns = {
        name: pd.array([record[name] for record in records], types.get(name, "float64"))
        for name in fields.split()
    }
    return gpd.GeoDataFrame(columns, geometry=[record["geometry"] for record in records], crs=crs)


def _route(line: Line, riders: Ridership) -> Record:
    cycle_minutes = line.buses * line.headway_minutes
    return {
        "route_id": line.id,
        "name": line.name,
        "terminus": line.terminus,
        "centre_id": line.centre_id,
        "station_id": line.station_id,
        "km": line.inward.km,
        "minutes": line.inward.minutes,
        "passengers": riders.boardings,
        "headway_minutes": line.headway_minutes,
        "bus_type": line.vehicle.name,
        "places": line.vehicle.places,
        "buses": line.buses,
        "cycle_minutes": cycle_minutes,
        "recovery_minutes": cycle_minutes - line.running_minutes,
        "return_km": line.return_km,
        "return_minutes": line.return_minutes,
        "wait_minutes": riders.wait_minutes,
        "walk_minutes": riders.walk_minutes,
        "peak_load": riders.peak_load * line.headway_minutes / 60,
        "riders_per_bus_hour": riders.boardings / (line.buses or 1),
    }


def _records(
    line: Line, riders: Ridership, served: dict[str, Assignment], nodes: list[int | None]
) -> Iterator[tuple[str, Record]]:
    """Yield what a line adds to each layer, besides the fields of its route."""
    yield "routes", {"geometry": line.inward.line}
    for direction, prefix in zip(range(len(line.patterns)), ("", "return_"), strict=False):
        yield from ((f"{prefix}legs", leg) for leg in _legs(line, direction, riders))
        yield from ((f"{prefix}stops", s) for s in _stops(line, direction, riders, served, nodes))
    for km, minutes, path in line.depot_runs:
        yield "depot_runs", {"km": km, "minutes": minutes, "geometry": path}
    if line.homeward:
        km, minutes, path = line.turn or (0.0, 0.0, None)
        whole = {"km": line.return_km, "minutes": line.return_minutes}
        whole |= {"turn_km": km, "turn_minutes": minutes, "geometry": path_of(line.return_legs)}
        yield "return_routes", whole
        if km:
            yield "turning_loops", {"km": km, "minutes": minutes, "geometry": path}


def _legs(line: Line, direction: int, riders: Ridership) -> Iterator[Record]:
    """Yield a row for each leg of one direction, with its load.

    Leg n ends at stop n, so an inbound trip that begins at a stop has no leg 1. A turning loop is
    the last outbound leg.
    """
    pattern = line.patterns[direction]
    first = 1 + (direction == TO_STATION and pattern.calls[0].stop.kind == STOP)
    legs = pattern.all_legs if direction == FROM_STATION else pattern.legs
    loaded = zip(legs, riders.flows[direction].load, strict=False)
    for sequence, ((km, minutes, path), load) in enumerate(loaded, first):
        yield {"sequence": sequence, "km": km, "minutes": minutes, "load": load, "geometry": path}


def _stops(
    line: Line,
    direction: int,
    riders: Ridership,
    served: dict[str, Assignment],
    nodes: list[int | None],
) -> Iterator[Record]:
    pattern, flows = line.patterns[direction], riders.flows[direction]
    points, loads = defaultdict(list), flows.load
    for point, assignment in served.items():
        if way := (assignment.inward, assignment.homeward)[direction]:
            points[way.call].append(point)
    calls = ((n, call) for n, call in enumerate(pattern.calls) if call.stop.kind == STOP)
    for sequence, (n, (stop, arrival, departure, *_)) in enumerate(calls, 1):
        at = shapely.Point(stop.xy)
        yield {
            "sequence": sequence,
            "stop_id": stop.id,
            "street": stop.street or None,
            # The stop of a one-way route is named only if it is one today.
            "name": stop.name if line.homeward or stop.exists else None,
            "existing": stop.exists,
            "demand_ids": "; ".join(points[n]) or None,
            "boarding": flows.boarding[n],
            "alighting": flows.alighting[n],
            "load": loads[n],
            "arrival_minutes": arrival,
            "departure_minutes": departure,
            "ride_minutes": arrival if direction else pattern.minutes - departure,
            "node": None if direction else nodes[n],
            "off_line_m": round(line.inward.line.distance(at), 1) if direction else 0.0,
            "geometry": at,
        }


def _bus_stops(inward: list[Record], homeward: list[Record]) -> list[Record]:
    """Return each kerb once, with all its lines. One of each name bears the label."""
    calls, names = defaultdict[str, list[Record]](list), set[str]()
    for call in (*inward, *homeward):
        calls[call["stop_id"]].append(call)
    records = []
    for own in calls.values():
        headways = {call["route_id"]: call["headway_minutes"] for call in own}
        sums = {key: sum(call[key] for call in own) for key in ("boarding", "alighting")}
        sums |= {
            "routes": "; ".join(headways),
            "buses_per_hour": sum(60 / h for h in headways.values()),
        }
        records.append(own[0] | sums | {"is_labelled": own[0]["name"] not in names})
        names.add(own[0]["name"])
    return records
