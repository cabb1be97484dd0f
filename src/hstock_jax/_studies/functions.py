"""The public function of each command. Each runs its study, and returns one of the tables."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import polars as pl

from hstock_jax._dwelling.lifetimes import Lifetime, check_fit_replaceable
from hstock_jax._dwelling.spec import Model, RehabilitationModel
from hstock_jax._files import write_text
from hstock_jax._specs.describe import documented
from hstock_jax._specs.spec import SpecSource
from hstock_jax._stock.columns import yearly_columns
from hstock_jax._stock.spec import Appraisal, Plan, Projection
from hstock_jax._studies.fit.spec import FORECAST_COLUMNS, DataKind, FitStudy
from hstock_jax._studies.inventory.spec import Inventory
from hstock_jax._studies.kind import INPUTS
from hstock_jax._studies.model_specs import Specification
from hstock_jax._studies.plan import PlanTable
from hstock_jax._studies.study import ask
from hstock_jax._studies.sweep.spec import SweepFile
from hstock_jax._studies.valuation.spec import Worksheet


def _answer(kind: str, spec_name: str, arguments: Mapping[str, Any]) -> pl.DataFrame:
    """The table that a function's arguments ask for. The one called `spec_name` is its spec."""
    options = dict(arguments)
    answer, table = ask(kind, options.pop(spec_name), **options)
    return answer.tables[table]


def _flattened(models: Sequence[Any]) -> Iterator[Any]:
    for model in models:
        yield from [model] if isinstance(model, str | os.PathLike | Mapping) else model


@documented(Model)
def evaluate(
    model: SpecSource | None = None,
    *,
    span: int | None = None,
    curve: bool = False,
    components: Any = None,
    rent: float | None = None,
    by_component: bool = False,
    overrides: Mapping[str, Any] | None = None,
) -> pl.DataFrame:
    """The benefit-cost ratio and cost breakdown of a stable stock, at its best span.

    Args:
        model: A model file or its contents. The default is the 2004 paper's base case.
        span: This span instead of the best.
        curve: Every span that is searched.
        components: A components table (a file or a frame) in place of the model's own.
        rent: A new dwelling's yearly rent net of land, which adds the results in money.
        by_component: The refurbishment cost of each component instead of the totals.
        overrides: Changes to the model by dotted key, such as `{"scale.cycles": 1.1}`.

    Columns:
        span: The age at which dwellings are replaced.
        bcr: Service years for each cu, where a cu is the cost of building one dwelling.
        service_loss_index: A dwelling's yearly services, as a share of a new one's.
        new_build_cost, maintenance_cost, refurbishment_cost, demolition_cost, replacement_cost,
            total_cost: In cu for each dwelling and year.
        average_service_life, mean_age: In years.
        near_best_from, near_best_to: The spans whose BCR is within 1% of the best.

    Example:
        >>> import hstock_jax
        >>> table = hstock_jax.evaluate({"growth_rate": 0.015})
        >>> table["span"].item()
        74
    """
    return _answer("evaluation", "model", locals())


