"""How the best ratio answers to each parameter."""

from __future__ import annotations

from typing import Any

from hstock_jax._dwelling.columns import COLUMNS, key_in_words
from hstock_jax._lazy import alt, pl
from hstock_jax._output.style import COLOURS
from hstock_jax._studies.kind import Figures, Kind, Results, ResultTable, Step, asking_for
from hstock_jax._studies.model_specs import AnalysedModel

FIGURES = Figures()


def _without_construction(results: Results) -> pl.DataFrame:
    """The construction cost is left out: it is the cu too, so dearer would look better."""
    return results["elasticities"].filter(pl.col("parameter") != "costs.construction")


@FIGURES("elasticities", "The parameters to which the best benefit-cost ratio answers most.")
def _largest(results: Results) -> Any:
    rows = _without_construction(results).filter(pl.col("elasticity") != 0).head(15)
    rows = rows.select("elasticity", pl.col("parameter").map_elements(key_in_words, pl.String))
    return (
        alt.Chart(rows, height=alt.Step(24))
        .mark_bar(color=COLOURS[0])
        .encode(
            x=alt.X("elasticity:Q", title="Change in the ratio (%) for a rise of 1%"),
            y=alt.Y("parameter:N", title=None, sort=None),
            tooltip=["parameter:N", alt.Tooltip("elasticity:Q", format=".3f")],
        )
    )


def _findings(results: Results) -> list[str]:
    rows = _without_construction(results).drop_nulls("elasticity").select("parameter", "elasticity")
    return [
        f"{key_in_words(key)}: a rise of 1% moves the best benefit-cost ratio by {change:+.2f}%."
        for key, change in rows.head(3).rows()
    ]


TABLE = ResultTable("Elasticities of the best benefit-cost ratio", "folded")
KIND = Kind(
    name="elasticities",
    title="What moves the best ratio",
    spec=AnalysedModel,
    steps=(Step("simulate", "elasticities.run:tables", {"elasticities": TABLE}),),
    figures=FIGURES,
    question=asking_for("elasticities"),
    findings=_findings,
    columns=lambda _: COLUMNS,
)
