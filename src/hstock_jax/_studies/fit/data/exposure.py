"""What a register and counts both come to: groups that stood and were watched."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import polars as pl

from hstock_jax._errors import InputError
from hstock_jax._studies.fit.data.base import Alternative, Data, other_open_periods


@dataclass(frozen=True)
class Exposure(Data):
    groups: pl.DataFrame
    """A row's `standing` dwellings were of `youngest` to `oldest` years, plus `offset`, and `lost`
    of them went in the next `years`."""

    @property
    def is_enough(self) -> bool:
        return self.groups.height > 1 and self.groups["lost"].sum() > 0

    def checked(self, name: str) -> "Exposure":
        if not self.is_enough:
            raise InputError(f"{name}: a fit needs some losses, and two ages or more.")
        return self

    def alternatives(self) -> Iterator[Alternative]:
        for assumption, choice, groups in other_open_periods(self.groups):
            yield Alternative(assumption, choice, replace(self, groups=groups))
