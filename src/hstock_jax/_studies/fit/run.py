"""Fit each type's data, and give the tables, the saved families and the warnings."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
import polars as pl

from hstock_jax import _limits
from hstock_jax._dwelling.lifetimes import FamilyFit, FitFile, Lifetime, SavedFit
from hstock_jax._dwelling.traced import in_float64
from hstock_jax._errors import Note, listed, tell
from hstock_jax._model import NATURAL_END
from hstock_jax._studies.fit.data import Data, of_types
from hstock_jax._studies.fit.diagnostics import decisive, doubts, failures, no_gain, refitted, ties
from hstock_jax._studies.fit.estimation import Estimate, Evidence, Hazards, HeldOut
from hstock_jax._studies.fit.ranking import Candidate, Interval, evidence_of, ranked
from hstock_jax._studies.fit.resolve import FitInputs, Notes
from hstock_jax._studies.fit.spec import FitStudy
from hstock_jax._version import __version__


@in_float64
def tables(inputs: FitInputs) -> dict[str, Any]:
    """A fit's tables, and the text of the file that a model can name."""
    study, types, notes = inputs
    results = {name: results_of(study, data) for name, data in types.items()}
    saved = [
        SavedFit(**dict(one), type=name, warnings=[of_types([name], x) for x in own + notes[name]])
        for name, found in results.items()
        for one, own in found.fits
    ]
    for name, found in results.items():
        notes[name] += found.warnings
    warnings = _each_once(notes)
    for warning in warnings:
        tell(warning)
    file = FitFile(
        hstock_version=__version__,
        data="; ".join(of_types([name], data.description) for name, data in types.items()),
        families=tuple(saved),
        warnings=tuple(warnings),
    )

    def stacked(table: str) -> pl.DataFrame:
        parts = [
            found.tables[table].select(pl.lit(name).alias("type"), pl.all())
            if name
            else found.tables[table]
            for name, found in results.items()
        ]
        return pl.concat(parts, how="diagonal_relaxed")

    names = next(iter(results.values())).tables
    return {name: stacked(name) for name in names} | {"mortality.json": file.text()}


def _each_once(notes: Notes) -> list[Note]:
    """One note for each matter, however many types it concerns.

    Where their figures differ, it gives the first type's. The saved file has each type's own.
    """
    matters: dict[tuple[str, int], dict[str | None, Note]] = {}
    for name, own in notes.items():
        seen: Counter[str] = Counter()
        for one in own:
            matter = one if one.code == "type-left-out" else one.code
            seen[matter] += 1
            matters.setdefault((matter, seen[matter]), {})[name] = one
    merged = []
    for by_type in matters.values():
        first = next(iter(by_type.values()))
        alike = [name for name, one in by_type.items() if one == first]
        others = [name for name in by_type if name not in alike]
        more = f" So too for {listed(others)}, with other details, which the saved fit gives."
        place = of_types(alike if len(alike) < len(notes) else [], first.place).removesuffix(": ")
        merged.append(Note(first.code, first.sentence + (more if others else ""), place))
    return merged


_ESTIMATES = {
    **dict.fromkeys(("family", "parameter"), pl.String),
    **dict.fromkeys(Interval._fields, pl.Float64),
    "rank": pl.Int64,
}
_FORECASTS = {"start": pl.Int64, "family": pl.String, "held_out_total_error": pl.Float64}


@dataclass(frozen=True)
class TypeResults:
    tables: dict[str, pl.DataFrame]
    fits: list[tuple[FamilyFit, list[Note]]]
    """The best first, each with all its warnings."""
    warnings: list[Note]
    """Those of the best, and the others' failures."""


