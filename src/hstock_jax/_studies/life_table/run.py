"""A model's life table, with its depreciation and maintenance schedules."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from hstock_jax import _limits
from hstock_jax._dwelling.schedules import DepreciationTable, MaintenanceTable, MortalityTable
from hstock_jax._dwelling.spec import Model
from hstock_jax._dwelling.traced import TracedModel, for_each
from hstock_jax._dwelling.unused import note_unused
from hstock_jax._model import NATURAL_END
from hstock_jax._model import life_table as core
from hstock_jax._model.dwelling import Schedules
from hstock_jax._specs.describe import documented
from hstock_jax._specs.spec import Given


@documented(Model)
def life_table(
    model: Given | None = None, *, overrides: Mapping[str, Any] | None = None
) -> pl.DataFrame:
    """The life table up to the natural span, with a row for each age.

    Columns:
        age, loss_probability: The chance that a dwelling of that age is lost within the year.
        survival, losses, years_lived, years_remaining: For a cohort: what stands at that age, what
            is lost, and the years that it lives at that age and from then on.
        life_expectancy: The years left to a dwelling of that age.
        services, maintenance: A dwelling's yearly services and upkeep at that age, against a new
            one's.

    Example:
        >>> import hstock_jax
        >>> life = {"kind": "weibull", "shape": 3, "scale": 90}
        >>> table = hstock_jax.life_table({"mortality": life})
        >>> round(table["life_expectancy"][0])
        80
    """
    return tables(Model.ready(model, overrides))["life_table"]


def tables(model: Model) -> dict[str, pl.DataFrame]:
    note_unused(model, "life table")
    (table,) = life_tables([model])
    return {"life_table": table.filter(pl.col("survival").shift(fill_value=1) >= NATURAL_END)}


def life_tables(models: Sequence[Model]) -> list[pl.DataFrame]:
    return [
        pl.DataFrame(table._asdict())
        .with_columns(services=schedules.services, maintenance=schedules.maintenance)
        .select(pl.int_range(pl.len()).alias("age"), pl.all())
        for table, schedules in for_each(_tabulated, models)
    ]


def with_schedules(model: Model, table: pl.DataFrame) -> Model:
    """A model that reads its three schedules from a life table instead of from their families."""
    tabled = {
        name: spec.model_construct(kind="table", rows=table.select("age", column).to_dicts())
        for name, spec, column in (
            ("mortality", MortalityTable, "loss_probability"),
            ("depreciation", DepreciationTable, "services"),
            ("maintenance", MaintenanceTable, "maintenance"),
        )
    }
    return model.model_copy(update=tabled)


def _tabulated(model: TracedModel) -> tuple[core.LifeTable, Schedules]:
    schedules = model.schedules(_limits.AGES)
    return core.life_table(schedules.loss_probability), schedules
