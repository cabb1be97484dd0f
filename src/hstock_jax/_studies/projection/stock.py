"""The stock that stands when a projection starts."""

from __future__ import annotations

import numbers
import re
from collections.abc import Sequence
from typing import Any

from hstock_jax._errors import note, quoted, suggestion
from hstock_jax._lazy import pl
from hstock_jax._specs.fields import AMOUNT, Amount
from hstock_jax._specs.spec import Spec
from hstock_jax._tables.cohorts import DWELLINGS, Cohorts, spread
from hstock_jax._tables.columns import Column


def is_number(given: Any) -> bool:
    """Whether a value is a number as typed, rather than the path of a file."""
    return isinstance(given, numbers.Real) or (
        isinstance(given, str) and bool(re.fullmatch(r"[-+\d\s.,_'eE%]+", given))
    )


class Stock(Cohorts):
    """Columns `year_built` (or `age`), `dwellings` and perhaps `type`; or a number of dwellings."""

    dwellings: Amount | None = None
    """In place of a table, the size of a stable stock."""

    @classmethod
    def expand(cls, given: Any) -> Any:
        return {"dwellings": given} if is_number(given) else super().expand(given)

    def check(self) -> None:
        self.check_options()
        if self.has_table == (self.dwellings is not None):
            raise ValueError('give either a "file" or a number of "dwellings"')

    def inlined(self) -> Spec:
        # Ages depend on the study's first year, so the study calls `at`.
        return self

    def at(self, year: int, types: Sequence[str]) -> Stock:
        """Rows of `type`, `age` and `dwellings` at the start of a year, periods spread evenly."""
        if not self.has_table:
            return self
        table = self.cohort_table(
            Column("dwellings", AMOUNT, DWELLINGS, amount=True),
            Column("type", "text", "(dwelling|building|housing)type", optional=len(types) < 2),
        )
        groups = [name for name in ("type",) if name in table.frame.columns]
        if groups:
            table.unify("type", types)
        self.add_ages(table, year, *groups)
        table.refuse(pl.col("oldest") < -1, f"built after {year}, when the projection starts")
        if types and groups:
            table.refuse(
                ~pl.col("type").is_in(list(types)),
                lambda row: (
                    f'{quoted(row["type"])} is not under "types"; {suggestion(row["type"], types)}'
                ),
            )
        cohorts = table.checked()
        if (cohorts["oldest"] < 0).any():
            note(f"{table.name}: dwellings built in {year} are counted as new at its start.")
        by_age = (
            spread(cohorts.with_columns(pl.col("youngest", "oldest").clip(0)))
            .group_by(*groups, "age", maintain_order=True)
            .agg((pl.col("dwellings") * pl.col("part")).sum())
        )
        return Stock(rows=by_age.to_dicts())
