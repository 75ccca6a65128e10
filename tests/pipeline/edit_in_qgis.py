"""Edit a file of kept lines in QGIS, save, and keep it open until the standard input closes.

    /usr/bin/python3 tests/pipeline/edit_in_qgis.py FILE LINE X Y HEADWAY

It adds a stop at X and Y after the line's last but one, and prints what QGIS found as JSON.
"""

import json
import os
import sys

os.environ["QT_QPA_PLATFORM"] = "offscreen"

from qgis import core


def main(path, line, x, y, headway):
    application = core.QgsApplication([], True, f"{path}.profile")
    application.initQgis()
    stops = core.QgsVectorLayer(f"{path}|layername=stops", "stops", "ogr")
    fields = stops.fields()
    setups = {field.name(): stops.editorWidgetSetup(n) for n, field in enumerate(fields)}
    found = {
        "lists": {
            name: [title for entry in setup.config()["map"] for title in entry]
            for name, setup in setups.items()
            if setup.type() == "ValueMap"
        },
        "legend": [item.label() for item in stops.renderer().legendSymbolItems()],
        "labels": stops.labelsEnabled(),
    }
    own = [stop for stop in stops.getFeatures() if stop["line"] == line]
    # With a second layer open for editing, the saved edit stays in the -wal file.
    drawn = core.QgsVectorLayer(f"{path}|layername=drawn_lines", "drawn_lines", "ogr")
    drawn.startEditing()
    stops.startEditing()
    for stop in own:
        stops.changeAttributeValue(stop.id(), fields.indexOf("headway_minutes"), float(headway))
    new = core.QgsFeature(fields)
    new["line"], new["name"] = line, "New stop"
    new["sequence"] = max(stop["sequence"] for stop in own if not stop["direction"]) - 0.5
    new.setGeometry(core.QgsGeometry.fromPointXY(core.QgsPointXY(float(x), float(y))))
    stops.addFeature(new)
    found["saved"] = stops.commitChanges(False)
    print(json.dumps(found), flush=True)
    sys.stdin.read()
    os._exit(0)  # QGIS 3.22 can crash as Python takes its objects down


if __name__ == "__main__":
    main(*sys.argv[1:])
