"""A print layout on A4: the map, its title and figures, a legend, a scale bar and the credit."""

import math
import textwrap
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from pyproj import CRS

from ldfbrd.outputs.figures.overview import Headline
from ldfbrd.outputs.qgis.elements import FONT, escaped, node, options, text_style
from ldfbrd.outputs.qgis.project import Extent, MapLayer, corners_of
from ldfbrd.outputs.qgis.symbols import part, symbol

PAGE, MAP, LABEL_ITEM, LEGEND, SCALE_BAR = 65638, 65639, 65641, 65642, 65646
MAP_ID = "{6d0f5a52-0000-4000-8000-000000000001}"
# Left, top, width and height, in mm.
MAP_BOX = (8, 8, 212, 191)
PANEL_LEFT, PANEL_WIDTH = 226, 64
# The height of a row of the legend, that of a second row of text, and where the legend must end.
ROW_MM, WRAP_MM, LEGEND_END = 4.2, 3.4, 196
LETTERS_IN_A_ROW, LETTERS_IN_THE_LEGEND = 41, 35
LEGEND_LAYERS = (
    "stations", "routes", "return_routes", "turning_loops", "baseline_routes", "stops", "bus_stops",
    "walks", "centres", "demand", "u_turns", "faults", "plain_routes", "today_routes", "coverage",
    "minutes", "change", "unmapped", "to_destinations", "destinations", "beyond_the_map",
)  # fmt: skip
# What a legend with any of the first layers gives up, in turn, to stay on the page.
LONG_IN_A_LEGEND = {"today_routes", "faults", "unmapped", "beyond_the_map"}
LEAST_NEEDED = ("stops", "turning_loops", "return_routes", "stations", "u_turns", "bus_stops")
CREDIT = "Street data © OpenStreetMap contributors (ODbL). Planned with ldfbrd."


class PageText(NamedTuple):
    headlines: list[Headline]
    lines: list[str]
    notes: str  # in small print, under the map
    bad_news: str = ""  # in bold, above that


def print_layout(
    name: str,
    title: str,
    words: PageText,
    layers: list[MapLayer],
    crs: CRS,
    extent: Extent,
    *,
    follows_project: bool,
) -> Element:
    """Return the XML of one A4 page.

    With `follows_project` the map shows the layers that are switched on, and otherwise `layers`.
    """
    white = symbol("fill", part("SimpleFill", color="255,255,255,255", outline_style="no"))
    notes_mm = min(60, 3.3 * len(textwrap.wrap(words.notes, 150)))
    left, top, width, height = MAP_BOX
    news_mm = min(40, 4.2 * len(textwrap.wrap(words.bad_news, 115)))
    box = left, top, width, height - notes_mm - news_mm
    extent = _filling(extent, box)
    kept = node("LayerSet", *(node("Layer", layer.id) for layer in layers if not follows_project))
    figures, bottom = _figures(words)
    below = top + box[3] + 1
    news = _label("Bad news", words.bad_news, (left, below, width, news_mm + 3), 9, bold=True)
    return node(
        "Layout",
        node("PageCollection", white, _item(PAGE, (0, 0, 297, 210))),
        _item(MAP, box, node("Extent", **corners_of(extent)), kept, _colour("FrameColor", 200),
              uuid=MAP_ID, id="Map", frame="true", outlineWidthM="0.2,mm",
              keepLayerSet=str(not follows_project).lower(), drawCanvasItems="false",
              labelMargin="1,mm"),
        _label("Title", title, (PANEL_LEFT, 7, PANEL_WIDTH, 15), 15, bold=True),
        *figures,
        _legend(layers, bottom + 2),
        _scale_bar(extent, crs),
        *([news] if news_mm else []),
        _label("Notes", words.notes, (left, below + news_mm, width, notes_mm + 3), 7),
        _label("Credit", CREDIT, (left, 200.5, width, 5), 7),
        name=name,
        units="mm",
        printResolution=300,
    )  # fmt: skip


def _figures(words: PageText) -> tuple[list[Element], float]:
    """Return the labels under the title, and where they end."""
    texts = [("Figures", "\n".join(words.lines), 8.5)] * bool(words.lines)
    for title, figure, rest in words.headlines:
        texts += [(title, figure, 12), (f"{title}, in words", rest.replace(": ", ":\n"), 8)]
    labels, top = [], 23.0
    for name, text, size in texts:
        rows = sum(len(textwrap.wrap(row, LETTERS_IN_A_ROW)) for row in text.split("\n"))
        height, is_large = 0.43 * size * rows, size > 10
        box = PANEL_LEFT, top, PANEL_WIDTH, height + 3
        labels.append(_label(name, text, box, size, bold=is_large))
        top += height + 1.6 * (not is_large)
    return labels, top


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


def _label(
    name: str, text: str, box: tuple[float, ...], size: float, *, bold: bool = False
) -> Element:
    font = _font("LabelFont", size, bold=bold)
    return _item(
        LABEL_ITEM, box, font, _colour("FontColor", 35), id=name, labelText=escaped(text),
        htmlState=0, halign=1, valign=32, marginX=0, marginY=0,
    )  # fmt: skip


