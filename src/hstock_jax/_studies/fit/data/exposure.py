"""What a register and counts both come to: groups that stood and were watched."""

from dataclasses import dataclass

import polars as pl

from hstock_jax._errors import InputError
from hstock_jax._studies.fit.spec import FitStudy
from hstock_jax._tables.table import Table

LOST = "loss(es)?|lost|demolitions?|demolished|withdrawals|removals"


@dataclass(frozen=True)
class Exposure:
    """Groups that stood and were watched: a register or counts.

    A row's `standing` dwellings were of `youngest` to `oldest` years, plus `offset`, and `lost` of
    them went in the next `years`.
    """

    name: str
    description: str
    groups: pl.DataFrame
    independent: bool
    """Whether each building was followed singly, so that binomial errors hold."""
    doubts: tuple[str, ...] = ()


def stated_window(study: FitStudy, table: Table, meaning: str) -> tuple[int, int]:
    if study.window is None:
        raise InputError(
            f"{table.name}: give {meaning}, as --window 2000 2020 (or window: [2000, 2020])."
        )
    return study.window
