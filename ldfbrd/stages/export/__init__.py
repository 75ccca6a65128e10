"""The stages that draw the plan and write its files."""
