"""A sweep of an appraisal's options, which all meet the same draws.

Each result is an option's, as in `retrofit.saving`. JAX is imported only when it runs.
"""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

from hstock_jax._errors import listed, note
from hstock_jax._output.columns import Column, by_name
from hstock_jax._specs.numbers import Extremes
from hstock_jax._stock.columns import MAIN_COLUMNS, PROGRAMME
from hstock_jax._stock.inputs import Inputs
from hstock_jax._stock.resolve import resolve
from hstock_jax._stock.spec import Appraisal
from hstock_jax._stock.stored import written_out
from hstock_jax._studies.appraisal.sweep_answers import ANSWERS, note_never_acting
from hstock_jax._sweep.spec import Bands
from hstock_jax._sweep.sweepable import Outputs, Simulator, Sweepable

if TYPE_CHECKING:
    from jax import Array


def _simulator(inputs: Inputs, extremes: Extremes) -> Simulator:
    from hstock_jax._dwelling.traced import CPU_OPTIONS
    from hstock_jax._stock.arrays import scenario_runs
    from hstock_jax._stock.notes import note_assumptions, note_unstated_life

    note_assumptions(inputs, in_money=True)
    note_unstated_life(inputs)
    note_never_acting(inputs, extremes)
    if sellers := [name for name, option in inputs.scenarios.items() if option.events_that("sell")]:
        note(
            "unlike-stocks",
            f"What is sold under {listed(sellers)} leaves the account, with its cost and its "
            "emissions. So compare the owner's figures, and not which is cheapest.",
        )
    runs = scenario_runs(inputs, extremes)
    scenarios = [[run.arrays for run in parts] for parts in runs.values()]
    bounds = [
        (limit.counting(inputs.years), limit.counted_bounds(inputs.years))
        for limit in inputs.limits
    ]
    kept = tuple((name, tuple(_results_of(inputs, name))) for name in runs)
    footprint = max(run.footprint for parts in runs.values() for run in parts)
    settings = kept, inputs.display.tonnes
    return Simulator(_outputs, (scenarios, bounds), settings, footprint, CPU_OPTIONS)


def _outputs(
    arrays: tuple[list[list[Any]], list[tuple[Array, Array]]],
    values: Mapping[str, Any],
    unroll: int,
    kept: tuple[tuple[str, tuple[str, ...]], ...],
    tonnes: float,
) -> Outputs:
    from hstock_jax._stock.arrays.parameters import with_values
    from hstock_jax._stock.ledger import Ledger
    from hstock_jax._stock.present_values import compare_scenarios, present_values
    from hstock_jax._stock.simulate import each_place, limited_amounts

    def by_year(part: Any) -> tuple[Ledger, Array]:
        part = with_values(part, values)
        money, limited = each_place(part, lambda x: (present_values(x), limited_amounts(part, x)))
        return money.stacked("place").by("year"), limited.sum(axis=0)

    scenarios, bounds = arrays
    by_run = [list(map(by_year, parts)) for parts in scenarios]
    by_scenario = [
        Ledger.along("part", [money for money, _ in parts]).by("year") for parts in by_run
    ]
    ledger = Ledger.along("scenario", by_scenario)
    totals, years = compare_scenarios(ledger, 0, tonnes)
    totals["cheapest"] = _least(totals["present_cost"])
    # What is sold still emits, so an option that sells more is no rival on emissions.
    sold = ledger.by("scenario").amounts.get("sale", 0 * totals["emissions"])
    totals["lowest_emissions"] = _least(totals["emissions"], sold <= sold[0])
    if "owner_npv" in totals:
        totals["best_for_owner"] = _least(-totals["owner_npv"])
    row, curves = OrderedDict(), OrderedDict()
    for i, (name, results) in enumerate(kept):
        row.update({f"{name}.{result}": totals[result][i] for result in results})
        curves[f"{name}.spending_to_date"] = years["spending_to_date"][i]
        if "emissions" in results:
            curves[f"{name}.emissions_to_date"] = years["emissions_to_date"][i]
    for i, (counting, ends) in enumerate(bounds):  # The programme is the last scenario.
        missed_by = _largest_miss(counting @ sum(limited[i] for _, limited in by_run[-1]), *ends)
        row[f"{PROGRAMME}.misses_limit_{i + 1}"] = (missed_by > 0).astype(missed_by.dtype)
        row[f"{PROGRAMME}.missed_by_{i + 1}"] = missed_by
    return Outputs(row, curves)


def _largest_miss(counted: Array, least: Array, most: Array) -> Array:
    """By how much a limit is missed in its worst year, beyond rounding. A NaN does not bind."""
    import jax.numpy as jnp

    missed = jnp.nan_to_num(jnp.fmax(least - counted, counted - most)).max()
    rounding = jnp.sqrt(jnp.finfo(counted.dtype).eps) * jnp.abs(counted).max()
    return jnp.where(missed > rounding, missed, 0)


