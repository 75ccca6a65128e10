"""A bus network, whoever drew it: its stops, lines and trips, their cost, and its journeys."""
