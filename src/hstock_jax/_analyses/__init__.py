"""Specs in, polars frames out."""
