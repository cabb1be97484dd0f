"""Lifetime families fitted to data, ranked, with intervals and reasons for doubt."""

from collections import Counter
from typing import Any

import polars as pl

from hstock_jax._dwelling.lifetimes import FitFile, SavedFit
from hstock_jax._dwelling.traced import in_float64
from hstock_jax._errors import Note, listed, tell
from hstock_jax._studies.fit.data.base import of_types
from hstock_jax._studies.fit.data.reading import FitInputs, Notes
from hstock_jax._studies.fit.results import results_of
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
