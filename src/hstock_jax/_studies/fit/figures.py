"""Figures of a mortality fit."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, get_args

from hstock_jax._dwelling.lifetimes import Lifetime
from hstock_jax._lazy import alt, pl
from hstock_jax._output.columns import key_label
from hstock_jax._output.style import as_title, line_chart, unpivot_labelled, x_axis, y_axis
from hstock_jax._studies.kind import Figures, Results

FIGURES = Figures()
_CURVES = (*get_args(Lifetime), "nonparametric", "naive")
_SHAPES = {"fitted": "circle", "held out": "triangle-up", "left out": "cross"}
_PANEL_HEIGHT, _LEAST_STANDING, _LEAST_SURVIVAL = 0.6, 20, 0.001
LABELS = {
    "loglogistic": "Log-logistic",
    "std": "Standard deviation",
    "delta_aic": "AIC above the best",
    "never_lost": "Share never lost",
    "held_out_total_error": "Held-out error, total lost",
    "held_out_yearly_error": "Held-out error, a year",
    "held_out_count_error": "Held-out error, a count",
    "held_out_mean_error": "Mean error in the total, all starts",
    "held_out_starts": "Start years tried",
}


def label(key: str) -> str:
    return LABELS.get(key, key_label(key))


def split_by_type(table: pl.DataFrame) -> dict[str | None, pl.DataFrame]:
    """A table's rows for each dwelling type, under None if it was not fitted by type."""
    if "type" not in table.columns:
        return {None: table}
    return {rows["type"][0]: rows.drop("type") for rows in table.partition_by("type")}


def _panels(results: Results, table: str, draw: Callable[[pl.DataFrame], Any]) -> Any:
    """Draw a table as one chart, or as a column of charts with one for each type."""
    types = split_by_type(results[table])
    if None in types:
        return draw(types[None])
    height = round(results.settings.height * _PANEL_HEIGHT)
    panels = [
        draw(rows).properties(title=alt.Title(as_title(name or ""), anchor="start"), height=height)
        for name, rows in types.items()
    ]
    return alt.vconcat(*panels)


def _curves(table: pl.DataFrame, x: alt.X, y: alt.Y) -> Any:
    names = {name: label(name) for name in _CURVES if name in table.columns and table[name].count()}
    return line_chart(unpivot_labelled(table, names, table.columns[0]), x, y)


def _points(table: pl.DataFrame, x: alt.X, y: alt.Y) -> Any:
    rows = table.select(table.columns[0], "^use$", value="observed").drop_nulls("value")
    points = alt.Chart(rows).encode(x=x, y=y)
    if "use" in rows.columns and rows["use"].n_unique() > 1:
        uses = {use: shape for use, shape in _SHAPES.items() if use in rows["use"]}
        scale = alt.Scale(domain=list(uses), range=list(uses.values()))
        legend = alt.Legend(symbolSize=50, orient="bottom")
        points = points.encode(shape=alt.Shape("use:N", title=None, scale=scale, legend=legend))
    size = 22 if rows.height > 30 else 70
    return points.mark_point(color="#444444", size=size, strokeWidth=1.2, opacity=1)


def _losses_by_year(table: pl.DataFrame) -> Any:
    """Draw losses from the first year that has any, since the stock's record may start earlier."""
    table = table.filter(pl.col("observed").is_not_null().cum_max())
    x, y = x_axis("year", "Year"), y_axis("value", "Dwellings lost in the year", zero=True)
    return alt.layer(_points(table, x, y), _curves(table, x, y)).resolve_scale(shape="independent")


def _loss_rates_by_age(table: pl.DataFrame) -> Any:
    x = x_axis("age", "Age (years)").scale(zero=False, nice=False, padding=8)
    y = y_axis("value", "Yearly chance of loss", zero=True, format=".1~%")
    # The very oldest ages have so few buildings that their rates are mostly 0 or 100%.
    least_standing = min(_LEAST_STANDING, table["standing"].sort()[table.height // 2])
    table = table.filter(pl.col("standing") >= least_standing)
    fitted = table.filter(use="fitted") if "use" in table.columns else table
    return alt.layer(_points(table, x, y), _curves(fitted, x, y)).resolve_scale(shape="independent")


@FIGURES("observed", "What was observed (points), and what each family predicts.")
def _observed(results: Results) -> Any:
    is_series = "year" in results["observed"].columns
    return _panels(results, "observed", _losses_by_year if is_series else _loss_rates_by_age)


def _survival_curves(table: pl.DataFrame) -> Any:
    """Draw survival until a family has none left and the data end, which cuts off long tails."""
    families = [name for name in get_args(Lifetime) if name in table.columns]
    is_shown = pl.min_horizontal(families) > _LEAST_SURVIVAL
    if "nonparametric" in table.columns:
        is_shown |= pl.col("nonparametric").is_not_null()
    y = y_axis("value", "Share of a cohort standing", zero=True, format="%")
    return _curves(table.filter(is_shown), x_axis("age", "Age (years)"), y)


@FIGURES("survival", "Survival under each fitted family.")
def _survival(results: Results) -> Any:
    return _panels(results, "survival", _survival_curves)
