"""A city's config: its keys, their defaults, and reading it from YAML."""
