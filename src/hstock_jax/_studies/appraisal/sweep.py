"""A sweep of an appraisal's options, which all meet the same draws.

Each result is an option's, as in `retrofit.saving`. JAX is imported only when it runs.
"""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from hstock_jax._output.words import Heading
from hstock_jax._specs.numbers import Extremes
from hstock_jax._studies.appraisal.spec import Appraisal
from hstock_jax._studies.appraisal.sweep_answers import ANSWERS, note_never_acting
from hstock_jax._studies.projection.sweep import CPU_OPTIONS, uses
from hstock_jax._studies.projection.sweep import SWEEPABLE as PROJECTION
from hstock_jax._studies.projection.words import currency
from hstock_jax._sweep.sweepable import Outputs, Simulator, Sweepable

if TYPE_CHECKING:
    from jax import Array

    from hstock_jax._studies.appraisal.simulation import TracedOptions


def _simulator(study: Appraisal, extremes: Extremes) -> Simulator:
    from hstock_jax._studies.appraisal.simulation import TracedOptions
    from hstock_jax._studies.projection.assumptions import note_assumptions, note_unstated_life

    note_assumptions(study, in_money=True)
    note_unstated_life(study)
    note_never_acting(study, extremes)
    options = TracedOptions.of(study, extremes)
    kept = tuple(tuple(_results_of(study, name)) for name in options.names)
    return Simulator(_outputs, options, (kept,), options.footprint, CPU_OPTIONS)


def _outputs(
    options: TracedOptions,
    values: Mapping[str, Any],
    unroll: int,
    kept: tuple[tuple[str, ...], ...],
) -> Outputs:
    totals, by_year = options.varying(values).appraised()
    totals["cheapest"] = _least(totals["present_cost"])
    totals["lowest_emissions"] = _least(totals["emissions"])
    row, curves = OrderedDict(), OrderedDict()
    for i, (name, results) in enumerate(zip(options.names, kept, strict=True)):
        row.update({f"{name}.{result}": totals[result][i] for result in results})
        curves[f"{name}.spending_to_date"] = by_year["spending_to_date"][i]
        if "emissions" in results:
            curves[f"{name}.emissions_to_date"] = by_year["emissions_to_date"][i]
    return Outputs(row, curves)


def _least(amounts: Array) -> Array:
    """1 for the least. Those that tie to within rounding share it, so that chances add up."""
    import jax.numpy as jnp

    tied = amounts <= amounts.min() + 100 * jnp.finfo(amounts.dtype).eps * jnp.abs(amounts).max()
    return tied / tied.sum().astype(amounts.dtype)


def _results_of(study: Appraisal, option: str) -> list[str]:
    """The first option has none against itself, and a study with no factors has no emissions."""
    against = option != next(iter(study.options()))
    money = ["present_cost", *["saving"] * against, "cheapest"]
    carbon = ["emissions", *["emissions_avoided"] * against, "lowest_emissions"]
    return money + carbon * any(one.emissions for one in study.options().values())


def _explained(study: Appraisal) -> tuple[str, ...]:
    """What the sensitivities explain, unless told otherwise: each difference from the baseline."""
    baseline, *others = study.options()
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
    }
    return {
        **{
            f"{option}.{measure}": Heading(label.format(option), unit)
            for option in study.options()
            for measure, (label, unit) in words.items()
        },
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
    positions=PROJECTION.positions,
    width=lambda study: (6 * len(study.options()), 2 * len(study.options())),
    effort=256,
    uses=lambda study, key: uses(study, key, ("inflation",)),
    words=_words,
    answers=ANSWERS,
)
