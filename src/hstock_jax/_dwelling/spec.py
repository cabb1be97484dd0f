"""The model file: one kind of dwelling, and the stock that it stands in."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator
from pydantic.json_schema import SkipJsonSchema

from hstock_jax import _limits
from hstock_jax._dwelling import amounts, schedules
from hstock_jax._dwelling.amounts import ByYearBuilt, Intensities, OneOrByPeriod
from hstock_jax._dwelling.components import SPREAD, Components, full_name, rows_by_name
from hstock_jax._dwelling.lifetimes import PARAMETERS
from hstock_jax._errors import InputError, listed, note, printable, quoted, suggestion
from hstock_jax._specs.fields import (
    AGE,
    AMOUNT,
    POSITIVE,
    SHARE,
    YEARS,
    Amount,
    Growth,
    Number,
    Positive,
    Share,
    Years,
    union,
)
from hstock_jax._specs.numbers import Numbers
from hstock_jax._specs.overrides import nested, overridden
from hstock_jax._specs.spec import Spec
from hstock_jax._tables.reader import Reader

FACTOR = Number(low=0, high=1000, percent=True)
Factor = Annotated[float, FACTOR]
PositiveFactor = Annotated[float, Number(low=0.001, high=1000, percent=True)]
DiscountRate = Annotated[float, Number(low=0, high=0.5, percent=True)]
_INFLATION_HINT = {
    "inflation": "a model is in constant prices, which inflation does not change. For a budget in "
    'cash terms, state "inflation" in the projection. ("costs.escalation" is something else: the '
    "rise of upkeep with a dwelling's age.)"
}


class Costs(Spec):
    """Money per dwelling, in any one currency. The defaults are 1997 New Zealand dollars."""

    mistaken_keys = _INFLATION_HINT

    construction: Annotated[float, Number(low=0.001)] = 95155.40
    """A new dwelling without its land. This is one cu."""
    maintenance: Amount = 269.91
    """A year's maintenance of a new dwelling."""
    demolition: Amount = 1700
    """Clearing one dwelling away."""
    escalation: Annotated[float, Number(low=-0.05, high=0.05, percent=True)] = 0
    """The continuous yearly rise of maintenance and refurbishment with a dwelling's age."""


