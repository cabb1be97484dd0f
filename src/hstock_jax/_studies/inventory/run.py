"""Capital stocks and their consumption, from an investment series."""

from collections import OrderedDict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
import polars as pl
from jax import Array

from hstock_jax import _limits
from hstock_jax._dwelling.spec import Model
from hstock_jax._dwelling.traced import STATIC, TracedModel, TracedNumbers, in_float64, quick_jit
from hstock_jax._errors import InputError, listed, note, quoted
from hstock_jax._model import inventory
from hstock_jax._model.arrays import ratio_or
from hstock_jax._model.life_table import LifeTable, cut_at, life_table
from hstock_jax._model.valuation import net_value_factor
from hstock_jax._studies.inventory.spec import Asset, Inventory
from hstock_jax._studies.valuation.spec import DECLINING_BALANCE


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class TracedAsset:
    investment: Any
    other_losses: Any
    numbers: TracedNumbers
    retired_as: TracedModel | None
    """A dwelling type with this asset's mortality, if it has one."""
    kind: str = field(metadata=STATIC)
    is_steady: bool = field(metadata=STATIC)
    prefixes: tuple[tuple[str, str], ...] = field(metadata=STATIC)
    """What comes before each field's key in the study."""

    @classmethod
    def of(cls, study: Inventory, name: str, rows: pl.DataFrame) -> Self:
        asset, rows = study.asset(name), rows.filter(pl.col("year").is_in(study.period()))
        assert asset.depreciation
        lost = rows.get_column("other_losses", default=pl.zeros(rows.height, eager=True))
        model = Model(defaults="none").model_copy(update={"mortality": asset.mortality})
        return cls(
            np.array(rows["investment"], float),
            np.array(lost.cast(float).fill_null(0)),
            TracedNumbers.of(asset.numbers()),
            TracedModel.of(model) if asset.mortality else None,
            asset.depreciation.kind,
            asset.opening_stock == "steady_state",
            tuple((key, study.prefix(name, key)) for key in Asset.model_fields),
        )

    def varying(self, values: Mapping[str, Array]) -> Self:
        keys = {key: dict(self.prefixes)[key.partition(".")[0]] + key for key in self.numbers.keys}
        varied = {key: values[full] for key, full in keys.items() if full in values}
        retired_as = self.retired_as and self.retired_as.varying(varied)
        return replace(self, numbers=self.numbers.varying(varied), retired_as=retired_as)

    def lives(self) -> LifeTable:
        """With no mortality, all retire at the life that the worksheet would link to the rate."""
        if self.retired_as:
            return life_table(self.retired_as.schedules(_limits.AGES).loss_probability)
        life = DECLINING_BALANCE / self.numbers["depreciation.rate"]
        return life_table(cut_at(jnp.zeros(_limits.AGES), life))

    def accounts(self) -> inventory.CapitalAccounts:
        lives, parameters = self.lives(), self.numbers.under("depreciation")
        if self.kind == "geometric":
            implied = jnp.minimum(parameters["declining_balance"] / lives.life_expectancy[0], 0.99)
            parameters = {"rate": parameters.get("rate", implied)}
        profiles = getattr(inventory, self.kind)(lives, **parameters)
        growth, years = self.numbers["opening_growth"], len(self.investment)
        past = inventory.steady_past(growth, years, _limits.AGES)
        (opening,) = self.numbers.stacked(["opening_stock"])
        level = self.investment[0]
        if not self.is_steady:
            level = ratio_or(opening, (past * profiles.net).sum(), 0)
        return inventory.accounts(profiles, level * past, self.investment, self.other_losses)


def traced(study: Inventory) -> list[TracedAsset]:
    return [TracedAsset.of(study, name, rows) for name, rows in study.series().items()]


