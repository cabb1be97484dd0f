"""Figures of a stock through time."""

from collections.abc import Mapping
from typing import Any

import altair as alt
import polars as pl

from hstock_jax._output.settings import FigureSettings
from hstock_jax._output.style import (
    WORK,
    Tables,
    amount_axis,
    captioned,
    coloured,
    hover,
    series,
    x_axis,
)

_FLOWS = {
    "inflow": "Inflow",
    "outflow": "Outflow",
    "recycled": "Recycled",
    "renewed": "In and out with components",
}
_MOST_QUANTITIES = 12


def projection_figures(tables: Tables, settings: FigureSettings) -> dict[str, Any]:
    years = tables["year"]
    flows = {
        name: name.replace("_", " ").capitalize()
        for name in ("new_build", "replacement", "demolition")
    }
    figures = {
        "dwellings": captioned(
            _lines(years, flows, "Dwellings a year"), "Dwellings built and lost."
        ),
        "work": captioned(_work(years), "The cost of all work on the stock, by kind."),
        "ages": captioned(
            _ages(tables["cohort"], settings), "The stock by age, in the first and last year."
        ),
        "value": captioned(
            _lines(
                years,
                {"net_value": "From actual ages", "worksheet_value": "By the worksheet"},
                "Net value without land (money)",
            ),
            "The stock's net value, beside the worksheet's estimate, which knows no ages.",
        ),
    }
    if tables["quantities"].height:
        caption = (
            "Flows of each quantity. Inflow and outflow include what is renewed with components."
        )
        figures["materials"] = captioned(_materials(years, tables["quantities"], settings), caption)
    return figures


def _long(years: pl.DataFrame, names: Mapping[str, str]) -> pl.DataFrame:
    wide = years.select(
        "year", **{label: pl.Series(years.get_column(column)) for column, label in names.items()}
    )
    return wide.unpivot(index="year", variable_name="kind", value_name="amount")


def _lines(years: pl.DataFrame, names: Mapping[str, str], title: str) -> Any:
    chart = alt.Chart(_long(years, names)).encode(
        x=x_axis("year", "Year"), y=amount_axis("amount", title)
    )
    return alt.layer(
        chart.mark_line().encode(**series("kind", names.values())),
        hover(chart, "kind:N", "year:Q", "amount:Q"),
    )


def _work(years: pl.DataFrame) -> Any:
    names = {f"{kind}_cost": kind.replace("_", " ").capitalize() for kind in WORK}
    rows = _long(years, names).with_columns(
        order=-((pl.col("kind").rle_id().cast(int) + 1) % len(WORK))
    )
    return (
        alt.Chart(rows)
        .mark_area()
        .encode(
            x=x_axis("year", "Year"),
            y=amount_axis("amount", "Cost (cu a year)"),
            color=coloured("kind", names.values()),
            order="order:Q",
            tooltip=["kind:N"],
        )
    )


def _ages(cohorts: pl.DataFrame, settings: FigureSettings) -> Any:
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


def _materials(years: pl.DataFrame, quantities: pl.DataFrame, settings: FigureSettings) -> Any:
    panels = [
        _lines(
            years,
            {f"{name}_{flow}": label for flow, label in _FLOWS.items()},
            f"{name} ({unit or 'amount'} a year)",
        )
        for name, unit in quantities.head(_MOST_QUANTITIES).rows()
    ]
    size = {"width": settings.width // 2, "height": settings.height // 2}
    return alt.concat(*(panel.properties(**size) for panel in panels), columns=2)
