"""A sweep of an appraisal's options, which all meet the same draws.

Each result is an option's, as in `retrofit.saving`. JAX is imported only when it runs.
"""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from hstock_jax._errors import listed, note
from hstock_jax._output.words import Heading
from hstock_jax._specs.numbers import Extremes
from hstock_jax._stock.programme import PROGRAMME
from hstock_jax._stock.words import MAIN_COLUMNS, currency, headings
from hstock_jax._studies.appraisal.spec import Appraisal
from hstock_jax._studies.appraisal.sweep_answers import ANSWERS, note_never_acting
from hstock_jax._sweep.spec import Bands
from hstock_jax._sweep.sweepable import Outputs, Simulator, Sweepable

if TYPE_CHECKING:
    from jax import Array


def _simulator(study: Appraisal, extremes: Extremes) -> Simulator:
    from hstock_jax._dwelling.traced import CPU_OPTIONS
    from hstock_jax._stock.assumptions import note_assumptions, note_unstated_life
    from hstock_jax._stock.scenario_runs import scenario_runs

    limits = study.limits if study.programme else ()
    note_assumptions(study, in_money=True, used=["limits"] if limits else [])
    note_unstated_life(study)
    note_never_acting(study, extremes)
    if sellers := [name for name, one in study.options().items() if one.has_sales()]:
        note(
            "unlike-stocks",
            f"What is sold under {listed(sellers)} leaves the account, with its cost and its "
            "emissions. So compare the owner's figures, and not which is cheapest or emits least.",
        )
    runs = scenario_runs(study, extremes)
    scenarios = [[run.arrays for run in parts] for parts in runs.values()]
    bounds = [(one.counting(study.years), one.counted_bounds(study.years)) for one in limits]
    kept = tuple((name, tuple(_results_of(study, name))) for name in runs)
    footprint = max(run.footprint for parts in runs.values() for run in parts)
    settings = kept, study.tonnes()
    return Simulator(_outputs, (scenarios, bounds), settings, footprint, CPU_OPTIONS)


def _outputs(
    arrays: tuple[list[list[Any]], list[tuple[Array, Array]]],
    values: Mapping[str, Any],
    unroll: int,
    kept: tuple[tuple[str, tuple[str, ...]], ...],
    tonnes: float,
) -> Outputs:
    from hstock_jax._ledger.ledger import Ledger
    from hstock_jax._stock.parameters import with_values
    from hstock_jax._stock.present_values import compared, present_values
    from hstock_jax._stock.simulation import each_place, limited_amounts

    def by_year(part: Any) -> tuple[Ledger, Array]:
        part = with_values(part, values)
        money, limited = each_place(part, lambda x: (present_values(x), limited_amounts(part, x)))
        return money.stacked("place").by("year"), limited.sum(axis=0)

    scenarios, bounds = arrays
    found = [list(map(by_year, parts)) for parts in scenarios]
    each = [Ledger.along("part", [money for money, _ in parts]).by("year") for parts in found]
    ledger = Ledger.along("scenario", each)
    totals, years = compared(ledger, 0, tonnes)
    totals["cheapest"] = _least(totals["present_cost"])
    totals["lowest_emissions"] = _least(totals["emissions"])
    if "owner_npv" in totals:
        totals["best_for_owner"] = _least(-totals["owner_npv"])
    row, curves = OrderedDict(), OrderedDict()
    for i, (name, results) in enumerate(kept):
        row.update({f"{name}.{result}": totals[result][i] for result in results})
        curves[f"{name}.spending_to_date"] = years["spending_to_date"][i]
        if "emissions" in results:
            curves[f"{name}.emissions_to_date"] = years["emissions_to_date"][i]
    for i, (counting, ends) in enumerate(bounds):  # The programme is the last scenario.
        missed_by = _largest_miss(counting @ sum(limited[i] for _, limited in found[-1]), *ends)
        row[f"{PROGRAMME}.misses_limit_{i + 1}"] = (missed_by > 0).astype(missed_by.dtype)
        row[f"{PROGRAMME}.missed_by_{i + 1}"] = missed_by
    return Outputs(row, curves)


