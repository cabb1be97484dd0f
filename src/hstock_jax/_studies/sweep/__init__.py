"""A sweep as a kind of study: its file, its answers and its page."""

from dataclasses import replace
from typing import Any

from hstock_jax._dwelling.columns import COLUMNS, key_in_words
from hstock_jax._errors import InputError, choice, quoted
from hstock_jax._output.columns import Column, Columns, by_name
from hstock_jax._output.text import rounded
from hstock_jax._studies.appraisal.sweep_report import FIGURES as OF_OPTIONS
from hstock_jax._studies.appraisal.sweep_report import findings as findings_of_options
from hstock_jax._studies.elasticities import TABLE as ELASTICITIES
from hstock_jax._studies.kind import Figures, Kind, Question, Results, ResultTable, Step
from hstock_jax._studies.sweep.figures import FIGURES, allowing
from hstock_jax._studies.sweep.spec import SweepStudy

_PHRASES = {
    "bcr": "the benefit-cost ratio",
    "bcr_lower": "the benefit-cost ratio",
    "optimum_span": "the best span",
    "optimum_age": "the best age",
}


def _findings(results: Results) -> list[str]:
    if "options" in results.tables:
        return findings_of_options(results)
    tables = results.tables
    quantiles = {row["outcome"]: row for row in tables["quantiles"].to_dicts()}
    outputs = tables["tornado"]["outcome"].unique(maintain_order=True)

    def phrase(output: str) -> str:
        return _PHRASES.get(output) or quoted(results.spec.column_of(output))

    def spread(output: str) -> str:
        low, high = (rounded(float(quantiles[output][level])) for level in ("q05", "q95"))
        return f"{phrase(output)} lies between {low} and {high}."

    def driver(output: str) -> str:
        top = tables["indices"].filter(outcome=output).row(0, named=True)
        if not top["total"]:
            return f"No input moves {phrase(output)}."
        return (
            f"What moves {phrase(output)} most is {quoted(key_in_words(top['parameter']))} "
            f"(a total Sobol index of {top['total']:.2f})."
        )

    count = tables["size"]["scenarios"][0]
    headline = f"In nine in ten of {count:,} draws, "
    headline += " In nine in ten, ".join(map(spread, outputs))
    if "losses" in tables:
        position, loss, worst, _ = (
            tables["losses"].sort("expected_loss", maintain_order=True).row(0)
        )
        headline += (
            f" The most robust single choice is {position} years, which loses {loss:.1%} on "
            f"average and {worst:.1%} at worst."
        )
    if "indices" not in tables or tables["indices"]["parameter"].n_unique() == 1:
        return [headline]
    return [headline, " ".join(map(driver, outputs))]


def _columns(spec: SweepStudy) -> Columns:
    return by_name(
        *(Column(key, key_in_words(key)) for key in spec.vary),
        *spec.sweepable.columns(spec.base).values(),
        COLUMNS["parameter"],
        Column("outcome", "Result", say=lambda name: str(spec.column_of(name))),
        *(Column(f"q{level:02}", f"{level}%") for level in (5, 25, 75, 95)),
        Column("std", "Standard deviation"),
        Column("expected_loss", percent=True),
        Column("worst_loss", percent=True),
        Column("share_optimal", "Best in this share of draws", percent=True),
    )


_TIMING = (
    *("option", "year", "present_cost", "saving", "chance_best_year", "chance_cheapest"),
    "emissions",
)
_TABLES = {
    "size": ResultTable("The number of draws", "never", is_answer=False),
    "limits": ResultTable(
        "The programme against each limit",
        "open",
        when=allowing("limits"),
        needs='a study with a "programme" and "limits"',
    ),
    "options": ResultTable(
        "Each option over all draws", "open", when=allowing("options"), needs="an appraisal"
    ),
    "timing": ResultTable(
        "Each year of acting",
        "open",
        _TIMING,
        when=allowing("timing"),
        needs='a "delay" or an event\'s "years" that varies',
    ),
    "quantiles": ResultTable("Each result over all draws", "open"),
    "losses": ResultTable(
        "What one choice for all draws loses",
        when=allowing("losses"),
        needs="a span or an age to choose",
    ),
    "bands": ResultTable("Bands of the curves"),
    "draws": ResultTable("The curves of each draw", "never", when=lambda spec: spec.bands.draws),
    "indices": ResultTable(
        "Sobol indices",
        when=allowing("indices"),
        needs="independent inputs, and a table of draws does not give them",
    ),
    "tornado": ResultTable("Each input's swing"),
    "map": ResultTable("Results over the main inputs"),
    "elasticities": replace(ELASTICITIES, when=lambda spec: spec.study is None, is_answer=False),
}


def _question(
    answer: str = "quantiles",
    over: Any = None,
    outputs: Any = None,
    device: str = "auto",
    **bands: Any,
) -> Question:
    """The options under `bands` are `by`, `quantiles` and `difference`."""
    choice("answer", answer, [name for name in _TABLES if _TABLES[name].is_answer])
    of_curves = answer in ("bands", "draws")
    for key in bands:
        if not of_curves or (answer, key) == ("draws", "quantiles"):
            raise InputError(f'{key}: this is for "bands", not for {quoted(answer)}.')
    changes = {f"bands.{key}": value for key, value in bands.items()}
    changes |= {"bands.outputs" if of_curves else "outputs": outputs, "map_over": over}
    return Question(answer, changes | {"bands.draws": answer == "draws", "device": device})


KIND = Kind(
    name="sweep",
    title="Sweep",
    commands=("summarise",),
    section="sweeps",
    spec=SweepStudy,
    steps=(Step("summarise", "sweep.run:tables", _TABLES),),
    figures=Figures(OF_OPTIONS | FIGURES),
    question=_question,
    findings=_findings,
    columns=_columns,
    resolver="_studies.sweep.run:resolve",
)