# Every cost is a multiple of construction, so that cannot be 0.
_NO_COSTS = {"construction": 1.0, "maintenance": 0.0, "demolition": 0.0}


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
    lifetimes: Annotated[float, Number(low=0.1, high=10, percent=True)] = 1
    """On every lifetime, under a Weibull, normal, lognormal or log-logistic mortality."""
    amounts: SkipJsonSchema[dict[str, Factor]] = Field(default_factory=dict)
    """Each `scale` that was stated under `use` or `intensities`, by keys such as use/gas."""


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
    mistaken_keys = _INFLATION_HINT
    keeps_alternatives: ClassVar[bool] = False
    """Whether it keeps every alternative of a component, or only the first."""

    name: str | None = None
    """What to call this type in a comparison. The default is its file's name."""
    defaults: Literal["papers", "none"] = "papers"
    """With "none", nothing comes from the papers: no losses, depreciation, costs or components
    but those stated, and renewal when due."""
    currency: Annotated[str, Field(min_length=1, max_length=20)] | None = None
    """A label for its money, such as GBP."""
    growth_rate: Growth = 0
    """The stock's continuous yearly growth."""
    mortality: schedules.Mortality = schedules.NewZealand(kind="new_zealand")
    """How dwellings are lost with age."""
    depreciation: schedules.Depreciation = schedules.Logistic(kind="logistic")
    """How their services fall with age."""
    maintenance: schedules.Maintenance = schedules.Constant(kind="constant")
    """How `costs.maintenance` moves with age."""
    costs: Costs = Field(default_factory=Costs)
    components: Components = Field(default_factory=lambda: Components.load({}))
    """The parts that are renewed on a cycle. The default is the 2004 paper's table."""
    cycle_spread: Annotated[float, SPREAD] = 0
    """How much a component's life varies: its standard deviation over its cycle. It applies to
    every component that states none of its own."""
    renewal: Literal["owners", "when_due"] = "owners"
    """Who renews a component that falls due: only the owners whose dwellings will outlast it, as
    in the papers, or everyone."""
    scale: Scale = Field(default_factory=Scale)
    floor_area: OneOrByPeriod[Positive] = 100.0
    """Square metres per dwelling: one number, or one for each period of building."""
    rent: Amount | None = None
    """Money per dwelling and year, which is earned while it is occupied."""
    structural_life: Years | None = None
    """The most years that the structure can stand."""
    spans: Spans = Field(default_factory=Spans)
    discount_rate: DiscountRate = 0.06
    """The real yearly rate that sets what a rehabilitation is worth."""
    rehabilitation: Rehabilitation = Field(default_factory=Rehabilitation)
    intensities: Intensities = Field(default_factory=Intensities)
    use: ByYearBuilt[Amount] = Field(default_factory=dict)
    """Yearly flows per m2, such as kWh of gas: each a number or one by period, or a table."""
    use_saved: ByYearBuilt[Share] = Field(default_factory=dict)
    """The share of each use that this type saves, in the same forms."""

    @classmethod
    def expand(cls, document: Any) -> Any:
        """Gather each `scale` on an amount, since the amount itself may yet come from a table."""
        document = super().expand(document)
        if not isinstance(document, Mapping):
            return document
        document = nested(document)
        scales: dict[str, Any] = {}
        if "use" in document:
            document["use"], scales = amounts.without_scales(document["use"], "use")
        if isinstance(document.get("intensities"), Mapping):
            intensities = document["intensities"] = dict(document["intensities"])
            for name, depth in (("per_m2", 1), ("per_component", 0)):
                if name in intensities:
                    key = f"intensities.{name}"
                    intensities[name], inner = amounts.without_scales(intensities[name], key, depth)
                    scales |= inner
        return overridden(document, {"scale": {"amounts": scales}} if scales else {})

    def check(self) -> None:
        if self.scale.lifetimes != 1 and self.mortality.kind not in (*PARAMETERS, "fitted"):
            raise ValueError(f'"scale.lifetimes" needs a mortality of kind {listed(PARAMETERS)}')

    @field_validator("currency", mode="after")
    @classmethod
    def _normalise_currency(cls, label: str | None) -> str | None:
        label = label and printable(unicodedata.normalize("NFKC", label).strip())
        is_code = label and re.fullmatch(r"[A-Za-z]{3}\.?", label)
        return label[:3].upper() if label and is_code else label

    @model_validator(mode="after")
    def _drop_papers_defaults(self) -> Self:
        """With `defaults: none`, empty the unstated fields, without counting them as stated."""
        if self.defaults == "none":
            empty = {
                "mortality": schedules.NoLosses(kind="none"),
                "depreciation": schedules.NoDepreciation(kind="none"),
                "components": Components(rows=[]),
                "renewal": "when_due",
            }
            vars(self).update({key: empty[key] for key in empty.keys() - self.model_fields_set})
            costs = _NO_COSTS | self.costs.model_dump(exclude_unset=True)
            stated_keys = self.costs.model_fields_set
            vars(self)["costs"] = type(self.costs).model_construct(stated_keys, **costs)
        return self

    @property
    def has_money(self) -> bool:
        """Whether any cost is given, by the user or by the papers. It reads no file."""
        if self.defaults != "none" or "construction" in self.costs.model_fields_set:
            return True
        return bool(self.costs.maintenance or self.costs.demolition or self.components.rows != [])

    @property
    def has_spread(self) -> bool:
        """Whether any component's life varies, once resolved."""
        spreads = (row.get("cycle_spread") for row in self.components.rows or [])
        return any(self.cycle_spread if spread is None else spread for spread in spreads)

    @property
    def has_costs_per_m2(self) -> bool:
        """Whether some component's cost follows the floor area, once resolved."""
        return any(row.get("cost_per_m2") is not None for row in self.components.rows or [])

    def uses(self) -> list[str]:
        """The names under `use`, such as gas, once resolved."""
        assert isinstance(self.use, dict)
        return list(self.use)

    def by_year_built(self) -> dict[str, Any]:
        """The amounts that may differ by year built, by their key, once resolved."""
        per_m2 = self.intensities.per_m2
        return {"intensities.per_m2": per_m2, "use": self.use, "use_saved": self.use_saved}

    def by_period(self) -> dict[str, dict[str, float]]:
        """The amounts that do differ by year built, by their dotted key, once resolved."""
        by_area = {"floor_area": self.floor_area} if isinstance(self.floor_area, dict) else {}
        return by_area | {
            f"{prefix}.{name}": amount
            for prefix, named in self.by_year_built().items()
            for name, amount in named.items()
            if isinstance(amount, dict)
        }

    def floor_area_of(self, year_built: int = 9999) -> float:
        """The floor area of a dwelling built in some year: by default, the newest."""
        area = self.floor_area
        return area[amounts.nearest_period(area, year_built)] if isinstance(area, dict) else area

    def scaled_keys(self) -> list[str]:
        """The keys of the amounts that may have a `scale`, once resolved."""
        groups = {"use": self.uses(), "intensities.per_m2": self.intensities.quantities()}
        keys = [f"{prefix}.{name}" for prefix, names in groups.items() for name in names]
        keys += [prefix for prefix, names in groups.items() if names]
        return [*keys, "intensities.per_component"] if self.intensities.per_component else keys

    def component_names(self) -> list[str]:
        """The components in order, once resolved."""
        return self.components.names()

    def numbers(self) -> Numbers:
        numbers = super().numbers()
        if self.mortality.kind not in PARAMETERS:
            del numbers["scale.lifetimes"]
        # It always comes last, so that stating it needs no new compilation.
        life = numbers.pop("structural_life", (_limits.AGES, YEARS))
        factors = self.scale.amounts
        scales = {key: factors.get(key.replace(".", "/"), 1.0) for key in self.scaled_keys()}
        return (
            numbers
            | amounts.by_dotted_key("floor_area", self.floor_area, POSITIVE)
            | {f"{key}.scale": (scale, FACTOR) for key, scale in scales.items()}
            | {"structural_life": life}
            | amounts.by_dotted_key("use", self.use, AMOUNT)
            | amounts.by_dotted_key("use_saved", self.use_saved, SHARE)
        )

    def resolved(self, reader: Reader) -> Spec:
        model = super().resolved(reader)
        tables: dict[str, Any] = {}
        for key, bounds in (("use", AMOUNT), ("use_saved", SHARE)):
            if isinstance(source := getattr(self, key), amounts.AmountTable):
                with reader.under(key) as inner:
                    tables[key] = source.amounts(inner, bounds)
        components = rows_by_name(model.components.rows or [])
        with reader.under("intensities.per_component") as inner:
            tables["intensities"] = model.intensities.with_components_read(inner, components)
        model = model.model_copy(update=tables)
        model.intensities.check_names(components)
        model = model._with_alternatives_chosen()
        if len(model.use) > _limits.QUANTITIES:
            raise InputError(f"more names than the limit of {_limits.QUANTITIES}.", key="use")
        for name in sorted(model.use_saved.keys() - model.use.keys()):
            hint = suggestion(name, model.use)
            raise InputError(f'{quoted(name)} is not under "use"; {hint}', key="use_saved")
        known = model.scaled_keys()
        for key in sorted(model.scale.amounts.keys() - {name.replace(".", "/") for name in known}):
            key = key.replace("/", ".")
            raise InputError(f"it has a scale but no amount; {suggestion(key, known)}", key=key)
        model.note_unstated_money()
        return model

    def _with_alternatives_chosen(self) -> Self:
        """Keep the alternatives that this study uses, each with its contents under its own name."""
        rows, names = self.components.rows or [], self.component_names()
        if not any(row.get("alternative") for row in rows):
            return self
        later = {name for name, row in zip(names, rows, strict=True) if name != row["component"]}
        dropped = set() if self.keeps_alternatives else later
        if dropped:
            parts = dict.fromkeys(row["component"] for row in rows if full_name(row) in dropped)
            taken = f"The first alternative is taken for {listed(parts)}."
            note("first-alternatives", f"{taken} `hstock specify` chooses.")
        positions, per_component = rows_by_name(rows), self.intensities.amounts()[1]
        contents = {names[positions[name]]: held for name, held in per_component.items()}
        if len(contents) < len(per_component):
            raise InputError("a first alternative is given twice.", key="intensities.per_component")
        kept = [row for name, row in zip(names, rows, strict=True) if name not in dropped]
        contents = {name: held for name, held in contents.items() if name not in dropped}
        intensities = self.intensities.model_copy(update={"per_component": contents})
        changes = {"components": Components(rows=kept), "intensities": intensities}
        return self.model_copy(update=changes)

    def note_unstated_money(self, beside_own_costs: bool = False) -> None:
        """Note the papers' costs that are mixed with the user's own. Call it once resolved."""
        of_type = f" of {quoted(self.name)}" if self.name else ""
        if self.defaults == "none":
            is_priced = beside_own_costs or self.has_money
            if is_priced and "construction" not in self.costs.model_fields_set:
                cause = f'"costs.construction"{of_type} is not stated'
                note("construction-unstated", f"{cause}, so building counts as all but free.")
            return
        papers = type(self.costs)()
        keys = [key for key in _NO_COSTS if getattr(self.costs, key) == getattr(papers, key)]
        papers_parts = self.components.count_from_papers()
        has_own_costs = len(keys) < len(_NO_COSTS) or papers_parts < len(self.components.rows or [])
        kept = [
            f'"costs.{key}" ({getattr(papers, key):,.10g})'
            for key in keys
            if not (key == "demolition" and isinstance(self, RehabilitationModel))
        ]
        if papers_parts:
            kept.append(f'{papers_parts} of the "components"')
        is_mixed = kept and (beside_own_costs or self.currency or has_own_costs)
        if is_mixed and not re.search(r"NZ[D$]", self.currency or ""):
            note(
                "papers-money",
                f"These amounts{of_type} are still the papers' New Zealand dollars: "
                f'{", ".join(kept)}. State your own, or start clean with "defaults: none".',
            )


