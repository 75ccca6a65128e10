"""Ruin-and-recreate search over centres, routes, stops and stations."""
