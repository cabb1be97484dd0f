"""When one full rehabilitation pays best."""

from collections.abc import Sequence

import polars as pl

from hstock_jax._dwelling.columns import MONEY_COLUMNS
from hstock_jax._dwelling.notes import note_if_unpriced, note_unused
from hstock_jax._dwelling.spec import Model
from hstock_jax._dwelling.traced import map_models, rehabilitation_by_age
from hstock_jax._errors import note
from hstock_jax._output.columns import null_unknown
from hstock_jax._studies.model_specs import RehabilitatedModel


def tables(spec: RehabilitatedModel) -> dict[str, pl.DataFrame]:
    note_unused(spec, "rehabilitation")
    (curve,) = rehabilitations([spec])
    note_if_unpriced(spec)
    curve = null_unknown(curve, MONEY_COLUMNS, unless=spec.has_money)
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
        for model, outcome in zip(models, map_models(rehabilitation_by_age, models), strict=True)
    ]