@documented(RehabilitationModel)
def rehabilitate(
    model: SpecSource | None = None,
    *,
    step: int | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> pl.DataFrame:
    """A stable stock whose dwellings are made as new once, with a row for each age of doing so.

    Args:
        model: A model file or its contents. The default is the 1998 paper's base case.
        step: Years between the ages tried, which is otherwise the model's `step`, or 10.
            Age 0 means no rehabilitation.
        overrides: Changes to the model by dotted key, such as `{"discount_rate": 0.08}`.

    Columns:
        growth_rate, rehabilitation_age: The case that the row is of.
        services_ratio: A dwelling's yearly services, as a share of a new one's.
        new_build_cost, replacement_cost, maintenance_cost, rehabilitation_cost, total_cost: In cu
            for each dwelling and year, where a cu is the cost of building one dwelling.
        max_cost_ratio: The most that is worth spending on a rehabilitation, in cu.
        bcr_lower, bcr_maximum: Service years for each cu, if the work costs that much, and if it is
            free.
        rebuilding_cheaper: Whether a new dwelling would cost less than that.

    Example:
        >>> import hstock_jax
        >>> table = hstock_jax.rehabilitate({"discount_rate": 0.08}, step=25)
        >>> table["rehabilitation_age"].head(3).to_list()
        [0, 25, 50]
    """
    return _answer("rehabilitation", "model", locals())


@documented(Model)
def life_table(
    model: SpecSource | None = None, *, overrides: Mapping[str, Any] | None = None
) -> pl.DataFrame:
    """The life table up to the natural span, with a row for each age.

    Columns:
        age, loss_probability: The chance that a dwelling of that age is lost within the year.
        survival, losses, years_lived, years_remaining: For a cohort: what stands at that age, what
            is lost, and the years that it lives at that age and from then on.
        life_expectancy: The years left to a dwelling of that age.
        services, maintenance: A dwelling's yearly services and upkeep at that age, against a new
            one's.

    Example:
        >>> import hstock_jax
        >>> life = {"kind": "weibull", "shape": 3, "scale": 90}
        >>> table = hstock_jax.life_table({"mortality": life})
        >>> round(table["life_expectancy"][0])
        80
    """
    return _answer("life_table", "model", locals())


@documented(Model)
def elasticities(
    model: SpecSource | None = None,
    *,
    analysis: Literal["refurbishment", "rehabilitation"] | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> pl.DataFrame:
    """The percent change in the best BCR for a 1% change in each parameter, the largest first.

    Args:
        model: A model file or its contents. The default is the paper's base case.
        analysis: The BCR at the best span, or the lower BCR at the best age of rehabilitation.
            The default is the model's `analysis`, or else the first.
        overrides: Changes to the model by dotted key.

    Columns:
        parameter, value: A dotted key, and its value in the model.
        elasticity, derivative: The best BCR's relative and absolute slope with respect to it.
        method: Whether the slope is a gradient or a difference.

    Example:
        >>> import hstock_jax
        >>> table = hstock_jax.elasticities({"growth_rate": 0.015})
        >>> table.filter(parameter="costs.maintenance")["elasticity"].item() < 0
        True
    """
    return _answer("elasticities", "model", locals())


@documented(Model)
def compare(
    *models: SpecSource | Sequence[SpecSource],
    shares: Sequence[float | str] | None = None,
    curve: bool = False,
    by_component: bool = False,
    overrides: Mapping[str, Any] | None = None,
) -> pl.DataFrame:
    """Each dwelling type at its best span, in the first one's cu, with its break-even cost.

    Args:
        models: Model files or their contents, one by one or in a list.
        shares: Each type's share of the standing stock, which adds a row for the whole.
        curve: Every span of each type.
        by_component: The refurbishment cost of each component instead of the totals.
        overrides: Changes to every model by dotted key.

    Columns:
        type: The model's name.
        span, bcr, service_loss_index, new_build_cost, maintenance_cost, refurbishment_cost,
            demolition_cost, replacement_cost, total_cost, average_service_life, mean_age,
            near_best_from, near_best_to: As for `evaluate`.
        construction_cost, yearly_cost: A dwelling's, in money.
        break_even_cost: The construction cost at which its BCR equals the first type's.
        floor_area, bcr_m2, total_cost_per_m2, yearly_cost_per_m2, break_even_cost_by_area: The same
            comparison for each square metre.

    Example:
        >>> import hstock_jax
        >>> table = hstock_jax.compare({"name": "usual"}, {"name": "durable", "scale.cycles": 1.3})
        >>> table.sort("bcr")["type"].to_list()
        ['usual', 'durable']
    """
    models = tuple(_flattened(models))
    return _answer("comparison", "models", locals())


@documented(Specification)
def specify(
    model: SpecSource,
    *,
    objective: str | None = None,
    alternatives: bool = False,
    overrides: Mapping[str, Any] | None = None,
) -> pl.DataFrame:
    """The best alternative for each component, with the whole design's span and BCR.

    Args:
        model: A model file or its contents, whose components have a column `alternative`.
        objective: A quantity, such as "carbon", to make least per sye. The default is the best BCR.
        alternatives: Give every alternative, with the price at which it would win or lose.
        overrides: Changes to the model by dotted key.

    Columns:
        component, alternative: The choice for each component.
        span, bcr, construction_cost, near_best_from, near_best_to: Of the whole design.
        gain: How much better it is than the first alternatives at their own best span.
        NAME_per_sye: What the design takes of each quantity, for a year of service.
        cost, cycle_years, chosen, break_even_cost: With `alternatives`, in place of the design's.

    Example:
        >>> import hstock_jax
        >>> felt = {"component": "Roof", "alternative": "felt", "cost": 6000, "cycle_years": 10}
        >>> slate = {"component": "Roof", "alternative": "slate", "cost": 9000, "cycle_years": 60}
        >>> table = hstock_jax.specify({"components": [felt, slate]})
        >>> table["alternative"].item()
        'slate'
    """
    return _answer("specification", "model", locals())


@documented(Worksheet)
def value(
    table: SpecSource | pl.DataFrame,
    *,
    user_cost: bool = False,
    overrides: Mapping[str, Any] | None = None,
) -> pl.DataFrame:
    """Items K1 to K8, and the total with land, for each row of a table.

    Args:
        table: A file or frame with K1, K2 (or census_date and current_date), K4, K7,
            service_life and growth_rate; or a mapping with its `file` and how to read it.
        user_cost: Also give capital consumption, net operating surplus and imputed rent.
        overrides: Such as `{"sheet": "2024"}`, or `{"K7": 0.33}` for every row.

    Columns:
        K1, K2, K3: Dwellings at the census, the factor of growth since, and dwellings now.
        K4, K5, K6: The price of a new dwelling, the average one's net value, and the stock's.
        K7, K8, total_value: The ratio of land to dwellings in value, the land's value, and the sum.
        service_life, growth_rate, average_age: What the net value rests on.
        capital_consumption, net_operating_surplus, imputed_rent: With `user_cost`: the year's loss
            of value, the return on the total value, and their sum with the running costs.
        upkeep, insurance, taxes: Those running costs, where the table has them.

    Example:
        >>> import hstock_jax
        >>> import polars as pl
        >>> known = {"K1": 90, "K2": 1, "K4": 2e5, "K7": 0.3, "service_life": 70, "growth_rate": 0}
        >>> table = hstock_jax.value(pl.DataFrame([known]))
        >>> table["average_age"].item()
        35.5
    """
    return _answer("valuation", "table", locals())


@documented(Inventory)
def inventory(
    study: SpecSource,
    *,
    by: Literal["year", "type"] = "year",
    overrides: Mapping[str, Any] | None = None,
) -> pl.DataFrame:
    """Each year's capital consumption and retirements, and the stocks at its end.

    Args:
        study: A study file or its contents.
        by: "type" gives a row for each year and type of asset.
        overrides: Changes to the study by dotted key, such as `{"depreciation.rate": 0.02}`.

    Columns:
        year, investment, retirements, capital_consumption: The year's flows.
        gross_stock, net_stock, productive_stock: The stocks at its end.
        opening_share: The share of the net stock that was already in the opening stock.
        other_losses: Those of the table, if it has any.
        investment_current, capital_consumption_current, other_losses_current, gross_stock_current,
            net_stock_current: With a price index, the same at each year's prices.
        revaluation: With a price index, the gain from holding the net stock.

    Example:
        >>> import hstock_jax
        >>> spent = [{"year": 2000, "investment": 10}, {"year": 2001, "investment": 12}]
        >>> wear = {"kind": "geometric", "rate": 0.02}
        >>> study = {"investment": spent, "years": [2000, 2001], "depreciation": wear}
        >>> table = hstock_jax.inventory(study | {"opening_stock": 100})
        >>> round(table["net_stock"][0], 1)
        107.9
    """
    return _answer("inventory", "study", locals())


@documented(
    Projection,
    {
        name: f"{column.label} ({column.unit})"
        for name, column in yearly_columns(["USE"], ["QUANTITY"]).items()
        if column.is_shown
    },
)
def project(
    study: SpecSource,
    *,
    by: str | Sequence[str] = "year",
    money: bool = False,
    overrides: Mapping[str, Any] | None = None,
) -> pl.DataFrame:
    """A stock year by year: its building work, services, costs, value, use and emissions.

    Args:
        study: A study file or its contents. With `scenarios`, each table has a `scenario` column.
        by: What to split each year's row by: "place", a heading that groups the places, "type",
            "cohort" or "component", or a list of these. "budget" gives money, with a column for
            each component and kind of work, and totals.
        money: Give costs in money rather than cu, and in cash terms if there is `inflation`.
        overrides: Changes to the study by dotted key, such as `{"driver.growth_rate": 0}`.

    Example:
        >>> import hstock_jax
        >>> home = {"mortality": {"kind": "weibull", "shape": 3, "scale": 90}}
        >>> town = {"years": [2025, 2034], "model": home, "stock": [{"age": 60, "dwellings": 500}]}
        >>> table = hstock_jax.project(town)
        >>> table.select("year", "stock").row(0)
        (2025, 500.0)
    """
    return _answer("projection", "study", locals())


@documented(Appraisal)
def appraise(
    study: SpecSource, *, by: str | Sequence[str] = (), overrides: Mapping[str, Any] | None = None
) -> pl.DataFrame:
    """A row for each scenario: its present cost and emissions, and what it saves on the first.

    Args:
        study: A projection's study file or its contents, with a `discount_rate`.
        by: "place", or headings that group the places, for a row for each of those as well.
        overrides: Changes to the study by dotted key, such as `{"prices.gas": 0.1}`.

    Columns:
        scenario: The option's name. The first is the baseline.
        present_spending, residual_value, present_cost: What is spent, the value left at the end,
            and the first less the second, all discounted.
        annual_cost, cost_per_sye: The present cost as an equal yearly sum, and for a year's
            services.
        embodied_emissions, operating_emissions, emissions: From materials, from use, and both.
        saving, emissions_avoided, cost_per_tonne, payback_year, emissions_payback_year: Against the
            baseline.
        present_new_build_cost, present_replacement_cost, present_demolition_cost,
            present_maintenance_cost, present_refurbishment_cost, present_rehabilitation_cost,
            present_retrofit_cost, present_spending_cost, present_use_cost, present_emissions_cost:
            The parts of the spending.
        present_rent, present_tenants_cost, owner_npv: With a rent, a sale or `tenants_pay`.

    Example:
        >>> import hstock_jax
        >>> home = {"mortality": {"kind": "weibull", "shape": 3, "scale": 90}}
        >>> town = {"years": [2025, 2034], "model": home, "stock": [{"age": 60, "dwellings": 500}]}
        >>> options = {"usual": {}, "thrifty": {"model.scale.maintenance": 0.8}}
        >>> table = hstock_jax.appraise(town | {"discount_rate": 0.035, "scenarios": options})
        >>> table.filter(scenario="thrifty")["saving"].item() > 0
        True
    """
    answer, table = ask("appraisal", study, overrides, by=by)
    return answer.tables["breakdown" if "breakdown" in answer.tables else table]


@documented(Plan)
def plan(
    study: SpecSource, *, by: PlanTable = "place", overrides: Mapping[str, Any] | None = None
) -> pl.DataFrame:
    """The best scenario and year for each place, within a study's `limits`.

    Args:
        study: An appraisal's study file or its contents, with `stock.places` and any `limits`.
            With a `programme`, that is costed and checked against the limits instead.
        by: A row for each "place", for each "limit" and year, or for each "year"; one row, the
            "total"; or the "frontier" of cost against tighter and looser targets.
        overrides: Changes to the study by dotted key, such as `{"limits.0.at_most": 5e6}`.

    Columns:
        place, dwellings: Each place, and its size.
        scenario, year: Its option, and the year of that option's first event.
        present_cost, owner_npv, emissions: What that gives, as for `appraise`.

    Example:
        >>> import hstock_jax
        >>> blocks = [{"block": name, "age": 60, "dwellings": 10} for name in "AB"]
        >>> study = {"years": [2025, 2029], "stock": {"rows": blocks, "places": "block"}}
        >>> options = {"usual": {}, "thrifty": {"model.scale.maintenance": 0.8}}
        >>> table = hstock_jax.plan(study | {"discount_rate": 0.03, "scenarios": options})
        >>> table["scenario"].to_list()
        ['thrifty', 'thrifty']
    """
    return _answer("plan", "study", locals())


@dataclass(frozen=True)
class Fit:
    """The fitted families, the best first. Fitted by type, each table starts with a `type`."""

    estimates: pl.DataFrame
    """Rows of family, parameter, estimate, and the ends of its 95% interval."""
    observed: pl.DataFrame
    """The data beside what each family predicts."""
    survival: pl.DataFrame
    """Each family's survival by age, and the nonparametric estimate where there is one."""
    warnings: tuple[str, ...]
    _text: str = field(repr=False)
    ranking: pl.DataFrame = field(default_factory=pl.DataFrame)
    """The main estimates again, with a row for each family."""
    assumptions: pl.DataFrame = field(default_factory=pl.DataFrame)
    """Each family's answers as fitted, and under other choices for what the data leave open."""
    forecasts: pl.DataFrame = field(default_factory=pl.DataFrame)
    """With data held out, each forecast's error in the total lost, from each of many starts."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the small JSON file that a model can name as its `mortality`."""
        check_fit_replaceable(Path(path))
        write_text(Path(path), self._text)


@documented(FitStudy)
def fit(
    data: SpecSource | pl.DataFrame,
    *,
    kind: DataKind | None = None,
    window: tuple[int, int] | None = None,
    by: str | Sequence[str] | None = None,
    family: Lifetime | None = None,
    never_lost: bool = False,
    exclude: Sequence[int | str | tuple[int, int]] | None = None,
    hold_out: int | None = None,
    opening_growth: float | str | None = None,
    opening_stock: SpecSource | pl.DataFrame | None = None,
    allow_demolished_only: bool = False,
    overrides: Mapping[str, Any] | None = None,
) -> Fit:
    """Fit families of lifetime to a register, counts, censuses or a national series, and rank them.

    Args:
        data: A table (a file or a frame), or a study file or its contents.
        kind: "register", "counts" or "series". The default is to tell from the columns.
        window: The first and last year in which losses were recorded, or of the censuses to use.
        by: Columns, such as a type or a region, for each of whose values there is a separate fit.
        family: Fit only this one.
        never_lost: Also fit a share of dwellings that is never lost.
        exclude: For a series: years or periods, such as "1940-1947", to leave out.
        hold_out: How many of a series' last years, or of the last censuses, to keep back as a test.
        opening_growth: For a series: the growth that shaped the first year's ages.
        opening_stock: For a series: a table of the first year's dwellings by age or year built.
        allow_demolished_only: Fit even with nothing on the buildings that still stand.
        overrides: Such as `{"columns.year": "Perioden"}`.

    Columns:
        family, parameter, estimate, lower, upper, rank: In `estimates`, each parameter with its 95%
            interval, and its family's place in the `ranking`.

    Example:
        >>> import hstock_jax
        >>> import numpy as np, polars as pl
        >>> lives = 80 * np.random.default_rng(0).weibull(3, 2000)
        >>> lost = pl.Series(1900 + lives.astype(int))
        >>> lost = lost.set(lost > 2024, None)
        >>> register = pl.DataFrame({"year_built": 1900, "year_demolished": lost})
        >>> table = hstock_jax.fit(register, window=(1900, 2024), family="weibull").estimates
        >>> 78 < table.filter(parameter="scale")["estimate"].item() < 82
        True
    """
    options = dict(locals())
    answer, _ = ask("fit", options.pop("data"), **options)
    tables = {name: answer.tables[name] for name in answer.tables if name != INPUTS}
    by_type = {"type": str} if "type" in tables["ranking"].columns else {}
    tables.setdefault("forecasts", pl.DataFrame(schema=by_type | FORECAST_COLUMNS))
    return Fit(**tables, warnings=tuple(answer.notes), _text=answer.files["mortality.json"])


@documented(SweepFile)
def summarise(
    folder: SpecSource,
    answer: str = "quantiles",
    *,
    over: Sequence[str] | None = None,
    outputs: Sequence[str] | None = None,
    by: Sequence[str] | None = None,
    quantiles: Sequence[float] | None = None,
    difference: bool = False,
    device: str = "auto",
) -> pl.DataFrame:
    """One answer from a sweep.

    Args:
        folder: A finished sweep or its folder. Or a sweep file or its contents, which needs no
            folder: only what the answer needs is then computed.
        answer: One of those listed below.
        over: The map's two inputs. The default is the two that move its last result most.
        outputs: For "bands" and "draws", the curves: any yearly columns of `project`, in a sweep of
            a study. For the others, any results that "quantiles" lists.
        by: For "bands" and "draws": "type", "place" or a grouping of places. The default is the
            whole stock. Scenarios are always kept apart, and all meet the same draws.
        quantiles: Those of the bands. The default is 5%, 25%, the median, 75% and 95%.
        difference: For "bands" and "draws": give each scenario less the first.
        device: Where any draws that the answer needs are computed, as for `sweep`.

    Answers, and their columns:
        quantiles: outcome, mean, min, q05, q25, median, q75, q95, max, std.
        bands: outcome, any groups, the year or span, and the quantiles.
        draws: draw, the varied keys, any groups, the year or span, and the outputs.
        losses: span, expected_loss, worst_loss, share_optimal.
        indices: outcome, parameter, and first_order and total, each with a _lower and an _upper.
        tornado: outcome, parameter, low, high, at_low, at_median, at_high.
        map: two inputs, and the outputs.
        options: for an appraisal, each option's chance_cheapest, present_cost and saving.
        timing: the same for each year of acting, with chance_best_year.
        limits: for a study with a programme, each limit's chance_missed and missed_by.

    Example:
        >>> import hstock_jax
        >>> uncertain = {"vary": {"growth_rate": [0, 0.03]}, "samples": 64}
        >>> hstock_jax.summarise(uncertain, "bands", quantiles=[0.1, 0.9]).columns
        ['outcome', 'span', 'q10', 'q90']
    """
    return _answer("sweep", "folder", locals())
