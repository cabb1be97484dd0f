"""Lifetime families fitted to data, ranked, with intervals and reasons for doubt."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from hstock_jax._dwelling.fit_file import FitFile, SavedFit, check_fit_replaceable
from hstock_jax._dwelling.lifetimes import Lifetime
from hstock_jax._dwelling.traced import in_float64
from hstock_jax._errors import note
from hstock_jax._files import write_text
from hstock_jax._specs.overrides import stated
from hstock_jax._specs.spec import Given
from hstock_jax._studies.fit.data.reading import read_types
from hstock_jax._studies.fit.data.types import of_types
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

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the small JSON file that a model can name as its `mortality`."""
        check_fit_replaceable(Path(path))
        write_text(Path(path), self._file.text())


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
    """With the file that a model can name."""
    found = fitted(study)
    return {**vars(found), "mortality.json": found._file.text()}


@in_float64
def fitted(study: FitStudy) -> Fit:
    types, notes = read_types(study)
    results = {name: results_of(study, data) for name, data in types.items()}
    warnings = [
        of_types(names if set(types) - set(names) else [], text) for text, names in notes.items()
    ]
    saved = []
    for name, found in results.items():
        warnings += [of_types([name], warning) for warning in found.warnings]
        of_data = [text for text, names in notes.items() if name in names]
        for one, own in found.fits:
            texts = tuple(of_types([name], text) for text in of_data + own)
            saved.append(SavedFit(**dict(one), type=name, warnings=texts))
    for warning in warnings:
        note(warning)
    file = FitFile(
        hstock_version=__version__,
        data="; ".join(of_types([name], data.description) for name, data in types.items()),
        families=tuple(saved),
        warnings=tuple(warnings),
    )

    def stacked(table: str) -> pl.DataFrame:
        parts = [
            found.tables[table].select(*[pl.lit(name).alias("type")] * bool(name), pl.all())
            for name, found in results.items()
        ]
        return pl.concat(parts, how="diagonal_relaxed")

    tables = {name: stacked(name) for name in next(iter(results.values())).tables}
    return Fit(**tables, warnings=file.warnings, _file=file)
