"""When one full rehabilitation pays best."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from hstock_jax._dwelling.simulate import ages
from hstock_jax._dwelling.spec import Model, RehabilitationModel
from hstock_jax._dwelling.traced import for_each
from hstock_jax._dwelling.unused import money_where, note_if_unpriced, note_unused
from hstock_jax._errors import note
from hstock_jax._specs.describe import documented
from hstock_jax._specs.spec import Given
from hstock_jax._studies.model_specs import RehabilitatedModel


@documented(RehabilitationModel)
def rehabilitate(
    model: Given | None = None, *, step: int = 10, overrides: Mapping[str, Any] | None = None
) -> pl.DataFrame:
    """A stable stock whose dwellings are made as new once, with a row for each age of doing so.

    Args:
        model: A model file or its contents. The default is the 1998 paper's base case.
        step: Years between the ages tried. Age 0 means no rehabilitation.
        overrides: Changes to the model by dotted key, such as `{"discount_rate": 0.08}`.

    Columns:
        growth_rate, rehabilitation_age: The case that the row is of.
        services_ratio: A dwelling's yearly services, as a share of a new one's.
        new_build_cost, replacement_cost, maintenance_cost, rehabilitation_cost, total_cost: In cu
            for each dwelling and year, where a cu is the cost of building one dwelling.
        max_cost_ratio: The most that is worth spending on a rehabilitation, in cu.
        bcr_lower, bcr_maximum: Service years for each cu, if the work costs that much, and if it is
            free.
        rebuilding_cheaper: Whether a new dwelling would cost less than that.

    Example:
        >>> import hstock_jax
        >>> table = hstock_jax.rehabilitate({"discount_rate": 0.08}, step=25)
        >>> table["rehabilitation_age"].head(3).to_list()
        [0, 25, 50]
    """
    return tables(RehabilitatedModel.ready(model, {"step": step}, overrides))["ages"]


def tables(spec: RehabilitatedModel) -> dict[str, pl.DataFrame]:
    note_unused(spec, "rehabilitation")
    (curve,) = rehabilitations([spec])
    note_if_unpriced(spec)
    curve = money_where(spec.has_money, curve)
    table = curve.gather_every(spec.step)
    dear = table.filter("rebuilding_cheaper")["rehabilitation_age"]
    if len(dear):
        note(
            "rebuilding-cheaper",
            f"At {len(dear)} of these ages, first at {dear[0]}, rebuilding is cheaper than the "
            "budget for rehabilitation, so 1 cu is charged.",
        )
    return {"ages": table, "curve": curve}


def rehabilitations(models: Sequence[Model]) -> list[pl.DataFrame]:
    """Each model's table in yearly steps."""
    return [
        pl.DataFrame(outcome._asdict())
        .head(model.rehabilitation.latest_age + 1)
        .select(
            pl.lit(float(model.growth_rate)).alias("growth_rate"),
            pl.all(),
            rebuilding_cheaper=pl.col("max_cost_ratio") > 1,
        )
        for model, outcome in zip(models, for_each(ages, models), strict=True)
    ]
