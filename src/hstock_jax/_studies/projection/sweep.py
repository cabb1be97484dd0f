"""A sweep of a real stock through the years. JAX is imported only when it runs."""

from __future__ import annotations

import re
from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from hstock_jax._dwelling.unused import is_used
from hstock_jax._dwelling.words import COLUMNS
from hstock_jax._output.words import WORK, Heading, Words, plain
from hstock_jax._specs.numbers import Extremes
from hstock_jax._studies.projection.spec import Projection
from hstock_jax._sweep.sweepable import Outputs, Simulator, Sweepable

if TYPE_CHECKING:
    from jax import Array

    from hstock_jax._studies.projection.simulation import TracedStudy

CPU_OPTIONS = (("xla_cpu_use_fusion_emitters", False),)
"""XLA's older emitters make quicker code for sums over cohorts."""


def _simulator(study: Projection, extremes: Extremes) -> Simulator:
    from hstock_jax._studies.projection.arrays import in_whole_vectors
    from hstock_jax._studies.projection.simulation import TracedStudy
    from hstock_jax._sweep.kernel import ages_reached

    traced = TracedStudy.of(study, extremes)
    if not traced.has_moves:
        reached = ages_reached(_reach, traced, extremes, traced.ages)
        traced = replace(traced, ages=min(traced.ages, in_whole_vectors(reached)))
    return Simulator(_outputs, traced, footprint=traced.footprint, cpu_options=CPU_OPTIONS)


def _outputs(base: TracedStudy, values: Mapping[str, Any], unroll: int) -> Outputs:
    from hstock_jax._studies.projection.accounts import accounts, totalled

    study = base.varying(values)
    columns = accounts(study, study.years(by_age=False))
    yearly, row = totalled(columns, (1, 2)), totalled(columns, (0, 1, 2))
    levels = ["stock", "vacant", "net_value", *(f"{name}_stock" for name in study.quantities)]
    for name in (*levels, "closing_stock", "yearly_cost", "remaining_value", "skipped_cost"):
        del row[name]
    row.update({f"final_{name}": yearly[name][-1] for name in levels})
    shown = ["stock", "new_build", "replacement", "demolition", "vacant", "total_cost", "bcr"]
    shown += [f"{name}_use" for name in study.uses] + ["emissions"] * ("emissions" in yearly)
    shown += [f"{name}_{flow}" for name in study.quantities for flow in ("inflow", "outflow")]
    return Outputs(row, OrderedDict((name, yearly[name]) for name in shown))


def _reach(study: TracedStudy) -> Array:
    """The age past which a negligible share of any cohort stands."""
    import jax.numpy as jnp

    from hstock_jax._model.life_table import survival
    from hstock_jax._sweep.kernel import NEGLIGIBLE

    oldest = 0 if study.opening is None else study.opening.shape[1] - 1
    lasting = [
        # A shrinking stable stock is older than its life table.
        survival(one.lifelong_mortality()[oldest:], jnp.minimum(one.growth_rate, 0)) > NEGLIGIBLE
        for one in study.dwellings()
    ]
    return oldest + 2 + jnp.stack(lasting).sum(axis=1).max()


def uses(study: Projection, key: str, ignored: tuple[str, ...]) -> bool:
    """Whether a key reaches some scenario's stock. The `ignored` prefixes are never read."""
    reached = (study.keys_reaching(name).get(key) for name in study.options())
    return any(
        is_used(re.sub(r"^(model|types\.[^.]+)\.", "", own), "projection")
        for own in reached
        if own and not own.startswith(ignored)
    )


def _width(study: Projection) -> tuple[int, int]:
    models = (model for _, model in study.dwelling_types().values())
    quantities = len({name for model in models for name in model.intensities.quantities()})
    return 21 + 5 * quantities, 7 + 2 * quantities


def _words(study: Projection) -> Words:
    """A row's results are totals over the years, so their units are not yearly."""
    emitted = ("emissions", "embodied_emissions", "operating_emissions")
    return {
        "bcr": COLUMNS["bcr"],
        "mean_age": COLUMNS["mean_age"],
        **{f"{work}_cost": Heading(plain(f"{work}_cost"), "cu") for work in (*WORK, "total")},
        **{name: Heading(plain(name), study.emissions_unit) for name in emitted},
    }


SWEEPABLE = Sweepable(
    name="projection",
    spec=Projection,
    simulator=_simulator,
    explained=lambda _: ("bcr", "total_cost"),
    positions=lambda study, _: range(study.years[0], study.years[1] + 1),
    width=_width,
    effort=64,
    uses=lambda study, key: uses(study, key, ("discount_rate", "inflation")),
    words=_words,
)
