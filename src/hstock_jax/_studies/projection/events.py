"""What befalls some cohorts in some years."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from hstock_jax._specs.fields import Amount, OneOrMore, Period, Share
from hstock_jax._specs.spec import Spec


class _Event(Spec):
    years: Period = (None, None)
    """When it happens: a year, `[first, last]` or "2030-2035". The default is every year."""
    built: Period = (None, None)
    """The years of building that it touches, such as "Before 1945". The default is all."""
    types: OneOrMore = ()
    """The dwelling types that it touches. The default is all."""


class Demolition(_Event):
    """Demolition on top of the life table's."""

    kind: Literal["demolition"]
    dwellings: Amount | None = None
    """How many go in each of its years."""
    share: Share | None = None
    """Or what share of those that it touches."""

    @property
    def action(self) -> str:
        return "remove_number" if self.share is None else "remove_share"

    def check(self) -> None:
        if (self.dwellings is None) == (self.share is None):
            raise ValueError('needs either "dwellings" or "share"')


class Hazard(_Event):
    """A further chance of loss, as from a generation of leaky buildings."""

    action: ClassVar[str] = "remove_share"
    kind: Literal["hazard"]
    rate: Share
    """The chance in each of its years."""


class Rehabilitating(_Event):
    """Dwellings made as new. None is rehabilitated twice."""

    action: ClassVar[str] = "rehabilitate"
    kind: Literal["rehabilitation"]
    years: Period
    share: Share
    """The share of those that it touches, in each of its years."""
    cost: Amount | None = None
    """Money per dwelling. The default is the most that it is worth spending, up to 1 cu."""


Event = Annotated[Demolition | Hazard | Rehabilitating, Field(discriminator="kind")]
