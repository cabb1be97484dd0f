"""A real stock through time."""
