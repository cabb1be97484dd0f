"""The best alternative for every component, together with the best span."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import polars as pl
from jax import Array

from hstock_jax._dwelling.notes import note_unused
from hstock_jax._dwelling.traced import (
    SpanResults,
    TracedModel,
    in_float64,
    quick_jit,
    simulate_spans,
)
from hstock_jax._errors import InputError
from hstock_jax._model import stable
from hstock_jax._studies.evaluation.run import near_best, note_if_at_edge, note_intensities
from hstock_jax._studies.model_specs import Specification


@partial(quick_jit, static_argnames="count")
def _simulated(model: TracedModel, count: int) -> tuple[SpanResults, Array, Array]:
    """The dwelling without its components, and what each alternative adds at each span.

    That is the cost of its renewals if each cost 1 cu, and all that it takes of each quantity.
    """
    dwelling = model.dwelling(count)
    at_one_cu = dwelling.costs._replace(refurbishment=jnp.ones_like(dwelling.cycles))
    added = stable.by_component(
        dwelling._replace(costs=at_one_cu), model.contents(model.quantities)
    )
    return simulate_spans(model.without_components(), count), *added


@in_float64
def tables(spec: Specification) -> dict[str, pl.DataFrame]:
    note_unused(spec, "refurbishment")
    note_intensities(spec)
    model = TracedModel.of(spec)
    shell, renewed, taken = jax.device_get(_simulated(model, spec.spans.longest))
    by_span = {name: values[shell.searched] for name, values in shell.by_span.items()}
    renewed, taken = renewed[:, shell.searched], taken[..., shell.searched]
    rows = pl.DataFrame(spec.components.rows, infer_schema_length=None)
    if spec.has_costs_per_m2:
        by_area = spec.floor_area_of() * pl.col("cost_per_m2").fill_null(0)
        rows = rows.with_columns(pl.col("cost") + by_area)
    rows = rows.select("component", "alternative", "cost", "cycle_years")
    first, component = _firsts(rows["component"])
    to_cu = spec.scale.refurbishment / spec.costs.construction
    price = rows["cost"].to_numpy()[:, None] * to_cu
    cheapest = rows.group_by("component").agg(pl.min("cost"))["cost"].to_numpy().sum() * to_cu
    if price[first].sum() - cheapest >= 1:
        raise InputError(
            "it must include the first alternative of each component. It is so "
            "low that the cheapest alternatives would make a dwelling free to build.",
            key="costs.construction",
        )

    # Each alternative pays for its own first installation, so the shell is built without any.
    building = by_span["new_build_cost"] + by_span["replacement_cost"]
    services = by_span["service_loss_index"]
    shell_cost = by_span["total_cost"] - price[first].sum() * building
    cost = price * (building + renewed)
    is_bcr = spec.objective == "bcr"
    burden = cost if is_bcr else taken[:, model.quantities.index(spec.objective)]
    winners, rivals = _winners(component, burden, cost)

    def results(chosen: np.ndarray) -> pl.DataFrame:
        """The whole design at each span, for alternatives by [component, span]."""

        def added(amounts: np.ndarray) -> np.ndarray:
            return np.take_along_axis(amounts, chosen, axis=0).sum(axis=0)

        quantities = {
            f"{name}_per_sye": by_span[f"{name}_per_sye"] + added(taken[:, i])
            for i, name in enumerate(model.quantities)
        }
        bcr = services / (shell_cost + added(cost))
        return pl.DataFrame({"span": by_span["span"], "bcr": bcr, **quantities})

    curve, as_first = results(winners), results(first[:, None])
    score = pl.col("bcr") if is_bcr else -pl.col(f"{spec.objective}_per_sye")
    scores, first_scores = (design.select(score).to_series() for design in (curve, as_first))
    at, first_best = int(scores.to_numpy().argmax()), first_scores.to_numpy().max()
    note_if_at_edge(spec, curve["span"][at])
    best = curve[at].with_columns(
        gain=pl.lit(
            (scores[at] - first_best) / abs(first_best) if first_best else None, pl.Float64
        ),
        construction_cost=spec.costs.construction
        * (1 + (price[winners[:, at]] - price[first]).sum()),
        **near_best(curve["span"], scores),
    )
    alternatives = rows.with_columns(
        chosen=np.isin(np.arange(rows.height), winners[:, at]),
        break_even_cost=pl.lit(None, pl.Float64),
    )
    if is_bcr and to_cu:
        least = np.take_along_axis(cost, winners, axis=0)
        rest = shell_cost + least.sum(axis=0) - least[component]
        prices = pl.Series(_break_even(services, rest, rivals, building + renewed) / to_cu)
        alternatives = alternatives.with_columns(
            break_even_cost=pl.when(prices.is_finite() & (prices >= 0)).then(prices)
        )
    names = rows.select("component", pl.col("alternative").replace("", None))
    return {
        "design": names[winners[:, at]].join(best, how="cross"),
        "alternatives": alternatives.with_columns(names["alternative"]),
        "curves": pl.concat(
            design.select(pl.lit(name).alias("design"), pl.all())
            for name, design in (("best alternatives", curve), ("first alternatives", as_first))
        ),
        "winners": names[winners.ravel()].with_columns(span=np.tile(curve["span"], len(first))),
    }


def _firsts(names: pl.Series) -> tuple[np.ndarray, np.ndarray]:
    """The row of each component's first alternative, and the number of each row's component."""
    first = names.is_first_distinct().arg_true()
    return first.to_numpy(), names.replace_strict(names[first], range(len(first))).to_numpy()


def _winners(component: np.ndarray, burden: np.ndarray, cost: np.ndarray) -> tuple[np.ndarray, ...]:
    """The least `burden` wins, and then the least `cost`. Both are by [alternative, span].

    `component` numbers the component of each alternative, from 0. This gives the winners by
    [component, span], and the least burden among each alternative's rivals.
    """
    winners, rivals = [], np.full(burden.shape, np.inf)
    for rows in (np.flatnonzero(component == number) for number in range(component.max() + 1)):
        ranked = rows[np.lexsort((cost[rows], burden[rows]), axis=0)]
        winners.append(ranked[0])
        if len(rows) > 1:
            least, second = np.take_along_axis(burden, ranked[:2], axis=0)
            rivals[rows] = np.where(rows[:, None] == ranked[0], second, least)
    return np.array(winners), rivals


def _break_even(
    services: np.ndarray, rest: np.ndarray, rivals: np.ndarray, per_unit: np.ndarray
) -> np.ndarray:
    """The price below which each alternative is in the best design.

    By [alternative, span], a design costs `rest`, plus either `rivals` or the price times
    `per_unit`. An alternative wins up to the highest price at which any span matches its rivals.
    """
    rival = (services / (rest + rivals)).max(axis=1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        return ((services / rival - rest) / per_unit).max(axis=1)
