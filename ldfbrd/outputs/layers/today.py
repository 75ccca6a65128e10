"""The layers of today's buses, and the places whose journeys a plan changes most."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from ldfbrd.evaluation.measures import NOTABLE_MINUTES
from ldfbrd.network.bus_network import BusStop
from ldfbrd.network.today import HAILED, TodaysBuses, trips_in_hour
from ldfbrd.outputs.layers.plan import Layers
from ldfbrd.outputs.layers.routes import Record, frame_of
from ldfbrd.places.place import Place

ROUTE_FIELDS = "route_id name long_name direction buses_per_hour km minutes replaced through mode"
TODAY_STOP_FIELDS = "stop_id name routes buses_per_hour replaced"
MOST_PLACES = 10


def today_layers(today: TodaysBuses, withdrawn: Collection[str], start_s: int) -> Layers:
    """Return today's stops and routes, with a row for each pattern run in the design hour."""
    crs = today.network.crs
    routes, stops = _routes(today, withdrawn, start_s), _stops(today, withdrawn, start_s)
    return {
        "today_routes": (
            "LineString",
            frame_of(sorted(routes, key=lambda r: r["replaced"]), ROUTE_FIELDS, crs),
        ),
        "today_stops": ("Point", frame_of(list(stops), TODAY_STOP_FIELDS, crs)),
    }


def _routes(today: TodaysBuses, withdrawn: Collection[str], start_s: int) -> Iterator[Record]:
    for line in today.network.lines:
        for pattern, buses in zip(line.patterns, trips_in_hour(line, start_s), strict=True):
            if buses.any():
                yield {
                    "route_id": line.id,
                    "name": line.name,
                    "long_name": line.terminus or None,
                    "direction": pattern.direction,
                    "buses_per_hour": np.median(buses[buses > 0]),
                    "km": pattern.km,
                    "minutes": pattern.minutes,
                    "replaced": line.id in withdrawn,
                    "through": line.id in today.through,
                    "mode": line.mode,
                    "geometry": pattern.line,
                }


def _stops(today: TodaysBuses, withdrawn: Collection[str], start_s: int) -> Iterator[Record]:
    """Yield a row for each stop in use. It is `replaced` if all its routes are withdrawn."""
    calls = defaultdict[BusStop, list[tuple[str, str, int]]](list)
    for line in today.network.lines:
        for pattern, buses in zip(line.patterns, trips_in_hour(line, start_s), strict=True):
            for call, count in zip(pattern.calls, buses.tolist(), strict=True):
                if count and (call.boards or call.alights) and call.stop.kind != HAILED:
                    calls[call.stop].append((line.id, line.name, count))
    for stop, own in calls.items():
        ids, names, counts = zip(*own, strict=True)
        yield {
            "stop_id": stop.id,
            "name": stop.name,
            "routes": "; ".join(dict.fromkeys(names)),
            "buses_per_hour": sum(counts),
            "replaced": all(route in withdrawn for route in ids),
            "geometry": shapely.Point(stop.xy),
        }


def changed_places(coverage: Any, today: TodaysBuses, rows: Sequence[Place]) -> Any:
    """Return the places that lose most riders' minutes, and then those that gain most.

    A row is known by the name that the user gave it, or else by the nearest of today's stops.
    """
    stops = today.network.stops
    homes = shapely.get_coordinates(coverage.geometry)
    _, nearest = KDTree([stop.xy for stop in stops]).query(homes)
    names = [
        (not row.estimated and row.name) or f"Around {stops[n].name}"
        for row, n in zip(rows, nearest.tolist(), strict=True)
    ]
    riders, keys = coverage["passengers"], ["today_minutes", "plan_minutes", "change_minutes"]
    totals = coverage[keys].mul(riders, axis=0).assign(passengers=riders, place=names)
    parts = []
    for sign in (1, -1):
        own = (
            totals[sign * coverage["counted_change_minutes"] > NOTABLE_MINUTES]
            .groupby("place")
            .sum()
        )
        own = own.sort_values("change_minutes", ascending=sign < 0, kind="stable")[:MOST_PLACES]
        parts.append(own[["passengers"]].join(own[keys].div(own["passengers"], axis=0)))
    return pd.concat(parts).reset_index().astype({"place": "string"})
