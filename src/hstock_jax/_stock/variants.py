"""Parts of a study that a table gives place by place, once they have been read."""

from functools import cached_property
from typing import Any

from pydantic import ValidationInfo, field_validator

from hstock_jax._dwelling.spec import Model
from hstock_jax._specs.spec import Spec
from hstock_jax._stock.drivers import Driver, Mix
from hstock_jax._stock.paths import PerUnit, YearlyPath


class Variants(Spec):
    """One part of a study, such as a type or a price, in each form that some place has."""

    key: str
    """Its dotted key in the study: "types.old", "model", "driver.population" or "prices.gas"."""
    each: list[Any]
    index: list[int]
    """For each place, the position of its own among them."""

    @cached_property
    def differing(self) -> set[str]:
        """The study's dotted keys whose values are not the same in every place."""
        first, *others = (
            one.keyed(self.key)
            if isinstance(one, YearlyPath)
            else {f"{self.key}.{key}": item for key, item in one.numbers().items()}
            for one in self.each
        )
        return {key for other in others for key, _ in first.items() ^ other.items()}

    @field_validator("each")
    @classmethod
    def _typed(cls, each: list[Any], info: ValidationInfo) -> list[Spec]:
        section, _, name = info.data["key"].partition(".")
        specs: dict[str, type[Spec]] = {"types": Model, "model": Model, "mix": Mix}
        spec = Driver.SERIES[name] if section == "driver" else specs.get(section, PerUnit)
        return [spec.load(one) for one in each]