class RehabilitationModel(Model):
    """A dwelling type. It states only what differs from the 1998 paper's base case."""

    depreciation: schedules.RehabilitationDepreciation = schedules.DiminishingValue(
        kind="diminishing_value"
    )
    costs: RehabilitationCosts = Field(default_factory=RehabilitationCosts)
    components: Components = Field(default_factory=lambda: Components(rows=[]))


def common_currency(types: Mapping[str, Model]) -> str | None:
    """The one currency that the types state. Types in two cannot be added or compared."""
    currencies = {name: model.currency for name, model in types.items()}
    return _common_label(currencies, '"currency"', "Convert the costs of one.")


def common_units(types: Mapping[str, Model]) -> dict[str, str | None]:
    """The unit of each quantity that any type gives a unit for."""
    units = {}
    for quantity in union(model.intensities.units for model in types.values()):
        by_type = {name: model.intensities.units.get(quantity) for name, model in types.items()}
        key = quoted(f"intensities.units.{quantity}")
        units[quantity] = _common_label(by_type, key, "Convert the amounts of one.")
    return units


def _common_label(by_type: Mapping[str, str | None], key: str, advice: str) -> str | None:
    labels = {name: label for name, label in by_type.items() if label}
    first = next(iter(labels), "")
    for name, label in labels.items():
        if label.split() != labels[first].split():
            raise InputError(
                f"{key} is {quoted(labels[first])} for {quoted(first)} but {quoted(label)} "
                f"for {quoted(name)}, so they cannot be added or compared. {advice}",
                key="",
            )
    return labels.get(first)
