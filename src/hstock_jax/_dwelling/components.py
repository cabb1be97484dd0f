"""The parts of a dwelling that are renewed on a cycle."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

from hstock_jax import _limits
from hstock_jax._errors import InputError, note, quoted, suggestion
from hstock_jax._files import SHIPPED
from hstock_jax._lazy import pl
from hstock_jax._specs.fields import AMOUNT, SHARE, YEARS, Amount, Number, Years
from hstock_jax._specs.numbers import CURRENCY, Bounds
from hstock_jax._specs.overrides import overridden
from hstock_jax._specs.spec import Spec
from hstock_jax._tables.columns import Column
from hstock_jax._tables.source import Source

COMPONENT = Column("component", "text", "components|(component)?name|item|element|part")
_COST = Column("cost", AMOUNT, rf"costs?(?i:{CURRENCY})?((19|20)\d\d)?|price", amount=True)
_CYCLE = Column("cycle_years", YEARS, "cycles?(length)?(in)?(years?|yrs?)?|(service)?life(years)?")
SPREAD = Number(low=0, high=1, percent=True)
_SPREAD = Column("cycle_spread", SPREAD, "spread", optional=True, gaps=True)
_PROPORTION = Column("proportion", SHARE, "proportion|share")


class ComponentChange(Spec):
    cost: Amount | None = None
    cycle_years: Years | None = None
    cycle_spread: Annotated[float, SPREAD] | None = None


class Components(Source):
    """Columns `component`, `cost` (of one renewal), `cycle_years`, and perhaps `cycle_spread`."""

    has_own_keys = True

    proportion: Literal["included", "multiply"] | None = None
    """Whether the costs already include a `proportion` column, or are to be multiplied by it."""
    change: dict[str, ComponentChange] = Field(default_factory=dict)
    """New values for named components. `components.Roofing.cost` is short for one of these."""

    @classmethod
    def expand(cls, given: Any) -> Any:
        given = super().expand(given)
        named = {
            key: value
            for key, value in given.items()
            if key not in cls.model_fields and isinstance(value, Mapping)
        }
        kept = {key: value for key, value in given.items() if key not in named}
        if named:
            kept = overridden(kept, {"change": dict(_by_name(named))})
        if kept.keys() <= {"change", "multiply"}:
            kept |= {
                "file": SHIPPED / "data/raw/2004-table1-components.csv",
                "proportion": "included",
            }
        return kept

    def read(self) -> pl.DataFrame:
        columns = [COMPONENT, _COST, _CYCLE, _SPREAD]
        if self.proportion == "multiply":
            columns.append(_PROPORTION)
        table = self.table(*columns, most_rows=_limits.COMPONENTS, may_be_empty=True)
        table.refuse_repeats("component", advice="rename one, or add them together")
        for heading in table.unread_headings():
            if heading.lower().startswith(("proportion", "share")):
                table.pass_over(heading)
                if self.proportion is None:
                    note(
                        "proportion-included",
                        f"the costs are taken to include {quoted(heading)} already, "
                        'as the paper\'s do. To multiply by it, set "proportion: multiply".',
                        table.name,
                    )
        frame = table.checked()
        if self.proportion == "multiply":
            frame = frame.with_columns(pl.col("cost") * pl.col("proportion")).drop("proportion")
        for name, change in self.change.items():
            if name not in frame["component"]:
                hint = suggestion(name, frame["component"])
                raise InputError(f'"components": there is no {quoted(name)} to change; {hint}')
            frame = frame.with_columns(
                pl.when(component=name)
                .then(float(value))
                .otherwise(frame.get_column(key, default=None))
                .alias(key)
                for key, value in change
                if value is not None
            )
        return frame

    def inlined(self) -> Spec:
        return Components(rows=self.read().to_dicts())

    def numbers(self) -> dict[str, tuple[Any, Bounds]]:
        return {
            f"{row['component']}.{key}": (row[key], bounds)
            for row in self.rows or []
            for key, bounds in (("cost", AMOUNT), ("cycle_years", YEARS), ("cycle_spread", SPREAD))
            if row.get(key) is not None
        }


@functools.cache
def papers_components() -> set[tuple[str, float]]:
    """The name and cost of each of the 2004 paper's."""
    return set(Components.load({}).read().select("component", "cost").rows())


def _by_name(changes: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Changes by component, with a name that was split at its dots joined again."""
    for name, change in changes.items():
        if change and all(isinstance(value, Mapping) for value in change.values()):
            yield from _by_name(change, f"{prefix}{name}.")
        else:
            yield (prefix + name if prefix else name), change
