"""A study's dwelling types as one table of arrays, with a row for each type.

A type whose numbers differ by place has a row for each of its forms.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from hstock_jax import _limits
from hstock_jax._dwelling.amounts import first_years, key_for
from hstock_jax._dwelling.spec import Model
from hstock_jax._dwelling.traced import STATIC, TracedModel, TracedNumbers
from hstock_jax._model.life_table import survival
from hstock_jax._model.rates import TypeRates, age_rates, component_rates, undated_renewals
from hstock_jax._model.renewal import ComponentRates
from hstock_jax._specs.numbers import Extremes
from hstock_jax._stock.arrays.parameters import Keyed, ParameterMaker, keyed, with_values
from hstock_jax._stock.inputs import Scenario

_NOT_OF_SCHEDULES = ("components.", "cycle_spread", "intensities.", "use", "floor_area", "rent")
Row = tuple[Model, dict[str, Keyed]]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class TypeArrays:
    families: tuple[TracedModel, ...]
    """Types whose schedules have the same formulas, with their numbers stacked."""
    order: Any
    """Each row's position among the families' members."""
    components: Mapping[str, Any]
    """Arrays by [row, ..., component]."""
    amounts: Mapping[str, Any]
    """What a dwelling has, by the model's key. Each is by [row, period of building]."""
    scales: Mapping[str, Any]
    """The multipliers on each of those amounts, by [row, multiplier]."""
    periods: Any
    """The first year of each period of building but the earliest."""
    owners_rule: bool = field(metadata=STATIC)
    """Whether some type leaves renewal to its owners."""
    longest_life: int | None = field(metadata=STATIC)
    """The most years that a component can last, if any component's life varies."""

    @classmethod
    def of(
        cls, scenario: Scenario, rows: Sequence[Row], make: ParameterMaker, extremes: Extremes
    ) -> Self:
        families, order = _families(rows, make)
        amounts, periods = _amounts(scenario, rows, make)
        owners_rule = any(model.renewal == "owners" for model, _ in rows)
        spread = max(
            _range(number, extremes)[1]
            for _, numbers in rows
            for key, number in numbers.items()
            if key.endswith("cycle_spread")
        )
        # Fewer than 1 in 10^13 of a Weibull's lives are longer than this.
        longest = 1.2 * 30**spread * cycle_range(rows, extremes)[1] + 1
        longest_life = min(math.ceil(longest), _limits.AGES) if spread else None
        components = _components(scenario, rows, make)
        scales = {key: _scales(key, rows, make) for key in amounts}
        return cls(families, order, components, amounts, scales, periods, owners_rule, longest_life)

    def varying(self, values: Mapping[str, Array]) -> Self:
        return with_values(self, values)

    def amount(self, key: str) -> Array:
        """An amount by [row, period of building], times its own scale and that of its kind."""
        return self.amounts[key] * self.scales[key].prod(axis=1, keepdims=True)

    def rates(self, ages: int, since: Array) -> TypeRates:
        """Every row's rates at the first `ages` ages. `since` runs over a component's ages."""

        def of_type(model: TracedModel) -> tuple:
            dwelling, numbers = model.dwelling(_limits.AGES), model.numbers
            prices = numbers["costs.construction"], numbers["discount_rate"]
            q = jnp.append(dwelling.schedules.loss_probability[:-1], jnp.ones(ages + 1))
            lives = survival(q), dwelling.structural_life
            return *age_rates(dwelling, *prices, ages), lives

        def of_components(parts: Mapping[str, Array], lives: tuple[Array, Array]) -> ComponentRates:
            parts = {**parts, "contents": parts["contents"] * parts["contents.scale"]}
            return component_rates(parts, *lives, ages, since, self.longest_life, self.owners_rule)

        by_family = (jax.vmap(of_type)(family) for family in self.families)
        by_age, prices, life, lives = jax.tree.map(
            lambda *parts: jnp.concatenate(parts)[self.order], *by_family
        )
        components = jax.vmap(of_components)(self.components, lives)
        renewals = jax.vmap(undated_renewals, (0, 0, None))(components, by_age.escalation, since)
        return TypeRates(by_age._replace(renewals=renewals), prices, life, components)


def type_rows(scenario: Scenario, make: ParameterMaker) -> tuple[list[Row], np.ndarray]:
    """Each row's model and numbers, and the row of each [place, type]."""
    rows: list[Row] = []
    positions = []
    driver_growth = keyed(scenario.settings).get("driver.growth_rate")
    for forms in scenario.types.values():
        positions.append(len(rows) + np.array(forms.positions(scenario.places)))
        has_own_growth = (
            "growth_rate" in forms.first.model_fields_set
            or f"{forms.key}.growth_rate" in make.routes
        )
        for model in forms.forms:
            numbers = keyed(model.numbers(), f"{forms.key}.")
            if driver_growth and not has_own_growth:
                numbers["growth_rate"] = driver_growth
            rows.append((model, numbers))
    return rows, np.stack(positions, axis=1)


