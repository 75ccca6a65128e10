"""From a plan, kept lines and today's buses to a bus network on the streets."""