def totals(assets: list[TracedAsset], values: Mapping[str, Array]) -> dict[str, Array]:
    """The yearly stocks and flows of all types. The gross ones need each to have a mortality."""
    by_type = [asset.varying(values).accounts() for asset in assets]
    total = jax.tree.map(lambda *parts: sum(parts), *by_type)
    names = ["capital_consumption", "net_stock", "productive_stock"]
    if all(asset.retired_as for asset in assets):
        names += ["gross_stock", "retirements"]
    share = ratio_or(total.from_opening, total.net_stock, 0)
    return OrderedDict({name: getattr(total, name) for name in names}, opening_share=share)


_RECENT_YEARS = 10


@quick_jit
def _simulated(asset: TracedAsset) -> tuple[Any, Any]:
    return asset.accounts(), asset.lives().life_expectancy[0]


@in_float64
def tables(study: Inventory) -> dict[str, pl.DataFrame]:
    series, parts, shortcuts = study.series(), [], []
    for name, rows in series.items():
        asset, of = TracedAsset.of(study, name, rows), f" of {quoted(name)}" if name else ""
        accounts, life = jax.device_get(_simulated(asset))
        years = pl.DataFrame(
            {"year": study.period(), "investment": asset.investment, **accounts._asdict()}
        ).with_columns(
            pl.lit(name or None, pl.String).alias("type"), other_losses=asset.other_losses
        )
        _check_stocks(years, study.asset(name), of)
        shortcuts.append(_shortcut(years, float(life)))
        if not asset.retired_as:
            years = years.with_columns(
                pl.lit(None, pl.Float64).alias(key) for key in ("gross_stock", "retirements")
            )
        if "price" in rows.columns:
            years = _with_current_prices(years, _prices(study, rows, of))
        parts.append(years)
    by_type = pl.concat(parts).sort("year", maintain_order=True)
    if "other_losses" not in rows.columns:
        by_type = by_type.drop("other_losses", "other_losses_current", strict=False)
    amounts = pl.exclude("year", "type")
    by_year = by_type.group_by("year", maintain_order=True).agg(
        pl.when(~amounts.has_nulls()).then(amounts.sum()).name.keep()
    )
    frames = {"year": by_year, "type": by_type.select("year", "type", amounts)}
    share = (pl.col("from_opening") / pl.col("net_stock")).fill_nan(0)
    frames = {
        name: table.with_columns(opening_share=share).drop("from_opening", "opening_net_stock")
        for name, table in frames.items()
    }
    _note_assumptions(study, frames["year"]["opening_share"][-1], "price" in rows.columns)
    return frames | {"shortcut": pl.concat(shortcuts)}


def _check_stocks(years: pl.DataFrame, asset: Asset, of: str) -> None:
    """Refuse stocks that cannot be, and note those that the assumptions do not bear out."""
    net, rounding = pl.col("net_stock"), 1e-9 * pl.col("investment").abs().max()
    if spent := years.filter(net < -rounding)["year"].to_list():
        raise InputError(
            f"losses or disposals exceed the stock{of} in {spent[0]}.", key="investment"
        )
    above = years.filter(net > 1.01 * pl.col("gross_stock") + rounding)["year"].to_list()
    if asset.mortality and above:
        note(
            "net-above-gross",
            f"The net stock{of} is above the gross stock in {above[0]}. The depreciation is too "
            'slow for the lives of the "mortality".',
        )
    # A steady state grows at its own rate. It grows faster if its oldest cohorts were cut off.
    first = years.row(0, named=True)
    steady = first["opening_net_stock"] * (1 + asset.opening_growth)
    excess = first["net_stock"] + first["other_losses"] - steady
    if asset.opening_stock == "steady_state" and excess > 1e-3 * first["investment"] > 0:
        note(
            "steady-state-cut-off",
            f"The steady state{of} is too low: it leaves out what was built over "
            f"{_limits.AGES - years.height} years before, though some of that would remain. "
            'State the "opening_stock" as a number.',
        )