def cycle_range(rows: Sequence[Row], extremes: Extremes) -> tuple[int, int]:
    """The shortest and longest cycle that any component can have."""
    ends = [
        _range(numbers[f"components.{name}.cycle_years"], extremes)
        * _range(numbers["scale.cycles"], extremes)
        for model, numbers in rows
        for name in model.component_names()
    ] or [np.ones(2)]
    return math.floor(np.min(ends)), math.ceil(np.max(ends))


def _range(number: Keyed, extremes: Extremes) -> np.ndarray:
    """The least and the most that a number can be in any draw."""
    return np.array(extremes.get(number.key, (number.value, number.value)))


def _families(rows: Sequence[Row], make: ParameterMaker) -> tuple[tuple[TracedModel, ...], Any]:
    members = defaultdict(list)
    traced = [TracedModel.of(model) for model, _ in rows]
    for i, ((_, numbers), model) in enumerate(zip(rows, traced, strict=True)):
        keys = tuple(key for key in numbers if not key.startswith(_NOT_OF_SCHEDULES))
        members[model.kinds, model.growth_effect, keys].append(i)
    families = []
    for (_, _, keys), among in members.items():
        stacked = {key: make([rows[i][1][key] for i in among]) for key in keys}
        schedules_alone = replace(
            traced[among[0]],
            numbers=TracedNumbers(keys, np.zeros((len(among), 0)), stacked),
            tables=jax.tree.map(
                lambda *tables: np.stack(tables), *(traced[i].tables for i in among)
            ),
            when_due=True,
            has_spread=False,
            components=(),
            quantities=(),
            newest=(),
        )
        families.append(schedules_alone)
    return tuple(families), np.argsort(np.concatenate(list(members.values())))


def _components(scenario: Scenario, rows: Sequence[Row], make: ParameterMaker) -> dict[str, Any]:
    names, quantities = scenario.components, scenario.quantities

    def table(*keys: str, absent: float = 0) -> Any:
        cells = [
            [[numbers.get(key.replace("*", name, 1), absent) for name in names] for key in keys]
            for _, numbers in rows
        ]
        return make(cells, (len(rows), len(keys), len(names)))

    costs = ["components.*.cost"]
    if scenario.has_costs_per_m2:
        costs.append("components.*.cost_per_m2")
    cycles = [
        [numbers.get(f"components.{name}.cycle_years", 1) for name in names] for _, numbers in rows
    ]
    spreads = [
        [numbers.get(f"components.{name}.cycle_spread", numbers["cycle_spread"]) for name in names]
        for _, numbers in rows
    ]
    return {
        "present": np.array([np.isin(names, model.component_names()) for model, _ in rows], bool),
        "when_due": np.array([model.renewal == "when_due" for model, _ in rows]),
        "cycles": make(cycles, (len(rows), len(names))),
        "spreads": make(spreads, (len(rows), len(names))),
        "costs": table(*costs),
        "contents": table(*(f"intensities.per_component.*.{name}" for name in quantities)),
        "contents.scale": make(
            [numbers.get("intensities.per_component.scale", 1) for _, numbers in rows]
        ),
        **{
            key: make([numbers[key] for _, numbers in rows])
            for key in ("scale.cycles", "scale.refurbishment")
        },
    }


def _scales(key: str, rows: Sequence[Row], make: ParameterMaker) -> Any:
    kinds = [kind for kind in ("use", "intensities.per_m2") if key.startswith(f"{kind}.")]
    keys = [f"{name}.scale" for name in (key, *kinds)]
    return make([[numbers.get(name, 1) for name in keys] for _, numbers in rows])


def _amounts(
    scenario: Scenario, rows: Sequence[Row], make: ParameterMaker
) -> tuple[dict[str, Any], np.ndarray]:
    """An amount that is the same for all years of building has a single period."""
    keys = ["floor_area", "rent"]
    keys += [f"{prefix}.{name}" for prefix in ("use", "use_saved") for name in scenario.uses]
    for prefix in ("intensities.per_m2", "intensities.recycled"):
        keys += [f"{prefix}.{name}" for name in scenario.quantities]
    by_period = [model.by_period() for model, _ in rows]
    years = sorted(
        {0}.union(*(first_years(amount) for row in by_period for amount in row.values()))
    )
    amounts = {}
    for key in keys:
        starts = years if any(key in row for row in by_period) else [0]
        amounts[key] = make(
            [
                [numbers.get(key_for(key, row.get(key), year), 0) for year in starts]
                for (_, numbers), row in zip(rows, by_period, strict=True)
            ]
        )
    return amounts, np.array(years[1:], int)
