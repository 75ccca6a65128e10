"""What the report's maps draw, as compact JSON. Positions are latitude first, as in Leaflet."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from ldfbrd.gis.coordinates import WGS84, reproject, transform
from ldfbrd.outputs.cartography.colours import (
    BEYOND_COLOUR,
    RAIL_COLOUR,
    SHORE,
    WATER_COLOUR,
    ink_on,
)
from ldfbrd.outputs.cartography.coverage_dots import (
    CHANGE_CLASSES,
    STATUSES,
    dots_of,
    minute_classes,
)
from ldfbrd.outputs.cartography.destination_marks import destination_map
from ldfbrd.outputs.cartography.kinds import kind_of
from ldfbrd.outputs.cartography.label_placement import BANDS, place_labels, station_label
from ldfbrd.outputs.cartography.parallel_lines import (
    Drawn,
    generalisation_of,
    local_crs,
    stretches_of,
)
from ldfbrd.outputs.cartography.today_routes import today_classes
from ldfbrd.outputs.finished import FinishedRun, bounds_of
from ldfbrd.outputs.layers.streets import FEW_STOPS, MAIN_ROADS

# Streets are shown this share of the plan's size beyond it, and simplified by about a metre.
SURROUNDINGS, SIMPLIFY_DEGREES = 0.6, 1e-5
# More raw rows than this are drawn by the cells of a grid.
MOST_DOTS = 8000
MAP_STOP_FIELDS = ("route_id", "sequence", "name", "street", "existing")


def map_data(done: FinishedRun, side: str) -> dict[str, Any]:
    layers = {
        name: frame.to_crs(WGS84)
        for name, frame in done.layers.items()
        if name != "sources" and "geometry" in frame
    }

    kind = kind_of(layers)

    def points(layer: str, *fields: str) -> list[dict[str, Any]]:
        if layer not in layers:
            return []
        return [
            {"at": _position(point)} | {key: row.get(key) for key in fields}
            for point, row in zip(layers[layer].geometry, done.rows(layer), strict=True)
            if point is not None and (layer != "demand" or row.get("unserved", True))
        ]

    afar, views = generalisation_of(layers), {"near": stretches_of(done.layers, side)}
    if "return_routes" in layers:
        views["afar"] = stretches_of(done.layers, side, afar=True)
    home_stops = points("return_stops", *MAP_STOP_FIELDS, "alighting", "off_line_m")
    for stop in home_stops:
        stop["apart"] = stop.pop("off_line_m") > afar.divided_m
    bounds = bounds_of(layers)
    streets = _nearby(layers["streets"], bounds)
    main = streets["highway"].isin(MAIN_ROADS)
    return {
        "bounds": _positions(bounds.reshape(2, 2)),
        "kind": kind._asdict(),
        "key": _key(done),
        "crowded": len(layers["stops"]) > FEW_STOPS,
        "wholeScale": round(afar.whole_scale),
        "afarScale": afar.scale,
        "bands": BANDS.round().tolist(),
        "streets": [_lines(streets[~main]), _lines(streets[main])],
        "routes": _routes(done, views),
        "names": _names(done, views["near"]),
        "baseline": _lines(layers["baseline_routes"]) if done.baseline else [],
        **_today(layers.get("today_routes")),
        "landmarks": _landmarks(layers),
        "places": points("place_names", "name"),
        "faults": points("faults", "route_id", "problem"),
        "walks": _lines(layers["walks"]) if kind.numbers_stops else [],
        "loops": _loops(layers.get("turning_loops")),
        "stops": home_stops + points("stops", *MAP_STOP_FIELDS, "boarding", "arrival_minutes"),
        "demand": points("demand", "id", "name", "passengers", "route_id", "left_out"),
        "centres": points("centres", "id", "name", "selected"),
        "stations": points("stations", "id", "name"),
        **_coverage(layers.get("coverage"), layers.get("destinations")),
        **_destinations(layers.get("destinations")),
    }


def _key(done: FinishedRun) -> list[tuple[str, str, str]]:
    """Return the map's key: each symbol's CSS classes and text, and its meaning."""
    if kind_of(done.layers).numbers_stops:
        return [
            ("pin stop", "1", "Stop, in order"),
            ("pin demand", "", "Demand, sized by passengers"),
        ]
    return [
        ("swatch", "", "Both directions"),
        ("swatch one-way", "", "One direction only"),
        ("pin dots", "", "Turning loop, out of service"),
        ("pin stop plain", "", "Stop"),
    ] * bool(done.network.lines) + [("swatch kept", "", "Kept line")] * bool(
        done.layers["routes"]["kept"].any()
    )


def _today(routes: Any) -> dict[str, Any]:
    """Return each class of today's routes, with its colour and its width in pixels."""
    classes = [] if routes is None else today_classes(routes)
    return {
        "today": [(_lines(own.routes), own.colour, 4 * own.width_mm) for own in classes],
        "todayKey": [(f"swatch today {own.name}", own.title) for own in classes],
    }


def _landmarks(layers: dict[str, Any]) -> dict[str, Any]:
    """Return the lines of each kind, and the rings of the water, with their colours."""
    shapes = {name: layers[name].geometry for name in layers.keys() & {"railways", "waterways"}}
    for name in layers.keys() & {"water", "beyond_the_map"}:
        shapes[name] = layers[name].boundary.explode()
    colours = {"railways": RAIL_COLOUR, "waterways": SHORE, "water": WATER_COLOUR}
    colours["beyond_the_map"] = BEYOND_COLOUR
    return {name: (_lines(own), colours[name]) for name, own in shapes.items()}