def _note_assumptions(study: Inventory, share: float, has_prices: bool) -> None:
    years, names = study.period(), list(study.series())
    bare = [name for name in names if study.asset(name).opening_stock == "none"]
    sentence = f"The opening stock is still {share:.1%} of the net stock in {years[-1]}."
    opened = [study.asset(name) for name in names if name not in bare]
    is_steady = any(asset.opening_stock == "steady_state" for asset in opened)
    if is_steady or any(asset.mortality for asset in opened):
        rates = " or ".join(dict.fromkeys(f"{asset.opening_growth:.1%}" for asset in opened))
        guess = "It is a guess" if is_steady else "Its ages are a guess"
        sentence += f' {guess}, from past investment growing at {rates} ("opening_growth").'
    if not opened:
        sentence = f'With no "opening_stock", all that was built before {years[0]} is missing.'
    elif bare:
        sentence += (
            f" It has none of {listed(bare)}, so what was built before {years[0]} is missing."
        )
    note("opening-stock", sentence)
    idle_keys = study.idle_keys() | (set() if has_prices else {"base_year"})
    keys = sorted(_dotted_keys(study.document()))
    if idle := [key for key in keys if key in idle_keys or key.endswith(".growth_effect")]:
        note("unused-keys", f"This inventory makes no use of {listed(idle)}.")


def _dotted_keys(document: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in document.items():
        if isinstance(value, Mapping):
            yield from _dotted_keys(value, f"{prefix}{key}.")
        else:
            yield prefix + key


def _prices(study: Inventory, rows: pl.DataFrame, of: str) -> np.ndarray:
    """Prices relative to the base year's, with one more year at each end."""
    index, years = dict(rows.select("year", "price").drop_nulls().rows()), study.period()
    if gaps := [year for year in (*years, study.base_year) if year and year not in index]:
        raise InputError(f"there is no price{of} for {listed(gaps, 6)}.", key="investment")
    bases = [base for base in (100, 1) if base in index.values()]
    if study.base_year:
        bases = [index[study.base_year]]
    if len(bases) != 1:
        raise InputError(
            f"it is needed, since the price index{of} does not show it as 100 or 1.",
            key="base_year",
        )
    first, last = years[0], years[-1]
    for outside, end, inside in ((first - 1, first, first + 1), (last + 1, last, last - 1)):
        if outside not in index:
            index[outside] = index[end] ** 2 / index.get(inside, index[end])
            sentence = (
                f"With no price for {outside}, the nearest year's rate of change is continued."
            )
            note("price-extrapolated", sentence)
    return np.array([index[year] for year in range(first - 1, last + 2)]) / bases[0]


def _with_current_prices(years: pl.DataFrame, prices: np.ndarray) -> pl.DataFrame:
    """Flows take the year's price, and a year's end the mean of the prices on either side of it."""
    at_ends = pl.Series(prices[:-1] + prices[1:]) / 2
    flows = pl.col("investment", "capital_consumption", "other_losses") * pl.Series(prices[1:-1])
    stocks = pl.col("gross_stock", "net_stock") * at_ends[1:]
    change = pl.col("net_stock_current") - pl.col("opening_net_stock") * at_ends[:-1]
    used = pl.col("capital_consumption_current") + pl.col("other_losses_current")
    return years.with_columns(
        flows.name.suffix("_current"), stocks.name.suffix("_current")
    ).with_columns(revaluation=change - pl.col("investment_current") + used)


def _shortcut(years: pl.DataFrame, life: float) -> pl.DataFrame:
    """The last year, beside what the valuation worksheet would make of its gross stock."""
    gross = years["gross_stock"].filter(years["gross_stock"] > 0).tail(_RECENT_YEARS + 1)
    growth = (gross[-1] / gross[0]) ** (1 / (len(gross) - 1)) - 1 if len(gross) > 1 else 0.0
    net = pl.col("gross_stock") * float(net_value_factor(life, growth))
    return years.tail(1).select(
        "type",
        "year",
        "net_stock",
        worksheet_net_stock=net,
        capital_consumption="capital_consumption",
        worksheet_capital_consumption=net * DECLINING_BALANCE / life,
        service_life=life,
        growth_rate=pl.lit(growth),
    )
