"""Labels, and what they keep clear of. Distances are in millimetres, and sizes in points."""

from typing import Any
from xml.etree.ElementTree import Element

from ldfbrd.outputs.cartography.label_placement import BANDS, LabelPosition
from ldfbrd.outputs.qgis.elements import data_defined, node, text_style

AROUND_POINT, OVER_POINT, BESIDE_LINE = 0, 1, 2
EITHER_SIDE = 14
# No label may cover an obstacle of this weight, unless it is one that always shows.
OBSTACLE_WEIGHT = 2


def labels(
    expression: str,
    size: float,
    *,
    placement: int,
    priority: int = 5,
    distance: float = 0,
    within_scale: float | None = None,
    always: bool = False,
    at: str = "",
    bold: bool = False,
    by: dict[str, str] | None = None,
    **text: Any,
) -> Element:
    """Return labels. They show only when the scale's denominator is below `within_scale`.

    `at` is an expression for a point to label in place of the feature's own geometry.
    """
    # The style's name alone is not enough: the font at hand may call its bold something else.
    by = (by or {}) | ({"Bold": "true"} if bold else {})
    return node(
        "settings",
        text_style(size, bold=bold, fieldName=expression, isExpression=True, **text),
        node("text-format", multilineAlign=3),
        node("placement", placement=placement, priority=priority, dist=distance, distUnits="MM",
             quadOffset=4, placementFlags=EITHER_SIDE, repeatDistance=0, lineAnchorPercent=0.5,
             offsetUnits="MM", geometryGenerator=at, geometryGeneratorEnabled=bool(at),
             geometryGeneratorType="PointGeometry"),
        node("rendering", drawLabels=True, displayAll=always, obstacle=placement < BESIDE_LINE,
             mergeLines=placement == BESIDE_LINE, upsidedownLabels=0, zIndex=priority,
             scaleVisibility=bool(within_scale), scaleMax=round(within_scale or 0), scaleMin=0),
        data_defined("dd_properties", by),
    )  # fmt: skip


def placed_labels(
    expression: str, size: float, spots: dict[int, LabelPosition], **more: Any
) -> Element:
    """Return labels for the rows that have a spot, each at its offset for the map's scale."""
    band = " + ".join(f"(@map_scale > {scale:.0f})" for scale in BANDS)
    offsets = {
        row: f"array({', '.join(repr(f'{x:g},{y:g}') for x, y in spot.offsets)})"
        for row, spot in spots.items()
    }
    more["by"] = {"OffsetXY": f"array_get({by_row(offsets)}, {band})", **more.get("by", {})}
    return labels(
        expression, size, placement=OVER_POINT, priority=9, always=True, bold=True, **more
    )


def by_row(values: dict[int, Any]) -> str:
    """Return an expression with a value for each row. It needs no id, which is a user's text."""
    cases = " ".join(f"WHEN $id = {row + 1} THEN {value}" for row, value in values.items())
    return f"CASE {cases} END" if values else "NULL"


def obstacles() -> Element:
    """Keep the labels that QGIS places off a layer's lines."""
    rendering = node("rendering", drawLabels=False, obstacle=True, obstacleFactor=OBSTACLE_WEIGHT)
    return node("settings", text_style(1), node("placement"), rendering)


def labelling(*settings: Element) -> Element:
    if len(settings) == 1:
        return node("labeling", *settings, type="simple")
    rules = (node("rule", own, key=f"rule{number}") for number, own in enumerate(settings))
    return node("labeling", node("rules", *rules, key="rules"), type="rule-based")
