"""A sweep's tables, figures and findings."""

from dataclasses import replace

from hstock_jax._dwelling.words import COLUMNS, key_in_words
from hstock_jax._errors import InputError, quoted, suggestion
from hstock_jax._output.text import rounded
from hstock_jax._output.words import Heading, Words, heading
from hstock_jax._studies.elasticities.kind import TABLE as ELASTICITIES
from hstock_jax._studies.kind import Kind, Results, Step, Table
from hstock_jax._studies.sweep.figures import FIGURES, allowing
from hstock_jax._studies.sweep.study import SweepStudy


def _findings(results: Results) -> list[str]:
    tables = results.tables
    quantiles = {row["outcome"]: row for row in tables["quantiles"].to_dicts()}
    measure, other = tables["tornado"]["outcome"].unique(maintain_order=True)
    words = {
        "optimum_span": "best span",
        "optimum_age": "best age",
        "total_cost": "total cost in cu",
    }[other]

    def middle(outcome: str) -> str:
        return " and ".join(rounded(float(quantiles[outcome][level])) for level in ("q05", "q95"))

    findings = [
        f"In nine in ten of {tables['size']['scenarios'][0]:,} scenarios, the benefit-cost ratio "
        f"lies between {middle(measure)}. In nine in ten, the {words} lies between "
        f"{middle(other)}."
    ]
    if "losses" in tables:
        position, loss, worst, _ = (
            tables["losses"].sort("expected_loss", maintain_order=True).row(0)
        )
        findings[0] += (
            f" The most robust single choice is {position} years, which loses {loss:.1%} on "
            f"average and {worst:.1%} at worst."
        )
    if "indices" in tables:
        top = [
            tables["indices"].filter(outcome=outcome).row(0, named=True)
            for outcome in (measure, other)
        ]
        findings.append(
            f"The ratio depends most on "
            f"{quoted(key_in_words(top[0]['parameter']))} (a total Sobol index of "
            f"{top[0]['total']:.2f}), and the {words} on "
            f"{quoted(key_in_words(top[1]['parameter']))} "
            f"({top[1]['total']:.2f})."
        )
    return findings


def _words(study: SweepStudy) -> Words:
    results = {} if study.study else COLUMNS
    return {
        **{key: Heading(key_in_words(key)) for key in study.vary},
        **results,
        "parameter": COLUMNS["parameter"],
        "outcome": Heading("Result", say=lambda name: str(heading(name, results))),
        **{f"q{level:02}": Heading(f"{level}%") for level in (5, 25, 75, 95)},
        "expected_loss": Heading("Expected loss", percent=True),
        "worst_loss": Heading("Worst loss", percent=True),
        "share_optimal": Heading("Best in this share of scenarios", percent=True),
    }


def _check(study: SweepStudy) -> None:
    from hstock_jax._studies.sweep.designs import Design

    keys = Design.of(study.inlined()).keys  # type: ignore[arg-type]
    for key in set(study.map_over) - set(keys):
        raise InputError(f'"map_over": {quoted(key)} does not vary; {suggestion(key, keys)}')


_TABLES = {
    "size": Table("The number of scenarios", "never"),
    "quantiles": Table("Each result over all scenarios", "open"),
    "losses": Table("What one choice for all scenarios loses", when=allowing("losses")),
    "bands": Table("Bands of the curves"),
    "indices": Table("Sobol indices", when=allowing("indices")),
    "tornado": Table("Each input's swing"),
    "map": Table("Two inputs together"),
    "elasticities": replace(ELASTICITIES, when=lambda spec: spec.study is None),
}
KIND = Kind(
    name="sweep",
    title="Sweep",
    commands=("summarise",),
    section="sweeps",
    spec=SweepStudy,
    steps=(Step("summarise", "sweep.answers:tables", _TABLES),),
    figures=FIGURES,
    findings=_findings,
    words=_words,
    check=_check,
)
