"""A model's life table, with its depreciation and maintenance schedules."""

from collections.abc import Sequence

import polars as pl

from hstock_jax import _limits
from hstock_jax._dwelling.notes import note_unused
from hstock_jax._dwelling.schedules import DepreciationTable, MaintenanceTable, MortalityTable
from hstock_jax._dwelling.spec import Model
from hstock_jax._dwelling.traced import TracedModel, map_models
from hstock_jax._model import NATURAL_END
from hstock_jax._model import life_table as core
from hstock_jax._model.dwelling import Schedules


def tables(model: Model) -> dict[str, pl.DataFrame]:
    note_unused(model, "life table")
    (table,) = life_tables([model])
    return {"life_table": table.filter(pl.col("survival").shift(fill_value=1) >= NATURAL_END)}


def life_tables(models: Sequence[Model]) -> list[pl.DataFrame]:
    return [
        pl.DataFrame(table._asdict())
        .with_columns(services=schedules.services, maintenance=schedules.maintenance)
        .select(pl.int_range(pl.len()).alias("age"), pl.all())
        for table, schedules in map_models(_tabulated, models)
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
