"""Splitting a table by dwelling type or region, for a fit of each."""

from collections.abc import Callable, Sequence
from functools import partial

import polars as pl

from hstock_jax import _limits
from hstock_jax._errors import InputError, listed, note, printable
from hstock_jax._studies.fit.data.base import Data
from hstock_jax._studies.fit.spec import FitStudy
from hstock_jax._tables.columns import Column
from hstock_jax._tables.table import Table

TYPE = "(dwelling|building|housing)type"
ByType = dict[str | None, Callable[[], Data]]
"""How to get each type's data, under None if there is one type.

Each is a call, so that its notes and its refusal can be laid at that type alone.
"""


def _type_names(study: FitStudy) -> list[str]:
    return ["type", *(f"type {i}" for i in range(2, len(study.by) + 1))]


def with_types_named(study: FitStudy) -> FitStudy:
    """The headings under `by` as named `columns`, so that none is taken for another column."""
    if not study.by:
        return study
    kept = {name: given for name, given in study.columns.items() if name not in study.by}
    headings = [study.columns.get(name, (name,)) for name in study.by]
    named = dict(zip(_type_names(study), headings, strict=True))
    return study.model_copy(update={"columns": kept | named})


def type_columns(study: FitStudy, unasked: bool) -> list[Column]:
    """Those under `by`. Where rows would otherwise repeat, a `type` column serves `unasked`."""
    if "type" in study.columns:
        return [Column(name, gaps=True) for name in _type_names(study)]
    return [Column("type", "text", TYPE, optional=True, gaps=True)] * unasked


def add_type(study: FitStudy, table: Table) -> list[str]:
    """Join the columns that tell types apart into one, `type`. Gives its name, if there is one."""
    names = [name for name in _type_names(study) if name in table.frame.columns]
    if not study.by and names and not table.frame["type"].count():
        table.frame, names = table.frame.drop("type"), []
    for name in names:
        table.unify(name)
    if names:
        table.frame = table.frame.with_columns(type=pl.concat_str(names, separator=" / "))
        if (count := table.frame["type"].drop_nulls().n_unique()) > _limits.TYPES:
            raise InputError(
                f"{table.name}: {listed(study.by or names)} gives {count:,} types, and the limit "
                f'is {_limits.TYPES}. Choose some under "where".'
            )
    return ["type"] * bool(names)


def by_type(study: FitStudy, table: Table, data: Callable[[pl.DataFrame], Data]) -> ByType:
    rows = table.checked()
    if "type" not in rows.columns or (rows["type"].n_unique() == 1 and not study.by):
        return {None: partial(data, rows)}
    if not rows["type"].count():
        raise InputError(f"{table.name}: no row has a value for {listed(study.by)}.")
    if untyped := rows["type"].null_count():
        note(f"{table.name}: {untyped:,} rows have no type, and are left out.")
    parts = rows.drop_nulls("type").partition_by("type", maintain_order=True)
    return {part["type"][0]: partial(data, part) for part in parts}


def of_types(types: Sequence[str | None], text: str) -> str:
    """A message, after the names of the types that it is about."""
    names = ", ".join(printable(name) for name in types if name)
    return f"{names}: {text}" if names else text
