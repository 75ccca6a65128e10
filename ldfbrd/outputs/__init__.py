"""What a planner opens and reads."""