def _breakdown(inputs: Inputs, extremes: Extremes, asked: Bands) -> Any:
    """Any yearly column of `project`, unless only the options' running totals are asked for."""
    from hstock_jax._stock.draws import yearly_curves

    to_date = all(name.endswith("_to_date") for name in asked.outputs)
    is_default = to_date and not (asked.by or asked.difference)
    return None if is_default else yearly_curves(inputs, extremes, asked)


def _least(amounts: Array, competes: Any = True) -> Array:
    """1 for the least. Those that tie to within rounding share it, so that chances add up."""
    import jax.numpy as jnp

    rounding = 100 * jnp.finfo(amounts.dtype).eps * jnp.abs(amounts).max()
    tied = competes & (amounts <= jnp.where(competes, amounts, jnp.inf).min() + rounding)
    return tied / tied.sum().astype(amounts.dtype)


def _results_of(inputs: Inputs, option: str) -> list[str]:
    """The first option has none against itself, and a study with no factors has no emissions."""
    against = option != next(iter(inputs.scenarios))
    results = ["present_cost", "saving", "cheapest"]
    if inputs.has_emissions:
        results += ["emissions", "emissions_avoided", "lowest_emissions"]
    if inputs.has_owner:
        results += ["owner_npv", "owner_gain", "best_for_owner"]
    differences = "saving", "emissions_avoided", "owner_gain"
    return [name for name in results if against or name not in differences]


def _unknown(inputs: Inputs, varied: Collection[str]) -> frozenset[str]:
    unknown = inputs.unknown(varied)
    if "present_cost" in unknown:
        unknown |= {"cheapest", "best_for_owner"}
    return frozenset(f"{option}.{name}" for option in inputs.scenario_names for name in unknown)


def _default_outputs(inputs: Inputs) -> tuple[str, ...]:
    """What the sensitivities explain, unless told otherwise: each difference from the baseline."""
    baseline, *options = inputs.scenario_names
    if inputs.has_emissions and not inputs.has_money:
        return tuple(f"{option}.emissions" for option in options or [baseline])
    return tuple(f"{option}.saving" for option in options) or (f"{baseline}.present_cost",)


def _columns(study: Appraisal) -> dict[str, Column]:
    money, emitted = study.display.money, study.display.emissions
    words = {
        "present_cost": ("Present cost of {}", money),
        "saving": ("Saving of {}", money),
        "cheapest": ("Is {} the cheapest?", "1 if so"),
        "emissions": ("Emissions of {}", emitted),
        "emissions_avoided": ("Emissions avoided by {}", emitted),
        "lowest_emissions": ("Does {} emit least?", "1 if so"),
        "owner_npv": ("Owner's net present value of {}", money),
        "owner_gain": ("Owner's gain from {}", money),
        "best_for_owner": ("Is {} the best for the owner?", "1 if so"),
    }
    return by_name(
        *(
            Column(f"{option}.{measure}", label.format(option), unit)
            for option in study.scenario_names()
            for measure, (label, unit) in words.items()
        ),
        *(
            Column(f"{PROGRAMME}.{measure}_{i}", label.format(limit.in_words), unit)
            for i, limit in enumerate(study.limits, 1)
            for measure, label, unit in (
                ("misses_limit", "Is the limit on {} missed?", "1 if so"),
                ("missed_by", "Largest miss of the limit on {}", ""),
            )
        ),
        Column("chance_missed", "Chance of missing it", percent=True),
        Column("missed_by", "Mean miss in the worst year"),
        Column("missed_by_q95", "That miss at 95%"),
        Column("chance_best_for_owner", "Chance of being best for the owner", percent=True),
        Column("owner_gain", "Owner's mean gain", money, 0),
        Column("chance_cheapest", "Chance of being cheapest", percent=True),
        Column("chance_lowest_emissions", "Chance of emitting least", percent=True),
        Column("chance_best_year", "Chance that this year is best", percent=True),
        Column("present_cost", "Mean present cost", money, 0),
        Column("saving", "Mean saving", money, 0),
        Column("saving_q05", "Saving at 5%", money, 0),
        Column("saving_q95", "Saving at 95%", money, 0),
        Column("emissions", "Mean emissions", emitted),
    )


SWEEPABLE = Sweepable(
    name="appraisal",
    spec=Appraisal,
    resolve=lambda study, reader: resolve(
        study, reader, used=["limits"] if study.programme else []
    ),
    written_out=written_out,
    unknown=_unknown,
    may_be_empty=(".emissions_avoided",),
    simulator=_simulator,
    default_outputs=_default_outputs,
    positions=lambda inputs, _: inputs.period,
    width=lambda inputs: (6 * len(inputs.scenario_names), 2 * len(inputs.scenario_names)),
    effort=256,
    uses=lambda inputs, key: inputs.is_reached(key, ("inflation",)),
    columns=_columns,
    answers=ANSWERS,
    breakdown=_breakdown,
    curve_columns=lambda study, _: study.display.columns(),
    charted=MAIN_COLUMNS,
)
