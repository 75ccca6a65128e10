"""What changes if a rule does: sweeps, scenarios and the comparison of methods."""
