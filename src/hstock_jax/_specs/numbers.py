"""Numbers as people write them, and the ranges they must lie in."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

CURRENCY = r"[A-Z]{0,2}[$€£¥₹₩]|NZD|AUD|USD|CAD|EUR|GBP|CHF|NOK|SEK|DKK|PLN|CZK|JPY|CNY|kr\.?"
_FOOTNOTE_MARKS = r"(?:[\s,]*(?:\[[a-zA-Z ]+\d*\]|\([a-zA-Z]\))|\s*[*¹²³⁴⁵⁶⁷⁸⁹⁰⁽⁾†‡])+$"

# "1.326" or "1,326": a thousand or so, or a little over one?
AMBIGUOUS = r"[1-9]\d{0,2}[.,]\d{3}"
_DIGITS = re.compile(r"(?P<digits>[\d.,' ]*\d[.,]?)(?P<exponent>[eE][-+]?\d{1,3})?")
Extremes = Mapping[str, tuple[float, float]]
"""The least and greatest value that a sweep gives each key."""


@dataclass(frozen=True, kw_only=True)
class Bounds:
    """The valid values of a number. One of these serves config, tables and sweeps alike."""

    low: float = -1e15
    high: float = 1e15
    positive: bool = False
    whole: bool = False
    percent: bool = False
    unit: str = ""

    @property
    def least(self) -> float:
        """The lowest valid value, or one just above 0 if it must be positive."""
        return 1e-30 if self.positive else self.low

    def holds(self, value: Any) -> Any:
        """Whether a number, or each in an array or expression, is valid."""
        inside = (value > 0 if self.positive else value >= self.low) & (value <= self.high)
        return inside & (value % 1 == 0) if self.whole else inside

    def describe(self) -> str:
        kind = "a whole number" if self.whole else "a number"
        kind += f" of {self.unit}" if self.unit else ""
        if self.high >= 1e15:
            start = "above 0" if self.positive else f"from {self.low:g}"
            return f"{kind} {start} up to 1e15"
        if self.positive:
            return f"{kind} above 0 and at most {self.high:,.12g}"
        return f"{kind} from {self.low:g} to {self.high:,.12g}"

    def fault(self, value: float) -> str:
        cause = f"must be {self.describe()}"
        if self.percent and abs(value) >= 0.25 and self.holds(value / 100):
            return f"{cause}; for {value:g} percent write {value / 100:g} or {value:g}%"
        return cause


def without_footnote_marks(text: str) -> str:
    """Text in plain characters, less the marks of footnotes that end it."""
    # A raised digit must go before it is made a plain one, or 110² would become 1102.
    return unicodedata.normalize("NFKC", re.sub(_FOOTNOTE_MARKS, "", text.strip()))


def parse_number(text: str, bounds: Bounds, decimal: str | None = None) -> float:
    """Read one number, or raise a ValueError that says why not. The range is not checked.

    `decimal` is the file's decimal mark. Without it, the text must tell the mark itself.
    """
    not_a_number = ValueError(f"is not a number{' of ' + bounds.unit if bounds.unit else ''}")
    if len(text) > 100:
        raise not_a_number
    text = without_footnote_marks(text)
    text = re.sub("[\u2212\u2013]", "-", text).replace("\u2019", "'").replace("_", "")
    if bounds.unit:
        text = re.sub(rf"(?i)\s*({bounds.unit}?|yrs?\.?)$", "", text)
    text = re.sub(rf"{CURRENCY}|,-$", "", text).strip()
    percent = text.endswith("%")
    if percent and not bounds.percent:
        raise ValueError("is a percentage, where an amount belongs")
    text = text.removesuffix("%").strip()
    negative = re.fullmatch(r"-(.*)|(.*)-|\((.*)\)", text)
    text = next(filter(None, negative.groups()), "") if negative else text.removeprefix("+")
    match = _DIGITS.fullmatch(text.strip())
    if not match:
        raise not_a_number
    digits = _without_grouping(match["digits"], decimal, scientific=bool(match["exponent"]))
    if digits is None:
        raise not_a_number
    value = float(Decimal(digits + (match["exponent"] or "")) / (100 if percent else 1))
    if not math.isfinite(value):
        raise not_a_number
    return -value if negative else value


def _without_grouping(digits: str, decimal: str | None, scientific: bool) -> str | None:
    if decimal is None and not scientific and re.fullmatch(AMBIGUOUS, digits):
        small, large = digits.replace(",", "."), re.sub("[.,]", "", digits)
        raise ValueError(f"could mean {small} or {large}, and nothing tells the decimal mark")
    for mark in decimal or ".,":
        group = "[ '" + ("," if mark == "." else ".") + "]"
        integer_part = rf"\d*|[1-9]\d{{0,2}}(?:{group}\d{{2}})*(?:{group}\d{{3}})+"
        if re.fullmatch(rf"(?:{integer_part})(?:[{mark}]\d*)?", digits):
            return re.sub(group, "", digits).replace(mark, ".")
    return None


Numbers = dict[str, tuple[Any, Bounds]]
"""A spec's numeric parameters by dotted key, each with its value and its bounds."""
