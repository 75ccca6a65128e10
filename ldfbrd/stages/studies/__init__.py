"""The stages of sweeps, scenarios and the comparison of methods."""
