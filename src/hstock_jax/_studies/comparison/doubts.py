"""Why a comparison may favour a type for the wrong reason."""

import itertools
from collections.abc import Mapping, Sequence

import polars as pl

from hstock_jax._dwelling.spec import Costs, Model
from hstock_jax._dwelling.unused import note_if_unpriced, note_unused
from hstock_jax._errors import listed, note, quoted
from hstock_jax._studies.evaluation.run import (
    Evaluation,
    note_if_at_edge,
    note_intensities,
)


def note_doubts(types: Mapping[str, Model], found: Sequence[Evaluation]) -> None:
    if len({model.growth_rate for model in types.values()}) > 1:
        note(
            "growth-rates-differ",
            "The types have different growth rates, and growth alone changes the cost.",
        )
    has_own_money = any(map(_has_own_money, types.values()))
    parts = {name: _components(model) for name, model in types.items()}
    for one, other in itertools.combinations(types, 2):
        same_price = types[one].costs.construction == types[other].costs.construction
        if same_price and parts[one] != parts[other]:
            note(
                "first-cost-unpriced",
                f"{quoted(one)} and {quoted(other)} differ in components, but cost the same to "
                'build. The first of each component is part of "costs.construction", so a dearer '
                "one is free until it is renewed. Add the difference there, or use "
                "`hstock specify`.",
            )
            break
    shared, overdue = set.intersection(*parts.values()), []
    for (name, model), evaluation in zip(types.items(), found, strict=True):
        model.note_unstated_money(beside_own=has_own_money and model.has_money)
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
