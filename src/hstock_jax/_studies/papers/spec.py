"""The papers' studies as config states them: a base model, and scenarios as named overrides."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, ValidationInfo, field_validator

from hstock_jax._dwelling.spec import DiscountRate, Model, RehabilitationModel
from hstock_jax._errors import quoted
from hstock_jax._files import SHIPPED
from hstock_jax._specs.documents import read_yaml
from hstock_jax._specs.fields import Amount, Growth, Years, is_yaml
from hstock_jax._specs.overrides import overridden
from hstock_jax._specs.spec import Spec
from hstock_jax._specs.text import FileCache
from hstock_jax._studies.valuation.spec import Worksheet

PUBLISHED = SHIPPED / "data/raw"
"""The papers' own numbers, which results are only ever compared with."""
CYCLE_SPREAD = 0.2
"""The `cycle_spread` of the one figure that is hstock's own."""


class GrowthRates(Spec):
    """Every scenario is run in both stocks."""

    stationary: Growth = 0
    expanding: Growth


class Paper(Spec):
    model: Model = Field(default_factory=Model)
    """The base case: a model file, or its contents."""
    growth_rates: GrowthRates
    scenarios: Mapping[str, Model] = Field(default_factory=dict, validate_default=True)
    """The rows of the paper's tables, each as changes to the base case."""
    variants: Mapping[str, Model] = Field(default_factory=dict)
    """Further scenarios, which the papers' text needs but the tables leave out."""

    @field_validator("scenarios", "variants", mode="before")
    @classmethod
    def _apply_to_base(cls, scenarios: Any, info: ValidationInfo) -> Any:
        if "model" not in info.data:
            return {}  # The base case's own faults are reported once, not in every scenario.
        if not isinstance(scenarios, Mapping):
            return scenarios
        base = info.data["model"].document()
        scenarios = {"base": None, **scenarios} if info.field_name == "scenarios" else scenarios
        return {
            name: overridden(base, Model.expand(changes))
            if isinstance(changes, Mapping | None)
            else changes
            for name, changes in scenarios.items()
        }

    def check(self) -> None:
        for name, model in self.scenarios.items():
            if "growth_rate" in model.model_fields_set:
                raise ValueError(
                    f'scenario {quoted(name)} has a growth_rate; state it under "growth_rates"'
                )
            if name in self.variants:
                raise ValueError(f"{quoted(name)} is both a scenario and a variant")

    def document(self) -> dict[str, Any]:
        # Each scenario is now whole, and must not be laid over the base case again.
        return {key: value for key, value in super().document().items() if key != "model"}

    @property
    def base(self) -> Model:
        return self.scenarios["base"]

    def cases(self) -> dict[tuple[str, str], Model]:
        """The model of each scenario and stock. A variant may have a growth rate of its own."""
        return {
            (name, stock): model
            if "growth_rate" in model.model_fields_set
            else model.model_copy(update={"growth_rate": rate})
            for stock, rate in self.growth_rates
            for name, model in {**self.scenarios, **self.variants}.items()
        }


class RefurbishmentPaper(Paper):
    """Johnstone (2004): the best span under periodic refurbishment."""


class RehabilitationPaper(Paper):
    """Johnstone (1998): the best age for one full rehabilitation."""

    model: RehabilitationModel = Field(default_factory=RehabilitationModel)
    scenarios: Mapping[str, RehabilitationModel] = Field(
        default_factory=dict, validate_default=True
    )
    variants: Mapping[str, RehabilitationModel] = Field(default_factory=dict)
    discount_rates: tuple[DiscountRate, ...] = ()
    """Further discount rates at which to run every scenario."""
    step: Years = 10
    """Years between the rows of the table."""
    rent: Amount = 8112
    """A new dwelling's yearly rent net of land: the paper's 260 a week times 0.60."""


class ValuationPaper(Spec):
    """The International Comparison Program's worksheet."""

    service_lives: Annotated[tuple[Years, ...], Field(min_length=1)] = (60, 70, 80)
    """The rows of its Table 2A."""
    growth_rates: Annotated[tuple[Growth, ...], Field(min_length=1)] = (-0.01, 0, 0.01, 0.02, 0.03)
    """The columns of its Table 2A."""
    worksheet: Worksheet
    """The countries or regions to value."""


class Papers(Spec):
    """Any of the three papers' studies, to be set beside their published numbers."""

    refurbishment: RefurbishmentPaper | None = None
    rehabilitation: RehabilitationPaper | None = None
    valuation: ValuationPaper | None = None

    @classmethod
    def load(
        cls, config: Any, *overrides: Mapping[str, Any] | None, files: FileCache | None = None
    ) -> Self:
        """Load the papers' sections of a config file, by default the one that hstock ships."""
        config = SHIPPED / "config/config.yaml" if config is None else config
        if is_yaml(config):
            sections = read_yaml(Path(config))
            config = {name: paper for name, paper in sections.items() if name in cls.model_fields}
        return super().load(config, *overrides, files=files)

    def document(self) -> dict[str, Any]:
        return {name: paper.document() for name, paper in self if paper}
