"""A fit's tables, figures and findings."""

from __future__ import annotations

from hstock_jax._lazy import pl
from hstock_jax._studies.fit.figures import FIGURES
from hstock_jax._studies.fit.findings import findings
from hstock_jax._studies.fit.spec import FitStudy
from hstock_jax._studies.fit.words import WORDS
from hstock_jax._studies.kind import Kind, Step, Table


def _check(study: FitStudy) -> None:
    from hstock_jax._studies.fit.data.reading import read_types

    read_types(study)


def _filled(table: pl.DataFrame) -> pl.DataFrame:
    return table.select(column for column in table if column.count())


_TABLES = {
    "ranking": Table("The families, the best first", "open", view=_filled),
    "estimates": Table("Estimates with 95% intervals, the best family first", "folded"),
    "assumptions": Table(
        "The answers under other assumptions",
        "folded",
        headline=(
            *("type", "choice", "family", "life_expectancy", "median"),
            *("held_out_total_error", "delta_aic", "never_lost"),
        ),
        view=_filled,
    ),
    "observed": Table("The data beside what each family predicts"),
    "survival": Table("Survival by age"),
}
KIND = Kind(
    name="fit",
    title="Mortality fit",
    section="fits",
    spec=FitStudy,
    steps=(Step("schedules", "fit.run:tables", _TABLES, files=("mortality.json",)),),
    figures=FIGURES,
    findings=findings,
    words=lambda _: WORDS,
    check=_check,
)
