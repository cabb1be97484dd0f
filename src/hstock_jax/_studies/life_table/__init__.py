"""A dwelling type's life table."""
