"""Lifetime families fitted to data, ranked, with intervals and reasons for doubt."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from hstock_jax._dwelling.lifetimes import FitFile, Lifetime, SavedFit, check_fit_replaceable
from hstock_jax._dwelling.traced import in_float64
from hstock_jax._errors import Note, listed, tell
from hstock_jax._files import write_text
from hstock_jax._specs.describe import documented
from hstock_jax._specs.overrides import stated
from hstock_jax._specs.spec import Given
from hstock_jax._studies.fit.data.base import of_types
from hstock_jax._studies.fit.data.reading import Notes, read_types
from hstock_jax._studies.fit.results import results_of
from hstock_jax._studies.fit.spec import DataKind, FitStudy
from hstock_jax._version import __version__


@dataclass(frozen=True)
class Fit:
    """The fitted families, the best first. Fitted by type, each table starts with a `type`."""

    estimates: pl.DataFrame
    """Rows of family, parameter, estimate, and the ends of its 95% interval."""
    observed: pl.DataFrame
    """The data beside what each family predicts."""
    survival: pl.DataFrame
    """Each family's survival by age, and the nonparametric estimate where there is one."""
    warnings: tuple[str, ...]
    _file: FitFile = field(repr=False)
    ranking: pl.DataFrame = field(default_factory=pl.DataFrame)
    """The main estimates again, with a row for each family."""
    assumptions: pl.DataFrame = field(default_factory=pl.DataFrame)
    """Each family's answers as fitted, and under other choices for what the data leave open."""
    forecasts: pl.DataFrame = field(default_factory=pl.DataFrame)
    """With data held out, each forecast's error in the total lost, from each of many starts."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the small JSON file that a model can name as its `mortality`."""
        check_fit_replaceable(Path(path))
        write_text(Path(path), self._file.text())


@documented(FitStudy)
def fit(
    data: Given | pl.DataFrame,
    *,
    kind: DataKind | None = None,
    window: tuple[int, int] | None = None,
    by: str | Sequence[str] | None = None,
    family: Lifetime | None = None,
    never_lost: bool = False,
    exclude: Sequence[int | str | tuple[int, int]] | None = None,
    hold_out: int | None = None,
    opening_growth: float | str | None = None,
    opening_stock: Given | pl.DataFrame | None = None,
    allow_demolished_only: bool = False,
    overrides: Mapping[str, Any] | None = None,
) -> Fit:
    """Fit families of lifetime to a register, counts, censuses or a national series, and rank them.

    Args:
        data: A table (a file or a frame), or a study file or its contents.
        kind: "register", "counts" or "series". The default is to tell from the columns.
        window: The first and last year in which losses were recorded, or of the censuses to use.
        by: Columns, such as a type or a region, for each of whose values there is a separate fit.
        family: Fit only this one.
        never_lost: Also fit a share of dwellings that is never lost.
        exclude: For a series: years or periods, such as "1940-1947", to leave out.
        hold_out: How many of a series' last years, or of the last censuses, to keep back as a test.
        opening_growth: For a series: the growth that shaped the first year's ages.
        opening_stock: For a series: a table of the first year's dwellings by age or year built.
        allow_demolished_only: Fit even with nothing on the buildings that still stand.
        overrides: Such as `{"columns.year": "Perioden"}`.

    Columns:
        family, parameter, estimate, lower, upper, rank: In `estimates`, each parameter with its 95%
            interval, and its family's place in the `ranking`.

    Example:
        >>> import hstock_jax
        >>> import numpy as np, polars as pl
        >>> lives = 80 * np.random.default_rng(0).weibull(3, 2000)
        >>> lost = pl.Series(1900 + lives.astype(int))
        >>> lost = lost.set(lost > 2024, None)
        >>> register = pl.DataFrame({"year_built": 1900, "year_demolished": lost})
        >>> table = hstock_jax.fit(register, window=(1900, 2024), family="weibull").estimates
        >>> 78 < table.filter(parameter="scale")["estimate"].item() < 82
        True
    """
    options = stated(
        kind=kind,
        window=window,
        by=by or None,
        family=family,
        never_lost=never_lost or None,
        exclude=exclude or None,
        hold_out=hold_out,
        opening_growth=opening_growth,
        opening_stock=opening_stock,
        allow_demolished_only=allow_demolished_only or None,
    )
    return fitted(FitStudy.load(data, options, overrides))


def tables(study: FitStudy) -> dict[str, Any]:
    """A fit's tables, and the text of the file that a model can name."""
    found = fitted(study)
    return {**vars(found), "mortality.json": found._file.text()}


@in_float64
def fitted(study: FitStudy) -> Fit:
    types, notes = read_types(study)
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

    tables = {name: stacked(name) for name in next(iter(results.values())).tables}
    return Fit(**tables, warnings=tuple(warnings), _file=file)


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
