"""The study file of a projection."""

from typing import Any, Literal

from pydantic import Field

from hstock_jax import _limits
from hstock_jax._dwelling.spec import Model
from hstock_jax._errors import InputError, quoted, suggestion
from hstock_jax._specs.fields import ClosedPeriod
from hstock_jax._specs.numbers import Bounds
from hstock_jax._specs.spec import Spec
from hstock_jax._studies.projection.drivers import Driver, Mix
from hstock_jax._studies.projection.events import Event, Rehabilitating
from hstock_jax._studies.projection.stock import Stock


class Projection(Spec):
    """A stock, year by year."""

    in_own_file = True

    years: ClosedPeriod
    """The first and last year, as `[2020, 2100]`."""
    model: Model = Field(default_factory=Model)
    """The one dwelling type: a model file, or its contents."""
    types: dict[str, Model] = Field(default_factory=dict)
    """Or several types by name. Costs are in the first one's cu."""
    stock: Stock
    """What stands at the start of the first year."""
    driver: Driver | None = None
    """The default is the model's growth rate."""
    mix: Mix | None = None
    """Each type's share of what is built. The default is its share of the opening stock."""
    surplus: Literal["vacant", "demolish"] = "vacant"
    """What becomes of dwellings above the target."""
    events: tuple[Event, ...] = ()

    def check(self) -> None:
        first, last = self.years
        if self.types and "model" in self.model_fields_set:
            raise ValueError('give "model" or "types", not both')
        if "year" in self.types:
            raise ValueError('a type cannot be called "year"')
        for count, limit, things in (
            (last - first + 1, _limits.PROJECTED_YEARS, "years"),
            (len(self.types), _limits.TYPES, "types"),
            (len(self.events), _limits.EVENTS, "events"),
            (len(self.rehabilitation_years()), _limits.EVENTS, "years of rehabilitation"),
        ):
            if count > limit:
                raise ValueError(f"more {things} than the limit of {limit:,}")
        if len(self.types) > 1 and not (self.stock.has_table or self.mix):
            raise ValueError('a stable stock of several types needs a "mix"')
        if not self.driver and len({model.growth_rate for model in self.types.values()}) > 1:
            raise ValueError('the types have different growth rates, so the stock needs a "driver"')
        for index, event in enumerate(self.events):
            if not self.years_of(event):
                raise ValueError(f'"events.{index}" falls outside the years {first} to {last}')

    def years_of(self, event: Event) -> range:
        start, end = event.years
        return range(
            max(start or 0, self.years[0]), min(9999 if end is None else end, self.years[1]) + 1
        )

    def rehabilitation_years(self) -> list[int]:
        events = [event for event in self.events if isinstance(event, Rehabilitating)]
        return sorted({year for event in events for year in self.years_of(event)})

    def dwelling_types(self) -> dict[str, tuple[str, Model]]:
        """Each type's model by name, with the start of its dotted keys. Call it once inlined."""
        if self.types:
            return {name: (f"types.{name}.", model) for name, model in self.types.items()}
        default = self.model.name or "dwelling"
        names = [row.get("type", default) for row in self.stock.rows or [{}]]
        return dict.fromkeys(names, ("model.", self.model))

    def inlined(self) -> Spec:
        driver = self.driver and self.driver.within(self.years)
        study = super().inlined()
        if self.types:  # Reading the unused default model must not count as stating it.
            study.model_fields_set.discard("model")
        areas = {name: model.floor_area for name, model in self.types.items()}
        stock = self.stock.at(self.years[0], list(self.types), areas or self.model.floor_area)
        study = study.model_copy(update={"stock": stock} | ({"driver": driver} if driver else {}))
        names = list(study.dwelling_types())
        if len(names) > _limits.TYPES:
            raise InputError(f"{self.stock.file}: more types than the limit of {_limits.TYPES}.")
        for index, event in enumerate(self.events):
            for name in sorted(set(event.types) - set(names)):
                raise InputError(
                    f'"events.{index}.types": unknown type {quoted(name)}; '
                    f"{suggestion(name, names)}"
                )
        return study.model_copy(update={"mix": self.mix.among(names)}) if self.mix else study

    def own_numbers(self) -> dict[str, tuple[Any, Bounds]]:
        """The numbers that belong to no dwelling type."""
        found = {
            key: item for key, item in super().numbers().items() if not key.startswith("model.")
        }
        for index, event in enumerate(self.events):
            found |= {f"events.{index}.{key}": item for key, item in event.numbers().items()}
        return found

    def numbers(self) -> dict[str, tuple[Any, Bounds]]:
        types = self.dwelling_types().values()
        of_types = {
            prefix + key: item for prefix, model in types for key, item in model.numbers().items()
        }
        return self.own_numbers() | of_types
