"""The stages that build the instance and solve it."""
