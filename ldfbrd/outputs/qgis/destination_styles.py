"""The QGIS style of the destinations."""

from typing import Any
from xml.etree.ElementTree import Element

from ldfbrd.outputs.cartography.destination_marks import SMALLEST_MM, destination_map
from ldfbrd.outputs.qgis.elements import INK
from ldfbrd.outputs.qgis.style_context import StyleContext
from ldfbrd.outputs.qgis.symbols import LegendClass, graduated, mark, symbol


def destination_style(destinations: Any, look: StyleContext) -> list[Element]:
    shown = destination_map(destinations)
    width = f"{shown.heaviest_mm} * sqrt(weight / {shown.heaviest:.9g})"
    size = f"if(weight IS NULL, 3, max({SMALLEST_MM}, {width}))"  # 3 mm in a legend
    classes = [
        LegendClass(
            one[:2],
            one.title,
            symbol("marker", mark("diamond", 3, one.colour, INK, 0.2, by={"size": size})),
        )
        for one in shown.classes
    ]
    return [graduated(shown.places_field, classes)]
