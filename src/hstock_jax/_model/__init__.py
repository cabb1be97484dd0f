"""The mathematics, on arrays alone."""

NATURAL_END = 0.001
"""The natural span is the first age at which fewer than this share survive."""
