"""plan.qgz: the layers in order, the view, the scenarios, a basemap and the print layouts."""

import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote
from xml.etree.ElementTree import Element

from pyproj import CRS

from ldfbrd.outputs.qgis.elements import (
    QGIS_VERSION,
    document,
    escaped,
    node,
    reference_system,
)
from ldfbrd.support.arrays import Floats
from ldfbrd.support.files import replacing

BASEMAP_TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
MARGIN = 0.06

Extent = tuple[float, float, float, float]


class MapLayer(NamedTuple):
    id: str  # QGIS replaces one of ten letters or fewer, and then loses the layer
    title: str
    source: str  # relative to the project
    geometry: str
    style: Sequence[Element]
    shown: bool = True

    def entry(self, *children: Element, expanded: bool = True) -> Element:
        provider = "ogr" if self.geometry else "wms"
        return node(
            "layer-tree-layer", *children, id=self.id, name=escaped(self.title), source=self.source,
            providerKey=provider, checked=_checked(self.shown), expanded=expanded and self.shown,
        )  # fmt: skip


BASEMAP = MapLayer(
    "basemap_openstreetmap",
    "Basemap, online (© OpenStreetMap contributors)",
    f"type=xyz&url={quote(BASEMAP_TILES, safe=':/')}&zmax=19&zmin=0",
    "",
    (),
    shown=False,
)


def _checked(shown: bool) -> str:
    return "Qt::Checked" if shown else "Qt::Unchecked"


def corners_of(extent: Extent) -> dict[str, float]:
    return dict(zip(("xmin", "ymin", "xmax", "ymax"), extent, strict=True))


def extent_of(bounds: Floats, crs: CRS) -> Extent:
    """Return a box with a margin."""
    low, high = bounds[:2], bounds[2:]
    margin = max(MARGIN * (high - low).max(), 0.001 if crs.is_geographic else 100)
    return (*(low - margin).tolist(), *(high + margin).tolist())


def write_project(
    path: Path,
    title: str,
    crs: CRS,
    extent: Extent,
    layers: list[MapLayer],
    scenarios: dict[str, list[MapLayer]],
    layouts: list[Element],
) -> None:
    groups = [
        node("layer-tree-group", *(layer.entry(expanded=False) for layer in own),
             name=escaped(name), checked=_checked(number == 0), expanded=False)
        for number, (name, own) in enumerate(scenarios.items())
    ]  # fmt: skip
    # The scenarios lie on top, and only one of them shows at a time.
    exclusive = {"mutually-exclusive": 1, "mutually-exclusive-child": 0}
    group = node(
        "layer-tree-group", *groups, name="Scenarios", checked=_checked(False), **exclusive
    )
    tree = [group] * bool(groups) + [
        layer.entry(expanded=layer.id != "ldfbrd_return_routes") for layer in layers
    ]
    every = [*(layer for own in scenarios.values() for layer in own), *layers]
    corners = corners_of(extent)
    root = node(
        "qgis",
        node("title", title),
        node("projectCrs", reference_system(crs)),
        node("layer-tree-group", *tree, BASEMAP.entry()),
        node(
            "mapcanvas",
            node("units", "degrees" if crs.is_geographic else "meters"),
            node("extent", *(node(key, str(value)) for key, value in corners.items())),
            node("destinationsrs", reference_system(crs)),
            name="theMapCanvas",
        ),
        node("projectlayers", *(_vector(layer, crs) for layer in every), _basemap()),
        node(
            "properties",
            node("Paths", node("Absolute", "false", type="bool")),
            node("SpatialRefSys", node("ProjectionsEnabled", "1", type="int")),
            # Only this version of the label engine keeps labels wholly off obstacles.
            node("PAL", node("PlacementEngineVersion", "1", type="int")),
            node("Measure", node("Ellipsoid", "EPSG:7030", type="QString")),
        ),
        node("Layouts", *layouts),
        node("ProjectViewSettings", node("DefaultViewExtent", reference_system(crs), **corners)),
        version=QGIS_VERSION,
        projectname=title,
    )
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(path.with_suffix(".qgs").name, document(root))


def _described(layer: MapLayer, crs: CRS, provider: str) -> list[Element]:
    return [
        node("id", layer.id),
        node("datasource", layer.source),
        node("layername", escaped(layer.title)),
        node("srs", reference_system(crs)),
        node("provider", provider, encoding="UTF-8"),
    ]


def _vector(layer: MapLayer, crs: CRS) -> Element:
    return node(
        "maplayer", *_described(layer, crs, "ogr"), *layer.style, type="vector",
        geometry=layer.geometry, labelsEnabled=len(layer.style) > 1, simplifyDrawingHints=0,
    )  # fmt: skip


def _basemap() -> Element:
    renderer = node("rasterrenderer", type="singlebandcolordata", band=1, opacity=0.55)
    grey = node("pipe", renderer, node("huesaturation", grayscaleMode=1))
    return node("maplayer", *_described(BASEMAP, CRS.from_epsg(3857), "wms"), grey, type="raster")
