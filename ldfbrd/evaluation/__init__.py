"""The judge of any bus network: everyone's journeys, coverage, loads, costs and the score."""
