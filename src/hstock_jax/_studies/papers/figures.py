"""The papers' own figures."""

from __future__ import annotations

from typing import Any

from hstock_jax._lazy import pl
from hstock_jax._output import style
from hstock_jax._output.style import line_chart
from hstock_jax._studies.evaluation import bcr_by_span
from hstock_jax._studies.kind import Figures, Results
from hstock_jax._studies.papers.spec import CYCLE_SPREAD
from hstock_jax._studies.rehabilitation import AGE, bands

FIGURES_2004, FIGURES_1998 = Figures(), Figures()
_SCHEDULE_LABELS = {
    "falling_maintenance": "Falling maintenance",
    "base": "Constant maintenance",
    "rising_maintenance": "Rising maintenance",
}


@FIGURES_2004(
    "2004-figure1",
    "Figure 1 (2004). Benefit-cost ratio against span. Each tooth is a round of refurbishment "
    "that a longer span lets in.",
)
def _bcr_by_span(results: Results) -> Any:
    return bcr_by_span(_base_case(results["curves"]), "stock")


@FIGURES_2004(
    "hstock-cycle-spread",
    "This figure is hstock's own, and not the paper's. It sets Figure 1 beside the same stocks "
    f"when each component's life varies by {CYCLE_SPREAD:.0%} of its cycle. The teeth come from "
    "exact cycles, and so does most of the gap between the two best spans.",
)
def _bcr_with_cycle_spread(results: Results) -> Any:
    lives = {"curves": "exact cycles", "spread": f"{CYCLE_SPREAD:.0%} spread"}
    curves = [
        _base_case(results[table]).select(
            "span",
            "bcr",
            "components_due",
            stock=pl.col("stock").str.split(" (").list.first() + f", {label}",
        )
        for table, label in lives.items()
    ]
    return bcr_by_span(pl.concat(curves), "stock", below="spread$")


@FIGURES_1998("1998-figure1")
def _survival(results: Results) -> Any:
    survival = results["schedules"].filter(scenario="base", stock="stationary")["survival"]
    age = results.settings.rehabilitation_age
    reached = survival.extend_constant(0.0, age)[: age + 1]
    table = pl.DataFrame({"with": pl.concat([reached[:age], reached[age] * survival])})
    table = table.with_columns(without=survival.extend_constant(0.0, age))
    table = table.select(pl.when(pl.all() > 1e-4).then(pl.all())).with_row_index("age")
    x = style.x_axis("age", "Age (years)")
    y = style.y_axis("value", "Share of the cohort standing", zero=True, format="%")
    names = {"without": "Not rehabilitated", "with": f"Rehabilitated at {age}"}
    return line_chart(style.unpivot_labelled(table, names, "age"), x, y).properties(
        description="Figure 1 (1998). Survival in the stationary stock, with and without "
        f"rehabilitation at {age}."
    )


@FIGURES_1998(
    "1998-figure2",
    "Figure 2 (1998). Each band runs from paying the whole budget for rehabilitation (below) to "
    "getting it free (above). The peaks are in yearly steps.",
)
def _bcr_bands(results: Results) -> Any:
    return bands(_base_case(results["curves"].filter("own_rate")))


@FIGURES_1998(
    "1998-figure3",
    "Figure 3 (1998). The lower benefit-cost ratio of the stationary stock, as maintenance falls, "
    "holds or rises with age.",
)
def _bcr_by_maintenance(results: Results) -> Any:
    scenario = pl.col("scenario")
    rows = (
        results["curves"]
        .filter("own_rate", scenario.is_in(list(_SCHEDULE_LABELS)), stock="stationary")
        .sort(scenario.cast(pl.Enum(list(_SCHEDULE_LABELS))), maintain_order=True)
        .select("bcr_lower", schedule=scenario.replace(_SCHEDULE_LABELS), age="rehabilitation_age")
    )
    x, y = style.x_axis("age", AGE), style.y_axis("bcr_lower", f"Lower {style.BCR.lower()}")
    peaks = style.peaks(rows, "schedule", "age", "bcr_lower")
    colour = style.series("schedule", rows["schedule"])["color"]
    return line_chart(rows, x, y, "schedule") + style.optimum(peaks, x, y, colour)


def _base_case(curves: pl.DataFrame) -> pl.DataFrame:
    growth = (100 * pl.col("growth_rate")).round(6).cast(str).str.strip_suffix(".0")
    stock = pl.format("{} stock ({}% growth)", pl.col("stock").str.to_titlecase(), growth)
    return curves.filter(scenario="base").with_columns(stock=stock)
