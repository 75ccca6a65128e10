"""A lower bound for cases that are too large for column generation."""
