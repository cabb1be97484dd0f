"""An appraisal as a traced function: each scenario's projection, in money, discounted."""

from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array

from hstock_jax._dwelling.traced import STATIC
from hstock_jax._model.arrays import Scalar, grand_total, ratio_or
from hstock_jax._model.money import compounded, payback
from hstock_jax._specs.numbers import Extremes
from hstock_jax._studies.projection.accounts import accounts, totalled
from hstock_jax._studies.projection.budget import KINDS_OF_COST
from hstock_jax._studies.projection.simulation import TracedStudy
from hstock_jax._studies.projection.spec import Projection

Columns = dict[str, Array]
_AT_THE_START = ("refurbishment", "rehabilitation", "retrofit", "spending")
"""The rest of the costs run through the year, and are discounted from its end."""


class Appraised(NamedTuple):
    """Money is at its present value. Of several scenarios, each array has a leading axis."""

    totals: Columns
    by_year: Columns


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class TracedOptions:
    """A study's scenarios. The first is the baseline."""

    scenarios: tuple[TracedStudy, ...]
    names: tuple[str, ...] = field(metadata=STATIC)
    routes: tuple[tuple[tuple[str, str], ...], ...] = field(metadata=STATIC)
    """For each, the study's dotted keys that reach it, with its own key for each."""
    tonnes: float = field(metadata=STATIC)
    """In one unit of emissions."""

    @classmethod
    def of(cls, study: Projection, extremes: Extremes | None = None) -> Self:
        """From a spec whose files have been read. See `TracedStudy.of` for `extremes`."""
        options = study.options()
        routes = [study.keys_reaching(name) for name in options]
        scenarios = (
            TracedStudy.of(one, None if extremes is None else _routed(extremes, route))
            for one, route in zip(options.values(), routes, strict=True)
        )
        pairs = tuple(tuple(route.items()) for route in routes)
        return cls(tuple(scenarios), tuple(options), pairs, study.tonnes() or 1)

    def varying(self, values: Mapping[str, Array]) -> Self:
        pairs = zip(self.scenarios, self.routes, strict=True)
        scenarios = (one.varying(_routed(values, dict(route))) for one, route in pairs)
        return replace(self, scenarios=tuple(scenarios))

    @property
    def footprint(self) -> int:
        return max(scenario.footprint for scenario in self.scenarios)

    def appraised(self) -> Appraised:
        each = []
        for study in self.scenarios:
            year, closing_value = study.years_and_closing_value()
            each.append(discounted(study, totalled(accounts(study, year), (1, 2)), closing_value))
        return compared(each, self.scenarios[0].first_year, self.tonnes)


def _routed(values: Mapping[str, Any], route: Mapping[str, str]) -> dict[str, Any]:
    return {own: values[key] for key, own in route.items() if key in values}


def discounted(
    study: TracedStudy, by_year: Mapping[str, Array], closing_value: Scalar
) -> Appraised:
    """One scenario, from its yearly accounts and its closing stock's value in cu."""
    rate, nothing = study.path("discount_rate"), jnp.zeros(len(study.mix))
    assert rate is not None
    factors = 1 / compounded(rate)
    start, end = factors[:-1], factors[1:]
    parts = {
        kind: by_year.get(f"{kind}_cost", nothing)
        * study.money
        * (start if kind in _AT_THE_START else end)
        for kind in KINDS_OF_COST
    }
    if (price := study.path("prices.emissions")) is not None:
        # Emissions are paid for when the work that causes them is.
        parts["emissions"] += price * by_year["renewal_emissions"] * (start - end)
    spending = sum(parts.values(), nothing)
    residual = closing_value * study.money * factors[-1]
    cost = grand_total(spending) - residual
    emitted = {
        name: by_year.get(name, nothing)
        for name in ("embodied_emissions", "operating_emissions", "emissions")
    }
    totals = OrderedDict(
        present_spending=grand_total(spending),
        residual_value=residual,
        present_cost=cost,
        annual_cost=cost / grand_total(end),
        cost_per_sye=ratio_or(cost, grand_total(by_year["services"] * end), jnp.nan),
        **{name: grand_total(amounts) for name, amounts in emitted.items()},
        **{f"present_{kind}_cost": grand_total(amounts) for kind, amounts in parts.items()},
    )
    curves = OrderedDict(
        present_spending=spending,
        spending_to_date=jnp.cumsum(spending),
        emissions=emitted["emissions"],
        emissions_to_date=jnp.cumsum(emitted["emissions"]),
    )
    return Appraised(totals, curves)


def compared(each: list[Appraised], first_year: int, tonnes: float) -> Appraised:
    """Scenarios side by side, and against the first. What does not exist is NaN."""
    totals, by_year = jax.tree.map(lambda *arrays: jnp.stack(arrays), *each)

    def payback_year(to_date: Array) -> Array:
        years = jax.vmap(payback, (0, None))(to_date, to_date[0])
        return (first_year + years).at[0].set(jnp.nan)

    saving = totals["present_cost"][0] - totals["present_cost"]
    avoided = totals["emissions"][0] - totals["emissions"]
    avoids = avoided > 1e-9 * jnp.abs(totals["emissions"][0])
    against = OrderedDict(
        saving=saving,
        payback_year=payback_year(by_year["spending_to_date"]),
        emissions_payback_year=payback_year(by_year["emissions_to_date"]),
        emissions_avoided=avoided,
        cost_per_tonne=ratio_or(-saving, avoided * tonnes * avoids, jnp.nan),
    )
    parts = {f"present_{kind}_cost": totals.pop(f"present_{kind}_cost") for kind in KINDS_OF_COST}
    return Appraised(OrderedDict(**totals, **against, **parts), by_year)
