"""QGIS styles for coverage, minutes to the station and unserved demand."""

from itertools import cycle
from typing import Any
from xml.etree.ElementTree import Element

from ldfbrd.outputs.cartography.coverage_dots import (
    SMALLEST,
    STATUSES,
    DotScale,
    MinuteClass,
    dots_of,
)
from ldfbrd.outputs.qgis.elements import INK
from ldfbrd.outputs.qgis.style_context import StyleContext
from ldfbrd.outputs.qgis.symbols import (
    LegendClass,
    categorised,
    graduated,
    mark,
    single,
    stroke,
    symbol,
)

UNSERVED = "#a8432a"
SHAPES = ("cross2", "diamond", "cross", "square", "star", "pentagon", "hexagon")


def coverage_style(coverage: Any, look: StyleContext) -> list[Element]:
    dots, present = dots_of(coverage), set(coverage["status"])
    classes = [
        LegendClass(status, title, _dot(colour, dots))
        for status, (title, colour) in STATUSES.items()
        if status in present
    ]
    return [categorised("status", classes)]


def minutes_style(coverage: Any, field: str, classes: list[MinuteClass]) -> list[Element]:
    dots = dots_of(coverage)
    return [graduated(field, [LegendClass(c[:2], c.title, _dot(c.colour, dots)) for c in classes])]


def plain_style() -> list[Element]:
    """Draw all lines in one dark colour, for maps whose colours show minutes."""
    return [single(symbol("line", stroke(INK, 0.5)))]


def _dot(colour: str, dots: DotScale) -> Element:
    metres = f"{dots.width_m:.1f} * clamp({SMALLEST}, sqrt(passengers / {dots.passengers:.9f}), 1)"
    size = f"coalesce(clamp(0.7, 1000 * {metres} / @map_scale, 9), 3)"  # 3 mm in a legend
    return symbol("marker", mark("circle", 3, colour, colour, 0, by={"size": size}))


def unserved_style(demand: Any, look: StyleContext) -> list[Element]:
    """Mark the unserved demand points, with a shape for each reason."""
    size, reasons = 1.4 if look.crowded else 2.2, demand["left_out"][demand["unserved"]]
    classes = [
        LegendClass(reason, reason.capitalize(), _sign(shape, size))
        for reason, shape in zip(reasons.value_counts().index, cycle(SHAPES), strict=False)
    ]
    served = symbol("marker", mark("circle", 1, "#4d7f92", "#4d7f92", 0))
    kind = "if(route_id IS NOT NULL, 'served', if(unserved, left_out, NULL))"
    return [
        categorised(kind, [*classes, LegendClass("served", "Served", served)], hidden=("served",))
    ]


def _sign(shape: str, size: float) -> Element:
    return symbol("marker", mark(shape, size, UNSERVED, UNSERVED, size / 7, alpha=0))
