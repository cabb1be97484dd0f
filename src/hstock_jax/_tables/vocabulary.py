"""The words that the reader knows in every format: headings, totals and marks for no value.

A heading's pattern is in the form that `heading_key` gives, with no capitals, spaces or stops.
The words for units are in `units.py`, beside the rule that applies them.
"""

from __future__ import annotations

import re

from hstock_jax._lazy import pl
from hstock_jax._tables.columns import alphanumeric

DWELLINGS = "(numberof)?(dwellings?|units|homes|buildings)|stock|count|number"
BUILT = (
    "(year|period)?(of)?(built|construction)(year|period)?|build(ing)?year|period|cohort|vintage"
    "|baujahre?|bouwjaar|byggeår|byggår|byggnadsperiod|opførelsesår|rakennusvuosi"
)
TIMES = "time(period)?|refdate|perioden?|jaar|jahr|ann[eé]e|a[nñ]n?o|år"
OTHER_DATES = r"built|build|constr|demol|cohort|vintage|renew|bouw|bau|^age"
"""Words in a heading whose years are not those of a series."""
VALUES = "(obs|observation)?values?|amount|figure|waarde|wert|valeur|valor"
REMARKS = "(foot)?notes?|sources?|comments?|remarks?|description"
MEASURE = (
    "(census|survey|reference|reporting|stock|snapshot|financial)?(year|date|time|period)|asof|asat"
    "|day|month|quarter|measure|variable|indicator|statistic|series|metric|units?|scenario|version"
    "|contentscode|indic[a-z]{2,3}|sadj"
)
"""Headings of a label whose rows are never parts of one whole."""
_ID = "(id|identifier|ref|reference|code|no|nr|number|name)"
ONE_DWELLING = f"(full|street|property)?address|uprn|(dwelling|home|unit|property){_ID}"
"""Headings of a label that only one dwelling has."""
IDENTIFIER = (
    f"{ONE_DWELLING}|address(line)?\\d|postcode"
    f"|(estate|block|scheme|building|property|site|asset|street|development|complex|project){_ID}?"
)
"""Headings of a label that tells the rows of an owner's list apart."""
SERIAL = "id|ref|reference"
"""Headings of a label that may identify an owner's rows, or may only number them."""
CODES = (
    "(geo|region|area|zone|district|county|municipality|class|group)(id|nr|no)?"
    rf"|id|no|nr|\w*(code|type)|{IDENTIFIER}"
)
"""Headings of a column whose numbers are labels rather than figures."""

MISSING = [
    *("", ".", "..", "...", "\u2026", "-", "--", "\u2013", "\u2014", ":", "x", "?"),
    *("na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "[x]", "[z]", "[c]", "[w]"),
]
"""The marks that stand in a cell for no value."""

OF_WHICH = r"(?i)^\W*(of which|waarvan|davon|darunter|dont)\b"
"""A label that is a part of another row."""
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
