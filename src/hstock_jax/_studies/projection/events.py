"""What befalls some cohorts in some years."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from hstock_jax._specs.fields import YEAR, Amount, Number, OneOrMore, Period, Share
from hstock_jax._specs.numbers import Bounds
from hstock_jax._specs.spec import Spec


class _Event(Spec):
    years: Period = (None, None)
    """When it happens: a year, `[first, last]` or "2030-2035". The default is every year."""
    built: Period = (None, None)
    """The years of building that it touches, such as "Before 1945". The default is all."""
    types: OneOrMore = ()
    """The dwelling types that it touches. The default is all."""

    action: ClassVar[Literal["remove", "rehabilitate", "retrofit", "spend"]]

    @property
    def by_number(self) -> bool:
        return False

    def numbers(self) -> dict[str, tuple[Any, Bounds]]:
        """`years` is the first of them, and the rest move with it."""
        first = self.years[0]
        return super().numbers() | ({} if first is None else {"years": (first, YEAR)})


class _Counted(_Event):
    dwellings: Amount | None = None
    """How many it takes in each of its years."""
    share: Share | None = None
    """Or what share it takes in each."""
    share_of: Literal["remaining", "stock"] = "remaining"
    """Whether `share` is of those that it touches, so that ever fewer are left; or of the whole
    opening stock, which makes a steady number."""

    @property
    def by_number(self) -> bool:
        return self.share is None or self.share_of == "stock"

    def check(self) -> None:
        if (self.dwellings is None) == (self.share is None):
            raise ValueError('needs either "dwellings" or "share"')
        if self.share is None and self.share_of == "stock":
            raise ValueError('"share_of" goes with "share"')


class Demolition(_Counted):
    """Demolition on top of the life table's."""

    action = "remove"
    kind: Literal["demolition"]


class Hazard(_Event):
    """A further chance of loss, as from a generation of leaky buildings."""

    action = "remove"
    kind: Literal["hazard"]
    rate: Share
    """The chance in each of its years."""


class Rehabilitating(_Event):
    """Dwellings made as new. None is rehabilitated twice."""

    action = "rehabilitate"
    kind: Literal["rehabilitation"]
    years: Period
    share: Share
    """The share of those that it touches, in each of its years."""
    cost: Amount | None = None
    """Money per dwelling. The default is the most that it is worth spending, up to 1 cu."""


class Retrofit(_Counted):
    """Dwellings moved to another type at a year's start. They keep their age."""

    action = "retrofit"
    kind: Literal["retrofit"]
    years: Period
    types: OneOrMore = ()
    """The dwelling types that it touches. The default is all but the one that it leads to."""
    to: str
    """The type that they become."""
    cost: Amount | None = None
    """Money per dwelling, with whatever it renews."""
    renews: OneOrMore = ()
    """The components whose cycles start again. Others that the old type had keep their dates."""


class Spending(_Event):
    """Money spent at a year's start on the stock as a whole."""

    action = "spend"
    kind: Literal["spending"]
    years: Period
    cost: Annotated[float, Number()]
    """The sum in each of its years. A grant or a sale is below 0."""

    def check(self) -> None:
        if self.types or self.built != (None, None):
            raise ValueError('is one sum for the whole stock, so has no "types" or "built"')


Event = Annotated[
    Demolition | Hazard | Rehabilitating | Retrofit | Spending, Field(discriminator="kind")
]