def _largest_miss(counted: Array, least: Array, most: Array) -> Array:
    """By how much a limit is missed in its worst year, beyond rounding. A NaN does not bind."""
    import jax.numpy as jnp

    missed = jnp.nan_to_num(jnp.fmax(least - counted, counted - most)).max()
    rounding = jnp.sqrt(jnp.finfo(counted.dtype).eps) * jnp.abs(counted).max()
    return jnp.where(missed > rounding, missed, 0)


def _breakdown(study: Appraisal, extremes: Extremes, asked: Bands) -> Any:
    """Any yearly column of `project`, unless only the options' running totals are asked for."""
    from hstock_jax._stock.yearly_draws import yearly_columns

    to_date = all(name.endswith("_to_date") for name in asked.outputs)
    is_own = to_date and not (asked.by or asked.difference)
    return None if is_own else yearly_columns(study, extremes, asked)


def _least(amounts: Array) -> Array:
    """1 for the least. Those that tie to within rounding share it, so that chances add up."""
    import jax.numpy as jnp

    tied = amounts <= amounts.min() + 100 * jnp.finfo(amounts.dtype).eps * jnp.abs(amounts).max()
    return tied / tied.sum().astype(amounts.dtype)


def _results_of(study: Appraisal, option: str) -> list[str]:
    """The first option has none against itself, and a study with no factors has no emissions."""
    against = option != next(iter(study.options()))
    results = ["present_cost", "saving", "cheapest"]
    if study.has_emissions():
        results += ["emissions", "emissions_avoided", "lowest_emissions"]
    if study.has_owner():
        results += ["owner_npv", "owner_gain", "best_for_owner"]
    differences = "saving", "emissions_avoided", "owner_gain"
    return [name for name in results if against or name not in differences]


def _explained(study: Appraisal) -> tuple[str, ...]:
    """What the sensitivities explain, unless told otherwise: each difference from the baseline."""
    baseline, *others = study.scenario_names()
    return tuple(f"{option}.saving" for option in others) or (f"{baseline}.present_cost",)


def _words(study: Appraisal) -> dict[str, Heading]:
    money, emitted = currency(study), study.emissions_unit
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
    return {
        **{
            f"{option}.{measure}": Heading(label.format(option), unit)
            for option in study.scenario_names()
            for measure, (label, unit) in words.items()
        },
        **{
            f"{PROGRAMME}.{measure}_{i}": Heading(label.format(limit.in_words), unit)
            for i, limit in enumerate(study.limits, 1)
            for measure, label, unit in (
                ("misses_limit", "Is the limit on {} missed?", "1 if so"),
                ("missed_by", "Largest miss of the limit on {}", ""),
            )
        },
        "chance_missed": Heading("Chance of missing it", percent=True),
        "missed_by": Heading("Mean miss in the worst year"),
        "missed_by_q95": Heading("That miss at 95%"),
        "chance_best_for_owner": Heading("Chance of being best for the owner", percent=True),
        "owner_gain": Heading("Owner's mean gain", money, 0),
        "chance_cheapest": Heading("Chance of being cheapest", percent=True),
        "chance_lowest_emissions": Heading("Chance of emitting least", percent=True),
        "chance_best_year": Heading("Chance that this year is best", percent=True),
        "present_cost": Heading("Mean present cost", money, 0),
        "saving": Heading("Mean saving", money, 0),
        "saving_q05": Heading("Saving at 5%", money, 0),
        "saving_q95": Heading("Saving at 95%", money, 0),
        "emissions": Heading("Mean emissions", emitted),
    }


SWEEPABLE = Sweepable(
    name="appraisal",
    spec=Appraisal,
    simulator=_simulator,
    explained=_explained,
    positions=lambda study, _: range(study.years[0], study.years[1] + 1),
    width=lambda study: (6 * len(study.scenario_names()), 2 * len(study.scenario_names())),
    effort=256,
    uses=lambda study, key: study.is_reached(key, ("inflation",)),
    words=_words,
    answers=ANSWERS,
    breakdown=_breakdown,
    curve_words=lambda study, _: headings(study),
    charted=MAIN_COLUMNS,
)
