"""Reading and writing GTFS feeds."""
