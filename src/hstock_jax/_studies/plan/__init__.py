"""Which place takes which option in which year, within a budget and other limits."""
