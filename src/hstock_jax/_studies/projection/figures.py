"""Figures of a stock through time."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from hstock_jax._lazy import alt, pl
from hstock_jax._output.style import amount_axis, as_title, coloured, lines, long, x_axis
from hstock_jax._output.words import WORK, plain
from hstock_jax._studies.kind import Figures, Results
from hstock_jax._studies.projection.spec import Projection

FIGURES = Figures()
_FLOWS = {
    "inflow": "Inflow",
    "outflow": "Outflow",
    "recycled": "Recycled",
    "renewed": "In and out with components",
}
_MOST_QUANTITIES = 12


def _by_year(years: pl.DataFrame, names: Mapping[str, str], title: str) -> Any:
    return lines(years, x_axis("year", "Year"), amount_axis("value", title), names, "year")


@FIGURES("dwellings", "Dwellings built and lost.")
def _dwellings(results: Results) -> Any:
    flows = {name: plain(name) for name in ("new_build", "replacement", "demolition")}
    return _by_year(results["year"], flows, "Dwellings a year")


@FIGURES("work", "The cost of all work on the stock, by kind.")
def _work(results: Results) -> Any:
    names = {f"{kind}_cost": plain(kind) for kind in WORK}
    rows = long(results["year"], names, "year").with_columns(
        order=-((pl.col("kind").rle_id().cast(int) + 1) % len(WORK))
    )
    return (
        alt.Chart(rows)
        .mark_area()
        .encode(
            x=x_axis("year", "Year"),
            y=amount_axis("value", "Cost (cu a year)"),
            color=coloured("kind", names.values()),
            order="order:Q",
            tooltip=["kind:N"],
        )
    )


@FIGURES("ages", "The stock by age, in the first and last year.")
def _ages(results: Results) -> Any:
    cohorts, settings = results["cohort"], results.settings
    year, stock = pl.col("year"), pl.col("stock")
    rows = (
        cohorts.filter((year == year.min()) | (year == year.max()), stock > 0)
        .group_by(
            "year", "type", age=(year - 1 - pl.col("year_built")) // 5 * 5, maintain_order=True
        )
        .agg(stock.sum())
        .filter(pl.col("age") <= pl.col("age").filter(stock > 0.002 * stock.max()).max())
        .sort("year", "age", maintain_order=True)
        .with_columns(until=pl.col("age") + 5)
    )
    if rows.is_empty():  # Vega-Lite cannot facet nothing.
        return (
            alt.Chart(pl.DataFrame({"text": ["No dwellings stand."]}))
            .mark_text()
            .encode(text="text:N")
        )
    bars = (
        alt.Chart(rows, height=settings.height // 2)
        .mark_bar()
        .encode(
            x=alt.X(
                "age:Q", bin="binned", title="Age (years, in bands of 5)", axis=alt.Axis(format="d")
            ),
            x2="until:Q",
            y=amount_axis("stock", "Dwellings"),
            color=coloured("type", cohorts["type"].unique(maintain_order=True)),
            tooltip=["type:N", "age:Q", alt.Tooltip("stock:Q", format=",.0f")],
        )
    )
    return bars.facet(row=alt.Row("year:O", title=None))


@FIGURES("value", "The stock's net value, beside the worksheet's estimate, which knows no ages.")
def _value(results: Results) -> Any:
    names = {"net_value": "From actual ages", "worksheet_value": "By the worksheet"}
    return _by_year(results["year"], names, "Net value without land (money)")


def _holds_quantities(study: Projection) -> bool:
    held = [model.intensities for model in study.types.values() or [study.model]]
    return any(one.per_m2 or one.per_component for one in held)


@FIGURES(
    "materials",
    "Flows of each quantity. Inflow and outflow include what is renewed with components.",
    when=_holds_quantities,
)
def _materials(results: Results) -> Any:
    panels = [
        _by_year(
            results["year"],
            {f"{name}_{flow}": label for flow, label in _FLOWS.items()},
            as_title(f"{name} ({unit or 'amount'} a year)"),
        )
        for name, unit in results["quantities"].head(_MOST_QUANTITIES).rows()
    ]
    size = {"width": results.settings.width // 2, "height": results.settings.height // 2}
    return alt.concat(*(panel.properties(**size) for panel in panels), columns=2)
