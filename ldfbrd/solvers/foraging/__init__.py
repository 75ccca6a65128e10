"""Bacterial foraging, as in section 4 of Sun, Wei and Yang (2024)."""