def results_of(study: FitStudy, data: Data) -> TypeResults:
    evidence = evidence_of(data)
    families = [study.family] if study.family else get_args(Lifetime)
    candidates = ranked(evidence, families, study.never_lost)
    estimates = [one.estimate for one in candidates]
    held_out, assumptions = evidence.held_out(estimates), refitted(data, evidence, estimates)
    forecasts = (
        _forecasts(data, evidence, estimates) if held_out else pl.DataFrame(None, _FORECASTS)
    )
    for name, measures in held_out.items():
        errors = forecasts.filter(family=name)["held_out_total_error"].drop_nulls().abs()
        measures |= {"mean": errors.to_numpy().mean() if len(errors) else None}
        measures |= {"starts": len(errors)}
    fits, warnings = [], []
    for one in candidates:
        family, is_best = one.fit.family, one is candidates[0]
        failed = [Note(code, f"{clause}.", family) for code, clause in failures(one.estimate)]
        clauses = (
            *doubts(one, evidence, study.never_lost),
            *decisive(assumptions, family),
            *no_gain(family, held_out),
            *(ties(candidates) if is_best else ()),
        )
        own = failed + [Note(code, f"{clause}.", family) for code, clause in clauses]
        fits.append((one.fit, own))
        warnings += own if is_best else failed
    tables = {
        "estimates": _estimates(candidates, held_out),
        "ranking": _ranking(candidates, held_out),
        "observed": evidence.observed(estimates),
        "survival": _survival(candidates, evidence.hazards(estimates[0])),
        "assumptions": assumptions,
        "forecasts": forecasts,
    }
    return TypeResults(tables, fits, warnings)


def _forecasts(data: Data, evidence: Evidence, fits: Sequence[Estimate]) -> pl.DataFrame:
    """Each forecast's error in the total lost, when it is fitted again up to each start year."""
    rows = []
    for start, earlier in data.starts():
        trial = evidence_of(earlier)
        held_out = trial.held_out(trial.refit(fits, evidence))
        rows += [(start, name, measures["total"]) for name, measures in held_out.items()]
    return pl.DataFrame(rows, _FORECASTS, orient="row")


def _errors(held_out: HeldOut, name: str) -> dict[str, Interval]:
    measures = held_out.get(name, {}).items()
    return {
        "held_out_starts" if measure == "starts" else f"held_out_{measure}_error": Interval(value)
        for measure, value in measures
    }


def _ranking(candidates: Sequence[Candidate], held_out: HeldOut) -> pl.DataFrame:
    """Where a share is never lost, the median and the life expectancy are those of the rest."""
    rows: dict[str, dict[str, float | None]] = {}
    for one in candidates:
        named = {name.removesuffix("_if_lost"): value for name, value in one.intervals.items()}
        rows[one.fit.family] = {
            "median": named["median"].estimate,
            **dict(
                zip(("life_expectancy", "lower", "upper"), named["life_expectancy"], strict=True)
            ),
            "never_lost": one.fit.parameters.get("never_lost"),
            "delta_aic": one.delta_aic,
        }
    for name in held_out:
        errors = {key: error.estimate for key, error in _errors(held_out, name).items()}
        rows[name] = rows.get(name, {}) | errors
    numbers = pl.DataFrame(list(rows.values())).cast(pl.Float64)
    return numbers.insert_column(0, pl.Series("family", list(rows)))


def _estimates(candidates: Sequence[Candidate], held_out: HeldOut) -> pl.DataFrame:
    rows: list[tuple] = []
    for rank, one in enumerate(candidates, 1):
        family = one.fit.family
        values = one.intervals | {"delta_aic": Interval(one.delta_aic)} | _errors(held_out, family)
        rows += [(family, name, *interval, rank) for name, interval in values.items()]
    rows += [("naive", name, *error, None) for name, error in _errors(held_out, "naive").items()]
    return pl.DataFrame(rows, _ESTIMATES, orient="row")


def _survival(candidates: Sequence[Candidate], hazards: Hazards | None) -> pl.DataFrame:
    ages, best = np.arange(_limits.AGES), candidates[0].survival
    table = pl.DataFrame({"age": ages} | {one.fit.family: one.survival for one in candidates})
    last = (best - candidates[0].fit.parameters.get("never_lost", 0) >= NATURAL_END).sum()
    if hazards is not None:
        # Where the young were never seen, the curve is known only from the first age seen on.
        seen = hazards.ages()
        survival = hazards.survival(hazards.observed) * np.interp(seen[0], ages, best)
        values = np.interp(ages, seen, survival, np.nan, np.nan)
        table = table.with_columns(nonparametric=pl.Series(values, nan_to_null=True))
        last = max(last, int(seen[-1]))
    return table.head(last + 1)
