"""A fit's tables, figures and findings."""

from hstock_jax._output.words import Heading, plain
from hstock_jax._studies.fit.figures import FIGURES
from hstock_jax._studies.fit.spec import FitStudy
from hstock_jax._studies.kind import Kind, Results, Step, Table


def _findings(results: Results) -> list[str]:
    best = results["estimates"].filter(parameter="life_expectancy").row(0, named=True)
    interval = (
        "the data give no interval"
        if best["lower"] is None
        else f"95% interval {best['lower']:.0f} to {best['upper']:.0f}"
    )
    return [
        f"The best fit is {best['family']}, with a life expectancy of "
        f"{best['estimate']:.0f} years ({interval})."
    ]


def _check(study: FitStudy) -> None:
    from hstock_jax._studies.fit.data.reading import read_data

    read_data(study)


_PARAMETERS = {
    "std": "Standard deviation",
    "delta_aic": "AIC above the best",
}
_WORDS = {"parameter": Heading("Parameter", say=lambda key: _PARAMETERS.get(key, plain(key)))}
_TABLES = {
    "estimates": Table("Estimates with 95% intervals, the best family first", "open"),
    "observed": Table("The data beside what each family predicts"),
    "survival": Table("Survival by age"),
}
KIND = Kind(
    name="fit",
    title="Mortality fit",
    section="fits",
    spec=FitStudy,
    steps=(Step("schedules", "fit.study:tables", _TABLES, files=("mortality.json",)),),
    figures=FIGURES,
    findings=_findings,
    words=lambda _: _WORDS,
    check=_check,
)
