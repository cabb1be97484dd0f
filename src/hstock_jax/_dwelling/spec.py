"""The model file: one kind of dwelling, and the stock that it stands in."""

from typing import Annotated, Any, Literal

from pydantic import Field

from hstock_jax import _limits
from hstock_jax._dwelling.components import Components
from hstock_jax._dwelling.intensities import Intensities
from hstock_jax._dwelling.schedules import (
    AnyDepreciation,
    Constant,
    DiminishingValue,
    Logistic,
    Maintenance,
    Mortality,
    NewZealand,
    with_kind,
)
from hstock_jax._errors import listed, note
from hstock_jax._specs.fields import AGE, YEARS, Amount, Growth, Number, Positive, Share, Years
from hstock_jax._specs.numbers import Bounds
from hstock_jax._specs.spec import Spec

Factor = Annotated[float, Number(low=0, high=1000, percent=True)]
PositiveFactor = Annotated[float, Number(low=0.001, high=1000, percent=True)]
DiscountRate = Annotated[float, Number(low=0, high=0.5, percent=True)]


class Costs(Spec):
    """Money per dwelling, in any one currency. The defaults are 1997 New Zealand dollars."""

    construction: Annotated[float, Number(low=0.001)] = 95155.40
    """A new dwelling without its land. This is one cu."""
    maintenance: Amount = 269.91
    """A year's maintenance of a new dwelling."""
    demolition: Amount = 1700
    """Clearing one dwelling away."""
    escalation: Annotated[float, Number(low=-0.05, high=0.05, percent=True)] = 0
    """The continuous yearly rise of maintenance and refurbishment with a dwelling's age."""


class RehabilitationCosts(Costs):
    """The 1998 paper's costs: 100 m2 at 900 dollars, and maintenance of 0.01 cu."""

    construction: Annotated[float, Number(low=0.001)] = 90_000
    maintenance: Amount = 900


class Scale(Spec):
    """Multipliers that leave the cu as it is."""

    new_build: PositiveFactor = 1
    """On the cost of dwellings that enlarge the stock."""
    replacement: PositiveFactor = 1
    """On the cost of dwellings that replace lost ones."""
    maintenance: Factor = 1
    """On maintenance."""
    refurbishment: Factor = 1
    """On every component's cost."""
    cycles: Annotated[float, Number(low=0.1, high=10, percent=True)] = 1
    """On every component's cycle, which is then rounded to whole years."""


class Spans(Spec):
    """The spans searched for the best. The natural span and the structural life also cap them."""

    shortest: Years = 30
    longest: Years = 180

    def check(self) -> None:
        if self.shortest > self.longest:
            raise ValueError(f"the shortest, {self.shortest}, is above the longest, {self.longest}")


class Rehabilitation(Spec):
    """One full rehabilitation in a dwelling's life."""

    share: Share = 1
    """The share that is rehabilitated."""
    share_of: Literal["cohort", "stock"] = "cohort"
    """Whether `share` is of each cohort, or of the standing stock (as in the 1998 paper)."""
    latest_age: Annotated[int, AGE] = 130
    """The last age at which rehabilitation is tried."""


class Model(Spec):
    """A dwelling type. It states only what differs from the 2004 paper's base case."""

    in_own_file = True

    name: str | None = None
    """What to call this type in a comparison. The default is its file's name."""
    growth_rate: Growth = 0
    """The stock's continuous yearly growth."""
    mortality: Mortality = NewZealand(kind="new_zealand")
    """How dwellings are lost with age."""
    depreciation: Annotated[AnyDepreciation, with_kind(lambda _: "logistic")] = Logistic(
        kind="logistic"
    )
    """How their services fall with age."""
    maintenance: Maintenance = Constant(kind="constant")
    """How `costs.maintenance` moves with age."""
    costs: Costs = Field(default_factory=Costs)
    components: Components = Field(default_factory=lambda: Components.load({}))
    """The parts that are renewed on a cycle. The default is the 2004 paper's table."""
    renewal: Literal["owners", "when_due"] = "owners"
    """Who renews a component that falls due: only the owners whose dwellings will outlast it, as
    in the papers, or everyone."""
    scale: Scale = Field(default_factory=Scale)
    floor_area: Positive = 100
    """Square metres per dwelling."""
    structural_life: Years | None = None
    """The most years that the structure can stand."""
    spans: Spans = Field(default_factory=Spans)
    discount_rate: DiscountRate = 0.06
    """The real yearly rate that sets what a rehabilitation is worth."""
    rehabilitation: Rehabilitation = Field(default_factory=Rehabilitation)
    intensities: Intensities = Field(default_factory=Intensities)

    def component_names(self) -> list[str]:
        """The components in order, once inlined."""
        return [row["component"] for row in self.components.rows or []]

    def numbers(self) -> dict[str, tuple[Any, Bounds]]:
        return super().numbers() | {
            "structural_life": (self.structural_life or _limits.AGES, YEARS)
        }

    def inlined(self) -> Spec:
        model = super().inlined()
        assert isinstance(model, Model)
        model.intensities.check_names(model.component_names())
        return model


class RehabilitationModel(Model):
    """A dwelling type. It states only what differs from the 1998 paper's base case."""

    depreciation: Annotated[AnyDepreciation, with_kind(lambda _: "diminishing_value")] = (
        DiminishingValue(kind="diminishing_value")
    )
    costs: RehabilitationCosts = Field(default_factory=RehabilitationCosts)
    components: Components = Field(default_factory=lambda: Components(rows=[]))


Analysis = Literal["refurbishment", "rehabilitation", "projection"]
_UNUSED: dict[Analysis, tuple[str, ...]] = {
    "refurbishment": ("discount_rate", "rehabilitation."),
    "rehabilitation": (
        *("components.", "costs.demolition", "scale.refurbishment", "scale.cycles"),
        *("spans.", "intensities.", "floor_area", "renewal"),
    ),
    "projection": ("spans.", "rehabilitation."),
}


def is_used(key: str, analysis: Analysis) -> bool:
    return not key.startswith(_UNUSED[analysis])


def note_unused(model: Model, analysis: Analysis) -> None:
    """Say which of the numbers that a user changed can have no effect."""
    defaults = type(model).model_construct(components=Components(rows=[])).numbers()
    changed = [key for key, item in model.numbers().items() if item != defaults.get(key)]
    unused = [
        key.split(".")[0] if key not in defaults else key
        for key in changed
        if not is_used(key, analysis)
    ]
    if unused:
        note(f"The {analysis} model makes no use of {listed(dict.fromkeys(unused))}.")
