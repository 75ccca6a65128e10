"""Render a plan in headless QGIS, as for the picture in the README.

Usage, with a Python that has QGIS: python3 docs/draw_map.py PLAN.gpkg PICTURE.png
"""

import os
import sys

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

from qgis import core
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtGui import QColor, QFont, QPainter

COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"]  # Okabe and Ito


def marker(shape, colour, size, outline="white"):
    return core.QgsMarkerSymbol.createSimple(
        {"name": shape, "color": colour, "size": size, "outline_color": outline}
    )


def route_symbol(colour):
    symbol = core.QgsLineSymbol.createSimple({"color": colour, "width": "0.9"})
    arrows = core.QgsMarkerLineSymbolLayer(True, 16)
    arrows.setSubSymbol(marker("filled_arrowhead", colour, "3.8", colour))
    symbol.appendSymbolLayer(arrows)
    return symbol


def colour_by_route(layer, make_symbol, route_ids):
    categories = [
        core.QgsRendererCategory(route, make_symbol(COLOURS[number % len(COLOURS)]), route)
        for number, route in enumerate(route_ids)
    ]
    layer.setRenderer(core.QgsCategorizedSymbolRenderer("route_id", categories))


def label(layer, expression, size):
    settings, text = core.QgsPalLayerSettings(), core.QgsTextFormat()
    text.setSize(size)
    text.buffer().setEnabled(True)
    settings.setFormat(text)
    settings.fieldName, settings.isExpression, settings.dist = expression, True, 2.5
    layer.setLabeling(core.QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def styled_layers(source):
    names = ("stations", "centres", "demand", "stops", "routes", "streets")
    layers = [core.QgsVectorLayer(f"{source}|layername={name}", name) for name in names]
    stations, centres, demand, stops, routes, streets = layers
    route_ids = [route["route_id"] for route in routes.getFeatures()]
    streets.renderer().setSymbol(
        core.QgsLineSymbol.createSimple({"color": "#d0d0d0", "width": "0.4"})
    )
    colour_by_route(routes, route_symbol, route_ids)
    colour_by_route(stops, lambda colour: marker("circle", "white", "2", colour), route_ids)
    colour_by_route(demand, lambda colour: marker("circle", colour, "3.2"), route_ids)
    sites = [
        core.QgsRendererCategory(True, marker("square", "black", "4.4"), "built"),
        core.QgsRendererCategory(False, marker("square", "white", "3", "grey"), "not built"),
    ]
    centres.setRenderer(core.QgsCategorizedSymbolRenderer("selected", sites))
    stations.renderer().setSymbol(marker("star", "#ffd500", "8", "black"))
    label(stations, "coalesce(name, id)", 12)
    label(centres, "id || if(selected, ' built', '')", 10)
    if demand.featureCount() <= 40:
        label(demand, "id", 8)
    return layers


def main(source, target):
    layers = styled_layers(source)
    extent = layers[1].extent()
    extent.combineExtentWith(layers[4].extent())
    extent.scale(1.14)
    settings = core.QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[0].crs())
    settings.setOutputSize(QSize(int(1100 * extent.width() / extent.height()) + 60, 1100))
    settings.setExtent(extent)
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    painter = QPainter(image)
    painter.setFont(QFont("sans", 9))
    painter.setPen(QColor("#555555"))
    credit = "Streets © OpenStreetMap contributors "
    painter.drawText(image.rect(), Qt.AlignBottom | Qt.AlignRight, credit)
    painter.end()
    image.save(target)


if __name__ == "__main__":
    application = core.QgsApplication([], False)
    application.initQgis()
    main(*sys.argv[1:])
