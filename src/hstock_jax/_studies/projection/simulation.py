"""A projection study as a JAX pytree."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from hstock_jax import _limits
from hstock_jax._dwelling.traced import STATIC, Numbers, TracedModel
from hstock_jax._model.dwelling import Dwelling
from hstock_jax._model.life_table import survival
from hstock_jax._model.projection import Demand, Event, Year, project
from hstock_jax._model.rates import rates, service_life
from hstock_jax._model.rehabilitation import budget_ratio
from hstock_jax._studies.projection.arrays import mix_by_year, opening_stock, series_by_year
from hstock_jax._studies.projection.spec import Projection


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class TracedStudy:
    numbers: Numbers
    models: tuple[TracedModel, ...]
    opening: Any
    """Dwellings by type and age, or None for a stable stock."""
    series: Mapping[str, Any]
    mix: Any
    events: tuple[Event, ...]
    rehabilitation_years: Any
    prefixes: tuple[str, ...] = field(metadata=STATIC)
    follow_driver: tuple[bool, ...] = field(metadata=STATIC)
    """Whether each type, having no growth rate of its own, takes the driver's."""
    demolish_surplus: bool = field(metadata=STATIC)
    ages: int = field(metadata=STATIC)
    """How many ages are followed."""

    @classmethod
    def of(cls, study: Projection) -> Self:
        """From a spec whose files have been read."""
        types, opening = study.dwelling_types(), opening_stock(study)
        first, last = study.years
        oldest = _limits.AGES if opening is None else opening.shape[1]

        def offsets(period: tuple[int | None, int | None]) -> np.ndarray:
            start, end = period
            return (
                np.array([-1e6 if start is None else start, 1e6 if end is None else end], float)
                - first
            )

        events = [
            Event(
                event.action,
                offsets(event.years),
                offsets(event.built),
                np.array([name in (event.types or types) for name in types]),
            )
            for event in study.events
        ]
        return cls(
            Numbers.of(study.own_numbers()),
            tuple(TracedModel.of(model) for _, model in types.values()),
            opening,
            series_by_year(study, opening),
            mix_by_year(study, opening),
            tuple(events),
            np.array(study.rehabilitation_years(), int) - first,
            prefixes=tuple(prefix for prefix, _ in types.values()),
            follow_driver=tuple("growth_rate" not in m.model_fields_set for _, m in types.values()),
            demolish_surplus=study.surplus == "demolish",
            ages=min(oldest + last - first + 1, _limits.AGES),
        )

    @property
    def quantities(self) -> list[str]:
        return list(dict.fromkeys(name for model in self.models for name in model.quantities))

    def pooled(self, varied: Collection[str]) -> Self:
        pairs = zip(self.models, self.prefixes, strict=True)
        return replace(self, models=tuple(model.pooled(varied, prefix) for model, prefix in pairs))

    def varying(self, values: Mapping[str, Array]) -> Self:
        pairs = zip(self.models, self.prefixes, strict=True)
        models = tuple(model.varying(values, prefix) for model, prefix in pairs)
        return replace(self, numbers=self.numbers.varying(values), models=models)

    def dwellings(self) -> list[Dwelling]:
        dwellings = []
        for model, follows in zip(self.models, self.follow_driver, strict=True):
            follows &= "growth_rate" not in model.numbers.varied
            if follows and "driver.growth_rate" in self.numbers.keys:
                model = model.varying({"growth_rate": self.numbers["driver.growth_rate"]})
            dwellings.append(model.dwelling(_limits.AGES))
        return dwellings

    def service_lives(self) -> Array:
        return jnp.stack([service_life(dwelling) for dwelling in self.dwellings()])

    def loss_probabilities(self) -> Array:
        return jnp.stack([one.lifelong_mortality() for one in self.dwellings()])

    def relative_cu(self) -> Array:
        prices = jnp.stack([model.numbers["costs.construction"] for model in self.models])
        return prices / prices[0]

    def years(self, by_age: bool) -> Year:
        dwellings, cu = self.dwellings(), self.relative_cu()
        most_components = max(len(dwelling.cycles) for dwelling in dwellings)

        def padded(model: TracedModel, dwelling: Dwelling, own_cu: Array) -> Any:
            found = rates(dwelling, model.contents(self.quantities), own_cu, self.ages)
            rows = most_components - len(dwelling.cycles)
            return found._replace(
                component_costs=jnp.pad(found.component_costs, ((0, rows), (0, 0)))
            )

        by_type = jax.tree.map(
            lambda *each: jnp.stack(each), *map(padded, self.models, dwellings, cu)
        )
        opening = self._opening(dwellings)
        return project(
            opening,
            by_type,
            self._demand(opening.sum()),
            [self._event(index, dwellings) for index in range(len(self.events))],
            self.rehabilitation_years,
            demolish_surplus=self.demolish_surplus,
            by_age=by_age,
        )

    def _opening(self, dwellings: list[Dwelling]) -> Array:
        if self.opening is not None:
            return jnp.pad(self.opening, ((0, 0), (0, self.ages - self.opening.shape[1])))
        stable = jnp.stack(
            [survival(one.lifelong_mortality()[: self.ages], one.growth_rate) for one in dwellings]
        )
        return (
            stable * (self.numbers["stock.dwellings"] * self.mix[0] / stable.sum(axis=1))[:, None]
        )

    def _demand(self, opening: Array) -> Demand:
        driver = {**self.numbers.under("driver"), **self.series}
        elapsed = jnp.arange(len(self.mix) + 1)
        rate = driver.get("drift", 0)
        if "completions" in driver:
            return Demand(None, (driver["completions"] * jnp.exp(rate * elapsed))[:-1], self.mix)
        if "population" in driver:
            wanted = driver["population"] / driver["household_size"] / (1 - driver["vacancy_rate"])
        elif "stock" in driver:
            wanted = driver["stock"]
        else:
            wanted = opening
            rate += driver.get("growth_rate", self.models[0].numbers["growth_rate"])
        return Demand(wanted * jnp.exp(rate * elapsed), None, self.mix)

    def _event(self, index: int, dwellings: list[Dwelling]) -> Event:
        event, stated = self.events[index], self.numbers.under(f"events.{index}")
        cost = stated.pop("cost", None)
        (amount,) = stated.values()
        if event.action != "rehabilitate":
            return replace(event, amount=amount)
        if cost is not None:
            return replace(
                event, amount=amount, cost=cost / self.models[0].numbers["costs.construction"]
            )
        budgets = [
            budget_ratio(dwelling, model.numbers["discount_rate"])[: self.ages]
            for model, dwelling in zip(self.models, dwellings, strict=True)
        ]
        return replace(
            event,
            amount=amount,
            cost=jnp.clip(jnp.stack(budgets), 0, 1) * self.relative_cu()[:, None],
        )
