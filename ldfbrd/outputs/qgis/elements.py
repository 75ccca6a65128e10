"""The pieces of XML that styles, projects and layouts have in common."""

import re
from typing import Any
from xml.etree.ElementTree import Element, tostring

from pyproj import CRS

QGIS_VERSION = "3.22.0"
INK = "#1c2733"
FONT = "Arial"
# QGIS warns of a font that is missing unless one of these is there. Qt has the last on any Linux.
FALLBACK_FONTS = ("Liberation Sans", "Sans Serif")
# Weights run to 99 in Qt 5 and to 1000 in Qt 6, and QGIS hands them on as they are. Both take
# this for their normal weight. No number is bold in both.
NORMAL_WEIGHT = -1
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def node(tag: str, *children: Element | str, **attributes: Any) -> Element:
    element = Element(tag, {key: _text(value) for key, value in attributes.items()})
    for child in children:
        if isinstance(child, str):
            element.text = _text(child)
        else:
            element.append(child)
    return element


def _text(value: Any) -> str:
    return NOT_IN_XML.sub(" ", str(int(value) if isinstance(value, bool) else value))


def document(root: Element) -> str:
    return "<!DOCTYPE qgis>\n" + tostring(root, encoding="unicode")


def escaped(text: str) -> str:
    """Keep a user's text from being run: QGIS evaluates whatever stands in [% %] in a legend."""
    return text.replace("[%", "[\N{ZERO WIDTH SPACE}%")


def rgba(colour: str, alpha: int = 255) -> str:
    return ",".join(map(str, [*bytes.fromhex(colour[1:]), alpha]))


def options(values: dict[str, Any], **attributes: Any) -> Element:
    """Write a mapping, as QGIS stores its settings."""

    def option(name: str, value: Any) -> Element:
        if isinstance(value, dict):
            return options(value, name=name)
        if isinstance(value, list):
            return node("Option", *map(options, value), name=name, type="List")
        if isinstance(value, bool):
            return node("Option", name=name, type="bool", value=str(value).lower())
        return node("Option", name=name, type="QString", value=value)

    return node("Option", *(option(*item) for item in values.items()), type="Map", **attributes)


def data_defined(tag: str, expressions: dict[str, str]) -> Element:
    """Write the properties that take their values from expressions."""
    properties = {
        name: {"active": True, "expression": expression, "type": 3}
        for name, expression in expressions.items()
    }
    return node(tag, options({"name": "", "properties": properties, "type": "collection"}))


def text_style(
    size: float,
    colour: str = INK,
    *,
    bold: bool = False,
    halo: float = 0,
    badge: bool = False,
    **more: Any,
) -> Element:
    return node(
        "text-style",
        node("families", *(node("family", name=name) for name in FALLBACK_FONTS)),
        node("text-buffer", bufferDraw=halo > 0, bufferSize=halo, bufferSizeUnits="MM",
             bufferColor=rgba("#ffffff"), bufferOpacity=0.9, bufferJoinStyle=128),
        node("background", shapeDraw=badge, shapeType=0, shapeSizeType=0, shapeSizeX=0.7,
             shapeSizeY=0.1, shapeSizeUnit="MM", shapeRadiiX=1, shapeRadiiY=1, shapeRadiiUnit="MM",
             shapeFillColor=rgba(INK), shapeBorderWidth=0, shapeOpacity=1),
        fontFamily=FONT, fontSize=size, fontSizeUnit="Point", fontWeight=NORMAL_WEIGHT,
        namedStyle="Bold" if bold else "Regular", textColor=rgba(colour), textOpacity=1,
        allowHtml=False, multilineHeight=1, **more,
    )  # fmt: skip


def reference_system(crs: CRS) -> Element:
    authority = crs.to_authority(min_confidence=100)
    return node(
        "spatialrefsys",
        node("wkt", crs.to_wkt()),
        node("authid", ":".join(authority or ())),
        node("description", crs.name),
        node("geographicflag", str(crs.is_geographic).lower()),
    )
