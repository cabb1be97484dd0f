"""Parts of a study that a table gives place by place, once they have been read."""

from typing import Any

from pydantic import ValidationInfo, field_validator

from hstock_jax._dwelling.spec import Model
from hstock_jax._specs.spec import Spec
from hstock_jax._stock.drivers import Driver, Mix
from hstock_jax._stock.paths import PerUnit


class Variants(Spec):
    """One part of a study, such as a type or a price, in each form that some place has."""

    key: str
    """Its dotted key in the study: "types.old", "model", "driver.population" or "prices.gas"."""
    each: list[Any]
    index: list[int]
    """For each place, the position of its own among them."""

    @field_validator("each")
    @classmethod
    def _typed(cls, each: list[Any], info: ValidationInfo) -> list[Spec]:
        section, _, name = info.data["key"].partition(".")
        specs: dict[str, type[Spec]] = {"types": Model, "model": Model, "mix": Mix}
        spec = Driver.SERIES[name] if section == "driver" else specs.get(section, PerUnit)
        return [spec.load(one) for one in each]
