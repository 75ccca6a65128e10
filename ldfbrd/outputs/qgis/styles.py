"""How each layer looks. The GeoPackage and the project both use these styles."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd

from ldfbrd.outputs.cartography.colours import BEYOND_COLOUR, RAIL_COLOUR, SHORE, WATER_COLOUR
from ldfbrd.outputs.cartography.kinds import kind_of
from ldfbrd.outputs.cartography.label_placement import LABEL_WRAP
from ldfbrd.outputs.layers.streets import MAIN_ROADS
from ldfbrd.outputs.qgis.coverage_styles import coverage_style, unserved_style
from ldfbrd.outputs.qgis.destination_styles import destination_style
from ldfbrd.outputs.qgis.elements import INK, QGIS_VERSION, document, node, rgba
from ldfbrd.outputs.qgis.labelling import (
    AROUND_POINT,
    BESIDE_LINE,
    labelling,
    labels,
    placed_labels,
)
from ldfbrd.outputs.qgis.route_styles import (
    DASHED,
    bus_stop_style,
    leg_style,
    loop_style,
    numbered_stop_style,
    return_stop_style,
    return_style,
    route_style,
    terminus_style,
    today_route_style,
    today_stop_style,
)
from ldfbrd.outputs.qgis.style_context import GREY, SAND, WHITE, StyleContext, style_context
from ldfbrd.outputs.qgis.symbols import (
    LegendClass,
    categorised,
    graduated,
    mark,
    part,
    single,
    stroke,
    symbol,
)


def _demand(demand: Any, look: StyleContext) -> list[Element]:
    served = demand["passengers"][demand["route_id"].notna()]
    rough = served.max() / 4
    power = 10 ** math.floor(math.log10(rough))
    step = next(m * power for m in (1, 2, 2.5, 5, 10) if m * power >= rough)
    largest_mm, classes = 4.5 if look.crowded else 9.0, []
    tops = step * np.arange(1, math.ceil(served.max() / step - 1e-9) + 1)
    for top in tops[tops >= served.min()].tolist():
        size = largest_mm * math.sqrt((top - step / 2) / (tops[-1] - step / 2))
        disc = symbol("marker", mark("circle", round(size, 2), SAND, SAND, 0.12, alpha=105))
        classes.append(
            LegendClass((top - step, top + 1e-6), f"{top - step:g} to {top:g} passengers", disc)
        )
    if len(served) < len(demand):
        cross = symbol("marker", mark("cross2", 1.2, SAND, SAND, 0.2))
        classes.append(LegendClass((-2, -1), "Left out", cross))
    return [graduated("if(route_id IS NULL, -1, passengers)", classes)]


def centre_style(centres: Any, look: StyleContext) -> list[Element]:
    size = 3.8 if look.crowded else 5.0
    built = symbol(
        "marker", mark("square", size, INK, WHITE, 0.4), mark("square", size / 3, WHITE, WHITE, 0)
    )
    rejected = symbol("marker", mark("square", 0.6 * size, WHITE, GREY, 0.3))
    classes = [
        LegendClass("built", "Centre to build", built),
        LegendClass("not", "Site not chosen", rejected),
    ]
    names = placed_labels("if(selected, id, '')", 9, look.spots["centres"], halo=0.6)
    others = labels(
        "if(selected, '', id)", 6.5, placement=AROUND_POINT, distance=size * 0.6, colour=GREY,
        bold=True, halo=0.6,
    )  # fmt: skip
    return [categorised("if(selected, 'built', 'not')", classes), labelling(names, others)]


def _stations(stations: Any, look: StyleContext) -> list[Element]:
    rings = mark("circle", 6.4, WHITE, INK, 0.9), mark("circle", 2.8, INK, INK, 0)
    names = placed_labels(
        f"wordwrap(coalesce(name, id), {LABEL_WRAP})", 10, look.spots["stations"], halo=0.7
    )
    return [single(symbol("marker", *rings)), labelling(names)]


def _streets(streets: Any, look: StyleContext) -> list[Element]:
    main = ", ".join(f"'{road}'" for road in MAIN_ROADS)
    width = f"if(highway IN ({main}), 2.4, if(highway = 'service', 0.5, 1))"
    by = {"outlineWidth": f"{width} * {look.by_scale(0.45, 0.2)}"}
    names = labels(
        "name",
        6,
        placement=BESIDE_LINE,
        priority=0,
        colour="#8d969f",
        halo=0.5,
        distance=1.4,
        within_scale=6000,
    )
    return [single(symbol("line", stroke("#d9dde1", 0.45, by=by))), labelling(names)]


def _dashed(colour: str, width: float, dashes: str) -> Callable[[Any, StyleContext], list[Element]]:
    settings: dict[str, Any] = {"use_custom_dash": 1, "customdash": dashes, "capstyle": "flat"}
    return lambda *_: [single(symbol("line", stroke(colour, width, **settings)))]


def _sources(rows: Any, look: StyleContext) -> list[Element]:
    classes = [
        LegendClass(
            value, label, symbol("marker", mark("circle", 0.55, colour, colour, 0, alpha=170))
        )
        for value, label, colour in (("in", "Served", SAND), ("out", "Left out", "#c5cbd1"))
    ]
    return [categorised("if(demand_id IS NULL, 'out', 'in')", classes)]


def _u_turns(turns: Any, look: StyleContext) -> list[Element]:
    classes = [
        LegendClass(value, label, symbol("marker", mark("triangle", 3, fill, INK, 0.3)))
        for value, label, fill in (
            ("place", "U-turn", WHITE),
            ("end", "U-turn to check", "#ffd23f"),
        )
    ]
    made = set(np.where(turns["turning_place"], "place", "end"))
    classes = [one for one in classes if one[0] in made] or classes
    return [categorised("if(turning_place, 'place', 'end')", classes)]


def _faults(faults: Any, look: StyleContext) -> list[Element]:
    text = labels(
        "wordwrap(route_id || ': ' || problem, 40)", 7.5, placement=AROUND_POINT, distance=3,
        priority=10, halo=0.8, within_scale=12_000,
    )  # fmt: skip
    return [single(symbol("marker", mark("diamond", 4.5, "#d81b60", WHITE, 0.4))), labelling(text)]


def _place_names(places: Any, look: StyleContext) -> list[Element]:
    names = labels("upper(name)", 7, placement=AROUND_POINT, priority=4, colour="#66707a", halo=0.7)
    return [node("renderer-v2", type="nullSymbol"), labelling(names)]


def _railways(railways: Any, look: StyleContext) -> list[Element]:
    return [single(symbol("line", stroke(RAIL_COLOUR, 0.7), stroke(WHITE, 0.35, **DASHED)))]


def _water(water: Any, look: StyleContext) -> list[Element]:
    fill = part(
        "SimpleFill", color=rgba(WATER_COLOUR), outline_color=rgba(SHORE), outline_width=0.15
    )
    return [single(symbol("fill", fill))]


def _beyond(pieces: Any, look: StyleContext) -> list[Element]:
    fill = part("SimpleFill", color=rgba(BEYOND_COLOUR), outline_style="no")
    return [single(symbol("fill", fill))]


def _unmapped(homes: Any, look: StyleContext) -> list[Element]:
    return [single(symbol("marker", mark("cross", 0.7, GREY, GREY, 0.08)))]


class Style(NamedTuple):
    title: str
    parts: Callable[
        [Any, StyleContext], list[Element]
    ]  # from the layer: its renderer, and any labels
    shown: bool = True


# From the top of the map to the bottom.
STYLES = {
    "faults": Style("Fault of a kept line", _faults),
    "stations": Style("Station", _stations),
    "centres": Style("Centres", centre_style),
    "destinations": Style("Destinations", destination_style, shown=False),
    "u_turns": Style("U-turns", _u_turns),
    "stops": Style("Stop, in order", numbered_stop_style),
    "bus_stops": Style("Stops", bus_stop_style),
    "return_stops": Style("Stop on the way home", return_stop_style, shown=False),
    "legs": Style("Load on each leg", leg_style),
    "routes": Style("Routes", route_style),
    "return_routes": Style("The way home", return_style),
    "turning_loops": Style("Turning loop, out of service", loop_style),
    "return_legs": Style("Load on the way home", leg_style, shown=False),
    "depot_runs": Style("Run from or to the depot", _dashed(GREY, 0.3, "1;1"), shown=False),
    "baseline_routes": Style("Baseline route", _dashed("#4a545e", 0.4, "2.2;1.2")),
    "baseline_return_routes": Style(
        "Baseline, the way home", _dashed("#4a545e", 0.25, "1.2;1.2"), shown=False
    ),
    "today_stops": Style("Today's stops", today_stop_style, shown=False),
    "today_routes": Style("Today's routes", today_route_style),
    "walks": Style("Walk to the stop", _dashed("#7d6d4f", 0.28, "0.6;0.5")),
    "demand": Style("Demand", _demand),
    "sources": Style("Raw demand", _sources),
    "place_names": Style("Places", _place_names),
    "railways": Style("Railway", _railways),
    "streets": Style("Streets", _streets),
    "unmapped": Style("Homes estimated with no mapped building", _unmapped),
    "coverage": Style("People", coverage_style),
    "waterways": Style("River or shore", lambda *_: [single(symbol("line", stroke(SHORE, 0.35)))]),
    "water": Style("Water", _water),
    "beyond_the_map": Style("Catchment beyond our data", _beyond),
}
LINE_STYLES = STYLES | {
    "stops": Style("Terminus", terminus_style),
    "routes": STYLES["routes"]._replace(title="Lines"),
    "baseline_routes": STYLES["baseline_routes"]._replace(title="Baseline line"),
    "walks": STYLES["walks"]._replace(shown=False),
    "demand": Style("Unserved demand", unserved_style),
    "sources": STYLES["sources"]._replace(shown=False),
}


def styles_of(layers: dict[str, Any]) -> dict[str, Style]:
    return STYLES if kind_of(layers).numbers_stops else LINE_STYLES


def style_table(frames: dict[str, Any], side: str) -> Any:
    """Return the rows of `layer_styles`, from which QGIS takes each layer's default style."""
    look, styles = style_context(frames, side), styles_of(frames)
    return style_rows(
        {n: (styles[n].title, styles[n].parts(f, look)) for n, f in frames.items() if n in styles}
    )


def style_rows(styles: dict[str, tuple[str, list[Element]]]) -> Any:
    """Return rows of `layer_styles`, from each layer's title and XML elements.

    The elements are a renderer, then any labels, then any drop-down lists.
    """
    rows = []
    for name, (title, parts) in styles.items():
        kinds = "Symbology|Labeling" + "|Fields|Forms" * (len(parts) > 2)
        style = node("qgis", *parts, version=QGIS_VERSION, labelsEnabled=len(parts) > 1,
                     styleCategories=kinds)  # fmt: skip
        rows.append(
            {
                "f_table_catalog": "",
                "f_table_schema": "",
                "f_table_name": name,
                "f_geometry_column": "geom",
                "styleName": name,
                "styleQML": document(style),
                "styleSLD": "",
                "useAsDefault": True,
                "description": title,
                "owner": "",
                "ui": "",
                "update_time": pd.Timestamp.now("UTC").floor("s"),
            }
        )
    return pd.DataFrame(rows)
