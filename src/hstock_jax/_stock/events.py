"""What befalls some cohorts in some years."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Discriminator, Field, Tag

from hstock_jax._specs.fields import SHARE, YEAR, Amount, Number, OneOrMore, Period, Share
from hstock_jax._specs.numbers import Numbers
from hstock_jax._specs.overrides import is_frame
from hstock_jax._specs.spec import Spec
from hstock_jax._stock.series import ShareSeries


def _form_of_share(share: Any) -> str:
    is_file = isinstance(share, str) and share[-1:].isalpha() and "." in share
    is_series = is_file or is_frame(share) or isinstance(share, Mapping | ShareSeries)
    return "series" if is_series else "one"


_ShareOrSeries = Annotated[
    Annotated[Share, Tag("one")] | Annotated[ShareSeries, Tag("series")],
    Discriminator(_form_of_share),
]


class _Event(Spec):
    years: Period = (None, None)
    """When it happens: a year, `[first, last]` or "2030-2035". The default is every year."""
    built: Period = (None, None)
    """The years of building that it touches, such as "Before 1945". The default is all."""
    types: OneOrMore = ()
    """The dwelling types that it touches. The default is all."""
    places: OneOrMore = ()
    """The places, or groups of places, that it touches. The default is all."""

    action: ClassVar[Literal["rehabilitate", "retrofit", "sell", "remove", "spend"]]

    @property
    def by_number(self) -> bool:
        """Whether it takes a number of dwellings, and not a share of those that it touches."""
        return False

    @property
    def is_priced(self) -> bool:
        return any(getattr(self, key, None) is not None for key in ("cost", "cost_per_m2", "price"))

    def numbers(self) -> Numbers:
        """A sweep varies `years` as one number, the first year. The later years move with it."""
        first = self.years[0]
        return super().numbers() | ({} if first is None else {"years": (first, YEAR)})


class _Counted(_Event):
    dwellings: Amount | None = None
    """How many it takes in each of its years. Its places share that number."""
    share: _ShareOrSeries | None = None
    """Or what share it takes in each: one number, `{year: share}`, or a table."""
    share_of: Literal["remaining", "stock", "types"] = "remaining"
    """Whether `share` is of those that it touches, so that ever fewer are left; or of the whole
    opening stock, or the opening stock of its own types, either of which makes a steady number."""

    @property
    def by_number(self) -> bool:
        return self.share is None or self.share_of != "remaining"

    def check(self) -> None:
        if (self.dwellings is None) == (self.share is None):
            raise ValueError('needs either "dwellings" or "share"')
        if self.share is None and self.share_of != "remaining":
            raise ValueError('"share_of" goes with "share"')

    def numbers(self) -> Numbers:
        numbers = {key: item for key, item in super().numbers().items() if "." not in key}
        if isinstance(self.share, ShareSeries):
            return numbers | self.share.numbers_under("share")
        return numbers if self.share is None else numbers | {"share": (self.share, SHARE)}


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
    """Money per dwelling. With no cost at all, it takes the most that is worth spending."""
    cost_per_m2: Amount | None = None
    """Money per m2 of floor area, on top of any `cost`."""


class Retrofit(_Counted):
    """Dwellings moved to another type at a year's start. They keep their age."""

    action = "retrofit"
    kind: Literal["retrofit"]
    years: Period
    types: OneOrMore = ()
    """The dwelling types that it touches. The default is all but the one that it leads to."""
    to: str | dict[str, str]
    """The type that they become, or `{old type: new type}`."""
    cost: Amount | None = None
    """Money per dwelling, with whatever it renews."""
    cost_per_m2: Amount | None = None
    """Money per m2 of floor area, on top of any `cost`."""
    renews: OneOrMore = ()
    """The components whose cycles start again. Others that the old type had keep their dates."""


class Sale(_Counted):
    """Dwellings sold at a year's start. They are not replaced, and they lower the target stock."""

    action = "sell"
    kind: Literal["sale"]
    years: Period
    price: Amount
    """Money received for each."""


class Spending(_Event):
    """Money spent at a year's start on the stock as a whole."""

    action = "spend"
    kind: Literal["spending"]
    years: Period
    cost: Annotated[float, Number()]
    """The sum in each of its years, which its places share. A grant is below 0."""

    def check(self) -> None:
        if self.types or self.built != (None, None):
            raise ValueError('is one sum for the whole stock, so has no "types" or "built"')


Event = Annotated[
    Demolition | Hazard | Rehabilitating | Retrofit | Sale | Spending, Field(discriminator="kind")
]