def _loops(loops: Any) -> list[tuple[str, Any]]:
    return (
        []
        if loops is None or loops.empty
        else [*zip(loops["route_id"], _lines(loops), strict=True)]
    )


def _routes(done: FinishedRun, views: dict[str, Drawn]) -> list[dict[str, Any]]:
    frame, names = done.layers["routes"], {line.id: line.name for line in done.network.lines}
    crs, routes = frame.crs.to_wkt(), list[dict[str, Any]]()
    for route in frame.itertuples():
        title = f"{route.route_id}: {names[route.route_id]}"
        routes.append(
            {
                "id": route.route_id,
                "title": title,
                "colour": route.colour,
                "kept": bool(getattr(route, "kept", False)),
            }
        )
    for view, drawn in views.items():
        for route, *own in zip(routes, *drawn.values(), strict=True):
            route[view] = [
                [s.offset, int(s.one_way), _simple(transform(s.xy, crs, WGS84))]
                for direction in own
                for s in direction
            ]
    return routes


def _names(done: FinishedRun, near: Drawn) -> list[dict[str, Any]]:
    names, crs = [], done.layers["stations"].crs.to_wkt()
    for layer, spots in place_labels(done.layers, near).items():
        rows = done.layers[layer].loc[list(spots)].itertuples() if spots else ()
        for row, (at, offsets) in zip(rows, spots.values(), strict=True):
            if layer == "routes":
                name: dict[str, Any] = {"text": row.route_id, "ink": ink_on(row.colour)}
            else:
                name = {"text": station_label(row) if layer == "stations" else row.id}
                name["inUse"] = row.routes > 0
            position = _position(reproject(at, crs, WGS84))
            names.append(name | {"layer": layer, "at": position, "offsets": offsets})
    return names


def _destinations(points: Any) -> dict[str, Any]:
    """Return each judged destination's position, width in mm, class and tooltip."""
    if points is None:
        return {}
    looks, points = destination_map(points), points[points["plan_minutes"].notna()]
    tips = points["name"].fillna(points["kind"]).fillna(points["id"])
    tips += points["plan_minutes"].map(": {:.0f} minutes".format)
    if "today_minutes" in points:
        tips += points["today_minutes"].map(", against {:.0f} today".format)
    classes = np.searchsorted([one.high for one in looks.classes], points[looks.places_field])
    widths = looks.widths_mm(points["weight"]).round(1)
    positions = _positions(shapely.get_coordinates(points.geometry))
    return {
        "destinations": [*zip(positions, widths, classes.tolist(), tips, strict=True)],
        "destinationKey": [(one.colour, one.title) for one in looks.classes],
    }


def _coverage(coverage: Any, destinations: Any) -> dict[str, Any]:
    """Return the coverage dots: position, width in metres, status and classes of minutes."""
    if coverage is None:
        return {"dots": [], "statusColours": [], "minuteColours": []}
    classes, dots = minute_classes(coverage), dots_of(coverage)
    minutes = np.searchsorted([one.high for one in classes], coverage["plan_minutes"])
    table = pd.DataFrame(
        {
            "lat": coverage.geometry.y.round(5),
            "lon": coverage.geometry.x.round(5),
            "width": dots.widths_m(coverage["passengers"]).round().astype(int),
            "status": coverage["status"].map(list(STATUSES).index),
            "minutes": minutes,
        }
    )
    if "counted_change_minutes" in coverage:
        table["change"] = np.searchsorted(
            [one.high for one in CHANGE_CLASSES], coverage["counted_change_minutes"]
        )
    if destinations is not None:
        looks = destination_map(destinations)
        highs = [one.high for one in looks.classes]
        table["destinations"] = np.searchsorted(highs, coverage[looks.homes_field])
    cell_m = dots.width_m
    xy = shapely.get_coordinates(coverage.geometry.to_crs(local_crs(coverage)))
    kept = table
    while len(kept) > MOST_DOTS:
        cell_m *= 1.3
        cells = table.assign(cell=xy // cell_m @ np.array([1, 1e7]))
        kept = table[~cells.duplicated(["cell", "status"])].assign(width=round(cell_m))
    return {
        "dots": kept.astype(object).to_numpy().tolist(),
        "statusColours": [colour for _, colour in STATUSES.values()],
        "minuteColours": [one.colour for one in classes],
        "changeColours": [one.colour for one in CHANGE_CLASSES],
    }


def _nearby(streets: Any, bounds: Any) -> Any:
    west, south, east, north = bounds
    margin = max(SURROUNDINGS * max(east - west, north - south), 0.01)
    return streets.cx[west - margin : east + margin, south - margin : north + margin]


def _lines(frame: Any) -> list[Any]:
    simple = shapely.simplify(frame.geometry.to_numpy(), SIMPLIFY_DEGREES)
    lon_lat, owners = shapely.get_coordinates(simple, return_index=True)
    return [_positions(line) for line in np.split(lon_lat, np.flatnonzero(np.diff(owners)) + 1)]


def _simple(lon_lat: Any) -> Any:
    return _positions(
        shapely.get_coordinates(shapely.LineString(lon_lat).simplify(SIMPLIFY_DEGREES / 5))
    )


def _position(point: Any) -> Any:
    return _positions(shapely.get_coordinates(point))[0]


def _positions(lon_lat: Any) -> Any:
    return lon_lat[:, ::-1].round(5).tolist()
