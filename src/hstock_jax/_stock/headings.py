"""What the headings of an owner's tables mean: counts, amounts, dates and the keys of a type."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from hstock_jax._dwelling.lifetimes import DURATION, SHAPE
from hstock_jax._dwelling.spec import Model
from hstock_jax._specs.fields import AMOUNT, POSITIVE, SHARE, YEARS
from hstock_jax._specs.numbers import Bounds
from hstock_jax._tables.columns import InputColumn, alphanumeric, bracketed_text, heading_key
from hstock_jax._tables.vocabulary import DWELLINGS, ONE_DWELLING

TYPE = InputColumn("type", "text", "(dwelling|building|housing|property|arche)type")

HOMES = "flats|houses|apartments|properties|households|homes|units|dwellings"
DWELLING_COUNT = InputColumn("dwellings", AMOUNT, DWELLINGS, amount=True)
HOME_COUNT = replace(
    DWELLING_COUNT,
    aliases=f"(n|no|nr|num|number|count|total)(of)?({HOMES})|properties"
    "|(property|home|unit|dwelling)count",
)

FLOOR_AREA = InputColumn(
    "floor_area",
    AMOUNT,
    "(total|gross|net|heated|usable)?floor(area|space)(m2)?|aream2|gfa",
    amount=True,
)
ADDRESS = InputColumn("address", "text", ONE_DWELLING)
MAYBE_COUNTS = (
    rf"n|qty|quantity|\w*({HOMES}|wohnungen|logements|viviendas|woningen|boliger|bostäder)\w*"
    r"|(anzahl|aantal|antall?|nombre|número)\w*"
)
NO_COUNTS = r"\w*(stor(ey|ie)s|floors|rooms|beds|year|date|id|ref|code)"

_M2_IN_A_SQUARE_FOOT = 0.09290304
_M2, _SQUARE_FEET = "m2|sq ?m|square met(?:re|er)s?", "ft2|sq ?ft|square f(?:ee|oo)t"
_BASES = {
    "per m2": f"per (?:{_M2})",
    "per dwelling": "per (?:dwelling|home|unit|flat|house|property)|each|average|avg|mean",
    "in total": "(?:in )?total|per (?:block|building|row)|roll|income",
}
_TIMES_A_YEAR = {
    "weekly|(?:per |a )?(?:week|wk)|p ?(?:per )?w": 52,
    "monthly|(?:per |a )?month|pcm|p ?(?:per )?m": 12,
    "quarterly|(?:per |a )?quarter": 4,
    "annual|yearly|(?:per |a )?(?:year|yr|annum)|p ?(?:per )?a": 1,
}
_AREA = "(gross|net|heated|usable)?(internal)?floor(area|space)|(gross|net)internalarea|gia|gfa|nia"
_RENT = "(net|gross|current|basic)?rent(s|al)?(gbp|eur|usd)?"
_OF_USE = "metered|measured|actual|use|usage|consumption|[kmg]wh|[mg]j|m3|litres|therms"

_WORK = "(?:renewal|replacement)"
_TENSES = {
    "next_due": f"(?:next|planned|scheduled)(?:{_WORK}(?:due)?|due)|{_WORK}?due|endoflife",
    "last_renewed": f"(?:last)?(?:renewed|replaced|install(?:ed|ation)?|fitted)|last{_WORK}",
    "either": _WORK,
}
_DATE_FORMAT = r"(?i)[(\[]\s*(year|date|[dmy/. -]+)\s*[)\]]"

_A_YEAR = "(?:annual|yearly|(?:per|a)year|pa)?"
_MODEL_KEYS = (
    InputColumn("costs.construction", POSITIVE, "(construction|(re|new)?build(ing)?)(cost)?"),
    InputColumn("costs.maintenance", AMOUNT, f"{_A_YEAR}(maintenance|repairs?)(costs?)?{_A_YEAR}"),
    InputColumn("costs.demolition", AMOUNT, "demolition(cost)?"),
    InputColumn("structural_life", YEARS, "structurallife(years)?"),
    InputColumn("mortality.kind", "text", "mortality|lifetime(family|distribution)"),
    InputColumn("mortality.shape", SHAPE, "(weibull|lifetime)?shape"),
    InputColumn("mortality.scale", DURATION, "(weibull|lifetime)?scale"),
    InputColumn("mortality.mean", DURATION, "meanlife(time)?"),
    InputColumn("mortality.std", DURATION, "(lifetime)?(std|sd|standarddeviation)"),
    InputColumn("mortality.median", DURATION, "medianlife(time)?"),
    *(InputColumn(*item) for item in Model.bounds().items() if item[0] != "structural_life"),
    *map(InputColumn, ("defaults", "currency", "renewal", "depreciation")),
)
_PER_M2 = r"(?:/|\bper )\s*(?:m2|m²|sq ?m)"
_ENERGY = r"\b(?:[km]wh|[mg]j|use|usage|consumption|demand)\b"
_MASS = r"\b(?:kg|t|tonnes?|m3)\b"


def count_in_a_place(types: Sequence[str]) -> InputColumn:
    """In a list of places, a heading such as "Flats" is a count, unless it is one of the types."""
    words = {*HOMES.split("|"), "bungalows", "maisonettes"} - set(map(alphanumeric, types))
    aliases = "|".join([DWELLINGS, HOME_COUNT.aliases, *sorted(words)])
    return replace(DWELLING_COUNT, aliases=aliases)


class AmountHeading(NamedTuple):
    """What a heading such as "Average weekly rent" says: "rent", "per dwelling" and 52."""

    key: str
    basis: str | None
    factor: float | None
    """It makes a yearly amount, or square metres. It is None if the heading does not say."""


def amount_heading(heading: str, uses: Sequence[str]) -> AmountHeading | None:
    text = unicodedata.normalize("NFKC", heading[:200]).casefold().replace("/", " per ")
    text = " ".join(re.findall(r"[^\W_]+", re.sub(r"\b(19|20)\d\d\b", "", text)))

    def take(words: str) -> bool:
        nonlocal text
        text, count = re.subn(rf"\b(?:{words})\b", "", text)
        return count > 0

    bases = [basis for basis, words in _BASES.items() if take(words)]
    times = [count for words, count in _TIMES_A_YEAR.items() if take(words)]
    basis, factor = next(iter(bases), None), next(iter(times), None)
    in_m2, in_feet = take(_M2), take(_SQUARE_FEET)
    take("per")  # A row of units under the headings is joined to them by a stroke.
    if re.fullmatch(f"{_AREA}|area|size|" if in_m2 or in_feet else _AREA, alphanumeric(text)):
        basis = next((basis for basis in bases if basis != "per m2"), None)
        return AmountHeading("floor_area", basis, _M2_IN_A_SQUARE_FOOT if in_feet else 1)
    if in_m2 or in_feet:
        return None
    if re.fullmatch(_RENT, alphanumeric(text)):
        return AmountHeading("rent", basis, factor)
    for name in uses:
        before, use, after = alphanumeric(text).partition(alphanumeric(name))
        is_amount = bases or times or before or after
        if use and is_amount and re.fullmatch(f"({_OF_USE})*", before + after):
            return AmountHeading(f"use.{name}.metered", basis, factor or 1)
    return None


class DateHeading(NamedTuple):
    """What a heading such as "Roof (flat) last renewed" says: "roof", "flat" and its tense."""

    subject: str
    qualifier: str
    tense: str


def date_heading(heading: str) -> DateHeading | None:
    text = heading_key(heading)
    for tense, words in _TENSES.items():
        words = f"(?:(?:year|date)(?:of)?)?(?:{words})(?:in|year|date)?"
        match = re.fullmatch(f"(.+?){words}", text) or re.fullmatch(f"{words}(?:of)?(.+)", text)
        if match:
            return DateHeading(match[1], bracketed_text(re.sub(_DATE_FORMAT, "", heading)), tense)
    return None


class KeyHeading(NamedTuple):
    """The model's key that a heading stands for, and what its figures are multiplied by."""

    key: str
    kind: Any
    factor: float = 1
    assumed: str = ""
    """What is assumed of its figures, if the heading does not say."""


