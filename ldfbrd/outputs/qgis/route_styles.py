"""How the routes, their legs and their stops look."""

from typing import Any
from xml.etree.ElementTree import Element

from ldfbrd.network.today import BUS
from ldfbrd.outputs.cartography.colours import ink_on
from ldfbrd.outputs.cartography.parallel_lines import Stretch
from ldfbrd.outputs.cartography.today_routes import today_classes
from ldfbrd.outputs.qgis.elements import INK, node
from ldfbrd.outputs.qgis.labelling import (
    AROUND_POINT,
    BESIDE_LINE,
    OVER_POINT,
    by_row,
    labelling,
    labels,
    obstacles,
    placed_labels,
)
from ldfbrd.outputs.qgis.style_context import GREY, WHITE, StyleContext
from ldfbrd.outputs.qgis.symbols import LegendClass, categorised, mark, part, single, stroke, symbol

ONE_WAY_TITLE = "One direction only"
STOP_NAMES_SCALE = 7000
TO_BUILD = "#ffe27a"
DASHED: dict[str, Any] = {"use_custom_dash": 1, "customdash": "1.4;1.1", "capstyle": "flat"}
IN_LEGEND = "try(route_id) IS NULL"  # where a line has no fields


def route_style(routes: Any, look: StyleContext) -> list[Element]:
    titles = [_title(route) for route in routes.to_dict("records")]
    # If the plan is made again while QGIS keeps this style, any new routes still show.
    others = LegendClass("", "", symbol("line", stroke(GREY, 0.8)))
    spots = look.spots["routes"]
    along = by_row(
        {
            row: f"{routes.geometry[row].project(spot.at) / (routes.geometry[row].length or 1):.4f}"
            for row, spot in spots.items()
        }
    )
    inks = by_row({row: repr(ink_on(colour)) for row, colour in routes["colour"].items()})
    names = placed_labels(
        "route_id", 8, spots, badge=True, by={"ShapeFillColor": "colour", "Color": inks},
        at=f"line_interpolate_point($geometry, length($geometry) * coalesce({along}, 0))",
    )  # fmt: skip
    classes = _classes(routes, "routes", titles, look)
    return [categorised("route_id", [*classes, others]), labelling(names, obstacles())]


def _title(route: dict[str, Any]) -> str:
    if route.get("pays") is False:
        return f"{_title(route | {'pays': None})}, not worth its cost"
    form = (
        "({headway_minutes:g} min) {terminus}"
        if "terminus" in route
        else "{centre_id} to {station_id}"
    )
    return (
        f"{route['route_id']}{':' * ('terminus' not in route)} {form.format(**route)}"
        + ", kept" * bool(route.get("kept"))
    )


def loop_style(loops: Any, look: StyleContext) -> list[Element]:
    dotted: dict[str, Any] = {"use_custom_dash": 1, "customdash": "0.1;0.9"}
    by = {"outlineColor": f"coalesce(try(colour), '{GREY}')"}
    return [single(symbol("line", stroke(GREY, 0.45, by=by, **dotted)))]


def return_style(routes: Any, look: StyleContext) -> list[Element]:
    """Draw the outbound direction only where it leaves the inbound one."""
    classes = _classes(routes, "return_routes", list(routes["route_id"]), look)
    key = symbol("line", stroke(GREY, 0.7), _arrows(GREY, "2.6", placement="centralpoint"))
    classes.insert(0, LegendClass("", ONE_WAY_TITLE, key))
    return [categorised("route_id", classes), labelling(obstacles())]


def _classes(routes: Any, layer: str, titles: list[str], look: StyleContext) -> list[LegendClass]:
    return [
        LegendClass(route.route_id, title, _route_symbol(route, near, afar, look))
        for route, title, near, afar in zip(
            routes.itertuples(), titles, look.near[layer], look.afar[layer], strict=True
        )
    ]


def _route_symbol(
    route: Any, near: list[Stretch], afar: list[Stretch], look: StyleContext
) -> Element:
    """Return a route's symbol, offset stretch by stretch. A kept line has white dashes."""
    colour, is_kept = route.colour, getattr(route, "kept", False)
    near, afar = ([s for s in own if s.end - s.start > 2e-7] for own in (near, afar))

    def each(form: str) -> str:
        """Return an array with something of each stretch that shows at the map's scale."""
        close, far = (f"array({', '.join(form.format(s) for s in own)})" for own in (near, afar))
        return close if close == far else f"if(@map_scale > {look.view.scale}, {far}, {close})"

    def of_part(form: str) -> str:
        value = f"array_get({each(form)}, @geometry_part_num - 1)"
        return f"if({IN_LEGEND}, 0, {value})"

    pieces = (
        "with_variable('whole', length($geometry), collect_geometries(array_foreach("
        f"{each('array({0.start:.7f}, {0.end:.7f})')}, "
        "line_substring($geometry, @element[0] * @whole, @element[1] * @whole))))"
    )
    kind, width = look.kind, look.by_scale(*look.kind.width)
    offset = f"1.2 * {width} * {of_part('{0.offset:g}')}"
    by = {"offset": offset, "offsetAlongLine": f"if({IN_LEGEND}, 99, {kind.first_arrow})"}
    if not kind.arrows_in_bundles:
        width = f"{width} * if({of_part('{0.one_way:d}')}, {kind.one_way_width}, 1)"
        by["enabled"] = of_part("{0.has_arrows:d}")
    arrows = _arrows(
        colour,
        look.by_scale(*kind.arrow),
        placement="interval",
        interval=kind.arrows_every,
        offset_along_line=99,
        by=by,
    )
    line = stroke(colour, 1.15, by={"offset": offset, "outlineWidth": width})
    dashes = stroke(WHITE, 0.35, by={"offset": offset, "outlineWidth": f"0.36 * {width}"}, **DASHED)
    lanes = symbol("line", line, *[dashes] * is_kept, arrows, name="@0@0")
    generator = part(
        "GeometryGenerator",
        lanes,
        geometryModifier=f"if({IN_LEGEND}, $geometry, {pieces})",
        SymbolType="Line",
    )
    return symbol("line", generator)