def _font(tag: str, size: float, *, bold: bool) -> Element:
    """Describe a font as Qt 5 does. Qt 6 knows that form by its ten fields, and converts it."""
    weight = 75 if bold else 50
    return node(tag, description=f"{FONT},{size:g},-1,5,{weight},0,0,0,0,0", style="")


def _legend(layers: list[MapLayer], top: float) -> Element:
    named = {layer.id.removeprefix("ldfbrd_"): layer for layer in layers}
    listed = {name: named[name] for name in LEGEND_LAYERS if name in named}
    rows = {name: _legend_rows(name, layer, 2) for name, layer in listed.items()}
    if "routes" in rows and top + _height(rows) > LEGEND_END:
        rows["routes"] = _legend_rows("routes", listed["routes"], 1)
    if top + _height(rows) > LEGEND_END and (count := len(rows.get("routes", ()))) > 1:
        rows["routes"] = {0: f"{count} {listed['routes'].title.lower()}, named on the map"}
    for name in LEAST_NEEDED:
        if top + _height(rows) > LEGEND_END and rows.keys() & LONG_IN_A_LEGEND:
            rows.pop(name, None)
    entries = []
    for name, own in rows.items():
        settings = {"legend/title-style": "subgroup" if _has_title(name, own) else "hidden"}
        settings["legend/node-order"] = ",".join(map(str, own))
        settings |= {f"legend/label-{row}": label for row, label in own.items()}
        if own:
            entries.append(listed[name].entry(node("customproperties", options(settings))))
    styles = (
        node("style", _font("styleFont", size, bold=bold), name=name, alignment=1, marginTop=above,
             marginLeft=2 * (name == "symbolLabel"))
        for name, size, bold, above in (
            ("title", 9, True, 0), ("subgroup", 8, True, 2.4), ("symbol", 8, False, 1.2),
            ("symbolLabel", 8, False, 1.2),
        )
    )  # fmt: skip
    return _item(
        LEGEND, (PANEL_LEFT, top, PANEL_WIDTH, 180 - top), node("styles", *styles),
        node("layer-tree-group", *entries), id="Legend", title="", map_uuid=MAP_ID, boxSpace=0,
        symbolWidth=9, symbolHeight=3, columnCount=1, resizeToContents=1, fontColor="#232323",
    )  # fmt: skip


def _has_title(name: str, rows: dict[int, str]) -> bool:
    return len(rows) > 1 or (name == "demand" and bool(rows))


def _height(rows: dict[str, dict[int, str]]) -> float:
    """Estimate the legend's height in mm, with room for symbols that are taller than a row."""
    count = sum(len(own) + _has_title(name, own) for name, own in rows.items())
    wraps = sum(label.count("\n") for own in rows.values() for label in own.values())
    return ROW_MM * count + WRAP_MM * wraps + (4 if rows.keys() & {"coverage", "change"} else 16)


def _legend_rows(name: str, layer: MapLayer, most_rows: int) -> dict[int, str]:
    """Return the labels of the classes that the legend lists, by their numbers."""
    renderer = layer.style[0]
    classes = [*renderer.iter("category"), *renderer.iter("range")]
    rows = {
        row: textwrap.fill(label, LETTERS_IN_THE_LEGEND, max_lines=most_rows, placeholder="…")
        for row, entry in enumerate(classes)
        if (label := entry.get("label")) and entry.get("render") == "true"
    }
    if name == "return_routes":  # whose colours are those of the routes
        return {0: rows[0]} if len(rows) > 1 else {}
    return rows if classes else {0: textwrap.fill(escaped(layer.title), LETTERS_IN_THE_LEGEND)}


def _metres_per_unit(extent: Extent, crs: CRS) -> float:
    if crs.is_geographic:
        return 111_320 * math.cos(math.radians(extent[1]))
    return float(crs.axis_info[0].unit_conversion_factor)


def _filling(extent: Extent, box: tuple[float, ...]) -> Extent:
    west, south, east, north = extent
    per_mm = max((east - west) / box[2], (north - south) / box[3])
    x, y = (west + east) / 2, (south + north) / 2
    wide, high = per_mm * box[2] / 2, per_mm * box[3] / 2
    return x - wide, y - high, x + wide, y + high


def _scale_bar(extent: Extent, crs: CRS) -> Element:
    map_m = (extent[2] - extent[0]) * _metres_per_unit(extent, crs)
    unit, label, size_m = ("km", "km", 1000) if map_m > 8000 else ("meters", "m", 1)
    # QGIS picks a round length for a segment, between the two widths.
    return _item(
        SCALE_BAR, (PANEL_LEFT - 1, 195, 55, 10), text_style(7.5), id="Scale bar", mapUuid=MAP_ID,
        style="Line Ticks Up", unitType=unit, unitLabel=label, numMapUnitsPerScaleBarUnit=1,
        numSegments=2, numSegmentsLeft=0, numUnitsPerSegment=map_m / 10 / size_m,
        segmentSizeMode=1, minBarWidth=25, maxBarWidth=52, height=1.6, labelBarSpace=1,
        boxContentSpace=1, outlineWidth=0.25,
    )  # fmt: skip
