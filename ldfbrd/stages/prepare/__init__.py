"""The stages from the user's tables to the matrices."""
