"""Symbols, renderers and labels. Sizes are in millimetres, and those of text in points."""

from collections.abc import Sequence
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from ldfbrd.outputs.qgis.elements import driven, inert, node, options, rgba, text_style

AROUND_POINT, OVER_POINT, ALONG_LINE, LEVEL_ON_LINE = 0, 1, 2, 4
ABOVE_LINE = 10


class Class(NamedTuple):
    """An entry of a legend. Its `value` is a category, or the two ends of a range."""

    value: Any
    label: str
    symbol: Element


def part(kind: str, *inner: Element, by: dict[str, str] | None = None, **settings: Any) -> Element:
    """Return a symbol layer. `by` names the settings that follow expressions."""
    properties = driven("data_defined_properties", by or {})
    attributes = {"class": kind, "enabled": 1, "locked": 0, "pass": 0}
    return node("layer", options(settings), properties, *inner, **attributes)


def symbol(kind: str, *parts: Element, name: str = "0") -> Element:
    return node("symbol", *parts, type=kind, name=name, alpha=1, clip_to_extent=1)


def stroke(colour: str, width: float, *, alpha: int = 255, **more: Any) -> Element:
    settings: dict[str, Any] = {"capstyle": "round", "joinstyle": "round"} | more
    return part("SimpleLine", line_color=rgba(colour, alpha), line_width=width, **settings)


def mark(
    shape: str,
    size: float,
    fill: str,
    edge: str,
    edge_width: float,
    *,
    alpha: int = 255,
    **more: Any,
) -> Element:
    return part(
        "SimpleMarker", name=shape, size=size, color=rgba(fill, alpha), outline_color=rgba(edge),
        outline_width=edge_width, outline_style="solid" if edge_width else "no",
        joinstyle="round", scale_method="diameter", **more,
    )  # fmt: skip


def single(only: Element) -> Element:
    return node("renderer-v2", node("symbols", only), type="singleSymbol")


def _symbols(classes: Sequence[Class]) -> Element:
    for number, entry in enumerate(classes):
        entry.symbol.set("name", str(number))
    return node("symbols", *(entry.symbol for entry in classes))


def categorised(field: str, classes: Sequence[Class]) -> Element:
    entries = (
        node("category", value=entry.value, label=inert(entry.label), symbol=n, render="true")
        for n, entry in enumerate(classes)
    )
    children = node("categories", *entries), _symbols(classes)
    return node("renderer-v2", *children, type="categorizedSymbol", attr=field)


def graduated(field: str, classes: Sequence[Class]) -> Element:
    entries = (
        node("range", lower=low, upper=high, label=label, symbol=n, render="true")
        for n, ((low, high), label, _) in enumerate(classes)
    )
    children = node("ranges", *entries), _symbols(classes)
    kind = {"type": "graduatedSymbol", "graduatedMethod": "GraduatedSize"}
    return node("renderer-v2", *children, attr=field, **kind)


def labels(
    expression: str,
    size: float,
    *,
    placement: int,
    priority: int = 5,
    distance: float = 0,
    within_scale: float | None = None,
    always: bool = False,
    by: dict[str, str] | None = None,
    **text: Any,
) -> Element:
    """Return labels. They show only when the scale's denominator is below `within_scale`."""
    settings = node(
        "settings",
        text_style(size, fieldName=expression, isExpression=True, **text),
        node("text-format", multilineAlign=1),
        node("placement", placement=placement, priority=priority, dist=distance, distUnits="MM",
             quadOffset=4, placementFlags=ABOVE_LINE, repeatDistance=0, lineAnchorPercent=0.5),
        node("rendering", drawLabels=True, displayAll=always, obstacle=placement < ALONG_LINE,
             mergeLines=placement == ALONG_LINE, upsidedownLabels=0, zIndex=priority,
             scaleVisibility=bool(within_scale), scaleMax=round(within_scale or 0), scaleMin=0),
        driven("dd_properties", by or {}),
    )  # fmt: skip
    return node("labeling", settings, type="simple")
