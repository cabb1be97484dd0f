"""The papers' own figures."""

from typing import Any

import altair as alt
import polars as pl

from hstock_jax._output.settings import FigureSettings
from hstock_jax._output.style import (
    BCR,
    SPAN,
    Tables,
    captioned,
    coloured,
    hover,
    optimum,
    peaks,
    series,
    x_axis,
    y_axis,
)

_AGE = "Age at rehabilitation (years; 0 is none)"
_MAINTENANCE = {
    "falling_maintenance": "Falling maintenance",
    "base": "Constant maintenance",
    "rising_maintenance": "Rising maintenance",
}
_STOCK = pl.format(
    "{} stock ({}% growth)",
    pl.col("stock").str.to_titlecase(),
    (100 * pl.col("growth_rate")).round(6).cast(str).str.strip_suffix(".0"),
)


def bcr_by_span(curves: pl.DataFrame, group: str) -> Any:
    rows = curves.select(group, "span", "bcr", pl.col("components_due").cast(str).fill_null("none"))
    x, y = x_axis("span", SPAN), y_axis("bcr", BCR)
    chart = alt.Chart(rows).encode(x=x, y=y)
    return alt.layer(
        chart.mark_line().encode(**series(group, rows[group])),
        hover(chart, f"{group}:N", "span:Q", "bcr:Q", "components_due:N"),
        optimum(peaks(rows, group, "span", "bcr"), x, y, series(group, rows[group])["color"]),
    )


def refurbishment_figures(tables: Tables, settings: FigureSettings) -> dict[str, Any]:
    curves = tables["curves"].filter(scenario="base").with_columns(stock=_STOCK)
    caption = (
        "Figure 1 (2004). Benefit-cost ratio against span. Each tooth is a round of "
        "refurbishment that a longer span lets in."
    )
    return {"2004-figure1": captioned(bcr_by_span(curves, "stock"), caption)}


def rehabilitation_figures(tables: Tables, settings: FigureSettings) -> dict[str, Any]:
    curves, age = tables["curves"].filter("own_rate"), settings.rehabilitation_age
    return {
        "1998-figure1": captioned(
            _survival(
                tables["schedules"].filter(scenario="base", stock="stationary")["survival"], age
            ),
            "Figure 1 (1998). Survival in the stationary stock, with and without rehabilitation "
            f"at {age}.",
        ),
        "1998-figure2": captioned(
            _bands(curves.filter(scenario="base").with_columns(stock=_STOCK)),
            "Figure 2 (1998). Each band runs from paying the whole budget for rehabilitation "
            "(below) to getting it free (above). The peaks are in yearly steps.",
        ),
        "1998-figure3": captioned(
            _by_maintenance(
                curves.filter(pl.col("scenario").is_in(list(_MAINTENANCE)), stock="stationary")
            ),
            "Figure 3 (1998). The lower benefit-cost ratio of the stationary stock, as "
            "maintenance falls, holds or rises with age.",
        ),
    }


def _survival(survival: pl.Series, age: int) -> Any:
    reached = survival.extend_constant(0.0, age)[: age + 1]
    lines = {
        "Not rehabilitated": survival,
        f"Rehabilitated at {age}": pl.concat([reached[:age], reached[age] * survival]),
    }
    rows = pl.concat(
        pl.DataFrame({"cohort": name, "age": range(len(line)), "survival": line}).filter(
            pl.col("survival") > 1e-4
        )
        for name, line in lines.items()
    )
    chart = alt.Chart(rows).encode(
        x=x_axis("age", "Age (years)"),
        y=y_axis("survival", "Share of the cohort standing", zero=True, format="%"),
    )
    return alt.layer(
        chart.mark_line().encode(**series("cohort", lines)),
        hover(chart, "cohort:N", "age:Q", "survival:Q"),
    )


def _bands(curves: pl.DataFrame) -> Any:
    rows = curves.select("stock", "bcr_lower", "bcr_maximum", age="rehabilitation_age")
    x, colour = x_axis("age", _AGE), coloured("stock", rows["stock"])
    chart = alt.Chart(rows).encode(x=x, color=colour)
    layers: list[Any] = [
        chart.mark_area(opacity=0.25).encode(y=y_axis("bcr_lower", BCR), y2="bcr_maximum:Q")
    ]
    for edge in ("bcr_lower", "bcr_maximum"):
        y = y_axis(edge, BCR)
        layers += [
            chart.mark_line().encode(y=y),
            hover(chart.encode(y=y), "stock:N", "age:Q", "bcr_lower:Q", "bcr_maximum:Q"),
            optimum(peaks(rows, "stock", "age", edge), x, y, colour, below=edge == "bcr_lower"),
        ]
    return alt.layer(*layers)


def _by_maintenance(curves: pl.DataFrame) -> Any:
    rows = curves.select(
        "bcr_lower", schedule=pl.col("scenario").replace(_MAINTENANCE), age="rehabilitation_age"
    )
    names = [name for name in _MAINTENANCE.values() if name in rows["schedule"]]
    x, y = x_axis("age", _AGE), y_axis("bcr_lower", f"Lower {BCR.lower()}")
    chart = alt.Chart(rows).encode(x=x, y=y)
    return alt.layer(
        chart.mark_line().encode(**series("schedule", names)),
        hover(chart, "schedule:N", "age:Q", "bcr_lower:Q"),
        optimum(
            peaks(rows, "schedule", "age", "bcr_lower"), x, y, series("schedule", names)["color"]
        ),
    )
