"""The model file: one kind of dwelling, and the stock that it stands in."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator
from pydantic.json_schema import SkipJsonSchema

from hstock_jax import _limits
from hstock_jax._dwelling import amounts
from hstock_jax._dwelling.amounts import ByYearBuilt, Intensities, OneOrByPeriod
from hstock_jax._dwelling.components import (
    SPREAD,
    Components,
    full_name,
    papers_components,
    rows_by_name,
)
from hstock_jax._dwelling.lifetimes import PARAMETERS
from hstock_jax._dwelling.schedules import (
    AnyDepreciation,
    Constant,
    DiminishingValue,
    Logistic,
    Maintenance,
    Mortality,
    NewZealand,
    NoDepreciation,
    NoLosses,
    with_kind,
)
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
)
from hstock_jax._specs.numbers import Numbers
from hstock_jax._specs.overrides import nested, overridden
from hstock_jax._specs.spec import Spec
from hstock_jax._tables.reader import Reader

FACTOR = Number(low=0, high=1000, percent=True)
Factor = Annotated[float, FACTOR]
PositiveFactor = Annotated[float, Number(low=0.001, high=1000, percent=True)]
DiscountRate = Annotated[float, Number(low=0, high=0.5, percent=True)]
_INFLATION = {
    "inflation": "a model is in constant prices, which inflation does not change. For a budget in "
    'cash terms, state "inflation" in the projection. ("costs.escalation" is something else: the '
    "rise of upkeep with a dwelling's age.)"
}


class Costs(Spec):
    """Money per dwelling, in any one currency. The defaults are 1997 New Zealand dollars."""

    mistaken_keys = _INFLATION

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
    mistaken_keys = _INFLATION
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
        if isinstance(held := document.get("intensities"), Mapping):
            document["intensities"] = held = dict(held)
            for key, depth in (("per_m2", 1), ("per_component", 0)):
                if key in held:
                    held[key], inner_scales = amounts.without_scales(held[key], f"intensities.{key}", depth)
                    scales |= inner_scales
        return overridden(document, {"scale": {"amounts": scales}} if scales else {})

    def check(self) -> None:
        if self.scale.lifetimes != 1 and self.mortality.kind not in (*PARAMETERS, "fitted"):
            raise ValueError(f'"scale.lifetimes" needs a mortality of kind {listed(PARAMETERS)}')

    @field_validator("currency", mode="after")
    @classmethod
    def _plain_text(cls, label: str | None) -> str | None:
        label = label and printable(unicodedata.normalize("NFKC", label).strip())
        is_code = label and re.fullmatch(r"[A-Za-z]{3}\.?", label)
        return label[:3].upper() if label and is_code else label

    @model_validator(mode="after")
    def _without_the_papers(self) -> Self:
        """Change what was left unstated, without counting it as stated."""
        if self.defaults == "none":
            bare = {
                "mortality": NoLosses(kind="none"),
                "depreciation": NoDepreciation(kind="none"),
                "components": Components(rows=[]),
                "renewal": "when_due",
            }
            vars(self).update({k: v for k, v in bare.items() if k not in self.model_fields_set})
            stated = self.costs.model_fields_set
            costs = _NO_COSTS | self.costs.model_dump(exclude_unset=True)
            vars(self)["costs"] = type(self.costs).model_construct(stated, **costs)
        return self

    @property
    def has_money(self) -> bool:
        """Whether any cost is given, by the user or by the papers. It reads no file."""
        costs, parts = self.costs, self.components
        has_upkeep = costs.maintenance or costs.demolition or parts.rows != []
        return (
            self.defaults != "none" or "construction" in costs.model_fields_set or bool(has_upkeep)
        )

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
        """The names of what it uses, once resolved."""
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
        return area[amounts.nearest(area, year_built)] if isinstance(area, dict) else area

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
        stated = self.scale.amounts
        scales = {key: stated.get(key.replace(".", "/"), 1.0) for key in self.scaled_keys()}
        return (
            numbers
            | amounts.keyed("", {"floor_area": self.floor_area}, POSITIVE)
            | {f"{key}.scale": (scale, FACTOR) for key, scale in scales.items()}
            | {"structural_life": life}
            | amounts.keyed("use", self.use, AMOUNT)
            | amounts.keyed("use_saved", self.use_saved, SHARE)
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
            tables["intensities"] = model.intensities.of_components(inner, components)
        model = model.model_copy(update=tables)
        model.intensities.check_names(components)
        model = model._with_alternatives_settled()
        if len(model.use) > _limits.QUANTITIES:
            raise InputError(f"more names than the limit of {_limits.QUANTITIES}.", key="use")
        for name in sorted(model.use_saved.keys() - model.use.keys()):
            raise InputError(
                f'{quoted(name)} is not under "use"; {suggestion(name, model.use)}', key="use_saved"
            )
        known = model.scaled_keys()
        for key in sorted(model.scale.amounts.keys() - {one.replace(".", "/") for one in known}):
            key = key.replace("/", ".")
            raise InputError(f"it has a scale but no amount; {suggestion(key, known)}", key=key)
        model.note_unstated_money()
        return model

    def _with_alternatives_settled(self) -> Self:
        """Keep the alternatives that this study uses, each with its contents under its own name."""
        rows, names = self.components.rows or [], self.component_names()
        if not any(row.get("alternative") for row in rows):
            return self
        later = {name for name, row in zip(names, rows, strict=True) if name != row["component"]}
        dropped = set() if self.keeps_alternatives else later
        if dropped:
            of = dict.fromkeys(row["component"] for row in rows if full_name(row) in dropped)
            sentence = f"The first alternative is taken for {listed(of)}. `hstock specify` chooses."
            note("first-alternatives", sentence)
        places, stated = rows_by_name(rows), self.intensities.stated()[1]
        held = {names[places[name]]: amounts for name, amounts in stated.items()}
        if len(held) < len(stated):
            raise InputError("a first alternative is given twice.", key="intensities.per_component")
        kept = [row for name, row in zip(names, rows, strict=True) if name not in dropped]
        held = {name: amounts for name, amounts in held.items() if name not in dropped}
        intensities = self.intensities.model_copy(update={"per_component": held})
        return self.model_copy(
            update={"components": Components(rows=kept), "intensities": intensities}
        )

    def note_unstated_money(self, beside_own: bool = False) -> None:
        """Once any money is the user's own, name the amounts that are not. Call it once resolved."""
        of = f" of {quoted(self.name)}" if self.name else ""
        rows = [(row["component"], row["cost"]) for row in self.components.rows or []]
        if self.defaults == "none":
            if (beside_own or self.has_money) and "construction" not in self.costs.model_fields_set:
                note(
                    "construction-unstated",
                    f'"costs.construction"{of} is not stated, so building counts as all but free.',
                )
            return
        papers = type(self.costs)()
        keys = [key for key in _NO_COSTS if getattr(self.costs, key) == getattr(papers, key)]
        parts = sum(row in papers_components() for row in rows)
        has_own = beside_own or self.currency or len(keys) < len(_NO_COSTS) or parts < len(rows)
        kept = [
            f'"costs.{key}" ({getattr(papers, key):,.10g})'
            for key in keys
            if not (key == "demolition" and isinstance(self, RehabilitationModel))
        ]
        if parts:
            kept.append(f'{parts} of the "components"')
        if has_own and kept and not re.search(r"NZ[D$]", self.currency or ""):
            note(
                "papers-money",
                f"These amounts{of} are still the papers' New Zealand dollars: "
                f'{", ".join(kept)}. State your own, or start clean with "defaults: none".',
            )


