"""The stated limits. Input past one is refused before any work is done on it."""

YAML_BYTES = 2**20
YAML_DEPTH = 20
YAML_VALUES = 100_000

TABLE_BYTES = 256 * 2**20
TABLE_ROWS = 5_000_000
TABLE_COLUMNS = 2_000
TABLE_CELLS = 50_000_000
EMPTY_CELLS = 10_000_000
"""In a sheet's extent, beyond a hundred for each cell that is filled."""
HEADER_ROWS = 100
BLOCKS = 500

FIT_BYTES = 16 * 2**20

AGES = 1_000
COMPONENTS = 1_000
QUANTITIES = 100
TYPES = 50
PLACES = 50_000
EVENTS = 100
OPTIONS = 20
LIMITS = 20
CHOICES = 500_000
CHOICE_CELLS = 100_000_000
PROJECTED_YEARS = 1_000
COHORT_CELLS = 200_000_000
DATE_CELLS = 20_000_000

SCENARIOS = 2**30
SHARDS = 100_000
VARIED_KEYS = 100
CURVE_CELLS = 2**27
"""Held in memory for a sweep's bands, or for its frame of draws."""
