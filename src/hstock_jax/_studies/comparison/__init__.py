"""Dwelling types side by side."""
