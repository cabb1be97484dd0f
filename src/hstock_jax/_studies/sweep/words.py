"""A sweep's inputs and results, in words."""

from hstock_jax._dwelling.words import COLUMNS, key_in_words
from hstock_jax._output.words import WORK, Heading, Words, heading, plain
from hstock_jax._studies.appraisal.swept import headings
from hstock_jax._studies.sweep.spec import SweepFile


def result_words(spec: SweepFile) -> Words:
    """A projection's results are totals over its years, where a stable stock's are yearly."""
    if spec.study is None:
        return COLUMNS
    if spec.analysis == "appraisal":
        return headings(spec.study)
    emitted = ("emissions", "embodied_emissions", "operating_emissions")
    return {
        "bcr": COLUMNS["bcr"],
        "mean_age": COLUMNS["mean_age"],
        **{f"{work}_cost": Heading(plain(f"{work}_cost"), "cu") for work in (*WORK, "total")},
        **{name: Heading(plain(name), spec.study.emissions_unit) for name in emitted},
    }


def words(spec: SweepFile) -> Words:
    results = result_words(spec)
    return {
        **{key: Heading(key_in_words(key)) for key in spec.vary},
        **results,
        "parameter": COLUMNS["parameter"],
        "outcome": Heading("Result", say=lambda name: str(heading(name, results))),
        **{f"q{level:02}": Heading(f"{level}%") for level in (5, 25, 75, 95)},
        "std": Heading("Standard deviation"),
        "expected_loss": Heading("Expected loss", percent=True),
        "worst_loss": Heading("Worst loss", percent=True),
        "share_optimal": Heading("Best in this share of scenarios", percent=True),
    }
