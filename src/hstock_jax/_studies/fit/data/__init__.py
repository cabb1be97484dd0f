"""The kinds of data that a fit reads."""
