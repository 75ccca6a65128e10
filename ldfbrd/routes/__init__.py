"""From the routes of a plan to a bus network on the streets, with its riders."""
