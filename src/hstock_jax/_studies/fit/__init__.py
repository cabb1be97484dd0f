"""Mortality fitted to data."""
