"""Answers from a sweep of an appraisal: each option's chance of winning, and when to act."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from hstock_jax._errors import note, quoted
from hstock_jax._lazy import np, pl
from hstock_jax._specs.numbers import Extremes
from hstock_jax._stock.columns import PROGRAMME
from hstock_jax._stock.inputs import Inputs, Scenario
from hstock_jax._sweep.sweepable import Answer

if TYPE_CHECKING:
    from hstock_jax._sweep.answers import Answers
    from hstock_jax._sweep.designs import Design

_TIMING_KEY = re.compile(r"(?:scenarios\..+\.)?(delay|events\.(\d+)\.years)")
_DRAWS = 512
"""How many draws of the other inputs each year is tried on."""
_TIMING = {
    **{"option": str, "parameter": str, "value": int, "year": int},
    **dict.fromkeys(("chance_best_year", "chance_cheapest", "present_cost", "emissions"), float),
    **dict.fromkeys(("saving", "saving_q05", "saving_q95"), float),
}


def _chances(answers: Answers) -> pl.DataFrame:
    """A row for each option, from every draw of the sweep."""
    quantiles = {row["outcome"]: row for row in answers.table("quantiles").to_dicts()}
    taken = {
        "chance_cheapest": ("cheapest", "mean"),
        "chance_lowest_emissions": ("lowest_emissions", "mean"),
        "present_cost": ("present_cost", "mean"),
        "saving": ("saving", "mean"),
        "saving_q05": ("saving", "q05"),
        "saving_q95": ("saving", "q95"),
        "emissions": ("emissions", "mean"),
    }
    if any(name.endswith(".owner_npv") for name in quantiles):
        taken["chance_best_for_owner"] = "best_for_owner", "mean"
        taken["owner_gain"] = "owner_gain", "mean"
    rows = [
        (option, *(quantiles.get(f"{option}.{name}", {}).get(how) for name, how in taken.values()))
        for option in answers.spec.base.scenario_names()
    ]
    return pl.DataFrame(rows, {"option": str, **dict.fromkeys(taken, float)}, orient="row")


def _limits(answers: Answers) -> pl.DataFrame:
    """A row for each limit: how likely the programme is to miss it in some year, and how far."""
    quantiles = {row["outcome"]: row for row in answers.table("quantiles").to_dicts()}
    return pl.DataFrame(
        {
            "limit": limit.name,
            "chance_missed": quantiles[f"{PROGRAMME}.misses_limit_{i}"]["mean"],
            "missed_by": quantiles[f"{PROGRAMME}.missed_by_{i}"]["mean"],
            "missed_by_q95": quantiles[f"{PROGRAMME}.missed_by_{i}"]["q95"],
        }
        for i, limit in enumerate(answers.spec.base.limits, 1)
    )


def _timing(answers: Answers) -> pl.DataFrame:
    """A row for each option and year of acting. Every year meets the same draws of the rest."""
    inputs, design, rows = answers.design.base, answers.design, answers.engine.rows
    draws, tables = design.sample(_DRAWS), []
    for key in _timing_keys(design.keys):
        values = _values_of(design, key)
        tried = np.tile(draws, len(values))
        tried[design.keys.index(key)] = np.repeat(values, draws.shape[1])
        results = {name: column.reshape(len(values), -1) for name, column in rows(tried).items()}
        for option, scenario in inputs.scenarios.items():
            if target := inputs.keys_reaching(option).get(key):
                years = [_year_of_acting(scenario, target, value) for value in values]
                # Work that would start after the study ends is not acting late, but never.
                if count := sum(year is not None and year <= inputs.years[1] for year in years):
                    labels = {"value": values[:count], "year": years[:count]}
                    within = {name: column[:count] for name, column in results.items()}
                    columns = {"option": option, "parameter": key} | _by_year(option, within)
                    tables.append(pl.DataFrame(columns | labels, _TIMING).fill_nan(None))
                    _note_edge(tables[-1], inputs)
    return pl.concat([pl.DataFrame(schema=_TIMING), *tables])


def _values_of(design: Design, key: str) -> list[int]:
    (levels,) = (factor.levels for factor in design.factors if key in factor.keys)
    low, high = design.extremes()[key]
    return list(range(int(low), int(high) + 1)) if levels is None else sorted(set(map(int, levels)))


def _by_year(option: str, results: Mapping[str, np.ndarray]) -> dict[str, Any]:
    """From results by [year, draw]."""
    cost = results[f"{option}.present_cost"]
    saving, emissions = results.get(f"{option}.saving"), results.get(f"{option}.emissions")
    best = np.where(np.isnan(cost), np.nan, np.isclose(cost, cost.min(axis=0), rtol=1e-12, atol=0))
    low, high = (None, None) if saving is None else np.quantile(saving, [0.05, 0.95], axis=1)
    return {
        "chance_best_year": (best / best.sum(axis=0)).mean(axis=1),
        "chance_cheapest": results[f"{option}.cheapest"].mean(axis=1),
        "present_cost": cost.mean(axis=1),
        "emissions": None if emissions is None else emissions.mean(axis=1),
        "saving": None if saving is None else saving.mean(axis=1),
        "saving_q05": low,
        "saving_q95": high,
    }


def _note_edge(years: pl.DataFrame, inputs: Inputs) -> None:
    best = years.sort("present_cost", maintain_order=True).row(0, named=True)
    if years["present_cost"].count() > 1 and best["year"] == years["year"][-1] < inputs.years[1]:
        note(
            "best-year-is-last",
            f"The best year for {quoted(best['option'])}, {best['year']}, is the last that was "
            f"tried, so a later one may be better. Widen {quoted(best['parameter'])}.",
        )


def _timing_keys(keys: Iterable[str]) -> list[str]:
    return [key for key in keys if _TIMING_KEY.fullmatch(key)]


def _year_of_acting(scenario: Scenario, key: str, value: int) -> int | None:
    """When a scenario's events start, under a value of one of its own `_timing_keys`."""
    delay, start = scenario.setting("delay"), scenario.first_event_year
    if not key.endswith("delay"):
        return value + delay
    return start and start - delay + value


def note_never_acting(inputs: Inputs, extremes: Extremes) -> None:
    for key in _timing_keys(extremes):
        for option, scenario in inputs.scenarios.items():
            target = inputs.keys_reaching(option).get(key)
            latest = target and _year_of_acting(scenario, target, int(extremes[key][1]))
            if latest and latest > inputs.years[1]:
                note(
                    "never-acts",
                    f"{quoted(key)} puts {quoted(option)} off until as late as {latest}. "
                    f"Past {inputs.years[1]}, when the study ends, its work is never done.",
                )


ANSWERS = {
    "options": Answer(_chances),
    "limits": Answer(_limits, when=lambda spec: spec.base.programme and spec.base.limits),
    "timing": Answer(_timing, when=lambda spec: _timing_keys(spec.vary)),
}
