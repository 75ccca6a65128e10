"""The search for the lines with the best score, by the moves that a planner would make."""