def key_heading(heading: str, flows: Sequence[str]) -> KeyHeading | None:
    if amount := amount_heading(heading, ()):
        if amount.basis not in (None, "per dwelling"):
            return None
        kind = POSITIVE if amount.key == "floor_area" else AMOUNT
        return KeyHeading(amount.key, kind, amount.factor or 1, "" if amount.factor else "yearly")
    is_per_m2 = bool(re.search(_PER_M2, heading.casefold()))
    text = heading_key(re.sub(r"(?i)per (dwelling|home|unit)", "", heading))
    for column in () if is_per_m2 or re.search("(?i)week|month", heading) else _MODEL_KEYS:
        if re.fullmatch(f"{alphanumeric(column.name)}|{column.aliases or '-'}", text):
            return KeyHeading(column.name, column.kind)
    section, dot, rest = heading.partition(".")
    if dot and section in Model.model_fields:
        return KeyHeading(heading, "text" if rest == "kind" else Bounds(percent=True))
    return _flow_heading(heading.casefold(), is_per_m2, flows)


def _flow_heading(heading: str, is_per_m2: bool, flows: Sequence[str]) -> KeyHeading | None:
    """A heading such as "Gas (kWh/m2)", "Gas saved" or "Steel (kg per m2)"."""
    saved = r"\bsav(?:ed|ings?)\b"
    text = heading.replace("_", " ")
    fillers = rf"\(.*|\[.*|{_PER_M2}.*|{_ENERGY}|{_MASS}|{saved}|\b(?:annual|yearly)\b|[%.]"
    name = " ".join(re.sub(fillers, "", text).split())
    name = next((flow for flow in flows if alphanumeric(flow) == alphanumeric(name)), name)
    if name and re.search(saved, text) and not re.search(r"wh\b|[mg]j\b", text):
        return KeyHeading(f"use_saved.{name}", SHARE)
    if name and re.search(_ENERGY, text) and not re.search(saved, text):
        return KeyHeading(f"use.{name}", AMOUNT, assumed="" if is_per_m2 else "per m2")
    if name and is_per_m2 and re.search(_MASS, text) and not re.search(r"year|\byr|annu", text):
        return KeyHeading(f"intensities.per_m2.{name}", Bounds())
    return None
