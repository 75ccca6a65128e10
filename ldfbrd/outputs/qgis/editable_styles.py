"""How the files of lines to edit look in QGIS, and the lists from which their fields are filled."""

from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element

from ldfbrd.config.lines import Lines
from ldfbrd.outputs.cartography.colours import route_colours
from ldfbrd.outputs.qgis.elements import INK, node, options
from ldfbrd.outputs.qgis.labelling import AROUND_POINT, BESIDE_LINE, labelling, labels
from ldfbrd.outputs.qgis.style_context import GREY, WHITE
from ldfbrd.outputs.qgis.styles import style_rows
from ldfbrd.outputs.qgis.symbols import LegendClass, categorised, mark, single, stroke, symbol

# What a list of QGIS's stores for an entry that leaves its field empty.
NULL = "{2839923C-8B7D-419E-B84B-CA2FE9B80EC7}"
CHOOSE = "(let ldfbrd choose)"
NAMES_SCALE, NUMBERS_SCALE = 6000, 30_000


def editable_styles(frames: Mapping[str, Any], keys: Lines) -> Any:
    """Return the rows of `layer_styles`."""
    stops, paths = frames["stops"], frames["paths"].drop_duplicates("route_id")
    colours = dict(zip(paths["route_id"], route_colours(list(paths.geometry)), strict=True))
    headways = sorted({*keys.headways, *stops["headway_minutes"].dropna()})
    lists = {
        "headway_minutes": {CHOOSE: NULL} | {f"{one:g}": f"{one:g}" for one in headways},
        "bus_type": {CHOOSE: NULL} | {bus.name: bus.name for bus in keys.bus_types},
        "direction": {"0: to the station": "0", "1: home": "1"},
    }
    of_paths = [
        LegendClass(line, line, symbol("line", stroke(colour, 0.5, alpha=150)))
        for line, colour in colours.items()
    ]
    drawn = single(symbol("line", stroke(INK, 0.8)))
    return style_rows(
        {
            "stops": ("Stops to edit", [*_stop_style(colours), _drop_downs(lists)]),
            "drawn_lines": (
                "Draw new lines here",
                [
                    drawn,
                    labelling(labels("line", 9, placement=BESIDE_LINE, bold=True, halo=0.7)),
                    _drop_downs(lists),
                ],
            ),
            "paths": ("As last run, not for editing", [categorised("route_id", of_paths)]),
        }
    )


def _stop_style(colours: Mapping[str, str]) -> list[Element]:
    """Draw inbound stops solid, outbound stops hollow, and via points as diamonds."""

    def dot(colour: str) -> Element:
        by = {
            "fillColor": f"if(try(direction) = 1, '{WHITE}', '{colour}')",
            "name": "if(try(via), 'diamond', 'circle')",
        }
        return symbol("marker", mark("circle", 2.6, colour, colour, 0.5, by=by))

    classes = [LegendClass(line, line, dot(colour)) for line, colour in colours.items()]
    text = (
        "concat(line, ': ', sequence, if(direction = 1, ' home', ''), if(via, ' via', ''), "
        f"if(@map_scale < {NAMES_SCALE}, '\\n' || name, ''))"
    )
    names = labels(
        text, 7.5, placement=AROUND_POINT, distance=1.8, halo=0.7, within_scale=NUMBERS_SCALE
    )
    return [categorised("line", [*classes, LegendClass("", "", dot(GREY))]), labelling(names)]


def _drop_downs(lists: Mapping[str, Mapping[str, str]]) -> Element:
    def field(name: str, entries: Mapping[str, str]) -> Element:
        config = node(
            "config", options({"map": [{title: value} for title, value in entries.items()]})
        )
        return node("field", node("editWidget", config, type="ValueMap"), name=name)

    return node("fieldConfiguration", *(field(*one) for one in lists.items()))
