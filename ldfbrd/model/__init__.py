"""The problem and its answer, with no geography and no optimisation."""
