"""Choosing centres and routes from a set of known routes, by linear and integer programming."""
