"""Fit each type's data, and give the tables, the saved families and the warnings."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
import polars as pl

import hstock_jax._studies.fit.diagnostics as diagnostics
from hstock_jax import _limits
from hstock_jax._dwelling.lifetimes import FamilyFit, FitFile, Lifetime, SavedFit
from hstock_jax._dwelling.traced import in_float64
from hstock_jax._errors import Note, listed, tell
from hstock_jax._model import NATURAL_END
from hstock_jax._studies.fit.data import Data, prefix_types
from hstock_jax._studies.fit.estimation import Estimate, Evidence, Hazards, HeldOutErrors
from hstock_jax._studies.fit.ranking import Candidate, Interval, evidence_of, rank_families
from hstock_jax._studies.fit.resolve import FitInputs, NotesByType
from hstock_jax._studies.fit.spec import FORECAST_COLUMNS, FitStudy
from hstock_jax._version import __version__

_ESTIMATES_SCHEMA = {
    **dict.fromkeys(("family", "parameter"), pl.String),
    **dict.fromkeys(Interval._fields, pl.Float64),
    "rank": pl.Int64,
}


@in_float64
def tables(inputs: FitInputs) -> dict[str, Any]:
    """A fit's tables, and the text of the file that a model can name."""
    study, types, notes = inputs
    parts: dict[str, list[pl.DataFrame]] = {}
    saved = []
    for name, data in types.items():
        results = _fit_type(study, data)
        for fit, fit_warnings in results.fits:
            prefixed = [prefix_types([name], warning) for warning in fit_warnings + notes[name]]
            saved.append(SavedFit(**dict(fit), type=name, warnings=prefixed))
        notes[name] += results.warnings
        for key, table in results.tables.items():
            labelled = table.select(pl.lit(name).alias("type"), pl.all()) if name else table
            parts.setdefault(key, []).append(labelled)
    warnings = _merge_notes(notes)
    tell(*warnings)
    file = FitFile(
        hstock_version=__version__,
        data="; ".join(prefix_types([name], data.description) for name, data in types.items()),
        families=tuple(saved),
        warnings=tuple(warnings),
    )
    stacked = {key: pl.concat(frames, how="diagonal_relaxed") for key, frames in parts.items()}
    return stacked | {"mortality.json": file.text()}


def _merge_notes(notes: NotesByType) -> list[Note]:
    """Give one note for each topic, however many types it concerns.

    Where their figures differ, it gives the first type's. The saved file has each type's own.
    """
    topics: dict[tuple[str, int], dict[str | None, Note]] = {}
    for name, type_notes in notes.items():
        seen: Counter[str] = Counter()
        for note in type_notes:
            topic = note if note.code == "type-left-out" else note.code
            seen[topic] += 1
            topics.setdefault((topic, seen[topic]), {})[name] = note
    merged = []
    for by_type in topics.values():
        first = next(iter(by_type.values()))
        alike = [name for name, note in by_type.items() if note == first]
        unlike = [name for name in by_type if name not in alike]
        more = f" So too for {listed(unlike)}, with other details, which the saved fit gives."
        place = prefix_types(alike if len(alike) < len(notes) else [], first.place)
        sentence = first.sentence + (more if unlike else "")
        merged.append(Note(first.code, sentence, place.removesuffix(": ")))
    return merged


@dataclass(frozen=True)
class _TypeResults:
    tables: dict[str, pl.DataFrame]
    fits: list[tuple[FamilyFit, list[Note]]]
    """Each family with all its warnings, the best first."""
    warnings: list[Note]
    """All the best family's warnings, and the other families' failures to converge."""


