"""Symbols and renderers. Sizes are in millimetres."""

from collections.abc import Sequence
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from ldfbrd.outputs.qgis.elements import data_defined, escaped, node, options, rgba


class LegendClass(NamedTuple):
    """An entry of a legend. Its `value` is a category, or the two ends of a range."""

    value: Any
    label: str
    symbol: Element


def part(kind: str, *inner: Element, by: dict[str, str] | None = None, **settings: Any) -> Element:
    """Return a symbol layer. `by` names the settings that follow expressions."""
    properties = data_defined("data_defined_properties", by or {})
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


def _symbols(classes: Sequence[LegendClass]) -> Element:
    for number, entry in enumerate(classes):
        entry.symbol.set("name", str(number))
    return node("symbols", *(entry.symbol for entry in classes))


def categorised(field: str, classes: Sequence[LegendClass], hidden: Sequence[str] = ()) -> Element:
    entries = (
        node("category", value=value, label=escaped(label), symbol=n, render=render)
        for n, (value, label, _) in enumerate(classes)
        for render in ["false" if value in hidden else "true"]
    )
    children = node("categories", *entries), _symbols(classes)
    return node("renderer-v2", *children, type="categorizedSymbol", attr=field)


def graduated(field: str, classes: Sequence[LegendClass]) -> Element:
    entries = (
        node("range", lower=low, upper=high, label=label, symbol=n, render="true")
        for n, ((low, high), label, _) in enumerate(classes)
    )
    children = node("ranges", *entries), _symbols(classes)
    kind = {"type": "graduatedSymbol", "graduatedMethod": "GraduatedSize"}
    return node("renderer-v2", *children, attr=field, **kind)
