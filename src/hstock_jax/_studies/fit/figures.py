"""Figures of a mortality fit."""

from __future__ import annotations

from typing import Any, get_args

from hstock_jax._dwelling.lifetimes import Lifetime
from hstock_jax._lazy import alt, pl
from hstock_jax._output.style import lines, x_axis, y_axis
from hstock_jax._output.words import plain
from hstock_jax._studies.kind import Figures, Results

FIGURES = Figures()
_CURVES = (*get_args(Lifetime), "nonparametric", "naive")


def _curves(table: pl.DataFrame, x: alt.X, y: alt.Y) -> Any:
    names = {n: plain(n) for n in _CURVES if n in table.columns and table[n].count()}
    return lines(table, x, y, names, table.columns[0])


@FIGURES("observed", "What was observed (points), and what each family predicts.")
def _observed(results: Results) -> Any:
    table = results["observed"]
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


@FIGURES("survival", "Survival under each fitted family.")
def _survival(results: Results) -> Any:
    y = y_axis("value", "Share of a cohort standing", zero=True, format="%")
    return _curves(results["survival"], x_axis("age", "Age (years)"), y)
