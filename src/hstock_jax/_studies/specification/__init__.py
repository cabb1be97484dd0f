"""The best alternative for each of a dwelling's components."""

from typing import Any

from hstock_jax._dwelling.columns import COLUMNS, near_best_in_words
from hstock_jax._lazy import alt, pl
from hstock_jax._output import style
from hstock_jax._output.columns import Column, by_name, in_currency, key_label
from hstock_jax._studies.kind import Figures, Kind, Question, Results, ResultTable, Step
from hstock_jax._studies.model_specs import Specification

FIGURES = Figures()
_PALE = ["#dde3e8", "#a6d3ee", "#f5cf87", "#9fd9c5", "#e9bdd6", "#f7f0a0"]
_LETTER_WIDTH = 0.55
"""Of a label, as a share of its font's size."""


@FIGURES(
    "winners",
    "The alternative that wins at each span. Grey is a component's first alternative, and the line "
    "is the best span.",
)
def _winners(results: Results) -> Any:
    order = pl.int_range(pl.len()).over("component")
    rivals = results["alternatives"].filter(pl.len().over("component") > 1)
    rivals = rivals.select("component", "alternative", order=order)
    winners = results["winners"].join(
        rivals, on=["component", "alternative"], nulls_equal=True, maintain_order="left"
    )
    span, settings = pl.col("span"), results.settings
    runs = winners.group_by(
        pl.struct("component", "order").rle_id().alias("run"), maintain_order=True
    ).agg(
        pl.first("component", "alternative", "order"),
        start=span.min() - 0.5,
        end=span.max() + 0.5,
        middle=span.mean(),
    )
    room = (pl.col("end") - pl.col("start")) * settings.width / winners["span"].n_unique()
    fits = pl.col("alternative").str.len_chars() * settings.font_size * _LETTER_WIDTH < room
    runs = runs.with_columns(label=pl.when(fits).then("alternative").otherwise(pl.lit("")))
    y = alt.Y(
        "component:N", title=None, sort=rivals["component"].unique(maintain_order=True).to_list()
    )
    shades = alt.Scale(domain=list(range(runs["order"].to_numpy().max() + 1)), range=_PALE)
    chart = alt.Chart(runs).encode(y=y, tooltip=["component:N", "alternative:N"])
    return alt.layer(
        chart.mark_bar().encode(
            x=style.x_axis("start", style.SPAN),
            x2="end:Q",
            color=alt.Color("order:N", scale=shades, legend=None),
        ),
        style.best_span_rule(results["design"]["span"][0]),
        chart.mark_text().encode(x=style.x_axis("middle", style.SPAN), text="label:N"),
    ).properties(height=alt.Step(30))


@FIGURES("curves", "The whole design at each span, with the best alternatives and with the first.")
def _curves(results: Results) -> Any:
    objective = results.spec.objective
    column, title = f"{objective}_per_sye", f"{key_label(objective)} per sye"
    if objective == "bcr":
        column, title = "bcr", style.BCR
    curves = results["curves"].with_columns(value=results["curves"][column])
    rows = curves.select("span", "value", pl.col("design").map_elements(key_label, pl.String))
    x, y = style.x_axis("span", style.SPAN), style.y_axis("value", title)
    return style.line_chart(rows, x, y, "design")


def _findings(results: Results) -> list[str]:
    row, objective = results["design"].row(0, named=True), results.spec.objective
    changed = results["alternatives"].filter("chosen", ~pl.col("component").is_first_distinct())
    choices = "; ".join(
        f"{new} for {part}" for part, new in changed.select("component", "alternative").rows()
    )
    if objective == "bcr":
        outcome, better = f"gives {row['bcr']:.2f} sye per cu", "more"
    else:
        outcome, better = f"takes {row[f'{objective}_per_sye']:,.4g} of {objective} per sye", "less"
    if row["gain"] and choices:
        outcome += f", {row['gain']:.1%} {better} than the first alternatives at their best"
    return [
        f"The best design is replaced at {row['span']} years and {outcome}.",
        near_best_in_words(row),
        f"It takes {choices}, and costs {row['construction_cost']:,.0f} to build."
        if choices
        else "It keeps every first alternative.",
    ]


_COLUMNS = by_name(
    Column("gain", "Gain on the first alternatives", percent=True),
    Column("cost", "Cost", "money", 0),
    Column("construction_cost", "Construction cost", "money", 0),
    Column("break_even_cost", "Wins if it costs under", "money", 0),
)
_TABLES = {
    "design": ResultTable(
        "The best design", "open", ("component", "alternative", "span", "bcr", "gain")
    ),
    "alternatives": ResultTable("Every alternative", "open"),
    "curves": ResultTable("The whole design at every span"),
    "winners": ResultTable("The best alternatives at every span"),
}


def _question(alternatives: bool = False, **changes: Any) -> Question:
    return Question("alternatives" if alternatives else "design", changes)


KIND = Kind(
    name="specification",
    title="The best components",
    commands=("specify",),
    section="specifications",
    spec=Specification,
    steps=(Step("simulate", "specification.run:tables", _TABLES),),
    figures=FIGURES,
    question=_question,
    findings=_findings,
    columns=lambda model: in_currency(COLUMNS | _COLUMNS, model.currency),
)
