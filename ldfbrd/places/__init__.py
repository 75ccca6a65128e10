"""From the user's tables to located demand points, centres and stations."""
