"""A dwelling type: its spec, and its traced form."""
