"""Figures of a mortality fit."""

from typing import Any, get_args

import altair as alt
import polars as pl

from hstock_jax._dwelling.lifetimes import Lifetime
from hstock_jax._output.settings import FigureSettings
from hstock_jax._output.style import Tables, captioned, hover, series, x_axis, y_axis

_CURVES = (*get_args(Lifetime), "nonparametric", "naive")


def fit_figures(tables: Tables, settings: FigureSettings) -> dict[str, Any]:
    survival = _curves(
        tables["survival"],
        x_axis("age", "Age (years)"),
        y_axis("value", "Share of a cohort standing", zero=True, format="%"),
    )
    return {
        "observed": captioned(
            _observed(tables["observed"]),
            "What was observed (points), and what each family predicts.",
        ),
        "survival": captioned(survival, "Survival under each fitted family."),
    }


def _curves(table: pl.DataFrame, x: alt.X, y: alt.Y) -> Any:
    position, names = (
        table.columns[0],
        [name for name in _CURVES if name in table.columns and table[name].count()],
    )
    rows = (
        table.cast(dict.fromkeys(names, float))
        .unpivot(names, index=position, variable_name="curve")
        .drop_nulls()
    )
    chart = alt.Chart(rows).encode(x=x, y=y)
    return alt.layer(
        chart.mark_line().encode(**series("curve", names)),
        hover(chart, "curve:N", f"{position}:Q", "value:Q"),
    )


def _observed(table: pl.DataFrame) -> Any:
    if "use" in table.columns:
        x, y = x_axis("year", "Year"), y_axis("value", "Dwellings lost in the year", zero=True)
        uses = alt.Scale(
            domain=["fitted", "held out", "left out"], range=["circle", "triangle-up", "cross"]
        )
        marks = {
            "shape": alt.Shape("use:N", title=None, scale=uses, legend=alt.Legend(symbolSize=50))
        }
    else:
        x, y = (
            x_axis("age", "Age (years)"),
            y_axis("value", "Yearly chance of loss", zero=True, format=".1~%"),
        )
        # The very oldest ages have so few buildings that their rates are mostly 0 or 100%.
        table, marks = (
            table.filter(pl.col("standing") >= min(20, table["standing"].sort()[len(table) // 2])),
            {},
        )
    points = alt.Chart(table.rename({"observed": "value"}).drop_nulls("value")).mark_point(
        color="#444444", size=22 if table.height > 30 else 70, strokeWidth=1.2, opacity=1
    )
    return alt.layer(points.encode(x=x, y=y, **marks), _curves(table, x, y)).resolve_scale(
        shape="independent"
    )
