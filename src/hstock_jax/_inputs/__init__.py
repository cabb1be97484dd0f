"""Typed specs and the one table reader: everything a user writes comes in here."""