class RehabilitationModel(Model):
    """A dwelling type. It states only what differs from the 1998 paper's base case."""

    depreciation: Annotated[AnyDepreciation, with_kind(lambda _: "diminishing_value")] = (
        DiminishingValue(kind="diminishing_value")
    )
    costs: RehabilitationCosts = Field(default_factory=RehabilitationCosts)
    components: Components = Field(default_factory=lambda: Components(rows=[]))


def common_currency(types: Mapping[str, Model]) -> str | None:
    """The one currency that the types state. Types in two cannot be added or compared."""
    stated = {name: model.currency for name, model in types.items()}
    return _common(stated, '"currency"', "Convert the costs of one.")


def common_units(types: Mapping[str, Model]) -> dict[str, str | None]:
    """The unit of each quantity that any type gives a unit for."""
    units = {name: model.intensities.units for name, model in types.items()}
    return {
        quantity: _common(
            {name: own.get(quantity) for name, own in units.items()},
            quoted(f"intensities.units.{quantity}"),
            "Convert the amounts of one.",
        )
        for quantity in dict.fromkeys(quantity for own in units.values() for quantity in own)
    }


def _common(by_type: Mapping[str, str | None], key: str, advice: str) -> str | None:
    stated = [(name, label) for name, label in by_type.items() if label]
    for name, label in stated[1:]:
        if label.split() != stated[0][1].split():
            raise InputError(
                f"{key} is {quoted(stated[0][1])} for {quoted(stated[0][0])} but {quoted(label)} "
                f"for {quoted(name)}, so they cannot be added or compared. {advice}",
                key="",
            )
    return stated[0][1] if stated else None