def _fit_type(study: FitStudy, data: Data) -> _TypeResults:
    evidence = evidence_of(data)
    families = [study.family] if study.family else get_args(Lifetime)
    candidates = rank_families(evidence, families, study.never_lost)
    estimates = [candidate.estimate for candidate in candidates]
    held_out = evidence.held_out_errors(estimates)
    assumptions = diagnostics.assumptions_table(data, evidence, estimates)
    backtests = _backtest_rows(data, evidence, estimates) if held_out else []
    forecasts = pl.DataFrame(backtests, FORECAST_COLUMNS, orient="row")
    for name, measures in held_out.items():
        errors = forecasts.filter(family=name)["held_out_total_error"].drop_nulls().abs()
        measures["held_out_mean_error"] = errors.to_numpy().mean() if len(errors) else None
        measures["held_out_starts"] = len(errors)
    fits, warnings = [], []
    for candidate in candidates:
        family, is_best = candidate.fit.family, candidate is candidates[0]
        failures = list(diagnostics.convergence_warnings(candidate.estimate))
        clauses = (
            *failures,
            *diagnostics.family_warnings(candidate, evidence, study.never_lost),
            *diagnostics.assumption_warnings(assumptions, family),
            *diagnostics.forecast_warnings(family, held_out),
            *(diagnostics.tie_warnings(candidates) if is_best else ()),
        )
        notes = [Note(code, f"{clause}.", family) for code, clause in clauses]
        fits.append((candidate.fit, notes))
        warnings += notes if is_best else notes[: len(failures)]
    tables = {
        "estimates": _estimates(candidates, held_out),
        "ranking": _ranking(candidates, held_out),
        "observed": evidence.observed(estimates),
        "survival": _survival(candidates, evidence.hazards(estimates[0])),
        "assumptions": assumptions,
        "forecasts": forecasts,
    }
    return _TypeResults(tables, fits, warnings)


def _backtest_rows(data: Data, evidence: Evidence, fits: Sequence[Estimate]) -> list[tuple]:
    """Each forecast's error in the total lost, when it is fitted again up to each start year."""
    rows = []
    for start, earlier in data.backtests():
        trial = evidence_of(earlier)
        held_out = trial.held_out_errors(trial.refit(fits, evidence))
        rows += [(start, name, errors["held_out_total_error"]) for name, errors in held_out.items()]
    return rows


def _ranking(candidates: Sequence[Candidate], held_out: HeldOutErrors) -> pl.DataFrame:
    """A row for each family. Its median and life expectancy leave aside any share never lost."""
    rows: dict[str, dict[str, float | None]] = {}
    for candidate in candidates:
        lives = {name.removesuffix("_if_lost"): ends for name, ends in candidate.intervals.items()}
        expectancy, lower, upper = lives["life_expectancy"]
        rows[candidate.fit.family] = {
            "median": lives["median"].estimate,
            "life_expectancy": expectancy,
            "lower": lower,
            "upper": upper,
            "never_lost": candidate.fit.parameters.get("never_lost"),
            "delta_aic": candidate.delta_aic,
        }
    for name, errors in held_out.items():
        rows[name] = rows.get(name, {}) | errors
    numbers = pl.DataFrame(list(rows.values())).cast(pl.Float64)
    return numbers.insert_column(0, pl.Series("family", list(rows)))


def _estimates(candidates: Sequence[Candidate], held_out: HeldOutErrors) -> pl.DataFrame:
    rows: list[tuple] = []
    for rank, candidate in enumerate(candidates, 1):
        family = candidate.fit.family
        scores = {"delta_aic": candidate.delta_aic, **held_out.get(family, {})}
        rows += [(family, name, *interval, rank) for name, interval in candidate.intervals.items()]
        rows += [(family, name, *Interval(score), rank) for name, score in scores.items()]
    naive = held_out.get("naive", {})
    rows += [("naive", name, *Interval(error), None) for name, error in naive.items()]
    return pl.DataFrame(rows, _ESTIMATES_SCHEMA, orient="row")


def _survival(candidates: Sequence[Candidate], hazards: Hazards | None) -> pl.DataFrame:
    ages, best = np.arange(_limits.AGES), candidates[0].survival
    curves = {candidate.fit.family: candidate.survival for candidate in candidates}
    table = pl.DataFrame({"age": ages} | curves)
    last_age = (best - candidates[0].fit.parameters.get("never_lost", 0) >= NATURAL_END).sum()
    if hazards is not None:
        # Where the young were never seen, the curve is known only from the first age seen on.
        ages_seen = hazards.ages()
        survival = hazards.survival(hazards.observed) * np.interp(ages_seen[0], ages, best)
        values = np.interp(ages, ages_seen, survival, np.nan, np.nan)
        table = table.with_columns(nonparametric=pl.Series(values, nan_to_null=True))
        last_age = max(last_age, int(ages_seen[-1]))
    return table.head(last_age + 1)
