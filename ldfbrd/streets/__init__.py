"""From OpenStreetMap data to the paths that a bus can drive."""
