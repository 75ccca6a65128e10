"""Open a city's results in QGIS, draw them, and print what QGIS found as JSON.

Run it with the Python that QGIS is installed for:

    /usr/bin/python3 tests/outputs/in_qgis.py results/helsinki FOLDER [--hold]

It writes project.png, close.png, layout.png, dragged.png and, for lines, coverage.png into FOLDER.
With today's buses, it writes change.png too.
With --hold it keeps the GeoPackage open for editing until its standard input closes.
"""

import json
import os
import sys
from pathlib import Path

os.environ["QT_QPA_PLATFORM"] = "offscreen"

from qgis import core
from qgis.PyQt.QtCore import QSize

SIZE = QSize(1200, 1000)


def draw(layers, extent, crs, path):
    """Return the errors of rendering, the view, and the labels that found a place."""
    settings = core.QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(crs)
    settings.setOutputSize(SIZE)
    settings.setOutputDpi(110)
    settings.setExtent(extent)
    context = core.QgsExpressionContext()
    context.appendScope(core.QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(str(path))
    placed = job.takeLabelingResults().labelsWithinRect(settings.visibleExtent())
    labels = [
        {
            "layer": label.layerID,
            "text": label.labelText,
            "shape": label.labelGeometry.asWkt(),
            "weight": label.labelFont.weight(),
        }
        for label in placed
    ]
    return [error.message for error in job.errors()], box(settings.visibleExtent()), labels


def box(extent):
    return [extent.xMinimum(), extent.yMinimum(), extent.xMaximum(), extent.yMaximum()]


def describe(layer):
    facts = {"name": layer.name(), "valid": layer.isValid(), "source": layer.source()}
    if isinstance(layer, core.QgsVectorLayer):
        facts |= {
            "features": layer.featureCount(),
            "renderer": layer.renderer().type(),
            "labels": layer.labelsEnabled(),
            "legend": [item.label() for item in layer.renderer().legendSymbolItems()],
        }
    return facts


def open_project(results, pictures):
    project = core.QgsProject.instance()
    assert project.read(str(results / "plan.qgz")), project.error()
    tree, extent = project.layerTreeRoot(), project.viewSettings().defaultViewExtent()
    shown = tree.checkedLayers()
    errors, view, labels = draw(shown, extent, project.crs(), pictures / "project.png")
    station = (
        next(project.mapLayer("ldfbrd_stations").getFeatures()).geometry().centroid().asPoint()
    )
    close = core.QgsRectangle.fromCenterAndSize(station, extent.width() / 3, extent.width() / 3)
    errors += draw(shown, close, project.crs(), pictures / "close.png")[0]
    settings = core.QgsLayoutExporter.ImageExportSettings()
    settings.dpi = 140
    for name, file in (
        ("Change", "change.png"),
        ("Coverage", "coverage.png"),
        ("Plan", "layout.png"),
    ):
        if layout := project.layoutManager().layoutByName(name):
            core.QgsLayoutExporter(layout).exportToImage(str(pictures / file), settings)
    items = [item for item in layout.items() if isinstance(item, core.QgsLayoutItem)]
    scenarios = tree.findGroup("Scenarios")
    return {
        "crs": project.crs().authid(),
        "view": view,
        "labels": labels,
        "errors": errors,
        "layers": {key: describe(layer) for key, layer in project.mapLayers().items()},
        "shown": [layer.id() for layer in shown],
        "scenarios": [group.name() for group in scenarios.children()] if scenarios else [],
        "layout": {i.id(): i.text() if i.type() == 65641 else type(i).__name__ for i in items},
        "weights": {i.id(): i.font().weight() for i in items if i.type() == 65641},
    }


def drag_in(results, pictures, names):
    """Load the GeoPackage's layers with no project, so that only its own styles apply."""
    path, project = results / "plan.gpkg", core.QgsProject.instance()
    layers = [core.QgsVectorLayer(f"{path}|layername={name}", name, "ogr") for name in names]
    extent = project.viewSettings().defaultViewExtent()
    draw(layers, extent, layers[0].crs(), pictures / "dragged.png")
    return {layer.name(): describe(layer) for layer in layers}


def main():
    results, pictures = Path(sys.argv[1]).resolve(), Path(sys.argv[2])
    pictures.mkdir(parents=True, exist_ok=True)
    application, messages = core.QgsApplication([], True, str(pictures / "profile")), []
    application.initQgis()
    application.messageLog().messageReceived.connect(
        lambda text, _, level: level in (1, 2) and messages.append(text)
    )
    # What the window would show in its message bar, such as a missing font, is not in the log.
    core.QgsProject.instance().loadingLayerMessageReceived.connect(
        lambda _, own: messages.extend(message.message() for message in own)
    )
    found = open_project(results, pictures)
    names = [key.removeprefix("ldfbrd_").replace("change", "coverage") for key in found["shown"]]
    found |= {"dragged": drag_in(results, pictures, names), "messages": messages}
    if "--hold" in sys.argv:
        stations = core.QgsProject.instance().mapLayer("ldfbrd_stations")
        stations.startEditing()
        stations.changeAttributeValue(1, stations.fields().indexOf("name"), "edited in QGIS")
        stations.commitChanges(False)
    print(json.dumps(found), flush=True)
    if "--hold" in sys.argv:
        sys.stdin.read()
    core.QgsProject.instance().clear()
    os._exit(0)  # QGIS 3.22 can crash as Python takes its objects down


if __name__ == "__main__":
    main()
