"""A print layout on A4: the map, its title and figures, a legend, a scale bar and the credit."""

import math
from typing import Any
from xml.etree.ElementTree import Element

from pyproj import CRS

from ldfbrd.outputs.qgis.elements import FONT, inert, node, options, text_style
from ldfbrd.outputs.qgis.project import Extent, MapLayer, corners_of
from ldfbrd.outputs.qgis.symbols import part, symbol

PAGE, MAP, LABEL, LEGEND, SCALE_BAR = 65638, 65639, 65641, 65642, 65646
MAP_ID = "{6d0f5a52-0000-4000-8000-000000000001}"
# Left, top, width and height, in mm.
MAP_BOX = (8, 8, 212, 194)
COLUMN, COLUMN_WIDTH = 226, 64
# The height of a row of the legend, and of all its rows but the routes' at most.
ROW_MM, OTHER_ROWS_MM = 4.4, 70
IN_LEGEND = ("stations", "centres", "routes", "baseline_routes", "stops", "walks", "demand")
CREDIT = "Street data © OpenStreetMap contributors (ODbL).\nPlanned with ldfbrd."


def print_layout(
    title: str,
    lines: list[str],
    layers: list[MapLayer],
    routes: int,
    crs: CRS,
    extent: Extent,
) -> Element:
    white = symbol("fill", part("SimpleFill", color="255,255,255,255", outline_style="no"))
    extent = _filling_the_map(extent)
    corners = corners_of(extent)
    text_mm = 4.1 * sum(math.ceil(len(line) / 42) for line in lines) + 2
    return node(
        "Layout",
        node("PageCollection", white, _item(PAGE, (0, 0, 297, 210))),
        _item(MAP, MAP_BOX, node("Extent", **corners), node("LayerSet"), _colour("FrameColor", 200),
              uuid=MAP_ID, id="Map", frame="true", outlineWidthM="0.2,mm", keepLayerSet="false",
              drawCanvasItems="false", labelMargin="1,mm"),
        _label("Title", title, (COLUMN, 7, COLUMN_WIDTH, 15), text_style(15, bold=True)),
        _label("Figures", "\n".join(lines), (COLUMN, 23, COLUMN_WIDTH, text_mm), text_style(8.5)),
        _legend(layers, routes, 24 + text_mm),
        _scale_bar(extent, crs),
        _label("Credit", CREDIT, (COLUMN, 195, COLUMN_WIDTH + 4, 8), text_style(7, "#5b6670")),
        name="Plan",
        units="mm",
        printResolution=300,
    )  # fmt: skip


def _item(kind: int, box: tuple[float, ...], *children: Element, **attributes: Any) -> Element:
    left, top, width, height = box
    position = f"{left},{top},mm"
    settings = {
        "background": "false",
        "frame": "false",
        "visibility": 1,
        "zValue": 1 + (kind > MAP),
    }
    return node(
        "LayoutItem", *children, type=kind, position=position, positionOnPage=position,
        size=f"{width},{height},mm", referencePoint=0, **settings | attributes,
    )  # fmt: skip


def _colour(tag: str, level: int) -> Element:
    return node(tag, red=level, green=level, blue=level, alpha=255)


def _label(name: str, text: str, box: tuple[float, ...], style: Element) -> Element:
    # QGIS 3.22 reads a label's font from LabelFont, and later releases from text-style.
    font = _font("LabelFont", float(style.attrib["fontSize"]), int(style.attrib["fontWeight"]))
    return _item(
        LABEL, box, font, _colour("FontColor", 35), style, id=name, labelText=inert(text),
        htmlState=0, halign=1, valign=32, marginX=0, marginY=0,
    )  # fmt: skip


def _font(tag: str, size: float, weight: int = 50) -> Element:
    return node(tag, description=f"{FONT},{size:g},-1,5,{weight},0,0,0,0,0", style="")


def _legend(layers: list[MapLayer], routes: int, top: float) -> Element:
    entries = []
    for layer in (one for name in IN_LEGEND for one in layers if one.id == f"ldfbrd_{name}"):
        has_classes = layer.style[0].get("type") != "singleSymbol"
        settings = {"legend/title-style": "subgroup"} if has_classes else {}
        if layer.id == "ldfbrd_routes":
            settings["legend/node-order"] = ",".join(map(str, range(routes)))
            if top + OTHER_ROWS_MM + ROW_MM * routes > 190:
                settings["legend/node-order"] = "0"
                settings["legend/label-0"] = f"{routes} routes, named on the map"
        entries.append(layer.entry(node("customproperties", options(settings))))
    styles = (
        node("style", _font("styleFont", size, weight), name=name, alignment=1, marginTop=above,
             marginLeft=2 * (name == "symbolLabel"))
        for name, size, weight, above in (
            ("title", 9, 75, 0), ("subgroup", 8, 75, 2.4), ("symbol", 8, 50, 1.2),
            ("symbolLabel", 8, 50, 1.2),
        )
    )  # fmt: skip
    return _item(
        LEGEND, (COLUMN, top, COLUMN_WIDTH, 180 - top), node("styles", *styles),
        node("layer-tree-group", *entries), id="Legend", title="", map_uuid=MAP_ID, boxSpace=0,
        symbolWidth=9, symbolHeight=3, columnCount=1, resizeToContents=1, fontColor="#232323",
    )  # fmt: skip


def _metres_per_unit(extent: Extent, crs: CRS) -> float:
    if crs.is_geographic:
        return 111_320 * math.cos(math.radians(extent[1]))
    return float(crs.axis_info[0].unit_conversion_factor)


def _filling_the_map(extent: Extent) -> Extent:
    west, south, east, north = extent
    per_mm = max((east - west) / MAP_BOX[2], (north - south) / MAP_BOX[3])
    x, y = (west + east) / 2, (south + north) / 2
    wide, high = per_mm * MAP_BOX[2] / 2, per_mm * MAP_BOX[3] / 2
    return x - wide, y - high, x + wide, y + high


def _scale_bar(extent: Extent, crs: CRS) -> Element:
    map_m = (extent[2] - extent[0]) * _metres_per_unit(extent, crs)
    unit, label, size_m = ("km", "km", 1000) if map_m > 8000 else ("meters", "m", 1)
    # QGIS picks a round length for a segment, between the two widths.
    return _item(
        SCALE_BAR, (COLUMN - 1, 183, 55, 10), text_style(7.5), id="Scale bar", mapUuid=MAP_ID,
        style="Line Ticks Up", unitType=unit, unitLabel=label, numMapUnitsPerScaleBarUnit=1,
        numSegments=2, numSegmentsLeft=0, numUnitsPerSegment=map_m / 10 / size_m,
        segmentSizeMode=1, minBarWidth=25, maxBarWidth=52, height=1.6, labelBarSpace=1,
        boxContentSpace=1, outlineWidth=0.25,
    )  # fmt: skip
