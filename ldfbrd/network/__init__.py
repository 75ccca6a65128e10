"""A bus network, whoever drew it: its stops, lines and trips, and what it takes to run."""
