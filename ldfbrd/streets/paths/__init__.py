"""Paths over the turn graph, as matrices or as lines."""
