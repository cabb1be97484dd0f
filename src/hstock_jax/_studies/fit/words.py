"""What a fit's columns and keys are called when people read them."""

from collections.abc import Mapping
from typing import Any

from hstock_jax._output.text import decimals
from hstock_jax._output.words import Heading, Words, plain

_NAMES = {
    "loglogistic": "Log-logistic",
    "std": "Standard deviation",
    "delta_aic": "AIC above the best",
    "never_lost": "Share never lost",
    "held_out_total_error": "Held-out error, total lost",
    "held_out_yearly_error": "Held-out error, a year",
    "held_out_count_error": "Held-out error, a count",
}
_MOST_PLACES = 6


def named(key: str) -> str:
    return _NAMES.get(key, plain(key))


def _places(row: Mapping[str, Any]) -> int:
    """One precision for an estimate and its interval, which tells the interval's ends apart."""
    estimate, lower, upper = (row.get(key) for key in ("estimate", "lower", "upper"))
    parameter = row.get("parameter", "life_expectancy")
    if parameter == "delta_aic":
        return 1
    if parameter.startswith("natural_span"):
        return 0
    if parameter.startswith("held_out"):
        return 3
    if lower is None or upper is None:
        return decimals(estimate or 0)
    return min(max(decimals(lower) - 1, decimals(upper - lower) - 2, 1), _MOST_PLACES)


WORDS: Words = {
    "family": Heading("Family", say=named),
    "parameter": Heading("Parameter", say=named),
    "choice": Heading("Fitted with", say=plain),
    "estimate": Heading("Estimate", places=_places),
    "lower": Heading("95% from", places=_places),
    "upper": Heading("95% to", places=_places),
    "median": Heading("Median life", "years", places=1),
    "life_expectancy": Heading("Life expectancy", "years", places=1),
    "delta_aic": Heading(named("delta_aic"), places=1),
    **{key: Heading(name, percent=True) for key, name in _NAMES.items() if "_error" in key},
    "never_lost": Heading(named("never_lost"), percent=True),
}
