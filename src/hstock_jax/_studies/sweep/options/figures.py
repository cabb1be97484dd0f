"""Figures of a sweep over an appraisal."""

from __future__ import annotations

from typing import Any

from hstock_jax._lazy import alt, pl
from hstock_jax._output import style
from hstock_jax._studies.kind import Figures, Results
from hstock_jax._studies.projection.words import currency

FIGURES = Figures()


@FIGURES(
    "options",
    "The share of draws in which each option wins. All the options meet the same draws.",
    when=lambda spec: "options" in spec.answers(),
)
def _chances(results: Results) -> Any:
    names = {"chance_cheapest": "Cheapest", "chance_lowest_emissions": "Lowest in emissions"}
    rows = style.long(results["options"], names, "option").drop_nulls("value")
    kinds = rows["kind"].unique(maintain_order=True).to_list()
    chart = alt.Chart(rows).encode(
        x=alt.X(
            "value:Q", title="Chance", scale=alt.Scale(domain=[0, 1]), axis=alt.Axis(format="%")
        ),
        y=alt.Y("option:N", title=None, sort=None),
        yOffset=alt.YOffset("kind:N", sort=kinds),
    )
    return alt.layer(
        chart.mark_bar().encode(color=style.coloured("kind", kinds)),
        chart.mark_text(align="left", dx=4).encode(text=alt.Text("value:Q", format=".0%")),
    ).properties(height=alt.Step(20))


@FIGURES(
    "timing",
    "Mean present cost against the year of acting. A ring marks the best year.",
    when=lambda spec: "timing" in spec.answers(),
)
def _timing(results: Results) -> Any:
    money = style.as_title(f"Present cost ({currency(results.spec.study)})")
    x = style.x_axis("year", "Year of acting").scale(zero=False, nice=False, padding=24)
    y = style.amount_axis("present_cost", money, False)
    colour = style.coloured("option", results["timing"]["option"], "stroke")
    panels = []
    for rows in results["timing"].partition_by("option", "parameter"):
        best = rows.sort("present_cost", maintain_order=True).head(1).with_columns(label="year")
        chart = alt.Chart(rows).encode(x=x, y=y)
        panels.append(
            alt.layer(
                chart.mark_line().encode(color=colour),
                style.hover(chart, "option:N", "year:Q", "present_cost:Q"),
                style.optimum(best, x, y, colour, below=True),
            ).properties(height=2 * results.settings.height // 3)
        )
    nothing = alt.Chart(pl.DataFrame({"text": ["No option acts within the study's years."]}))
    return alt.vconcat(*panels) if panels else nothing.mark_text().encode(text="text:N")


@FIGURES(
    "spending",
    "Discounted spending to date: each option's median, with a band that holds 90% of draws.",
    when=lambda spec: "options" in spec.answers(),
)
def _spending(results: Results) -> Any:
    outcome, ending = pl.col("outcome"), ".spending_to_date"
    rows = results["bands"].filter(outcome.str.ends_with(ending))
    rows = rows.select("year", "q05", "median", "q95", option=outcome.str.strip_suffix(ending))
    money = style.as_title(f"Spending to date ({currency(results.spec.study)})")
    lines = style.series("option", rows["option"])
    chart = alt.Chart(rows).encode(x=style.x_axis("year", "Year"), color=lines["color"])
    middle = chart.encode(y=style.amount_axis("median", money))
    return alt.layer(
        chart.mark_area(opacity=0.18).encode(y=style.amount_axis("q05", money), y2="q95:Q"),
        middle.mark_line().encode(**lines),
        style.hover(middle, "option:N", "year:Q", "q05:Q", "median:Q", "q95:Q"),
    )
