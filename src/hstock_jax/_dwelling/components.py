"""The parts of a dwelling that are renewed on a cycle."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field

from hstock_jax import _limits
from hstock_jax._errors import InputError, note, quoted, suggestion
from hstock_jax._files import SHIPPED
from hstock_jax._lazy import pl
from hstock_jax._specs.fields import AMOUNT, SHARE, YEARS, Amount, Number, Years
from hstock_jax._specs.numbers import CURRENCY, Numbers
from hstock_jax._specs.overrides import overridden
from hstock_jax._specs.spec import Spec
from hstock_jax._tables.columns import InputColumn
from hstock_jax._tables.reader import Reader, Table
from hstock_jax._tables.source import Source

COMPONENT = InputColumn("component", "text", "components|(component)?name|item|element|part")
_COST_ALIASES = rf"(unit|renewal|replacement)?costs?(?i:{CURRENCY})?((19|20)\d\d)?|price"
_COST = InputColumn("cost", AMOUNT, _COST_ALIASES, amount=True)
_PER_M2_ALIASES = "(costs?|price|rate)(per)?(m2|sqm|squaremet(re|er))"
_PER_M2 = InputColumn("cost_per_m2", AMOUNT, _PER_M2_ALIASES, amount=True, optional=True, gaps=True)
_CYCLE_ALIASES = "cycles?(length)?(in)?(years?|yrs?)?|(service)?life(years)?"
_CYCLE = InputColumn("cycle_years", YEARS, _CYCLE_ALIASES)
SPREAD = Number(low=0, high=1, percent=True)
_SPREAD = InputColumn("cycle_spread", SPREAD, "spread", optional=True, gaps=True)
ALTERNATIVE = InputColumn("alternative", "text", "alternatives|option", optional=True, gaps=True)
_PROPORTION = InputColumn("proportion", SHARE, "proportion|share")
_PAPERS_TABLE = SHIPPED / "data/raw/2004-table1-components.csv"


class ComponentChange(Spec):
    cost: Amount | None = None
    cost_per_m2: Amount | None = None
    cycle_years: Years | None = None
    cycle_spread: Annotated[float, SPREAD] | None = None


class Components(Source):
    """Columns `component`, `cost` (of one renewal), `cycle_years`, and perhaps `cycle_spread`.

    A column `cost_per_m2` of the dwelling's floor area adds to `cost`, or stands in its place.
    Rows of one component that differ in `alternative` are the ways in which it could be built.
    """

    has_own_keys = True

    proportion: Literal["included", "multiply"] | None = None
    """Whether the costs already include a `proportion` column, or are to be multiplied by it."""
    change: dict[str, ComponentChange] = Field(default_factory=dict)
    """New values for named components. `components.Roofing.cost` is short for one of these."""

    @classmethod
    def expand(cls, document: Any) -> Any:
        document = super().expand(document)
        changes = {
            key: value
            for key, value in document.items()
            if key not in cls.model_fields and isinstance(value, Mapping)
        }
        document = {key: value for key, value in document.items() if key not in changes}
        if changes:
            document = overridden(document, {"change": dict(_rejoined_names(changes))})
        if document.keys() <= {"change", "multiply"}:
            document |= {"file": _PAPERS_TABLE, "proportion": "included"}
        return document

    def read(self, reader: Reader) -> pl.DataFrame:
        columns = [COMPONENT, ALTERNATIVE, _CYCLE, _SPREAD]
        if self.proportion == "multiply":
            columns.append(_PROPORTION)
        table = self._table_with_costs(reader, columns)
        refuse_repeated_components(table, 'rename one, or tell them apart under "alternative"')
        for heading in table.unread_headings():
            if heading.lower().startswith(("proportion", "share")):
                table.mark_used(heading)
                if self.proportion is None:
                    note(
                        "proportion-included",
                        f"the costs are taken to include {quoted(heading)} already, "
                        'as the paper\'s do. To multiply by it, set "proportion: multiply".',
                        table.name,
                    )
        frame = table.checked()
        if self.proportion == "multiply":
            costs = pl.col("^cost(_per_m2)?$")
            frame = frame.with_columns(costs * pl.col("proportion")).drop("proportion")
        positions = rows_by_name(frame.to_dicts())
        for name, change in self.change.items():
            if name not in positions:
                hint = suggestion(name, positions)
                raise InputError(f"there is no {quoted(name)} to change; {hint}", key="")
            frame = frame.with_columns(
                pl.when(pl.int_range(pl.len()) == positions[name])
                .then(float(value))
                .otherwise(frame.get_column(key, default=None))
                .alias(key)
                for key, value in change
                if value is not None
            )
        return frame

    def _table_with_costs(self, reader: Reader, columns: Sequence[InputColumn]) -> Table:
        """Read the table, in which every row must have a cost, a cost per m2 or both."""

        def with_costs(*costs: InputColumn) -> Table:
            ordered = *columns[:2], *costs, *columns[2:]
            return reader.table(self, *ordered, most_rows=_limits.COMPONENTS, may_be_empty=True)

        table = with_costs(replace(_COST, optional=True, gaps=True), _PER_M2)
        positions = table.layout.positions
        if "cost_per_m2" not in positions or positions["cost_per_m2"] == positions.get("cost"):
            is_plain = "cost_per_m2" not in positions and "cost" in positions
            return table if is_plain and not table.frame["cost"].has_nulls() else with_costs(_COST)
        cost = table.frame.get_column("cost", default=pl.lit(None, pl.Float64).alias("cost"))
        table.refuse(pl.col("cost_per_m2").is_null() & cost.is_null(), "it has no cost")
        table.frame = table.frame.with_columns(cost.fill_null(0.0))
        return table

    def resolved(self, reader: Reader) -> Spec:
        return Components(rows=self.read(reader).to_dicts())

    def names(self) -> list[str]:
        """The names once resolved: "Roof" for a first alternative, "Roof: slate" for a later."""
        rows = self.rows or []
        positions = rows_by_name(rows)
        return [
            row["component"] if positions[row["component"]] == i else full_name(row)
            for i, row in enumerate(rows)
        ]

    def count_from_papers(self) -> int:
        """How many have the name and cost of a component of the 2004 paper, once resolved."""
        return sum((row["component"], row["cost"]) in _papers_costs() for row in self.rows or [])

    def numbers(self) -> Numbers:
        return {
            f"{name}.{key}": (row[key], bounds)
            for name, row in zip(self.names(), self.rows or [], strict=True)
            for key, bounds in ComponentChange.bounds().items()
            if row.get(key) is not None
        }


def refuse_repeated_components(table: Table, advice: str = "") -> None:
    if "alternative" in table.frame.columns:
        later = pl.col("alternative").is_null() & ~pl.col("component").is_first_distinct()
        table.refuse(later, 'its component has a row already, so this one needs an "alternative"')
        table.frame = table.frame.with_columns(pl.col("alternative").fill_null(""))
    table.refuse_repeats("component", "alternative", advice=advice)


def full_name(row: Mapping[str, Any]) -> str:
    return ": ".join(filter(None, (row["component"], row.get("alternative"))))


def rows_by_name(rows: Sequence[Mapping[str, Any]]) -> dict[str, int]:
    """The row that each name means. A component's own name means its first alternative."""
    positions = {full_name(row): i for i, row in enumerate(rows)}
    return positions | {row["component"]: i for i, row in reversed(list(enumerate(rows)))}


@functools.cache
def _papers_costs() -> set[tuple[str, float]]:
    """The name and cost of each component of the 2004 paper."""
    return set(Components.load({}).read(Reader()).select("component", "cost").rows())


def _rejoined_names(changes: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Changes by component, with a name that was split at its dots joined again."""
    for name, change in changes.items():
        if change and all(isinstance(value, Mapping) for value in change.values()):
            yield from _rejoined_names(change, f"{prefix}{name}.")
        else:
            yield (prefix + name if prefix else name), change
