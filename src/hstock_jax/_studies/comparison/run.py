"""Dwelling types side by side in one cu, and why one may be favoured for the wrong reason."""

import itertools
from collections.abc import Mapping, Sequence

import polars as pl

from hstock_jax._dwelling.columns import MONEY_COLUMNS
from hstock_jax._dwelling.notes import note_if_unpriced, note_unused
from hstock_jax._dwelling.spec import Costs, Model
from hstock_jax._errors import InputError, listed, note, quoted
from hstock_jax._output.columns import null_unknown
from hstock_jax._studies.evaluation.run import (
    COSTS,
    Evaluation,
    evaluations,
    in_cu,
    note_if_at_edge,
    note_intensities,
)
from hstock_jax._studies.model_specs import WHOLE_STOCK, Comparison


def tables(comparison: Comparison) -> dict[str, pl.DataFrame]:
    models, names = comparison.types, comparison.names()
    evaluated = evaluations(models)
    cu = models[0].costs.construction
    _note_unfair_comparison(dict(zip(names, models, strict=True)), evaluated)

    def stacked(frames: list[pl.DataFrame]) -> pl.DataFrame:
        named = (
            in_cu(frame, model, cu).select(pl.lit(name).alias("type"), pl.all())
            for frame, name, model in zip(frames, names, models, strict=True)
        )
        return pl.concat(named, how="diagonal_relaxed")

    goal = evaluated[0].best["bcr"].item() / cu
    areas = [float(model.floor_area_of()) for model in models]
    if goal == 0:
        raise InputError(
            f"{quoted(names[0])} gives no services, so nothing compares with it.", key="types.0"
        )
    goals = {"break_even_cost": [goal] * len(areas)}
    goals["break_even_cost_by_area"] = [goal * areas[0] / area for area in areas]
    types = stacked([result.best_with_range for result in evaluated]).with_columns(
        floor_area=pl.Series(areas),
        served_area=pl.Series(areas) * pl.col("service_loss_index"),
        construction_cost=pl.Series([float(model.costs.construction) for model in models]),
    )
    for name, of_types in goals.items():
        costs = list(map(_break_even, models, evaluated, of_types))
        types = types.with_columns(pl.Series(name, costs, pl.Float64))
    priced = comparison.priced()
    is_priced = pl.col("type").is_in(priced) | (priced == names)
    for name in types.filter(is_priced, pl.col("break_even_cost").is_null())["type"]:
        note(
            "no-break-even",
            f"{quoted(name)} would cost more than {quoted(names[0])} even if it were built for "
            "nothing.",
        )
    if comparison.shares:
        types = _with_whole_stock(types, comparison.shares)
    frames = {
        "types": types.with_columns(
            bcr_m2=pl.col("served_area") / pl.col("total_cost"),
            total_cost_per_m2=pl.col("total_cost") / pl.col("floor_area"),
            yearly_cost=pl.col("total_cost") * cu,
            yearly_cost_per_m2=pl.col("total_cost") * cu / pl.col("floor_area"),
        ).drop("served_area"),
        "curves": stacked([result.curve for result in evaluated]),
        "components": stacked([result.components_at(result.curve) for result in evaluated]),
        "best_components": stacked([result.components_at(result.best) for result in evaluated]),
    }
    return {
        name: null_unknown(table, MONEY_COLUMNS, unless=is_priced) for name, table in frames.items()
    }


def _break_even(model: Model, evaluation: Evaluation, goal: float) -> float | None:
    """The construction cost at which a type's best span gives `goal` sye per unit of money.

    At each span the yearly cost is linear in the construction cost. The type breaks even at the
    highest cost that any span can bear, which need not be the span that is best now.
    """
    building = pl.col("new_build_cost") + pl.col("replacement_cost")
    upkeep = (pl.col("total_cost") - building) * model.costs.construction
    bearable = (pl.col("service_loss_index") / goal - upkeep) / building
    cost = evaluation.curve.select(bearable.max()).item()
    return cost if cost > 0 else None


def _with_whole_stock(types: pl.DataFrame, shares: Sequence[float]) -> pl.DataFrame:
    share, services = pl.col("share"), pl.col("service_loss_index")
    types = types.insert_column(1, pl.Series("share", shares, pl.Float64) / sum(shares))
    types = types.with_columns(part_of_stock_cost=share * pl.col("total_cost"))
    whole_stock = types.select(
        pl.lit(WHOLE_STOCK).alias("type"),
        pl.col("share", "part_of_stock_cost").sum(),
        (
            pl.col(*COSTS, "service_loss_index", "mean_age", "floor_area", "served_area") * share
        ).sum(),
        *(
            ((pl.col(name) * share * services).sum() / (share * services).sum())
            for name in types.columns
            if name.endswith("_per_sye") and not types[name].has_nulls()
        ),
    ).with_columns(bcr=services / pl.col("total_cost"))
    return pl.concat([types, whole_stock], how="diagonal")


def _note_unfair_comparison(types: Mapping[str, Model], evaluated: Sequence[Evaluation]) -> None:
    if len({model.growth_rate for model in types.values()}) > 1:
        note(
            "growth-rates-differ",
            "The types have different growth rates, and growth alone changes the cost.",
        )
    has_own_money = any(map(_has_own_money, types.values()))
    parts = {name: _components(model) for name, model in types.items()}
    for first, second in itertools.combinations(types, 2):
        same_price = types[first].costs.construction == types[second].costs.construction
        if same_price and parts[first] != parts[second]:
            note(
                "first-cost-unpriced",
                f"{quoted(first)} and {quoted(second)} differ in components, but cost the same to "
                'build. The first of each component is part of "costs.construction", so a dearer '
                "one is free until it is renewed. Add the difference there, or use "
                "`hstock specify`.",
            )
            break
    shared, overdue = set.intersection(*parts.values()), []
    for (name, model), evaluation in zip(types.items(), evaluated, strict=True):
        model.note_unstated_money(beside_own_costs=has_own_money and model.has_money)
        note_unused(model, "comparison")
        note_if_unpriced(model)
        note_if_at_edge(model, evaluation.best["span"].item())
        note_intensities(model)
        late = _overdue(evaluation, [part for part, *_ in parts[name] - shared])
        if late and "renewal" not in model.model_fields_set:
            overdue.append(f"{listed(late, 1)} in {quoted(name)}")
    if overdue:
        note(
            "components-overdue",
            "At the best span, some components stand past their cycle unrenewed, at no cost: "
            f'{"; ".join(overdue)}. "renewal: when_due" pays for them, and "renewal: owners" '
            "confirms the papers' rule.",
        )


def _has_own_money(model: Model) -> bool:
    if model.currency:
        return "NZ" not in model.currency
    return model.costs.construction != Costs().construction


def _components(model: Model) -> set[tuple[str, float, float]]:
    rows = model.components.rows or []
    return {(row["component"], row["cost"], row["cycle_years"]) for row in rows}


def _overdue(evaluation: Evaluation, differing: list[str]) -> list[str]:
    overdue = evaluation.components_at(evaluation.best).filter(
        pl.col("component").is_in(pl.Series(differing, dtype=pl.String).implode()),
        (pl.col("renewals") + 1) * pl.col("cycle_years") < pl.col("span"),
    )
    return overdue["component"].to_list()
