"""The best span of a dwelling type, and what its stock then costs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from jax import Array

from hstock_jax import _limits
from hstock_jax._dwelling.amounts import key_for
from hstock_jax._dwelling.columns import MONEY_COLUMNS
from hstock_jax._dwelling.notes import note_if_unpriced, note_unused
from hstock_jax._dwelling.spec import Model
from hstock_jax._dwelling.traced import SpanResults, TracedModel, map_models, simulate_spans
from hstock_jax._errors import listed, note
from hstock_jax._model import stable
from hstock_jax._model.renewal import renewals_within
from hstock_jax._output.columns import null_unknown
from hstock_jax._studies.model_specs import EvaluatedModel

COSTS = [name for name in stable.Outcome._fields if name.endswith("_cost")]


@dataclass(frozen=True)
class Evaluation:
    best: pl.DataFrame
    by_span: pl.DataFrame
    """Every span, whether or not it was `searched`."""
    by_component: pl.DataFrame

    @property
    def curve(self) -> pl.DataFrame:
        return self.by_span.filter("searched").drop("searched")

    @property
    def best_with_range(self) -> pl.DataFrame:
        return self.best.with_columns(**near_best(self.curve["span"], self.curve["bcr"]))

    def components_at(self, rows: pl.DataFrame) -> pl.DataFrame:
        return self.by_component.filter(pl.col("span").is_in(rows["span"].implode()))


def near_best(spans: pl.Series, scores: pl.Series) -> dict[str, pl.Series]:
    """The shortest and the longest span whose score is within 1% of the highest."""
    best = scores.to_numpy().max()
    near = spans.filter(scores >= best - 0.01 * abs(best))
    return {"near_best_from": near.head(1), "near_best_to": near.tail(1)}


def tables(spec: EvaluatedModel) -> dict[str, pl.DataFrame]:
    note_unused(spec, "refurbishment")
    note_intensities(spec)
    (evaluation,) = evaluations([spec])
    note_if_unpriced(spec)
    if spec.span is None:
        note_if_at_edge(spec, evaluation.best["span"].item())
        best = evaluation.best_with_range
    else:
        best = evaluation.by_span.filter(span=spec.span).drop("searched", "components_due")
    return {
        "best": _in_money(best, spec),
        "curve": _in_money(evaluation.curve, spec),
        "best_components": evaluation.components_at(best),
        "components": evaluation.components_at(evaluation.curve),
    }


def _in_money(rows: pl.DataFrame, spec: EvaluatedModel) -> pl.DataFrame:
    if spec.rent is not None:
        rows = rows.with_columns(
            yearly_benefit=pl.col("service_loss_index") * spec.rent,
            yearly_cost=pl.col("total_cost") * spec.costs.construction,
            money_ratio=pl.col("bcr") * spec.rent / spec.costs.construction,
        )
    return null_unknown(rows, MONEY_COLUMNS, unless=spec.has_money)


def in_cu(results: pl.DataFrame, model: Model, cu: float) -> pl.DataFrame:
    """A model's results, restated from its own construction cost to another."""
    ratio = model.costs.construction / cu
    return results.with_columns(
        pl.selectors.ends_with("_cost") * ratio, pl.selectors.starts_with("bcr") / ratio
    )


def note_if_at_edge(model: Model, span: int) -> None:
    if span in (model.spans.shortest, model.spans.longest) and span != model.structural_life:
        note(
            "span-at-edge",
            f'The best span, {span}, is at an end of those searched. "spans" widens the search.',
        )


def note_intensities(model: Model) -> None:
    by_period = model.by_period().items()
    if newest := [key_for(key, amount) for key, amount in by_period if not key.startswith("use")]:
        note(
            "newest-period-taken",
            f"A stable stock has no years of building, so it takes {listed(newest)}.",
        )
    numbers = model.intensities.numbers().items()
    if negative := [f"intensities.{key}" for key, (amount, _) in numbers if amount < 0]:
        note(
            "negative-intensity",
            f"{listed(negative, 3)}: a negative amount is credited at each building or renewal, "
            "and nothing is given back at demolition. So it favours the shortest span, which is "
            "no reason to rebuild sooner.",
        )


def evaluations(models: Sequence[Model]) -> list[Evaluation]:
    results = map_models(_in_full, models)
    return [_frames(model, *result) for model, result in zip(models, results, strict=True)]


def _in_full(model: TracedModel) -> tuple[SpanResults, Array, Array, Array]:
    """With each component's cycle, and its cost and number of renewals at each span."""
    dwelling = model.dwelling(_limits.AGES)
    costs, _ = stable.by_component(dwelling, model.contents(()))
    return simulate_spans(model, _limits.AGES), dwelling.cycles, costs, renewals_within(dwelling)


def _frames(
    model: Model, results: SpanResults, cycles: np.ndarray, costs: np.ndarray, renewals: np.ndarray
) -> Evaluation:
    span = np.tile(results.by_span["span"], len(cycles))
    cycle = np.repeat(cycles.astype(int), _limits.AGES)
    by_component = pl.DataFrame(
        {
            "span": span,
            "component": pl.Series(
                np.repeat(model.component_names(), _limits.AGES), dtype=pl.String
            ),
            "cycle_years": cycle,
            "renewals": renewals.ravel(),
            "refurbishment_cost": costs.ravel(),
        }
    ).sort("span", maintain_order=True)
    newly_due = pl.col("renewals").diff().over("component") > 1 - 1e-9
    dearest_first = pl.col("component").sort_by(
        pl.col("refurbishment_cost") / pl.col("renewals"), descending=True, maintain_order=True
    )
    due = (
        by_component.filter(newly_due)
        .group_by("span")
        .agg(components_due=dearest_first.str.join("; "))
    )
    by_span = pl.DataFrame({**results.by_span, "searched": results.searched})
    return Evaluation(
        best=pl.DataFrame({name: [value.item()] for name, value in results.best.items()}),
        by_span=by_span.join(due, on="span", how="left", maintain_order="left"),
        by_component=by_component,
    )
