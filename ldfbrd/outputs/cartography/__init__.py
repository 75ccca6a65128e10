"""How a map is drawn, in QGIS and in the report alike: colours, lanes, labels and dots."""
