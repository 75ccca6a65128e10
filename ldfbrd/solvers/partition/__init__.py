"""The set-partitioning master problem: choosing centres and routes from a set of known routes."""
