"""The value of a stock, by worksheet."""
