"""Demand and candidate centres from OpenStreetMap alone, for a user with no data."""