def _arrows(colour: str, size: str, **placing: Any) -> Element:
    head = mark("filled_arrowhead", 3.2, colour, WHITE, 0.15, offset="0.7,0", by={"size": size})
    marker = symbol("marker", head, name="@0@0@1")
    return part("MarkerLine", marker, rotate=1, average_angle_length=3, **placing)


def today_route_style(routes: Any, look: StyleContext) -> list[Element]:
    classes = [
        LegendClass(
            name,
            title,
            symbol("line", stroke(colour, width)),
        )
        for name, title, colour, width, _ in today_classes(routes)
    ]
    names = labels(
        "name",
        6.5,
        placement=BESIDE_LINE,
        priority=1,
        colour=GREY,
        halo=0.6,
        distance=0.8,
        within_scale=STOP_NAMES_SCALE,
    )
    kind = f"if(replaced, 'replaced', if(\"mode\" = '{BUS}', 'stays', 'other'))"
    return [categorised(kind, classes), labelling(names)]


def today_stop_style(stops: Any, look: StyleContext) -> list[Element]:
    names = labels(
        "name",
        6.5,
        placement=AROUND_POINT,
        priority=1,
        colour=GREY,
        halo=0.6,
        distance=1.5,
        within_scale=STOP_NAMES_SCALE,
    )
    return [single(symbol("marker", mark("circle", 1.3, WHITE, GREY, 0.3))), labelling(names)]


def numbered_stop_style(stops: Any, look: StyleContext) -> list[Element]:
    numbers = labels(
        "sequence", 7, placement=OVER_POINT, priority=10, bold=True,
        within_scale=look.close_scale,
    )  # fmt: skip
    return [single(_ring(3.9, look, {"size": look.by_scale(3.9, 1.4)})), labelling(numbers)]


def terminus_style(stops: Any, look: StyleContext) -> list[Element]:
    """Mark only each line's terminus, as the layer `bus_stops` draws the other stops."""
    by = {"size": look.by_scale(3.5, 2.1), "fillColor": f"coalesce(try(colour), '{GREY}')"}
    by["enabled"] = "coalesce(try(arrival_minutes) = 0, true)"
    return [single(_ring(2.2, look, by))]


def return_stop_style(stops: Any, look: StyleContext) -> list[Element]:
    return [single(_ring(2.2, look, {"size": look.by_scale(2.2, 1.3)}))]


def bus_stop_style(stops: Any, look: StyleContext) -> list[Element]:
    """Draw existing and new stops. Zoomed out, one mark stands for both sides of a street."""
    by = {"size": look.by_scale(2.0, 1.15), "outlineWidth": look.by_scale(0.4, 0.22)}
    by["enabled"] = f"coalesce(@map_scale <= {look.view.scale} OR try(is_labelled), true)"
    classes = [
        LegendClass(value, title, symbol("marker", mark("circle", 2, fill, INK, 0.4, by=by)))
        for value, title, fill, exists in (
            ("existing", "Existing stop", WHITE, True),
            ("new", "Stop to build", TO_BUILD, False),
        )
        if (stops["existing"] == exists).any()
    ]
    names = labels(
        "if(is_labelled, replace(name, ' / ', ' /\\n'), '')", 6.5, placement=AROUND_POINT,
        priority=3, distance=3, halo=0.6, within_scale=STOP_NAMES_SCALE,
    )  # fmt: skip
    return [categorised("if(existing, 'existing', 'new')", classes), labelling(names)]


def _ring(size: float, look: StyleContext, by: dict[str, str]) -> Element:
    by = {"outlineColor": "colour", "outlineWidth": look.by_scale(0.5, 0.3), **by}
    return symbol("marker", mark("circle", size, WHITE, GREY, 0.5, by=by))


def leg_style(legs: Any, look: StyleContext) -> list[Element]:
    """Label the legs with their loads when zoomed in. The routes' layer draws the lines."""
    loads = labels(
        f"if(load > 0, round(load) || '{look.kind.load_unit}', '')", 6.5, placement=BESIDE_LINE,
        priority=2, distance=2.2, halo=0.6, within_scale=4000,
    )  # fmt: skip
    return [node("renderer-v2", type="nullSymbol"), labelling(loads)]
