"""Fitting again under other choices for what the data leave open."""

from collections.abc import Iterator, Sequence

import polars as pl

from hstock_jax._studies.fit.data.base import Data
from hstock_jax._studies.fit.estimation import Estimate
from hstock_jax._studies.fit.evidence.base import Evidence
from hstock_jax._studies.fit.evidence.kinds import evidence_of
from hstock_jax._studies.fit.lives import lives

MATTERS = 0.1
"""A change of this share in life expectancy, or of the held-out total, is worth a warning."""
TIE = 2
"""Families this close in AIC cannot be told apart."""
_AS_FITTED = "as fitted"
_SCHEMA = {
    **dict.fromkeys(("assumption", "choice", "family"), pl.String),
    **dict.fromkeys(
        ("median", "life_expectancy", "never_lost", "delta_aic", "held_out_total_error"), pl.Float64
    ),
}
_ADVICE = {
    "earliest_year": ("where the open oldest period starts", '"earliest_year" states it'),
    "opening_growth": ("the first year's ages", '"opening_stock" gives real ones'),
    "old_core": ("the oldest buildings", '"earliest_year" leaves them out'),
}


def refitted(data: Data, evidence: Evidence, fits: Sequence[Estimate]) -> pl.DataFrame:
    """A row for each family as fitted, and under each other choice."""
    rows = _rows(None, _AS_FITTED, evidence, fits)
    for assumption, choice, changed in data.alternatives():
        other = evidence_of(changed)
        rows += _rows(assumption, choice, other, other.again(fits, evidence))
    return pl.DataFrame(rows, _SCHEMA, orient="row")


def _rows(
    assumption: str | None, choice: str, evidence: Evidence, fits: Sequence[Estimate]
) -> list[tuple]:
    held_out, rows = evidence.held_out(fits), []
    for fit, behind in zip(fits, evidence.delta_aic(fits), strict=True):
        median, expectancy, _ = lives(fit.family, fit.parameters)[0]
        share, error = fit.parameters.get("never_lost"), held_out.get(fit.family, {}).get("total")
        rows.append((assumption, choice, fit.family, median, expectancy, share, behind, error))
    return rows


def decisive(rows: pl.DataFrame, family: str) -> Iterator[str]:
    """What each assumption does to a family's answers, where that matters.

    Where it was the best and a choice clearly unseats it, the new best's answer counts too.
    """
    fitted = rows.filter(choice=_AS_FITTED, family=family)
    is_own, behind = pl.col("family") == family, pl.col("delta_aic")
    unseated = (behind.filter(is_own).first() > TIE).over("choice") & (fitted["delta_aic"][0] < TIE)
    rows = rows.filter(is_own | (unseated & (behind == 0)))
    for assumption in rows["assumption"].drop_nulls().unique(maintain_order=True):
        tried = pl.concat([fitted, rows.filter(assumption=assumption)])
        years = tried["life_expectancy"].to_numpy()
        errors = tried["held_out_total_error"].drop_nulls().sort()
        moves_forecast = len(errors) > 0 and errors[-1] - errors[0] > MATTERS
        if years.max() > (1 + MATTERS) * years.min() or moves_forecast:
            subject, advice = _ADVICE[assumption]
            of = " of those that are lost" * fitted["never_lost"].count()
            ends = tried[[int(i) for i in (years.argmin(), years.argmax()) if i]].to_dicts()
            spread = " and ".join(
                f"{end['life_expectancy']:.0f} with {end['choice']}"
                + f" (where the {end['family']} fits best)" * (end["family"] != family)
                for end in ends
            )
            if moves_forecast:
                spread += f"; the held-out total is {errors[0]:+.0%} to {errors[-1]:+.0%} off"
            yield (
                f"the answer depends on {subject}: life expectancy{of} is {years[0]:.0f} years as "
                f"fitted, but {spread}. {advice}"
            )
