"""The methods that turn an instance into a plan. They know no geography."""
