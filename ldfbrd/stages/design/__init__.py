"""The stages that make the bus network and judge it."""
