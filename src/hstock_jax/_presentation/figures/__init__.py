"""Altair figures, drawn from finished tables."""
