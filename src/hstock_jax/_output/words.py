"""What columns are called when people read them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any


@dataclass(frozen=True)
class Heading:
    label: str
    unit: str = ""
    places: int | Callable[[Mapping[str, Any]], int | None] | None = None
    """Decimals, perhaps by row. The default is a few significant digits."""
    percent: bool = False
    factor: float = 1
    """What its numbers are multiplied by, to be in its unit."""
    say: Callable[[str], str] = str
    """Puts a cell's text in words, where it is a key."""

    def __str__(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


Words = Mapping[str, Heading]
WORK = ("new_build", "replacement", "demolition", "refurbishment", "maintenance", "rehabilitation")
"""Kinds of work, in the order that gives each one colour in every figure."""


def plain(key: str) -> str:
    words = key.replace("_", " ")
    return words[:1].upper() + words[1:]


def heading(column: str, words: Words) -> Heading:
    return words.get(column) or Heading(plain(column))


def in_currency(words: Words, currency: str | None) -> Words:
    """With the user's own currency for the unit "money"."""
    own = {
        key: replace(one, unit=currency)
        for key, one in words.items()
        if currency and one.unit == "money"
    }
    return {**words, **own}
