"""Styles and a project for QGIS 3.22 and later, written as XML with no need for QGIS."""
