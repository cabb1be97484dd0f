"""Places in a sheet, as a spreadsheet writes them."""

import re
from functools import reduce
from typing import NamedTuple, Self

from hstock_jax import _limits


def column_letters(column: int) -> str:
    """A column's name in a spreadsheet: A for column 0, and AA for 26."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def column_index(name: str) -> int:
    return reduce(lambda n, letter: 26 * n + ord(letter) - ord("A") + 1, name.upper(), 0) - 1


class Range(NamedTuple):
    """A rectangle of cells, edges included. Rows count from 1, and columns from 0."""

    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read "B5:K40", or "B5:K" for every row from the fifth."""
        pattern = r"([A-Z]{1,3})(\d{1,8})?:([A-Z]{1,3})(\d{1,8})?"
        if not (match := re.fullmatch(pattern, re.sub(r"[\s$]", "", text.upper()))):
            raise ValueError("must be a range of cells, such as B5:K40")
        top, bottom = int(match[2] or 1), int(match[4] or _limits.TABLE_ROWS + 1)
        cells = cls(top, column_index(match[1]), bottom, column_index(match[3]))
        if cells.top > cells.bottom or cells.left > cells.right:
            raise ValueError("must run from the top left cell to the bottom right")
        return cells

    def __str__(self) -> str:
        return f"{column_letters(self.left)}{self.top}:{column_letters(self.right)}{self.bottom}"
