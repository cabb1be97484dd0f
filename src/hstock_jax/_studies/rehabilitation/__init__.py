"""The best age for one full rehabilitation."""
