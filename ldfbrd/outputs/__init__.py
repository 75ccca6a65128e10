"""Write a plan as map layers, a QGIS project, a report, a workbook and a GTFS feed."""
