"""The words that mark a total or a derived figure, in any format, and the test of a sum.

The words for units are in `units.py`, beside the rule that applies them.
"""

from __future__ import annotations

import re

from hstock_jax._lazy import pl
from hstock_jax._tables.columns import alphanumeric

TOTAL = (
    r"(?i)^((grand|sub)[ -]?)?(totals?|totaal|totale|totalt|(ins)?gesamt|summe|sum|i alt):?$"
    r"|^sub[ -]?total\b|^(_T|yhteensä|samtliga|ensemble|zusammen)$"
)
"""A label that can only be a total."""
_COUNTED_NOUNS = (
    "dwellings?|homes|houses|housing|buildings|households|properties|units|stock|estates|types"
    "|tenures|ages|years|periods|regions|areas|countries|components|items|parts|categories"
)
GENERIC_TOTAL = rf"(?i)^(all|total)( ({_COUNTED_NOUNS}))*\W*$"
"""A label such as "All dwellings", which names no particular place or type."""
MAYBE_TOTAL = r"(?i)^((sub|grand )?total|all|sum)\b|\btotal\W*$"
"""A label that is a total only if its figure is the sum of others."""
_TOTAL_OF_PLACES = (
    r"(grand|sub)?totals?|all|world|(eu|europe|europeanunion)\d\d\w*|eu|europeanunion"
)
RELATIVE = (
    r"(?i)%|\bper ?cent|\bchange($| (on|from|since|over|in)\b)|\bindex\b|\b(rate|share)s?$"
    r"|margin of error|standard error"
)
"""Words that mark figures as worked out from others."""
DERIVED = (
    rf"{RELATIVE}|{TOTAL.removeprefix('(?i)')}|^all(\b|_)"
    r"|\b(totals?|average|mean|median|change|growth|increase|difference)\b"
)
"""A heading whose figures must not be added to those beside them."""
TENURES = r"(?i)market[ -]rate|\d ?% [a-z]"
"""Kinds of dwelling that are named like a rate or a share, such as "50% shared ownership"."""
_ROUNDING = 0.005


def is_total_of_places(label: str) -> bool:
    return bool(re.fullmatch(_TOTAL_OF_PLACES, alphanumeric(label)))


def is_sum_of(amount: pl.Series, parts: pl.Series) -> pl.Series:
    """Whether each amount equals the sum of its parts, but for a publisher's rounding."""
    return ((amount - parts).abs() <= _ROUNDING * parts.abs()).fill_null(False)
