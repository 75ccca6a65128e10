"""The layers of plan.gpkg."""
