"""The footpaths, and every walk along them."""
