"""Options for a stock, side by side in money and in emissions."""
